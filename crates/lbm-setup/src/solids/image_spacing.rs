//! `domain.spacing` and the size of a voxel that an image's file states.

use lbm_case::{Dimension, Literal, Read, Record, Value};
use lbm_exec::Source;
use lbm_notice::NoticeKind;

use super::image::{parsed, read_refine};
use crate::image::ImageSource;

const FROM_IMAGE: &str = "FromImage";

/// Reads a length, or `FromImage`. `case` holds the solids.
pub fn read_spacing(value: Value, case: Record, source: &Source) -> Read<f64> {
    if value.name().as_deref() != Some(FROM_IMAGE) {
        return value.positive().quantity(Dimension::LENGTH);
    }
    value.choice(&[(FROM_IMAGE, ())])?;
    let solids = case.or("solids", "[]").list(Ok)?;
    let keys = (solids.into_iter().find(|solid| solid.name().as_deref() == Some("Image")))
        .ok_or_else(|| value.error("there is no `Image` among the solids", "give a length"))?
        .record_named("Image");
    // Its keys are read with the solids, even if this fails.
    let mut image = ImageSource::new(source.resolve(&keys.required("path").text()?));
    image.crop = keys.optional("crop", parsed)?;
    let help = "give the spacing as a length, such as \"5 um\"";
    let spacing = match image.stated_voxel() {
        Ok(Some(voxel)) => voxel / read_refine(keys)? as f64,
        Ok(None) => return Err(value.error("the image states no voxel size with a unit", help)),
        Err(error) => return Err(value.error(error.to_string(), help)),
    };
    // The stored case must rerun to the same bits, whatever becomes of the header.
    value.replace(Literal::quantity(spacing, Dimension::LENGTH));
    Ok(spacing)
}

/// Warns where an image's file disagrees with the cells that the case makes of its voxels.
pub(super) fn check_voxel(image: &ImageSource, spacing: Option<f64>, path: Value) {
    let Ok(Some(voxel)) = image.voxel() else { return };
    match voxel.cube().zip(spacing) {
        _ if voxel.cube().is_none() => path.notice(
            NoticeKind::Assumption,
            format!("the image's voxels are {voxel}, but each becomes a cubic cell"),
            "resample the image, or its shapes are distorted",
        ),
        Some((side, spacing)) if voxel.has_unit && (side / spacing - 1.0).abs() > 1e-3 => path
            .notice(
                NoticeKind::Assumption,
                format!("the image states a voxel of {voxel}, which is not `domain.spacing`"),
                "the spacing is used; `spacing: FromImage` would take the image's",
            ),
        _ => {}
    }
}
