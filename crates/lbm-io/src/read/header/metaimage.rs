//! MetaImage headers, as ITK and VTK write them: `Key = value` or `Key: value`,
//! with `ElementDataFile` last.

use super::fields::{Field, Fields, plain, read_lines, spanned_axes};
use super::{Encoding, Header, Skip};
use crate::{ByteOrder, ImageFault, SampleType, StatedVoxel, text};

pub(super) fn parse(bytes: &[u8]) -> Result<Header, ImageFault> {
    let is_local = |value: &str| value.trim().eq_ignore_ascii_case("local");
    let (mut fields, mut after_colons) = (Fields::default(), Fields::default());
    let end = read_lines(bytes, |line| {
        let Some((key, value)) = line.split_once(['=', ':']) else { return Ok(false) };
        let has_colon = line[key.len()..].starts_with(':');
        if has_colon { &mut after_colons } else { &mut fields }.add(key, value);
        Ok(plain(key) == "elementdatafile" && is_local(value))
    })?;
    // Beside `Key = value`, a line with a colon is a note.
    fields.complete(after_colons);
    if let Some(kind) = fields.get("ObjectType")?.filter(|it| plain(it.value) != "image") {
        return Err(kind.unsupported("only an `Image` can be read"));
    }
    let size = fields.size("NDims", "DimSize")?;
    if let Some(channels) = fields.get("ElementNumberOfChannels")?.filter(|it| it.value != "1") {
        return Err(channels.unsupported("a segmented image has one value in each voxel"));
    }
    let flag = |key| fields.get(key)?.map(boolean).transpose();
    let order = match (flag("BinaryDataByteOrderMSB")?, flag("ElementByteOrderMSB")?) {
        (Some(one), Some(other)) if one != other => {
            return Err(ImageFault::Damaged("its header gives both byte orders".into()));
        }
        (Some(true), _) | (_, Some(true)) => ByteOrder::Big,
        _ => ByteOrder::Little,
    };
    let sample_type = sample_type(fields.required("ElementType")?)?;
    let file = fields.required("ElementDataFile")?;
    let data_file = (!is_local(file.value)).then(|| file.file_name()).transpose()?;
    let encoding = match (flag("BinaryData")?, flag("CompressedData")?) {
        (_, Some(true)) => Encoding::Deflated,
        (Some(false), _) => Encoding::Text,
        // Pore-scale codes name a gzipped file without saying that it is compressed.
        _ if data_file.as_deref().is_some_and(|it| plain(it).ends_with(".gz")) => {
            Encoding::Deflated
        }
        _ => Encoding::Raw,
    };
    let first = if data_file.is_none() { end } else { 0 };
    // `HeaderSize` counts from the start of the file that holds the values.
    let (offset, skip) = match fields.get("HeaderSize")?.map(Field::skip).transpose()? {
        Some(Skip::AllElse) => (first, Skip::AllElse),
        Some(Skip::Bytes(bytes @ 1..)) => (bytes, Skip::Bytes(0)),
        _ => (first, Skip::Bytes(0)),
    };
    let voxel = voxel(&fields, spanned_axes(size));
    Ok(Header {
        size,
        sample_type,
        order,
        encoding,
        data_file,
        offset,
        skipped_lines: 0,
        skip,
        directions: directions(&fields),
        voxel,
    })
}

fn boolean(field: Field) -> Result<bool, ImageFault> {
    match plain(field.value).as_str() {
        "true" | "t" | "1" => Ok(true),
        "false" | "f" | "0" => Ok(false),
        _ => Err(field.wrong("True or False")),
    }
}

fn sample_type(field: Field) -> Result<SampleType, ImageFault> {
    use SampleType::{Float, Signed, Unsigned};
    Ok(match plain(field.value).as_str() {
        "met_char" => Signed(8),
        "met_uchar" => Unsigned(8),
        "met_short" => Signed(16),
        "met_ushort" => Unsigned(16),
        // The format's long has 32 bits on every machine.
        "met_int" | "met_long" => Signed(32),
        "met_uint" | "met_ulong" => Unsigned(32),
        "met_long_long" => Signed(64),
        "met_ulong_long" => Unsigned(64),
        "met_float" => Float(32),
        "met_double" => Float(64),
        _ => return Err(field.unsupported("a voxel must hold one number, such as a MET_UCHAR")),
    })
}

fn directions(fields: &Fields) -> Vec<f64> {
    let keys = ["TransformMatrix", "Orientation", "Rotation"];
    let field = keys.into_iter().find_map(|key| fields.get(key).ok()?);
    field.into_iter().flat_map(Field::words).filter_map(text::number).collect()
}

fn voxel(fields: &Fields, axes: usize) -> Result<Option<StatedVoxel>, ImageFault> {
    let unit = fields.get("DistanceUnits")?.map_or("", |it| it.value);
    let Some(field) = fields.get("ElementSpacing")?.or(fields.get("ElementSize")?) else {
        return Ok(None);
    };
    let with_unit = |sides: Vec<f64>| sides.into_iter().map(|it| (it, unit)).collect::<Vec<_>>();
    Ok(field.lengths(axes)?.and_then(|sides| StatedVoxel::new(&with_unit(sides))))
}
