//! Headerless files, x fastest.

use super::format::Format;
use super::{ByteOrder, ReadOptions, Stack};
use crate::error::dimensions;
use crate::samples::Samples;
use crate::{ImageFault, SampleType, parse_size};

pub(super) fn decode(
    name: &str,
    bytes: Vec<u8>,
    options: &ReadOptions,
) -> Result<Stack, ImageFault> {
    let mislabelled = Format::from_content(&bytes)
        .map(|format| ImageFault::Mislabelled { named: "raw", found: format.name() });
    let found = bytes.len();
    let Some(size) = options.size.or(size_in_name(name)) else {
        return Err(mislabelled.unwrap_or(ImageFault::SizeMissing { fits: fits(found, None) }));
    };
    let voxels = size.iter().fold(1u128, |product, &side| product.saturating_mul(side as u128));
    let (named_type, named_order) = type_in_name(name).unzip();
    let stated_type = options.sample_type.or(named_type);
    let stated_order = options.byte_order.or(named_order.flatten());
    let wide = found as u128 == voxels.saturating_mul(2) && !is_two_labels_in_bytes(&bytes);
    let sample_type = stated_type.unwrap_or(SampleType::Unsigned(if wide { 16 } else { 8 }));
    let bits = sample_type.bits();
    let expected = voxels.saturating_mul(bits.div_ceil(8) as u128);
    if expected != found as u128 {
        let fits = fits(found, Some(size));
        return Err(mislabelled.unwrap_or(ImageFault::RawLength {
            size,
            bits,
            expected,
            found,
            fits,
        }));
    }
    let samples = Samples::decode(bytes, sample_type, stated_order.unwrap_or(ByteOrder::Little))?;
    let mut stack = Stack::new(size, sample_type, samples);
    if wide && stated_type.is_none() {
        let order = if stated_order == Some(ByteOrder::Big) { "big" } else { "little" };
        stack.warnings.push(format!(
            "the file holds two bytes per voxel, so it is read as 16-bit {order}-endian"
        ));
    }
    if bits == 8 && options.byte_order.is_some() {
        stack.warnings.push("the byte order has no effect on 8-bit values".into());
    }
    Ok(stack)
}

/// The last `XxYxZ` in a name, or else the last `XxY`.
pub(super) fn size_in_name(name: &str) -> Option<[usize; 3]> {
    (name.split(|c: char| !c.is_ascii_digit() && c != 'x'))
        .filter_map(|word| parse_size(word.trim_matches('x')).ok())
        .max_by_key(|size| size[2] > 1)
}

fn type_in_name(name: &str) -> Option<(SampleType, Option<ByteOrder>)> {
    name.split(|c: char| !c.is_ascii_alphanumeric()).find_map(|word| {
        let (word, order) = match (word.strip_suffix("le"), word.strip_suffix("be")) {
            (Some(word), _) => (word, Some(ByteOrder::Little)),
            (_, Some(word)) => (word, Some(ByteOrder::Big)),
            _ => (word, None),
        };
        let sample_type = match word {
            "u8" | "uint8" | "8bit" => SampleType::Unsigned(8),
            "u16" | "uint16" | "16bit" => SampleType::Unsigned(16),
            "i16" | "int16" => SampleType::Signed(16),
            _ => return None,
        };
        Some((sample_type, order))
    })
}

/// Whether pairs of bytes are all four pairings of two values: the mark of a binary 8-bit image
/// whose size was given as half the true one, which must not pass for a 16-bit image.
fn is_two_labels_in_bytes(bytes: &[u8]) -> bool {
    let mut pairs = Vec::new();
    for pair in bytes.as_chunks::<2>().0 {
        if !pairs.contains(pair) {
            pairs.push(*pair);
            if pairs.len() > 4 {
                return false;
            }
        }
    }
    let mut labels = pairs.concat();
    labels.sort_unstable();
    labels.dedup();
    pairs.len() == 4 && labels.len() == 2
}

/// Likely sizes of a file of `length` bytes: a cube, the given size with one side changed, a square.
fn fits(length: usize, given: Option<[usize; 3]>) -> Vec<String> {
    let mut fits = Vec::new();
    for (bytes, label) in [(1, ""), (2, " at 16 bits")] {
        let voxels = length / bytes;
        let mut sizes = vec![[(voxels as f64).cbrt().round() as usize; 3]];
        if let Some([x, y, z]) = given {
            let rest = |a: usize, b: usize| voxels / a.saturating_mul(b).max(1);
            sizes.extend([[x, y, z], [x, y, rest(x, y)], [x, rest(x, z), z], [rest(y, z), y, z]]);
        }
        sizes.push([voxels.isqrt(), voxels.isqrt(), 1]);
        for size in sizes {
            let text = format!("{}{label}", dimensions(size));
            let needed = size.into_iter().try_fold(bytes, usize::checked_mul);
            if needed == Some(length) && !fits.contains(&text) {
                fits.push(text);
            }
        }
    }
    fits.truncate(4);
    fits
}
