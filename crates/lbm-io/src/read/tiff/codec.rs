//! The compressions and predictors of TIFF.

use std::io::{self, Read};

use ruzstd::decoding::StreamingDecoder;
use weezl::{BitOrder, LzwStatus};

use crate::read::pixels::DEFLATE_RATIO;
use crate::{ByteOrder, ImageFault};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Compression {
    None,
    Fax4,
    Lzw,
    Deflate,
    PackBits,
    Zstandard,
}

impl Compression {
    pub(super) fn from_code(code: u64) -> Result<Self, ImageFault> {
        let name = match code {
            1 => return Ok(Self::None),
            4 => return Ok(Self::Fax4),
            5 => return Ok(Self::Lzw),
            8 | 32946 | 50013 => return Ok(Self::Deflate),
            32773 => return Ok(Self::PackBits),
            34926 | 50000 => return Ok(Self::Zstandard),
            2 | 3 => "CCITT group 3",
            6 | 7 | 33007 | 34892 => "JPEG",
            33003..=33005 | 34712 => "JPEG 2000",
            22610 | 34934 => "JPEG XR",
            34887 => "LERC",
            34925 => "LZMA",
            34933 => "PNG",
            34927 | 50001 => "WebP",
            50002 | 52546 => "JPEG XL",
            _ => &format!("number {code}"),
        };
        Err(ImageFault::Unsupported(format!(
            "the TIFF compression {name} cannot be read; use none, LZW, PackBits, deflate or Zstandard"
        )))
    }

    /// The most bytes that one stored byte can expand to.
    pub(super) fn max_ratio(self) -> usize {
        match self {
            Self::None => 1,
            Self::PackBits => 64,
            Self::Deflate => DEFLATE_RATIO,
            // A code of 12 bits stands for at most 4096 bytes.
            Self::Lzw => 2731,
            // Four bytes repeat one for a block of 128 KiB.
            Self::Zstandard => 1 << 15,
            // One bit repeats a row of up to 65 535 pixels.
            Self::Fax4 => 1 << 16,
        }
    }

    /// Fills `rows`, each `width` pixels long, from the start of a strip or tile.
    pub(super) fn expand(self, mut stored: &[u8], rows: &mut [u8], width: usize) -> io::Result<()> {
        match self {
            Self::None => stored.read_exact(rows),
            Self::Deflate => flate2::bufread::ZlibDecoder::new(stored).read_exact(rows),
            Self::Zstandard => {
                StreamingDecoder::new(stored).map_err(io::Error::other)?.read_exact(rows)
            }
            Self::Lzw => lzw(stored, rows),
            Self::PackBits => packbits(stored, rows).ok_or(io::ErrorKind::UnexpectedEof.into()),
            Self::Fax4 => fax4(stored, rows, width).ok_or_else(|| io::Error::other("bad fax code")),
        }
    }
}

fn lzw(mut stored: &[u8], mut rows: &mut [u8]) -> io::Result<()> {
    // Some writers leave out the end code, so nothing is decoded beyond the last pixel.
    let mut decoder = weezl::decode::Configuration::with_tiff_size_switch(BitOrder::Msb, 8)
        .with_yield_on_full_buffer(true)
        .build();
    while !rows.is_empty() {
        let step = decoder.decode_bytes(stored, rows);
        (stored, rows) = (&stored[step.consumed_in..], &mut rows[step.consumed_out..]);
        let is_done = matches!(step.status.map_err(io::Error::other)?, LzwStatus::Done);
        if !rows.is_empty() && (is_done || step.consumed_in + step.consumed_out == 0) {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
    }
    Ok(())
}

fn packbits(mut stored: &[u8], mut rows: &mut [u8]) -> Option<()> {
    while !rows.is_empty() {
        let code = stored.split_off_first()?.cast_signed();
        if code != i8::MIN {
            let count = rows.len().min(usize::from(code.unsigned_abs()) + 1);
            let run = rows.split_off_mut(..count)?;
            if code < 0 {
                run.fill(*stored.split_off_first()?);
            } else {
                run.copy_from_slice(stored.split_off(..count)?);
            }
        }
    }
    Some(())
}

/// A black run is ones, whatever the page says that ones look like.
fn fax4(stored: &[u8], rows: &mut [u8], width: usize) -> Option<()> {
    use fax::decoder::{DecodeStatus, Group4Decoder};
    let bytes = stored.iter().map(|&byte| Ok::<_, io::Error>(byte));
    let mut decoder = Group4Decoder::new(bytes, width.try_into().ok()?).ok()?;
    for row in rows.chunks_exact_mut(width.div_ceil(8)) {
        (decoder.advance().ok()? == DecodeStatus::Incomplete).then_some(())?;
        row.fill(0);
        for (x, colour) in decoder.line().pels().enumerate() {
            row[x / 8] |= u8::from(colour == fax::Color::Black) << (7 - x % 8);
        }
    }
    Some(())
}

/// How the values of a row were turned into differences before compression.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Predictor {
    None,
    Horizontal,
    FloatingPoint,
}

impl Predictor {
    pub(super) fn from_code(code: u64, bits: usize) -> Result<Self, ImageFault> {
        match code {
            1 => Ok(Self::None),
            2 if bits.is_multiple_of(8) => Ok(Self::Horizontal),
            3 if bits.is_multiple_of(8) => Ok(Self::FloatingPoint),
            _ => Err(ImageFault::Unsupported(format!(
                "the TIFF predictor {code} cannot be read at {bits} bits; save the image without one"
            ))),
        }
    }

    /// Restores a row whose pixels have `samples` values of `width` bytes each.
    pub(super) fn undo(self, row: &mut [u8], samples: usize, width: usize, order: ByteOrder) {
        let significance =
            |byte: usize| if order == ByteOrder::Little { byte } else { width - 1 - byte };
        match self {
            Self::None => {}
            Self::Horizontal => {
                let step = samples * width;
                for at in (step..row.len()).step_by(width) {
                    let [before, change] =
                        [at - step, at].map(|at| order.number(&row[at..at + width]));
                    let sum = before.wrapping_add(change).to_le_bytes();
                    (0..width).for_each(|byte| row[at + byte] = sum[significance(byte)]);
                }
            }
            // Adobe's technical note 3: differences of bytes, with all the highest bytes first.
            Self::FloatingPoint => {
                (samples..row.len())
                    .for_each(|at| row[at] = row[at].wrapping_add(row[at - samples]));
                let (planes, count) = (row.to_vec(), row.len() / width);
                for (at, byte) in row.iter_mut().enumerate() {
                    *byte = planes[(width - 1 - significance(at % width)) * count + at / width];
                }
            }
        }
    }
}
