//! The size of a voxel, from no more of a file than its header.

use std::path::Path;

use super::avizo::Lattice;
use super::format::Format;
use super::guard::guarded;
use super::header::Header;
use super::peek::Peek;
use super::{folder, tiff, vti};
use crate::{ImageError, ImageFault, StatedVoxel};

/// The voxel that an ImageJ or OME TIFF, a MetaImage, NRRD, VTK or Avizo file states. Other files
/// state none, and nor does a folder, unless it is one OME-TIFF set.
pub fn read_stated_voxel(path: &Path) -> Result<Option<StatedVoxel>, ImageError> {
    let file = if path.is_dir() { folder::as_one_set(path) } else { Some(path.to_owned()) };
    file.map_or(Ok(None), |file| guarded(|| read(&file)).map_err(|fault| fault.at(file)))
}

fn read(path: &Path) -> Result<Option<StatedVoxel>, ImageFault> {
    let file = Peek::open(path)?;
    match file.format() {
        Some(Format::Tiff) => Ok(tiff::voxel(&file, path)),
        Some(Format::Vti) => vti::voxel(&file.start(Format::Vti)?),
        Some(Format::Avizo) => Lattice::parse(&file.start(Format::Avizo)?)?.voxel(),
        Some(format @ (Format::MetaImage | Format::Nrrd)) => {
            Header::parse(format, &file.name, &file.start(format)?)?.voxel
        }
        _ => Ok(None),
    }
}
