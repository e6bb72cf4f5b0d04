//! The files that make up an image.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::format::Format;
use super::guard::guarded;
use super::header::Header;
use super::peek::Peek;
use super::{folder, tiff};

/// Every file that [`read_image`](crate::read_image) opens for this path: the file itself and then
/// those that its header names, or the slices of a folder in order.
///
/// Only headers are read. Of an image that cannot be read, it gives the files that can be told.
pub fn image_files(path: &Path) -> Vec<PathBuf> {
    if path.is_dir() {
        let mut files = folder::slice_paths(path);
        let named = files.first().map(|first| named_by(first)).unwrap_or_default();
        let slices: HashSet<PathBuf> = files.iter().cloned().collect();
        files.extend(named.into_iter().filter(|file| !slices.contains(file)));
        return files;
    }
    [path.to_owned()].into_iter().chain(named_by(path)).collect()
}

/// The other files that a file's header names.
pub(super) fn named_by(path: &Path) -> Vec<PathBuf> {
    guarded(|| Ok(read_names(path))).ok().flatten().unwrap_or_default()
}

fn read_names(path: &Path) -> Option<Vec<PathBuf>> {
    let file = Peek::open(path).ok()?;
    match file.format()? {
        format @ (Format::MetaImage | Format::Nrrd) => {
            let header = Header::parse(format, &file.name, &file.start(format).ok()?).ok()?;
            Some(header.data_path(path).into_iter().collect())
        }
        Format::Tiff => tiff::other_files(&file, path),
        _ => None,
    }
}
