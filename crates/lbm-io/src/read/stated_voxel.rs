//! The size of a voxel, from no more of a file than its header.

use std::path::Path;

use super::format::Format;
use super::header::Header;
use super::imagej::FirstPage;
use super::peek::Peek;
use crate::{ImageError, ImageFault, StatedVoxel};

/// The voxel that an ImageJ TIFF, a MetaImage or an NRRD file states. Other files state none, and
/// nor does a folder, whose slices do not say how far apart they lie.
pub fn read_stated_voxel(path: &Path) -> Result<Option<StatedVoxel>, ImageError> {
    if path.is_dir() { Ok(None) } else { read(path).map_err(|fault| fault.at(path)) }
}

fn read(path: &Path) -> Result<Option<StatedVoxel>, ImageFault> {
    let file = Peek::open(path)?;
    match file.format() {
        Some(Format::Tiff) => {
            let bytes_at =
                |start, length| file.bytes_from(start, length).ok().filter(|it| it.len() == length);
            Ok(FirstPage::read(bytes_at).and_then(|page| page.voxel()))
        }
        Some(format @ (Format::MetaImage | Format::Nrrd)) => {
            Header::parse(format, &file.name, &file.start(format)?)?.voxel
        }
        _ => Ok(None),
    }
}
