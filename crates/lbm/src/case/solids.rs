//! The `solids` of a case.

use std::fmt::Display;
use std::str::FromStr;

use lbm_case::{Dimension, Literal, Read, Record, Span, Value, Variable};
use lbm_geometry::{GrainPack, Shape, Voxels};
use lbm_io::{ByteOrder, PoreSelection, SampleType};

use super::Source;
use super::contact_angles::read_contact_angle;
use super::extent::Extent;
use super::image_spacing::check_voxel;
use super::outlines::Revolved;
use super::shapes::{ReadShape, SHAPES};
use super::stl::{self, Placed, VesselEnd};
use super::surface_keys::SurfaceKeys;
use crate::ImageSource;

pub(super) struct Solid {
    pub(super) form: Form,
    pub(super) keys: SurfaceKeys,
    pub(super) contact_angle: Option<(f64, Span)>,
    /// The cells of an image that have one stored value, as pores, and their own contact angle.
    pub(super) labels: Vec<(Voxels, (f64, Span))>,
    pub(super) name: Option<String>,
    pub(super) ends: Vec<VesselEnd>,
    pub(super) span: Span,
}

pub(super) enum Form {
    Shape(Shape),
    Revolved(Revolved),
    Image(Voxels),
    Mesh(Placed),
    /// Its size is yet to be set, and its lengths are in the units of the case.
    Grains(GrainPack),
}

impl Solid {
    /// The cells of a domain that takes its size from this solid.
    pub(super) fn own_size(&self) -> Option<[usize; 3]> {
        match &self.form {
            Form::Image(voxels) => Some(voxels.size()),
            Form::Mesh(placed) if placed.is_vessel => Some(placed.fitting_size),
            _ => None,
        }
    }
}

/// The open ends of all vessels. Each is numbered as a further solid, after those of the case.
pub(super) fn ends_of(solids: &[Solid]) -> Vec<VesselEnd> {
    let numbered = |(number, end): (usize, &VesselEnd)| VesselEnd { number, ..end.clone() };
    (solids.len()..).zip(solids.iter().flat_map(|it| &it.ends)).map(numbered).collect()
}

pub(super) fn read(value: Value, extent: &Extent, source: &Source) -> Read<Solid> {
    #[derive(Clone)]
    enum Kind {
        Shape(ReadShape),
        Image,
        Grains,
        Stl,
        Revolved {
            is_tube: bool,
        },
        /// Gives a union or a difference, which have no keys, the keys of a surface.
        Wetted,
    }
    let shapes = SHAPES.map(|(name, read)| (name, Kind::Shape(read)));
    let kinds = [
        &shapes[..],
        &[
            ("Image", Kind::Image),
            ("Grains", Kind::Grains),
            ("Stl", Kind::Stl),
            ("Wetted", Kind::Wetted),
        ],
        &[("Tube", Kind::Revolved { is_tube: true }), ("Rod", Kind::Revolved { is_tube: false })],
    ]
    .concat();
    let (kind, keys) = value.variant(&kinds)?;
    let has_keys = !matches!(value.name().as_deref(), Some("Union" | "Difference"));
    let contact_angle =
        if has_keys { keys.optional("contact_angle", read_angle) } else { Ok(None) };
    let surface = SurfaceKeys::read(
        keys,
        if has_keys {
            &["temperature", "heat_flux", "rotation", "anchoring", "velocity"]
        } else {
            &[]
        },
    );
    let name = if has_keys { keys.optional("name", crate::observe::read_name) } else { Ok(None) };
    let (mut labels, mut ends) = (Vec::new(), Vec::new());
    let form = match kind {
        Kind::Wetted => Form::Shape(super::read_shape(keys.required("shape"), extent.axes())?),
        Kind::Shape(read) => Form::Shape(read(keys, extent.axes())?),
        Kind::Image => Form::Image(read_image(keys, extent, source, &mut labels)?),
        Kind::Revolved { is_tube } => {
            Form::Revolved(Revolved { radius: read_radius(keys)?, is_tube })
        }
        Kind::Stl => {
            let placed;
            (placed, ends) = stl::read(keys, extent, source)?;
            Form::Mesh(placed)
        }
        Kind::Grains => Form::Grains(read_grains(keys)?),
    };
    Ok(Solid {
        form,
        keys: surface?,
        contact_angle: contact_angle?,
        labels,
        name: name?,
        ends,
        span: value.span(),
    })
}

fn read_radius(keys: Record) -> Read<lbm_case::Formula> {
    let value = keys.required("radius");
    let radius = value.formula(Dimension::LENGTH)?;
    match [Variable::Y, Variable::Z, Variable::T].into_iter().any(|it| radius.uses(it)) {
        true => Err(value.error("the radius may depend on x only", "")),
        false => Ok(radius),
    }
}

fn read_angle(value: Value) -> Read<(f64, Span)> {
    Ok((read_contact_angle(value)?, value.span()))
}

/// Reads a string, word or whole number that is written as on the command line.
pub(super) fn parsed<T: FromStr<Err: Display>>(value: Value) -> Read<T> {
    value.as_written()?.parse().map_err(|error: T::Err| value.error(error.to_string(), ""))
}

fn read_image(
    keys: Record,
    extent: &Extent,
    source: &Source,
    labels: &mut Vec<(Voxels, (f64, Span))>,
) -> Read<Voxels> {
    let path_value = keys.required("path");
    let path = path_value.text();
    let (pore, crop) = (keys.optional("pore", parsed), keys.optional("crop", parsed));
    let size = keys
        .optional("size", |value| value.components(None, |it| it.positive().integer::<usize>()));
    let key = keys.optional("key", Value::text);
    let types = [
        ("U8", SampleType::Unsigned(8)),
        ("U16", SampleType::Unsigned(16)),
        ("I16", SampleType::Signed(16)),
    ];
    let sample_type = keys.optional("sample_type", |value| value.choice(&types));
    let orders = [("Little", ByteOrder::Little), ("Big", ByteOrder::Big)];
    let byte_order = keys.optional("byte_order", |value| value.choice(&orders));

    let margin = keys.optional("margin", |value| {
        value.components(None, |it| it.within(0.0..=1e4).integer::<usize>())
    });
    let label_angles = keys.optional("contact_angles", |value| {
        value.map(|label, angle| {
            let (values, angle) = (parsed::<PoreSelection>(label), read_angle(angle));
            Ok((values?, angle?))
        })
    });

    let mut image = ImageSource::new(source.resolve(&path?));
    image.size = size?.map(|size| [0, 1, 2].map(|axis| size.get(axis).copied().unwrap_or(1)));
    (image.pore, image.crop, image.key) = (pore?, crop?, key?);
    (image.sample_type, image.byte_order) = (sample_type?, byte_order?);
    let (voxels, warnings) = image
        .pores()
        .map_err(|error| path_value.error(error.to_string().replace("--pore", "pore:"), ""))?;
    warnings.into_iter().for_each(|warning| path_value.warning(warning, ""));
    extent.spacing().into_iter().for_each(|spacing| check_voxel(&image, spacing, path_value));
    if let Ok(absolute) = std::path::absolute(&image.path) {
        path_value.replace(Literal::text(&absolute.to_string_lossy()));
    }
    let margin = margin?.unwrap_or_default();
    let padded = |voxels: Voxels| {
        let layers = [0, 1, 2].map(|axis| margin.get(axis).copied().unwrap_or(0));
        voxels
            .padded(layers)
            .map_err(|error| keys.reader().error(keys.span_of("margin"), error.to_string(), ""))
    };
    for (values, angle) in label_angles?.into_iter().flatten() {
        image.pore = Some(values);
        let error = |message: String| keys.reader().error(angle.1, message, "");
        let (cells, _) = image
            .pores()
            .map_err(|cause| error(cause.to_string().replace("--pore", "the label")))?;
        if cells
            .pores()
            .iter()
            .zip(voxels.pores())
            .any(|(&is_labelled, &is_pore)| is_labelled && is_pore)
        {
            return Err(error("this label is pore space, which has no contact angle".into()));
        }
        labels.push((padded(cells)?, angle));
    }
    padded(voxels)
}

fn read_grains(keys: Record) -> Read<GrainPack> {
    let length = |value: Value| value.positive().quantity(Dimension::LENGTH);
    let radius = keys.required("radius");
    let radii = match radius.is_sequence() {
        true => radius.components(2, length).map(|radii| [radii[0], radii[1]]),
        false => length(radius).map(|radius| [radius; 2]),
    };
    let porosity = keys.required("porosity").within(0.01..1.0).number();
    let gap = keys.optional("gap", |value| value.within(0.0..).quantity(Dimension::LENGTH));
    let seed = keys.or("seed", 0).integer();
    let mut pack = GrainPack::new([1; 3], radii?, porosity?);
    (pack.gap, pack.seed) = (gap?, seed?);
    Ok(pack)
}
