//! BMP files, as micro-CT scanners write their slices.

use std::io::Cursor;

use image::codecs::bmp::BmpDecoder;
use image::{ImageDecoder, ImageError};

use super::pixels::{PixelLayout, check_claim, grey};
use super::{ByteOrder, Stack};
use crate::samples::Samples;
use crate::stack::Polarity;
use crate::{ImageFault, SampleType};

const FILE_HEADER_BYTES: usize = 14;
/// The length of the header in OS/2's first version, whose colours have three bytes and not four.
const CORE_HEADER_BYTES: usize = 12;

pub(super) fn decode(mut bytes: Vec<u8>) -> Result<Stack, ImageFault> {
    let palette = BmpDecoder::new(Cursor::new(&bytes))
        .map_err(fault)?
        .get_palette()
        .map(|all| all.iter().map(|colour| grey(colour.map(i64::from)) as u8).collect::<Vec<u8>>());
    let field = |at: usize, width: usize| {
        bytes.get(at..at + width).map_or(0, |field| ByteOrder::Little.number(field) as usize)
    };
    let (data_start, header) = (field(10, 4), field(FILE_HEADER_BYTES, 4));
    let is_core = header == CORE_HEADER_BYTES;
    let bits = field(if is_core { 24 } else { 28 }, 2);
    let is_run_length = !is_core && matches!(field(30, 4), 1 | 2);
    if palette.is_some() {
        // The decoder gives colours, so each entry becomes the grey level that equals its index.
        let table = bytes.get_mut(FILE_HEADER_BYTES + header..data_start).unwrap_or_default();
        let entries = table.chunks_exact_mut(if is_core { 3 } else { 4 });
        entries.zip(0..=u8::MAX).for_each(|(entry, index)| entry.fill(index));
    }
    let decoder = BmpDecoder::new(Cursor::new(&bytes)).map_err(fault)?;
    let size = [decoder.dimensions().0 as usize, decoder.dimensions().1 as usize, 1];
    // Two bytes of a run stand for up to 255 pixels, and two more can end a row of any length.
    let ratio = if is_run_length { 4096 } else { 1 };
    check_claim((size[0] * bits).div_ceil(8).saturating_mul(size[1]), bytes.len(), ratio)?;
    let layout = PixelLayout {
        size,
        sample_type: SampleType::Unsigned(8),
        order: ByteOrder::Little,
        channels: decoder.color_type().channel_count().into(),
        planar: false,
    };
    let mut pixels = layout.buffer(size[0] * size[1] * layout.channels)?;
    decoder.read_image(&mut pixels).map_err(fault)?;
    let Some(palette) = palette else { return layout.decode(pixels) };
    let indices = Samples::U8(pixels.into_iter().step_by(layout.channels).collect());
    let stack = Stack::new(size, SampleType::Unsigned(bits as u8), indices);
    Ok(Stack { polarity: Polarity::Palette(palette), ..stack })
}

fn fault(error: ImageError) -> ImageFault {
    match error {
        ImageError::IoError(error) => ImageFault::decoding("BMP data", &error),
        ImageError::Unsupported(reason) => {
            ImageFault::Unsupported(format!("this kind of BMP cannot be read: {reason}"))
        }
        other => ImageFault::Damaged(other.to_string()),
    }
}
