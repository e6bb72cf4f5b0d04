//! TIFF files: column x, row y, page z.

use std::io::Cursor;

use tiff::decoder::Decoder;
use tiff::tags::{CompressionMethod, PhotometricInterpretation, SampleFormat, Tag};
use tiff::{ColorType, TiffError};

use super::imagej::FirstPage;
use super::pixels::{DEFLATE_RATIO, PixelLayout, check_claim, grey};
use super::{ByteOrder, Stack, tiff_pages};
use crate::image::Polarity;
use crate::{ImageFault, SampleType};

/// An LZW code of 12 bits stands for at most 4096 bytes.
const LZW_RATIO: usize = 2731;
const IMAGE_DEPTH: Tag = Tag::Unknown(32997);

pub(super) fn decode(mut bytes: Vec<u8>) -> Result<Stack, ImageFault> {
    let labels = tiff_pages::relabel_as_grey(&mut bytes)?;
    let decoder = Decoder::new(Cursor::new(&bytes[..])).map_err(fault)?;
    let mut file = File { decoder, bytes: &bytes, least_used: 0 };
    let declared = file.declared_slices()?;
    let mut stack: Option<Stack> = None;
    for (index, &label) in labels.iter().enumerate() {
        if index > 0 {
            file.decoder.next_image().map_err(fault)?;
        }
        if labels.len() > 1 && file.is_thumbnail()? {
            continue;
        }
        let mut page = match declared {
            Some(slices @ 2..) if labels.len() == 1 => file.contiguous_slices(slices)?,
            _ => file.page(index + 1)?,
        };
        page.polarity = file.polarity(label)?;
        match &mut stack {
            Some(stack) => stack.append(page, &format!("page {}", index + 1), "the first page")?,
            None => stack = Some(page),
        }
    }
    let stack = stack.ok_or_else(|| ImageFault::Damaged("it has no full-size page".into()))?;
    match declared {
        Some(slices) if slices > stack.size[2] => Err(ImageFault::Truncated(format!(
            "it declares {slices} slices but holds {}",
            stack.size[2]
        ))),
        _ => Ok(stack),
    }
}

struct File<'a> {
    decoder: Decoder<Cursor<&'a [u8]>>,
    bytes: &'a [u8],
    /// The fewest bytes that the pages so far can be stored in, unless they share them.
    least_used: usize,
}

impl File<'_> {
    fn tag(&mut self, tag: Tag) -> Result<Option<u64>, ImageFault> {
        self.decoder.find_tag_unsigned(tag).map_err(fault)
    }

    fn list(&mut self, tag: Tag) -> Result<Vec<u64>, ImageFault> {
        Ok(self.decoder.find_tag_unsigned_vec(tag).map_err(fault)?.unwrap_or_default())
    }

    fn compression(&mut self) -> Result<CompressionMethod, ImageFault> {
        Ok(CompressionMethod::from_u16_exhaustive(self.tag(Tag::Compression)?.unwrap_or(1) as u16))
    }

    fn is_thumbnail(&mut self) -> Result<bool, ImageFault> {
        Ok(self.tag(Tag::NewSubfileType)?.is_some_and(|flags| flags & 1 == 1))
    }

    /// The number of slices in the description that ImageJ or tifffile writes.
    fn declared_slices(&self) -> Result<Option<usize>, ImageFault> {
        let bytes_at = |start: u64, length: usize| {
            Some(self.bytes.get(start.try_into().ok()?..)?.get(..length)?.to_vec())
        };
        let text = FirstPage::read(bytes_at).and_then(|it| it.description()).unwrap_or_default();
        if let Some(shape) = text.strip_prefix(r#"{"shape": ["#)
            && text.contains(r#""truncated": true"#)
        {
            return Ok(shape.split(',').next().and_then(|slices| slices.parse().ok()));
        }
        if !text.starts_with("ImageJ=") {
            return Ok(None);
        }
        let number = |key: &str| text.lines().find_map(|line| line.strip_prefix(key)?.parse().ok());
        let axes = ["channels=", "slices=", "frames="].map(number);
        if axes.iter().filter(|&&length| length > Some(1)).count() > 1 {
            return Err(ImageFault::Unsupported(
                "this ImageJ hyperstack has several channels or frames per slice; \
                 save one of them as a plain stack"
                    .into(),
            ));
        }
        Ok(number("images="))
    }

    /// The layout of the current page as the decoder delivers it, and its length in bytes.
    fn layout(&mut self) -> Result<(PixelLayout, usize), ImageFault> {
        if self.tag(IMAGE_DEPTH)? > Some(1) {
            return Err(ImageFault::Unsupported(
                "volumetric TIFF pages cannot be read; save one page per slice".into(),
            ));
        }
        let (width, height) = self.decoder.dimensions().map_err(fault)?;
        let (bits, channels) = match self.decoder.colortype().map_err(fault)? {
            ColorType::Gray(bits) => (bits, 1),
            ColorType::GrayA(bits) | ColorType::Multiband { bit_depth: bits, num_samples: 2 } => {
                (bits, 2)
            }
            ColorType::RGB(bits) => (bits, 3),
            ColorType::RGBA(bits) => (bits, 4),
            other => {
                return Err(ImageFault::Unsupported(format!(
                    "TIFF pixels of kind {other:?} cannot be read; save the image as grey or RGB"
                )));
            }
        };
        let buffer = self.decoder.image_buffer_layout().map_err(fault)?;
        let layout = PixelLayout {
            size: [width as usize, height as usize, 1],
            sample_type: match buffer.sample_format {
                SampleFormat::Int => SampleType::Signed(bits),
                SampleFormat::IEEEFP => SampleType::Float(bits),
                _ => SampleType::Unsigned(bits),
            },
            order: if cfg!(target_endian = "big") { ByteOrder::Big } else { ByteOrder::Little },
            channels,
            planar: buffer.planes > 1,
        };
        Ok((layout, buffer.complete_len))
    }

    fn page(&mut self, number: usize) -> Result<Stack, ImageFault> {
        let starts = [self.list(Tag::StripOffsets)?, self.list(Tag::TileOffsets)?].concat();
        let lengths = [self.list(Tag::StripByteCounts)?, self.list(Tag::TileByteCounts)?].concat();
        let end = starts.iter().zip(lengths).map(|(start, n)| start.saturating_add(n)).max();
        if end > Some(self.bytes.len() as u64) {
            return Err(ImageFault::Truncated(format!("page {number} reaches beyond its end")));
        }
        let (layout, needed) = self.layout()?;
        let ratio = match self.compression()? {
            CompressionMethod::None => 1,
            CompressionMethod::PackBits => 64,
            CompressionMethod::Deflate | CompressionMethod::OldDeflate => DEFLATE_RATIO,
            CompressionMethod::LZW => LZW_RATIO,
            // One bit repeats a row of up to 65 535 pixels.
            CompressionMethod::Fax4 => 1 << 16,
            other => {
                return Err(ImageFault::Unsupported(format!(
                    "the TIFF compression {other:?} cannot be read; use none, LZW, PackBits or deflate"
                )));
            }
        };
        check_claim(needed, self.bytes.len() - self.least_used, ratio)?;
        self.least_used += needed / ratio;
        // The decoder sets aside a row of a tile, which may be wider than the page.
        let samples = self.tag(Tag::SamplesPerPixel)?.unwrap_or(1) as usize;
        let row_bits = (self.decoder.chunk_dimensions().0 as usize)
            .saturating_mul(layout.sample_type.bits() * if layout.planar { 1 } else { samples });
        check_claim(row_bits / 8, self.bytes.len(), ratio)?;
        let mut pixels = layout.buffer(needed)?;
        self.decoder.read_image_bytes(&mut pixels).map_err(fault)?;
        layout.decode(pixels)
    }

    /// A stack as ImageJ stores it above 4 GB: one directory, and the slices one after another.
    fn contiguous_slices(&mut self, slices: usize) -> Result<Stack, ImageFault> {
        let (mut layout, slice_length) = self.layout()?;
        let start = self.list(Tag::StripOffsets)?.first().map(|&start| start as usize);
        let stored = match start {
            Some(start) if self.compression()? == CompressionMethod::None && !layout.planar => {
                self.bytes.get(start..).unwrap_or_default()
            }
            _ => return self.page(1),
        };
        let needed = slice_length.saturating_mul(slices);
        if needed > stored.len() {
            return Err(ImageFault::Truncated(format!(
                "it declares {slices} slices but holds {}",
                stored.len() / slice_length
            )));
        }
        layout.size[2] = slices;
        let mut pixels = layout.buffer(needed)?;
        pixels.copy_from_slice(&stored[..needed]);
        layout.order = ByteOrder::of_tiff(self.bytes);
        layout.decode(pixels)
    }

    fn polarity(&mut self, label: PhotometricInterpretation) -> Result<Polarity, ImageFault> {
        Ok(match label {
            PhotometricInterpretation::WhiteIsZero => Polarity::WhiteIsZero,
            PhotometricInterpretation::RGBPalette => {
                // All reds, then all greens, then all blues, with 16 bits each.
                let table = self.list(Tag::ColorMap)?;
                let count = table.len() / 3;
                let colour = |i| [0, 1, 2].map(|channel| (table[channel * count + i] >> 8) as i64);
                Polarity::Palette((0..count).map(|i| grey(colour(i)) as u8).collect())
            }
            _ => Polarity::BlackIsZero,
        })
    }
}

fn fault(error: TiffError) -> ImageFault {
    match error {
        TiffError::IoError(error) => ImageFault::decoding("TIFF data", &error),
        TiffError::UnsupportedError(reason) => {
            ImageFault::Unsupported(format!("this kind of TIFF cannot be read: {reason}"))
        }
        TiffError::LimitsExceeded | TiffError::IntSizeError => {
            ImageFault::Damaged("a TIFF header claims an impossible size".into())
        }
        other => ImageFault::Damaged(other.to_string()),
    }
}
