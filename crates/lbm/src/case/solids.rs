//! The `solids` of a case, and the mask that they make.

use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;

use lbm_case::{Dimension, Literal, Read, Reader, Record, Span, Value, Variable};
use lbm_geometry::{GrainPack, Shape, Voxels};
use lbm_io::{ByteOrder, PoreSelection, SampleType};
use lbm_kernel::{Cell, Domain};

use super::contact_angles::{ContactAngles, read_contact_angle};
use super::grid::{Extent, Grid};
use super::outlines::{Outline, Outlines, Revolved};
use super::shapes::{ReadShape, SHAPES};
use super::surface_keys::SurfaceKeys;
use super::{Setting, Source};
use crate::ImageSource;
use crate::execution::available_memory;

pub(super) struct Solid {
    form: Form,
    pub(super) keys: SurfaceKeys,
    contact_angle: Option<(f64, Span)>,
    /// The cells of an image that have one stored value, as pores, and their own contact angle.
    labels: Vec<(Voxels, (f64, Span))>,
    span: Span,
}

enum Form {
    Shape(Shape),
    Revolved(Revolved),
    Image(Voxels),
    /// Its size is yet to be set, and its lengths are in the units of the case.
    Grains(GrainPack),
}

impl Solid {
    pub(super) fn image_size(&self) -> Option<[usize; 3]> {
        match &self.form {
            Form::Image(voxels) => Some(voxels.size()),
            _ => None,
        }
    }
}

pub(super) fn read(value: Value, extent: &Extent, source: &Source) -> Read<Solid> {
    #[derive(Clone)]
    enum Kind {
        Shape(ReadShape),
        Image,
        Grains,
        Revolved {
            is_tube: bool,
        },
        /// Gives a union or a difference, which have no keys, the keys of a surface.
        Wetted,
    }
    let shapes = SHAPES.map(|(name, read)| (name, Kind::Shape(read)));
    let kinds = [
        &shapes[..],
        &[("Image", Kind::Image), ("Grains", Kind::Grains), ("Wetted", Kind::Wetted)],
        &[("Tube", Kind::Revolved { is_tube: true }), ("Rod", Kind::Revolved { is_tube: false })],
    ]
    .concat();
    let (kind, keys) = value.variant(&kinds)?;
    let has_keys = !matches!(value.name().as_deref(), Some("Union" | "Difference"));
    let contact_angle =
        if has_keys { keys.optional("contact_angle", read_angle) } else { Ok(None) };
    let surface = SurfaceKeys::read(
        keys,
        if has_keys { &["temperature", "heat_flux", "rotation", "anchoring"] } else { &[] },
    );
    let mut labels = Vec::new();
    let form = match kind {
        Kind::Wetted => Form::Shape(super::read_shape(keys.required("shape"), extent.axes())?),
        Kind::Shape(read) => Form::Shape(read(keys, extent.axes())?),
        Kind::Image => Form::Image(read_image(keys, source, &mut labels)?),
        Kind::Revolved { is_tube } => {
            Form::Revolved(Revolved { radius: read_radius(keys)?, is_tube })
        }
        Kind::Grains => Form::Grains(read_grains(keys)?),
    };
    Ok(Solid { form, keys: surface?, contact_angle: contact_angle?, labels, span: value.span() })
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
fn parsed<T: FromStr<Err: Display>>(value: Value) -> Read<T> {
    value.as_written()?.parse().map_err(|error: T::Err| value.error(error.to_string(), ""))
}

fn read_image(
    keys: Record,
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

/// Which cells are fluid.
pub(crate) struct Geometry {
    size: [usize; 3],
    /// `None` without solids, and for a box too large for this machine, which is only ever planned.
    voxels: Option<Voxels>,
    pub(crate) nodes: u64,
    /// Whether `nodes` is a sampled estimate and the solids were left out.
    pub(crate) is_estimate: bool,
    pub(crate) angles: ContactAngles,
    /// `None` if the case has no solids of its own.
    pub(super) outlines: Option<Arc<Outlines>>,
}

impl Geometry {
    pub(crate) fn from_voxels(voxels: Voxels) -> Self {
        let (size, nodes) = (voxels.size(), voxels.pore_count() as u64);
        Self {
            size,
            voxels: Some(voxels),
            nodes,
            is_estimate: false,
            angles: ContactAngles::default(),
            outlines: None,
        }
    }

    pub(super) fn build(grid: &Grid, solids: &[Solid], reader: &Reader) -> Read<Self> {
        // Less than the populations of any 2D lattice in the lowest precision.
        const LEAST_BYTES_PER_NODE: u64 = 18;
        let open = Self {
            size: grid.size,
            voxels: None,
            nodes: grid.cell_count(),
            is_estimate: false,
            angles: ContactAngles::default(),
            outlines: None,
        };
        if solids.is_empty() {
            return Ok(open);
        }
        let nodes = (sampled_porosity(grid, solids) * grid.cell_count() as f64) as u64;
        let least = 2 * grid.cell_count() + LEAST_BYTES_PER_NODE * nodes;
        if available_memory().is_some_and(|available| available < least) {
            return Ok(Self { nodes, is_estimate: true, ..open });
        }

        let mut pores = vec![true; grid.cell_count() as usize];
        let (mut outcome, mut angles) = (Ok(()), ContactAngles::default());
        let rough =
            solids.iter().filter(|it| matches!(it.form, Form::Image(_) | Form::Grains(_))).count();
        let mut outlines = Outlines { grid: *grid, solids: Vec::new() };
        for solid in solids {
            let error = |message: String, help: &str| reader.error(solid.span, message, help);
            match solid.cells(grid) {
                Err(message) => outcome = Err(error(message, "")),
                Ok(cells) if !cells.contains(&true) && solid.image_size().is_none() => {
                    outlines.solids.push(solid.outline(grid, Some(cells)));
                    let help = "it lies outside the domain or between the centres of cells";
                    reader.warning(solid.span, "this solid covers no cell and has no effect", help);
                }
                Ok(cells) => {
                    pores.iter_mut().zip(&cells).for_each(|(pore, solid)| *pore &= !solid);
                    let labelled =
                        solid.labels.iter().map(|(voxels, angle)| (voxels.pores(), *angle));
                    for (marked, angle) in
                        solid.contact_angle.map(|it| (&cells[..], it)).into_iter().chain(labelled)
                    {
                        if !angles.assign(angle, marked.iter().zip(&cells).map(|(a, b)| a & b)) {
                            outcome = Err(error(
                                format!(
                                    "a case holds at most {} different angles",
                                    ContactAngles::MOST
                                ),
                                "",
                            ));
                        }
                    }
                    outlines.solids.push(solid.outline(grid, (rough > 1).then_some(cells)));
                }
            }
        }
        outcome?;
        if !pores.contains(&true) {
            return Err(reader.error(reader.span_of("solids"), "the solids leave no fluid", ""));
        }
        let voxels = Voxels::from_pores(grid.size, pores).expect("a flag for each cell");
        Ok(Self { angles, outlines: Some(Arc::new(outlines)), ..Self::from_voxels(voxels) })
    }

    /// Whether a cell lies in the box and is fluid.
    pub(crate) fn is_fluid(&self, cell: Cell) -> bool {
        let at = cell.map(|index| index as usize);
        (0..3).all(|axis| at[axis] < self.size[axis])
            && self.voxels.as_ref().is_none_or(|voxels| voxels.is_pore(at))
    }

    /// The centres of the cells of one solid that touch the fluid, in the units of the case.
    pub(super) fn points_on(&self, solid: usize, grid: &Grid) -> Vec<[f64; 3]> {
        let Some(outlines) = &self.outlines else { return Vec::new() };
        let [nx, ny, nz] = self.size.map(|length| length as i64);
        let steps = &lbm_core::Lattice::D3Q19.offsets()[1..7];
        let cells = (0..nx * ny * nz).map(|flat| [flat % nx, flat / nx % ny, flat / nx / ny]);
        let is_on_wall = |&cell: &Cell| {
            !self.is_fluid(cell)
                && steps.iter().any(|&step| self.is_fluid(Domain::neighbour(cell, step)))
                && outlines.holds(&outlines.solids[solid], cell)
        };
        let place = |cell| {
            [0, 1, 2].map(|axis| (grid.centre(cell)[axis] + grid.origin()[axis]) * grid.cell_size())
        };
        cells.filter(is_on_wall).map(place).collect()
    }

    pub(crate) fn voxels(&self) -> Option<&Voxels> {
        self.voxels.as_ref()
    }

    pub(crate) fn domain(&self, setting: &Setting) -> Domain {
        let domain =
            Domain::new(self.size, setting.boundaries.closures(), self.voxels().map(Voxels::pores));
        match setting.grid.is_hexagonal && setting.grid.periodic[1] {
            true => domain.with_row_shift(self.size[1] as i64 / 2),
            false => domain,
        }
    }
}

fn in_cells(shape: &Shape, grid: &Grid) -> Shape {
    shape.scaled(1.0 / grid.cell_size()).moved(grid.origin().map(|start| -start))
}

fn revolved_cells(wall: &Revolved, grid: &Grid) -> Result<Vec<bool>, String> {
    if grid.inner_radius.is_none() {
        return Err("`Tube` and `Rod` need `axisymmetric: true` in the domain".into());
    }
    let [nx, ny, _] = grid.size;
    for x in (0..nx).map(|column| column as f64 + 0.5) {
        let (radius, x) = (wall.radius_at(x, grid), (x * grid.cell_size()) as f32);
        if !(0.0..f64::INFINITY).contains(&radius) {
            return Err(format!(
                "at x = {x} the radius is {}; it must be 0 or more",
                radius as f32
            ));
        }
    }
    let is_solid = |flat: usize| {
        wall.level(grid.centre([(flat % nx) as i64, (flat / nx) as i64, 0]), grid) < 0.0
    };
    Ok((0..nx * ny).map(is_solid).collect())
}

impl Solid {
    fn outline(&self, grid: &Grid, cells: Option<Vec<bool>>) -> Outline {
        match &self.form {
            Form::Shape(shape) if grid.dimensions == 2 => {
                Outline::Shape(in_cells(shape, grid).flattened())
            }
            Form::Shape(shape) => Outline::Shape(in_cells(shape, grid)),
            Form::Revolved(wall) => Outline::Revolved(wall.clone()),
            Form::Image(_) | Form::Grains(_) => Outline::Cells(cells),
        }
    }

    /// A flag for each cell, true in the solid.
    fn cells(&self, grid: &Grid) -> Result<Vec<bool>, String> {
        let inverted = |voxels: &Voxels| voxels.pores().iter().map(|pore| !pore).collect();
        let cells_per_length = 1.0 / grid.cell_size();
        match &self.form {
            Form::Shape(shape) => Ok(in_cells(shape, grid).rasterise(grid.size, grid.periodic)),
            Form::Revolved(wall) => revolved_cells(wall, grid),
            Form::Image(voxels) if voxels.size() == grid.size => Ok(inverted(voxels)),
            Form::Image(voxels) => Err(format!(
                "the image has {:?} voxels but the domain {:?} cells; leave out `domain.size`, or crop the image",
                voxels.size(),
                grid.size
            )),
            Form::Grains(pack) => {
                let mut pack = pack.clone();
                pack.size = grid.size;
                pack.radii = pack.radii.map(|radius| radius * cells_per_length);
                pack.gap = pack.gap.map(|gap| gap * cells_per_length);
                pack.build().map(|voxels| inverted(&voxels)).map_err(|error| error.to_string())
            }
        }
    }
}

/// The porosity from a few thousand well-spread points, without making a mask.
fn sampled_porosity(grid: &Grid, solids: &[Solid]) -> f64 {
    const POINTS: usize = 4096;
    // Steps that are far from any rational ratio, so that the points fall on no lattice of solids.
    const STEPS: [f64; 3] = [0.819_172_513_4, 0.671_043_606_7, 0.549_700_477_9];
    let fluid_share = |point: usize| {
        let at = [0, 1, 2].map(|axis| (point as f64 * STEPS[axis]).fract() * grid.length(axis));
        let share = |solid: &Solid| match &solid.form {
            Form::Shape(shape) => f64::from(!shape.contains([
                at[0],
                at[1] + grid.origin()[1] * grid.cell_size(),
                at[2],
            ])),
            Form::Revolved(wall) => {
                f64::from(wall.level(at.map(|it| it / grid.cell_size()), grid) >= 0.0)
            }
            Form::Image(voxels) => {
                f64::from(voxels.is_pore(at.map(|it| (it / grid.cell_size()) as usize)))
            }
            Form::Grains(pack) => pack.porosity,
        };
        solids.iter().map(share).product::<f64>()
    };
    (0..POINTS).map(fluid_share).sum::<f64>() / POINTS as f64
}
