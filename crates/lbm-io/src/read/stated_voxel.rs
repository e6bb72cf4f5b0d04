//! The size of a voxel, from no more of a file than its header.

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

use super::format::Format;
use super::header::Header;
use super::imagej::FirstPage;
use super::limits::{MOST_BYTES, MOST_HEADER_BYTES};
use super::lower_case_name;
use crate::{ImageError, ImageFault, StatedVoxel, bounded};

/// The voxel that an ImageJ TIFF, a MetaImage or an NRRD file states. Other files state none, and
/// nor does a folder, whose slices do not say how far apart they lie.
pub fn read_stated_voxel(path: &Path) -> Result<Option<StatedVoxel>, ImageError> {
    if path.is_dir() { Ok(None) } else { read(path).map_err(|fault| fault.at(path)) }
}

fn read(path: &Path) -> Result<Option<StatedVoxel>, ImageFault> {
    let name = lower_case_name(path);
    let (file, _) = bounded::open(path).map_err(ImageFault::Unreadable)?;
    let bytes_from = |start: u64, length: usize| -> io::Result<Vec<u8>> {
        let mut file = &file;
        if !name.ends_with(".gz") {
            file.seek(SeekFrom::Start(start))?;
            return Ok(bounded::start_of(file, length));
        }
        file.rewind()?;
        let mut decoder = MultiGzDecoder::new(BufReader::new(file)).take(MOST_BYTES);
        io::copy(&mut (&mut decoder).take(start), &mut io::sink())?;
        Ok(bounded::start_of(decoder, length))
    };
    let sniffed = || Format::from_content(&bytes_from(0, 8).ok()?);
    match Format::from_name(&name).or_else(sniffed) {
        Some(Format::Tiff) => {
            let bytes_at =
                |start, length| bytes_from(start, length).ok().filter(|it| it.len() == length);
            Ok(FirstPage::read(bytes_at).and_then(|page| page.voxel()))
        }
        Some(format @ (Format::MetaImage | Format::Nrrd)) => {
            let start = bytes_from(0, MOST_HEADER_BYTES + 1).map_err(ImageFault::Unreadable)?;
            format.confirm(&start)?;
            Header::parse(format, &name, &start)?.voxel
        }
        _ => Ok(None),
    }
}
