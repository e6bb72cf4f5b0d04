//! Gzipped images, which may expand only as far as their size or header explains.

use flate2::bufread::MultiGzDecoder;

use super::format::Format;
use super::{ReadOptions, digits, numpy, raw};
use crate::limits::{MAX_BYTES, claimed_bytes};
use crate::{ImageFault, bounded};

/// A raw file of the wrong size is unpacked this far, so that the message can suggest the right one.
const MIN_RAW_BYTES: u64 = 64 << 20;

/// Of one value in text. `numpy.savetxt` takes up to 26 bytes.
const MAX_TEXT_BITS: usize = 32 * 8;

pub(super) fn unpack(
    name: &str,
    packed: &[u8],
    options: &ReadOptions,
) -> Result<Vec<u8>, ImageFault> {
    Format::Gzip.confirm(packed)?;
    let fault = |error| ImageFault::decoding("gzip data", &error);
    let decoder = || MultiGzDecoder::new(packed);
    let sniffed = || Format::from_content(&bounded::start_of(decoder(), 16));
    match Format::from_name(name).or_else(sniffed) {
        Some(Format::Npy) => numpy::expand_array(decoder(), "gzip data"),
        Some(Format::Raw) | None => {
            let size = options.size.or(raw::size_in_name(name));
            let is_text = digits::is_text(&bounded::start_of(decoder(), digits::START_BYTES));
            let bits = if is_text {
                MAX_TEXT_BITS
            } else {
                options.sample_type.map_or(16, |it| it.bits())
            };
            let voxels = size.map_or(Ok(0), |size| claimed_bytes(size, 8))?;
            let limit = (voxels * bits.div_ceil(8) as u64).clamp(MIN_RAW_BYTES, MAX_BYTES);
            bounded::expand(decoder(), limit).map_err(|error| match (fault(error), size) {
                (ImageFault::BeyondLimit(_), None) => ImageFault::SizeMissing { fits: Vec::new() },
                (ImageFault::BeyondLimit(cause), Some(_)) => {
                    ImageFault::BeyondLimit(format!("{cause}, so its size is wrong"))
                }
                (other, _) => other,
            })
        }
        Some(_) => bounded::gunzip(packed, MAX_BYTES).map_err(fault),
    }
}
