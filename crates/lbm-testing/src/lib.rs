//! Skips a test that lacks a tool or a file, and says so. With the feature `cpu`, runs small schemes.
#![forbid(unsafe_code)]

#[cfg(feature = "cpu")]
mod run;

use std::io::Write;
use std::path::{Path, PathBuf};

#[cfg(feature = "cpu")]
pub use run::{SmallRun, assert_near};

/// Whether the machine is meant to have every tool, as that of `.ci/run` is.
pub fn requires_all() -> bool {
    std::env::var_os("LBM_REQUIRE_ALL").is_some()
}

fn say(reason: &str) {
    let thread = std::thread::current();
    // The test harness would hide what `eprintln!` prints in a test that passes.
    let _ = writeln!(std::io::stderr(), "skipped: {}: {reason}", thread.name().unwrap_or("a test"));
}

/// Says why the test, or a part of it, is left out.
///
/// # Panics
/// If the machine is meant to have every tool.
#[track_caller]
pub fn skip(reason: &str) {
    assert!(!requires_all(), "{reason}");
    say(reason);
}

/// A file or folder of the sample data in `../shared`. Without it the test is skipped.
#[track_caller]
pub fn shared(name: &str) -> Option<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared");
    let (path, reason) = (folder.join(name), format!("../shared/{name} is missing"));
    if path.exists() {
        return Some(path);
    }
    // A plain clone has no such folder, however well its machine is set up.
    if folder.exists() {
        skip(&reason)
    } else {
        say(&reason)
    }
    None
}
