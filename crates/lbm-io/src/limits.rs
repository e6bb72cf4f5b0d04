//! The largest image that is read.

use crate::ImageFault;
use crate::bounded::amount;

/// Of a file, of what it expands to, and of the values of an image: a cube of 5160³ bytes.
pub(crate) const MAX_BYTES: u64 = 1 << 37;

/// Of the text that describes an image.
pub(crate) const MAX_HEADER_BYTES: usize = 1 << 20;

/// The bytes that values of `bits` each take in an image of this size, if that is within the limit.
/// A value of less than a byte takes a whole one in memory.
pub(crate) fn claimed_bytes(size: [usize; 3], bits: usize) -> Result<u64, ImageFault> {
    let times = |bytes: u64, &side: &usize| bytes.checked_mul(side as u64);
    let bytes = size.iter().try_fold(bits.div_ceil(8) as u64, times);
    bytes.filter(|&bytes| bytes <= MAX_BYTES).ok_or_else(|| {
        ImageFault::BeyondLimit(format!(
            "{} at {bits} bits is more than the {} that an image may hold",
            crate::error::dimensions(size),
            amount(MAX_BYTES)
        ))
    })
}
