//! Uniform lattices in the AmiraMesh format of Avizo and Amira.

use flate2::bufread::ZlibDecoder;

use super::header::read_lines;
use super::{ByteOrder, Stack, digits};
use crate::error::{dimensions, shown};
use crate::limits::claimed_bytes;
use crate::samples::Samples;
use crate::{ImageFault, SampleType, StatedVoxel, bounded, text};

pub(super) struct Lattice {
    size: [usize; 3],
    /// `None` if the values are text.
    order: Option<ByteOrder>,
    fields: Vec<Field>,
    /// The header's other lines, which hold its parameters.
    parameters: String,
    /// The number of the first data section, and where its values start.
    first_section: Option<(usize, usize)>,
}

/// `Lattice { byte[3] Name } @1(HxZip,1234)`.
struct Field {
    name: String,
    kind: String,
    components: usize,
    section: usize,
    /// The codec, and the bytes that it stores.
    packing: Option<(String, usize)>,
}

fn damaged(problem: impl Into<String>) -> ImageFault {
    ImageFault::Damaged(problem.into())
}

impl Lattice {
    pub(super) fn parse(bytes: &[u8]) -> Result<Self, ImageFault> {
        let mut lines = Vec::new();
        let section_of = |line: &str| line.strip_prefix('@')?.parse::<usize>().ok();
        let end = read_lines(bytes, |line| {
            lines.push(line.to_owned());
            Ok(section_of(line).is_some())
        })?;
        let signature = lines.first().map_or("", String::as_str);
        let order = match signature {
            _ if !signature.contains("AmiraMesh") && !signature.contains("Avizo") => {
                return Err(damaged(
                    "its first line is not a signature like # AmiraMesh ASCII 2.0",
                ));
            }
            _ if signature.contains("LITTLE-ENDIAN") => Some(ByteOrder::Little),
            _ if signature.contains("BINARY") => Some(ByteOrder::Big),
            _ => None,
        };
        let first_section = lines.last().and_then(|line| Some((section_of(line)?, end)));
        let (mut size, mut fields, mut parameters) = (None, Vec::new(), String::new());
        for line in lines.iter().filter(|line| !line.starts_with('#')) {
            let wrong = || damaged(format!("its line `{}` makes no sense", shown(line)));
            if let ["define", "Lattice", sides @ ..] =
                &line.split_whitespace().collect::<Vec<_>>()[..]
            {
                let sides: Option<Vec<usize>> =
                    sides.iter().map(|side| side.parse().ok().filter(|&side| side > 0)).collect();
                size = Some(match sides.as_deref() {
                    Some(&[x, y]) => [x, y, 1],
                    Some(&[x, y, z]) => [x, y, z],
                    _ => return Err(wrong()),
                });
            } else if let Some(rest) = line.strip_prefix("Lattice").filter(|it| it.contains('@')) {
                fields.push(Field::parse(rest).ok_or_else(wrong)?);
            } else {
                parameters += &format!("{line}\n");
            }
        }
        let size = size.ok_or_else(|| match first_section {
            Some(_) => ImageFault::Unsupported("it defines no `Lattice`, so it is no image".into()),
            None => ImageFault::Truncated("it ends within its header".into()),
        })?;
        let lattice = Self { size, order, fields, parameters, first_section };
        let kind = lattice.parameter("CoordType").and_then(|mut words| words.next());
        if let Some(kind) = kind.filter(|&kind| kind != "uniform") {
            return Err(ImageFault::Unsupported(format!(
                "its coordinates are `{}`, but a lattice needs uniform ones; resample it",
                shown(kind)
            )));
        }
        Ok(lattice)
    }

    /// The words after a parameter's name, at any depth.
    fn parameter(&self, name: &'static str) -> Option<impl Iterator<Item = &str>> {
        let statements = self.parameters.split(['\n', ',', '{', '}']).map(str::split_whitespace);
        let mut values =
            statements.filter_map(|mut words| (words.next()? == name).then_some(words));
        // The image's own parameters follow those of its history.
        Some(values.next_back()?.map(|word| word.trim_matches('"')))
    }

    /// The bounding box runs from the centre of the first voxel to that of the last.
    pub(super) fn voxel(&self) -> Result<Option<StatedVoxel>, ImageFault> {
        let Some(words) = self.parameter("BoundingBox") else { return Ok(None) };
        let axes = if self.size[2] == 1 { 2 } else { 3 };
        let bounds = (words.map(text::number).collect::<Option<Vec<f64>>>())
            .filter(|bounds| bounds.len() >= 2 * axes)
            .ok_or_else(|| damaged("`BoundingBox` must be two numbers for each axis"))?;
        let unit = self.parameter("Coordinates").and_then(|mut it| it.next()).unwrap_or_default();
        let side = |axis: usize| {
            let side = (bounds[2 * axis + 1] - bounds[2 * axis]) / (self.size[axis] - 1) as f64;
            // Avizo keeps the box in single precision.
            (format!("{side:.5e}").parse().unwrap_or(side), unit)
        };
        Ok(StatedVoxel::new(&(0..axes).map(side).collect::<Vec<_>>()))
    }

    fn choose(&self, key: Option<&str>) -> Result<&Field, ImageFault> {
        let names: Vec<String> = self.fields.iter().take(20).map(|it| shown(&it.name)).collect();
        let listed = names.join(", ");
        match (&self.fields[..], key) {
            ([], _) => Err(ImageFault::Unsupported("its lattice holds no data".into())),
            ([only], None) => Ok(only),
            (_, None) => Err(ImageFault::KeyMissing { subject: "it", names: listed }),
            (all, Some(key)) => all.iter().find(|field| field.name == key).ok_or_else(|| {
                ImageFault::Setting(format!("it has no array `{key}`; it holds {listed}"))
            }),
        }
    }

    /// The stored bytes of a field. Those before it are stepped over, as they may hold any byte.
    fn section<'b>(&self, wanted: &Field, bytes: &'b [u8]) -> Result<&'b [u8], ImageFault> {
        let ends_early =
            || ImageFault::Truncated(format!("the data of `{}` ends early", shown(&wanted.name)));
        let (mut section, start) = self.first_section.ok_or_else(ends_early)?;
        let mut rest = bytes.get(start..).unwrap_or_default();
        loop {
            let field = (self.fields.iter().find(|field| field.section == section))
                .ok_or_else(|| damaged(format!("its section @{section} is not of the lattice")))?;
            let length = match (&field.packing, self.order) {
                (_, None) => rest.iter().position(|&byte| byte == b'@').unwrap_or(rest.len()),
                (Some((_, length)), _) => *length,
                (None, _) => (claimed_bytes(self.size, field.sample_type()?.bits())? as usize)
                    .saturating_mul(field.components),
            };
            let stored = rest.split_off(..length).ok_or_else(ends_early)?;
            rest = rest.trim_ascii_start();
            if !rest.is_empty() && !rest.starts_with(b"@") && !rest.starts_with(b"#") {
                return Err(damaged(format!(
                    "its section @{section} is longer than its header says"
                )));
            }
            if section == wanted.section {
                return Ok(stored);
            }
            let line = rest.split_inclusive(|&byte| byte == b'\n').next().ok_or_else(ends_early)?;
            let number = lbm_text::decode(&line[1..]).text.trim().parse();
            (section, rest) = (number.map_err(|_| ends_early())?, &rest[line.len()..]);
        }
    }

    /// `bytes` is the whole file, and `key` names the field to read.
    pub(super) fn read(&self, bytes: &[u8], key: Option<&str>) -> Result<Stack, ImageFault> {
        let field = self.choose(key)?;
        if field.components != 1 {
            return Err(ImageFault::Unsupported(format!(
                "`{}` has {} components, but a segmented image has one value in each voxel",
                shown(&field.name),
                field.components
            )));
        }
        let (sample_type, stored) = (field.sample_type()?, self.section(field, bytes)?);
        let needed = claimed_bytes(self.size, sample_type.bits())?;
        let samples = match self.order {
            Some(order) => Samples::decode(field.expand(stored, needed)?, sample_type, order)?,
            None => digits::values(stored)?,
        };
        let (voxels, found) = (self.size.iter().product(), samples.len());
        if found != voxels {
            let fault = if found < voxels { ImageFault::Truncated } else { ImageFault::Damaged };
            let size = dimensions(self.size);
            return Err(fault(format!("its lattice is {size}, but its data holds {found} values")));
        }
        Ok(Stack::new(self.size, sample_type, samples))
    }
}

impl Field {
    fn parse(text: &str) -> Option<Self> {
        let (declaration, place) = text.split_once('{')?.1.split_once('}')?;
        let mut words = declaration.split([' ', '\t', '[', ']']).filter(|word| !word.is_empty());
        let (kind, name) = (words.next()?.into(), words.next_back()?.into());
        let components = words.next().map_or(Some(1), |count| count.parse().ok())?;
        let mut place = place.split_once('@')?.1.split(['(', ',', ')']).map(str::trim);
        let section = place.next()?.parse().ok()?;
        let packing = match place.next() {
            Some(codec) => Some((codec.into(), place.next()?.parse().ok()?)),
            None => None,
        };
        Some(Self { name, kind, components, section, packing })
    }

    fn sample_type(&self) -> Result<SampleType, ImageFault> {
        use SampleType::{Float, Signed, Unsigned};
        Ok(match self.kind.as_str() {
            "byte" | "ubyte" => Unsigned(8),
            "sbyte" => Signed(8),
            "ushort" => Unsigned(16),
            "short" => Signed(16),
            "uint" => Unsigned(32),
            "int" => Signed(32),
            "float" => Float(32),
            "double" => Float(64),
            other => {
                let message = format!("values of type `{}` cannot be read", shown(other));
                return Err(ImageFault::Unsupported(message));
            }
        })
    }

    fn expand(&self, stored: &[u8], needed: u64) -> Result<Vec<u8>, ImageFault> {
        match self.packing.as_ref().map(|(codec, _)| codec.as_str()) {
            None => Ok(stored.to_vec()),
            Some("HxZip") => bounded::expand(ZlibDecoder::new(stored), needed)
                .map_err(|error| ImageFault::expanding("compressed data", &error)),
            Some("HxByteRLE") => run_lengths(stored, needed),
            Some(other) => Err(ImageFault::Unsupported(format!(
                "its compression `{}` cannot be read; use none, HxZip or HxByteRLE",
                shown(other)
            ))),
        }
    }
}

/// A count with its high bit set is followed by so many bytes, and any other by one to repeat.
fn run_lengths(mut stored: &[u8], needed: u64) -> Result<Vec<u8>, ImageFault> {
    let ends_early = || ImageFault::Truncated("its run-length data ends early".into());
    let mut bytes = Vec::new();
    // Avizo pads the runs with a zero.
    while !matches!(stored, [] | [0]) {
        let code = *stored.split_off_first().ok_or_else(ends_early)?;
        let count = usize::from(code & 0x7f);
        if (bytes.len() + count) as u64 > needed {
            return Err(damaged(format!(
                "its runs expand to more than the {needed} bytes of its lattice"
            )));
        }
        bytes.try_reserve(count).map_err(|_| ImageFault::TooLarge)?;
        if code > 0x7f {
            bytes.extend(stored.split_off(..count).ok_or_else(ends_early)?);
        } else {
            bytes.resize(bytes.len() + count, *stored.split_off_first().ok_or_else(ends_early)?);
        }
    }
    Ok(bytes)
}
