//! What the fuzz targets share.
#![forbid(unsafe_code)]

use std::path::PathBuf;
use std::sync::LazyLock;

use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

/// A path in a temporary folder.
pub fn scratch(name: &str) -> PathBuf {
    FOLDER.path().join(name)
}

/// Writes a file in that folder.
pub fn saved(name: &str, bytes: &[u8]) -> PathBuf {
    let path = scratch(name);
    // Some file systems flush a file that is overwritten, which is slow.
    drop(std::fs::remove_file(&path));
    std::fs::write(&path, bytes).unwrap();
    path
}
