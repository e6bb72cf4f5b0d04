//! The `solids` of a case.

mod extent;
mod geometry;
mod image;
mod image_spacing;
mod outlines;
mod sliding;
mod stl;
mod straight;

pub use extent::DomainKeys;
pub use geometry::Geometry;
use image::read_image;
pub use image::read_image_region;
pub use image_spacing::read_spacing;
use lbm_case::{Dimension, Read, Record, Span, Value, Variable};
use lbm_exec::{Source, with_peak};
use lbm_geometry::{GrainPack, Shape, Voxels};
use outlines::Revolved;
pub use sliding::check_sliding;
use stl::Placed;
pub use stl::VesselEnd;
pub(crate) use stl::read_surface;

use crate::conditions::{SurfaceKeys, read_angle};
use crate::mesh_report::MovedMesh;
use crate::names::read_name;
use crate::shapes::{MAX_SOLIDS, ReadShape, SHAPES, read_shape};

pub struct Solid {
    pub(crate) form: Form,
    pub(crate) keys: SurfaceKeys,
    pub(crate) contact_angle: Option<(f64, Span)>,
    /// The cells of an image that have one stored value, as pores, and their own contact angle.
    pub(crate) labels: Vec<(Voxels, (f64, Span))>,
    pub(crate) name: Option<String>,
    pub(crate) ends: Vec<VesselEnd>,
    pub(crate) span: Span,
    /// The most memory that reading its file took, as far as it is known.
    pub(crate) reading_peak: u64,
}

pub(crate) enum Form {
    Shape(Shape),
    Revolved(Revolved),
    Image(Voxels),
    Mesh(Placed),
    /// Its size is yet to be set, and its lengths are in the units of the case.
    Grains(GrainPack),
}

impl Solid {
    /// The cells of a domain that takes its size from this solid.
    pub(crate) fn own_size(&self) -> Option<[usize; 3]> {
        match &self.form {
            Form::Image(voxels) => Some(voxels.size()),
            Form::Mesh(placed) if placed.is_vessel => Some(placed.fitting_size),
            _ => None,
        }
    }

    /// The memory of its image and of the labels in that, which are spread to a byte for each cell.
    pub(crate) fn image_bytes(&self) -> u64 {
        let Form::Image(voxels) = &self.form else { return 0 };
        (voxels.cell_count() / 8 * (1 + 9 * self.labels.len())) as u64
    }
}

/// The open ends of all vessels. Each is numbered as a further solid, after those of the case.
pub fn ends_of(solids: &[Solid]) -> Vec<VesselEnd> {
    let ends =
        solids.iter().enumerate().flat_map(|(at, it)| it.ends.iter().map(move |end| (at, end)));
    let numbered = |(number, (solid, end)): (usize, (usize, &VesselEnd))| VesselEnd {
        number,
        path: format!("solids.{solid}.ends.{}", end.number),
        ..end.clone()
    };
    (solids.len()..).zip(ends).map(numbered).collect()
}

/// The meshes that were moved without being asked to.
pub fn moved_meshes(solids: &[Solid]) -> Vec<MovedMesh> {
    let moved = |(solid, it): (usize, &Solid)| {
        let Form::Mesh(placed) = &it.form else { return None };
        placed.moved.map(|(shift, bounds)| MovedMesh { solid, shift, bounds })
    };
    solids.iter().enumerate().filter_map(moved).collect()
}

pub fn read_solids(list: Value, extent: &DomainKeys, source: &Source) -> Read<Vec<Solid>> {
    let count = list.list(|_| Ok(()))?.len();
    if count > MAX_SOLIDS {
        let message = format!("there are {count} solids, and the limit is {MAX_SOLIDS}");
        return Err(list.error(message, "give them as an `Image(..)`, or as `Grains(..)`"));
    }
    list.list(|value| read(value, extent, source))
}

fn read(value: Value, extent: &DomainKeys, source: &Source) -> Read<Solid> {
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
        source,
    );
    let name = if has_keys { keys.optional("name", read_name) } else { Ok(None) };
    let (mut labels, mut ends, mut reading_peak) = (Vec::new(), Vec::new(), 0);
    let form = match kind {
        Kind::Wetted => Form::Shape(read_shape(keys.required("shape"), extent.axes())?),
        Kind::Shape(read) => Form::Shape(read(keys, extent.axes())?),
        Kind::Image => {
            let voxels;
            (voxels, reading_peak) = with_peak(|| read_image(keys, extent, source, &mut labels));
            Form::Image(voxels?)
        }
        Kind::Revolved { is_tube } => {
            Form::Revolved(Revolved { radius: read_radius(keys)?, is_tube })
        }
        Kind::Stl => {
            let (read, placed);
            (read, reading_peak) = with_peak(|| stl::read(keys, extent, source));
            (placed, ends) = read?;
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
        reading_peak,
    })
}

fn read_radius(keys: Record) -> Read<lbm_case::Formula> {
    let value = keys.required("radius");
    let radius = value.formula(Dimension::LENGTH)?;
    if [Variable::Y, Variable::Z, Variable::T].into_iter().any(|it| radius.uses(it)) {
        Err(value.error("the radius may depend on x only", ""))
    } else {
        Ok(radius)
    }
}

fn read_grains(keys: Record) -> Read<GrainPack> {
    let length = |value: Value| value.positive().quantity(Dimension::LENGTH);
    let radius = keys.required("radius");
    let radii = if radius.is_sequence() {
        radius.components(2, length).map(|radii| [radii[0], radii[1]])
    } else {
        length(radius).map(|radius| [radius; 2])
    };
    let porosity = keys.required("porosity").within(0.01..1.0).number();
    let gap = keys.optional("gap", |value| value.within(0.0..).quantity(Dimension::LENGTH));
    let seed = keys.or("seed", 0).integer();
    let mut pack = GrainPack::new([1; 3], radii?, porosity?);
    (pack.gap, pack.seed) = (gap?, seed?);
    Ok(pack)
}
