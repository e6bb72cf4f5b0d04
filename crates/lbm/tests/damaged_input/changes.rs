//! Every truncation of a file, and every change of one byte.

use std::fs::{self, File};
use std::io::{Seek, SeekFrom, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use crate::{MAX_BYTES, measured};

/// Calls `is_read` on each, in place. Returns how many were read, and not refused.
pub(crate) fn try_all(path: &Path, is_read: impl Fn() -> bool) -> usize {
    try_values(path, |byte| (0..=255).filter(|&it| it != byte).collect(), is_read)
}

/// The same, with only the `values` that are given for each byte.
pub(crate) fn try_values(
    path: &Path,
    values: impl Fn(u8) -> Vec<u8>,
    is_read: impl Fn() -> bool,
) -> usize {
    assert!(is_read(), "{} is refused as it is", path.display());
    let (original, mut read) = (fs::read(path).unwrap(), 0);
    let mut file = File::options().write(true).open(path).unwrap();
    let mut attempt = |damage: std::fmt::Arguments| {
        read += usize::from(survives(&is_read, format_args!("{} {damage}", path.display())));
    };
    for (place, &byte) in original.iter().enumerate() {
        let mut put = |value: u8| {
            file.seek(SeekFrom::Start(place as u64)).and_then(|_| file.write_all(&[value])).unwrap()
        };
        for value in values(byte) {
            put(value);
            attempt(format_args!("with byte {place} set to {value}"));
        }
        put(byte);
    }
    for length in (0..original.len() as u64).rev() {
        file.set_len(length).unwrap();
        attempt(format_args!("cut to {length} bytes"));
    }
    fs::write(path, original).unwrap();
    read
}

/// What `is_read` says, which must neither panic nor hold much memory.
pub(crate) fn survives(is_read: impl Fn() -> bool, input: std::fmt::Arguments) -> bool {
    let (outcome, bytes) = measured(|| catch_unwind(AssertUnwindSafe(is_read)));
    assert!(bytes <= MAX_BYTES, "{input} takes {bytes} bytes");
    outcome.unwrap_or_else(|_| panic!("{input} causes a panic"))
}
