//! The files that make up an image.

use std::path::{Path, PathBuf};

use super::folder;
use super::format::Format;
use super::header::Header;
use super::peek::Peek;

/// Every file that [`read_image`](crate::read_image) opens for this path: the file itself and then
/// those that its header names, or the slices of a folder in order.
///
/// Only headers are read. Of an image that cannot be read, it gives the files that can be told.
pub fn image_files(path: &Path) -> Vec<PathBuf> {
    if path.is_dir() {
        return folder::slice_paths(path);
    }
    [path.to_owned()].into_iter().chain(named_by(path).unwrap_or_default()).collect()
}

fn named_by(path: &Path) -> Option<Vec<PathBuf>> {
    let file = Peek::open(path).ok()?;
    match file.format()? {
        format @ (Format::MetaImage | Format::Nrrd) => {
            let header = Header::parse(format, &file.name, &file.start(format).ok()?).ok()?;
            Some(header.data_path(path).into_iter().collect())
        }
        _ => None,
    }
}
