//! PNG files.

use std::io::Cursor;

use png::{ColorType, Decoder, DecodingError};

use super::pixels::{DEFLATE_RATIO, PixelLayout, check_claim, grey};
use super::{ByteOrder, Stack};
use crate::stack::Polarity;
use crate::{ImageFault, SampleType};

pub(super) fn decode(bytes: &[u8]) -> Result<Stack, ImageFault> {
    let mut reader = Decoder::new(Cursor::new(bytes)).read_info().map_err(fault)?;
    let needed = reader.output_buffer_size().ok_or(ImageFault::TooLarge)?;
    check_claim(needed, bytes.len(), DEFLATE_RATIO)?;
    let info = reader.info();
    let mut layout = PixelLayout {
        size: [info.width as usize, info.height as usize, 1],
        sample_type: SampleType::Unsigned(info.bit_depth as u8),
        order: ByteOrder::Big,
        channels: info.color_type.samples(),
        planar: false,
    };
    let mut pixels = layout.buffer(needed)?;
    let frame = reader.next_frame(&mut pixels).map_err(fault)?;
    reader.finish().map_err(fault)?;
    layout.size = [frame.width as usize, frame.height as usize, 1];
    let mut stack = layout.decode(pixels)?;
    if let (ColorType::Indexed, Some(palette)) = (frame.color_type, &reader.info().palette) {
        let colours = palette.as_chunks::<3>().0.iter();
        stack.polarity = Polarity::Palette(colours.map(|c| grey(c.map(i64::from)) as u8).collect());
    }
    if reader.info().is_animated() {
        stack.warnings.push("only the first frame of the animation is read".into());
    }
    Ok(stack)
}

fn fault(error: DecodingError) -> ImageFault {
    match error {
        DecodingError::IoError(error) => ImageFault::decoding("PNG data", &error),
        DecodingError::LimitsExceeded => ImageFault::TooLarge,
        other => ImageFault::Damaged(other.to_string()),
    }
}
