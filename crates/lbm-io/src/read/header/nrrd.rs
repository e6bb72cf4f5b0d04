//! NRRD headers, as Teem defines them: a signature, and `field: value` up to a blank line.

use super::fields::{Field, Fields, plain, read_lines, spanned_axes};
use super::{Encoding, Header, Skip};
use crate::text::{self, QUOTES};
use crate::{ByteOrder, ImageFault, SampleType, StatedVoxel};

/// No values follow a header that `is_detached`, so it may hold blank lines.
pub(super) fn parse(bytes: &[u8], is_detached: bool) -> Result<Header, ImageFault> {
    let (mut fields, mut has_signature) = (Fields::default(), false);
    let end = read_lines(bytes, |line| {
        match line.split_once(':') {
            _ if line.is_empty() => return Ok(has_signature && !is_detached),
            _ if line.starts_with('#') => {}
            _ if !has_signature => {
                has_signature = line.starts_with("NRRD00");
                return Ok(!has_signature);
            }
            // `key:=value` is a note of the user's.
            Some((key, value)) if !value.starts_with('=') => fields.add(key, value),
            _ => {}
        }
        Ok(false)
    })?;
    if !has_signature {
        return Err(ImageFault::Damaged("its first line is not a signature like NRRD0004".into()));
    }
    let size = fields.size("dimension", "sizes")?;
    if let Some(kinds) = fields.get("kinds")? {
        let is_spatial = |kind| ["domain", "space", "none", "???"].contains(&plain(kind).as_str());
        if kinds.words().zip(size).any(|(kind, length)| length > 1 && !is_spatial(kind)) {
            return Err(kinds.unsupported("every axis of a segmented image must lie in space"));
        }
    }
    let directions = fields.get("space directions")?;
    if let Some(field) = directions {
        // A vector may hold spaces.
        let axes = field.words().filter(|word| word.starts_with('(') || plain(word) == "none");
        if axes.zip(size).any(|(axis, length)| length > 1 && plain(axis) == "none") {
            return Err(field.unsupported("every axis of a segmented image must lie in space"));
        }
    }
    let parts = directions.into_iter().flat_map(|field| field.value.split(['(', ',', ')']));
    let mut directions: Vec<f64> = parts.filter_map(|part| text::number(part.trim())).collect();
    if directions.len() == 6 {
        // A slice in space has two vectors of three parts.
        directions.extend([0.0, 0.0, 1.0]);
    }
    let sample_type = sample_type(fields.required("type")?)?;
    let encoding = encoding(fields.required("encoding")?)?;
    let order = if sample_type.bits() == 8 || encoding == Encoding::Text {
        ByteOrder::Little
    } else {
        byte_order(fields.required("endian")?)?
    };
    let file =
        if is_detached { Some(fields.required("data file")?) } else { fields.get("data file")? };
    Ok(Header {
        size,
        sample_type,
        order,
        encoding,
        data_file: file.map(Field::file_name).transpose()?,
        offset: if file.is_none() { end } else { 0 },
        skipped_lines: fields.get("line skip")?.map_or(Ok(0), Field::whole)?,
        skip: fields.get("byte skip")?.map_or(Ok(Skip::Bytes(0)), Field::skip)?,
        directions,
        voxel: voxel(&fields, spanned_axes(size)),
    })
}

fn sample_type(field: Field) -> Result<SampleType, ImageFault> {
    use SampleType::{Float, Signed, Unsigned};
    Ok(match plain(field.value).trim_end_matches("_t") {
        "signedchar" | "int8" => Signed(8),
        "uchar" | "unsignedchar" | "uint8" => Unsigned(8),
        "short" | "shortint" | "signedshort" | "signedshortint" | "int16" => Signed(16),
        "ushort" | "unsignedshort" | "unsignedshortint" | "uint16" => Unsigned(16),
        "int" | "signedint" | "int32" => Signed(32),
        "uint" | "unsignedint" | "uint32" => Unsigned(32),
        "longlong" | "longlongint" | "signedlonglong" | "signedlonglongint" | "int64" => Signed(64),
        "ulonglong" | "unsignedlonglong" | "unsignedlonglongint" | "uint64" => Unsigned(64),
        "float" => Float(32),
        "double" => Float(64),
        _ => return Err(field.unsupported("a voxel must hold one number, such as a uint8")),
    })
}

fn encoding(field: Field) -> Result<Encoding, ImageFault> {
    match plain(field.value).as_str() {
        "raw" => Ok(Encoding::Raw),
        "gzip" | "gz" => Ok(Encoding::Deflated),
        "ascii" | "text" | "txt" => Ok(Encoding::Text),
        _ => Err(field.unsupported("only raw, gzip and ascii can be read")),
    }
}

fn byte_order(field: Field) -> Result<ByteOrder, ImageFault> {
    match plain(field.value).as_str() {
        "little" => Ok(ByteOrder::Little),
        "big" => Ok(ByteOrder::Big),
        _ => Err(field.wrong("little or big")),
    }
}

fn voxel(fields: &Fields, axes: usize) -> Result<Option<StatedVoxel>, ImageFault> {
    let (sides, units) = match (fields.get("space directions")?, fields.get("spacings")?) {
        (Some(directions), _) => {
            // The units are those of the components, so a length has one only if they all agree.
            let units = fields.get("space units")?.map(units).unwrap_or_default();
            let unit = units.first().filter(|&first| units.iter().all(|unit| unit == first));
            (step_lengths(directions, axes)?, vec![unit.copied().unwrap_or(""); axes])
        }
        (None, Some(spacings)) => {
            (spacings.lengths(axes)?, fields.get("units")?.map(units).unwrap_or_default())
        }
        (None, None) => return Ok(None),
    };
    let units = units.into_iter().chain(std::iter::repeat(""));
    Ok(sides.and_then(|sides| StatedVoxel::new(&sides.into_iter().zip(units).collect::<Vec<_>>())))
}

/// The words of `"mm" "mm" "mm"`, whose quotes may have been left out.
fn units(field: Field<'_>) -> Vec<&str> {
    field.words().map(|unit| unit.trim_matches(QUOTES)).collect()
}

/// The lengths of the vectors `(x,y,z)` that lead from one voxel to the next.
fn step_lengths(field: Field, axes: usize) -> Result<Option<Vec<f64>>, ImageFault> {
    if field.words().take(axes).any(|word| word.eq_ignore_ascii_case("none")) {
        return Ok(None);
    }
    let vector = |text: &str| -> Option<Vec<f64>> {
        text.split_once('(')?.1.split(',').map(|part| text::number(part.trim())).collect()
    };
    let steps: Option<Vec<_>> = field.value.split(')').take(axes).map(vector).collect();
    let steps = (steps.filter(|steps| steps.len() == axes))
        .ok_or_else(|| field.wrong("a vector like (1,0,0) for each axis"))?;
    let dot = |a: usize, b: usize| steps[a].iter().zip(&steps[b]).map(|(a, b)| a * b).sum::<f64>();
    let lengths: Vec<f64> = (0..axes).map(|axis| dot(axis, axis).sqrt()).collect();
    let is_skew = |a: usize, b: usize| dot(a, b).abs() > 1e-3 * lengths[a] * lengths[b];
    if (0..axes).any(|axis| is_skew(axis, (axis + 1) % axes)) {
        Err(field.unsupported("the axes of a cubic voxel are at right angles"))
    } else {
        Ok(Some(lengths))
    }
}
