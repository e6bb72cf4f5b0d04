//! The values of a VTK array: as text, in base64 or appended, compressed or not.

use std::borrow::Cow;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use flate2::bufread::ZlibDecoder;

use crate::error::{dimensions, shown};
use crate::limits::claimed_bytes;
use crate::read::digits;
use crate::read::pixels::check_claim;
use crate::read::xml::{Document, Element};
use crate::samples::Samples;
use crate::{ByteOrder, ImageFault, SampleType, bounded};

#[derive(Clone, Copy)]
enum Compressor {
    Zlib,
    Lz4,
}

/// How a file stores its arrays.
pub(super) struct Arrays<'d> {
    order: ByteOrder,
    /// Of each number that gives the length of the data.
    header_bytes: usize,
    compressor: Option<&'d str>,
    appended: &'d [u8],
    is_appended_raw: bool,
    /// Where each appended array starts, in rising order.
    offsets: Vec<usize>,
}

fn ends_early() -> ImageFault {
    ImageFault::Truncated("its array ends early".into())
}

impl<'d> Arrays<'d> {
    pub(super) fn new(xml: &'d Document<'d>) -> Result<Self, ImageFault> {
        let setting = |key| xml.first("VTKFile").and_then(|file| file.get(key));
        let mut offsets = Vec::new();
        for array in xml.all("DataArray").chain(xml.all("Array")) {
            offsets.extend(array.number("offset")?);
        }
        offsets.sort_unstable();
        let is_big = setting("byte_order") == Some("BigEndian");
        Ok(Self {
            order: if is_big { ByteOrder::Big } else { ByteOrder::Little },
            header_bytes: if setting("header_type") == Some("UInt64") { 8 } else { 4 },
            compressor: setting("compressor").filter(|name| !name.is_empty()),
            appended: xml.rest.trim_ascii_start().strip_prefix(b"_").unwrap_or_default(),
            is_appended_raw: xml.first("AppendedData").and_then(|it| it.get("encoding"))
                == Some("raw"),
            offsets,
        })
    }

    pub(super) fn read(
        &self,
        array: &Element,
        size: [usize; 3],
    ) -> Result<(SampleType, Samples), ImageFault> {
        let sample_type = sample_type(array.get("type").unwrap_or_default())?;
        let needed = claimed_bytes(size, sample_type.bits())? as usize;
        let mismatch = |needed: usize, found: usize, items: &str| {
            let size = dimensions(size);
            ImageFault::Damaged(format!(
                "its extent is {size} of {sample_type}, which is {needed} {items}, but its array \
                 holds {found}"
            ))
        };
        let stored: Cow<[u8]> = match array.get("format") {
            Some("ascii") => {
                let (samples, voxels) = (digits::values(&array.content)?, size.iter().product());
                if samples.len() != voxels {
                    return Err(mismatch(voxels, samples.len(), "values"));
                }
                return Ok((sample_type, samples));
            }
            Some("binary") => base64(&array.content)?.into(),
            Some("appended") => self.appended(array.number("offset")?.unwrap_or(0))?,
            _ => return Err(ImageFault::Damaged("its array has no known `format`".into())),
        };
        let mut stored = &stored[..];
        let bytes = match self.compressor {
            Some(name) => self.expand(stored, compressor(name)?, needed)?,
            None => match self.length(&mut stored)? {
                length if length == needed => stored.get(..length).ok_or_else(ends_early)?.to_vec(),
                length => return Err(mismatch(needed, length, "bytes")),
            },
        };
        if bytes.len() != needed {
            return Err(mismatch(needed, bytes.len(), "bytes"));
        }
        Ok((sample_type, Samples::decode(bytes, sample_type, self.order)?))
    }

    fn appended(&self, offset: usize) -> Result<Cow<'d, [u8]>, ImageFault> {
        let rest = self.appended.get(offset..).ok_or_else(ends_early)?;
        if self.is_appended_raw {
            return Ok(rest.into());
        }
        let next = self.offsets.get(self.offsets.partition_point(|&start| start <= offset));
        let own = next.and_then(|next| rest.get(..next - offset)).unwrap_or(rest);
        Ok(base64(own.split(|&byte| byte == b'<').next().unwrap_or_default())?.into())
    }

    /// Steps over one number of an array's header.
    fn length(&self, stored: &mut &[u8]) -> Result<usize, ImageFault> {
        let bytes = stored.split_off(..self.header_bytes).ok_or_else(ends_early)?;
        Ok(usize::try_from(self.order.number(bytes)).unwrap_or(usize::MAX))
    }

    /// The header gives the number of blocks, their length, that of the last, and each one's stored.
    fn expand(
        &self,
        mut stored: &[u8],
        compressor: Compressor,
        needed: usize,
    ) -> Result<Vec<u8>, ImageFault> {
        /// A byte of LZ4 adds at most 255 to the length of a match.
        const LZ4_RATIO: usize = 256;
        let (count, block_bytes) = (self.length(&mut stored)?, self.length(&mut stored)?);
        self.length(&mut stored)?;
        let table_bytes = count.saturating_mul(self.header_bytes);
        let mut table = stored.split_off(..table_bytes).ok_or_else(ends_early)?;
        let mut bytes = Vec::new();
        while !table.is_empty() {
            let block = stored.split_off(..self.length(&mut table)?).ok_or_else(ends_early)?;
            let room = block_bytes.min(needed - bytes.len());
            let expanded = match compressor {
                Compressor::Zlib => bounded::expand(ZlibDecoder::new(block), room as u64),
                Compressor::Lz4 => {
                    check_claim(room, block.len(), LZ4_RATIO)?;
                    lz4_flex::block::decompress(block, room).map_err(std::io::Error::other)
                }
            };
            let expanded = expanded.map_err(|it| ImageFault::expanding("compressed array", &it))?;
            bytes.try_reserve(expanded.len()).map_err(|_| ImageFault::TooLarge)?;
            bytes.extend(expanded);
        }
        Ok(bytes)
    }
}

/// Writers encode the header and the values apart or together, so padding may come in the middle.
fn base64(text: &[u8]) -> Result<Vec<u8>, ImageFault> {
    let text: Vec<u8> = text.iter().copied().filter(|it| !it.is_ascii_whitespace()).collect();
    let (quads, mut bytes) = (text.as_chunks::<4>().0, Vec::new());
    for part in quads.split_inclusive(|quad| quad[3] == b'=') {
        (BASE64_STANDARD.decode_vec(part.as_flattened(), &mut bytes))
            .map_err(|_| ImageFault::Damaged("its array is not valid base64".into()))?;
    }
    Ok(bytes)
}

fn compressor(name: &str) -> Result<Compressor, ImageFault> {
    match name {
        "vtkZLibDataCompressor" => Ok(Compressor::Zlib),
        "vtkLZ4DataCompressor" => Ok(Compressor::Lz4),
        _ => Err(ImageFault::Unsupported(format!(
            "its compressor `{}` cannot be read; use none, ZLib or LZ4",
            shown(name)
        ))),
    }
}

fn sample_type(name: &str) -> Result<SampleType, ImageFault> {
    use SampleType::{Float, Signed, Unsigned};
    let (kind, bits) = name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap_or(0));
    match (kind, bits.parse()) {
        ("UInt", Ok(bits @ (8 | 16 | 32 | 64))) => Ok(Unsigned(bits)),
        ("Int", Ok(bits @ (8 | 16 | 32 | 64))) => Ok(Signed(bits)),
        ("Float", Ok(bits @ (32 | 64))) => Ok(Float(bits)),
        _ => Err(ImageFault::Unsupported(format!(
            "its array has the type `{}`; save it as UInt8",
            shown(name)
        ))),
    }
}
