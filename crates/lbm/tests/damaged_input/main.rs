//! No damage to an input file causes a panic, a hang or a large allocation.
//!
//! The allocator counts, so these tests have a binary to themselves.

mod changes;
mod checkpoints;
mod formats;
mod limits;

use std::path::Path;

use tempfile::TempDir;

/// Far above what a sample needs, and far below what one changed byte of a size can claim.
const MAX_BYTES: u64 = 16 << 20;

/// The outcome of some work, and the most memory that it held.
fn measured<T>(work: impl FnOnce() -> T) -> (T, u64) {
    let mut outcome = None;
    let bytes = allocation_counter::measure(|| outcome = Some(work())).bytes_max;
    (outcome.expect("the work was done"), bytes)
}

/// A temporary copy of the samples, which also seed the fuzzers.
fn samples() -> TempDir {
    let (source, copy) = (Path::new(env!("CARGO_MANIFEST_DIR")), tempfile::tempdir().unwrap());
    for entry in source.join("tests/damaged_input/samples").read_dir().unwrap().flatten() {
        std::fs::copy(entry.path(), copy.path().join(entry.file_name())).unwrap();
    }
    copy
}
