//! The mask that the solids of a case make.

use std::collections::HashSet;
use std::sync::Arc;

use lbm_case::{Read, Reader};
use lbm_core::{Cut, Solids};
use lbm_exec::{available_memory, with_peak};
use lbm_geometry::{IndexedShape, Shape, Voxels};
use lbm_kernel::{Cell, Domain};
use lbm_notice::NoticeKind;

use super::outlines::{Outline, Outlines, Revolved};
use super::{Form, Solid};
use crate::conditions::ContactAngles;
use crate::grid::Grid;

/// Which cells are fluid.
pub struct Geometry {
    size: [usize; 3],
    /// `None` without solids, and for a box too large for this machine, which is only ever planned.
    voxels: Option<Voxels>,
    pub nodes: u64,
    /// Whether `nodes` is a sampled estimate and the solids were left out.
    pub is_estimate: bool,
    pub angles: ContactAngles,
    /// The name of each solid that has one.
    pub names: Vec<Option<String>>,
    /// `None` if the case has no solids of its own.
    pub(crate) outlines: Option<Arc<Outlines>>,
    /// The most memory that reading the solids and making the mask took, as far as it is known.
    pub loading_peak: u64,
}

/// The cells of one solid.
enum Covered {
    /// In cells. It is not made into a mask of the whole box, since there may be thousands.
    Shape(Shape),
    Mask(Vec<bool>),
}

impl Covered {
    fn visit(&self, grid: &Grid, mut visit: impl FnMut(usize)) {
        match self {
            Self::Shape(shape) => shape.visit_cells(grid.size, grid.periodic, visit),
            Self::Mask(cells) => (0..cells.len()).filter(|&it| cells[it]).for_each(&mut visit),
        }
    }
}

impl Geometry {
    pub fn from_voxels(voxels: Voxels) -> Self {
        let (size, nodes) = (voxels.size(), voxels.pore_count() as u64);
        Self {
            size,
            voxels: Some(voxels),
            nodes,
            is_estimate: false,
            angles: ContactAngles::default(),
            names: Vec::new(),
            outlines: None,
            loading_peak: 0,
        }
    }

    pub fn build(grid: &Grid, solids: &[Solid], reader: &Reader) -> Read<Self> {
        // Less than the populations of any 2D lattice in the lowest precision.
        const MIN_BYTES_PER_NODE: u64 = 18;
        let open = Self {
            size: grid.size,
            voxels: None,
            nodes: grid.cell_count(),
            is_estimate: false,
            angles: ContactAngles::default(),
            names: Vec::new(),
            outlines: None,
            loading_peak: 0,
        };
        if solids.is_empty() {
            return Ok(open);
        }
        let (cells, available) = (grid.cell_count(), available_memory().unwrap_or(u64::MAX));
        let is_rough = |it: &&Solid| !matches!(it.form, Form::Shape(_) | Form::Revolved(_));
        // The mask of all solids, that of each which is no shape, and one while that is made.
        let masks = 2 + solids.iter().filter(is_rough).count() as u64;
        let min_bytes = |nodes: u64| {
            cells.saturating_mul(masks).saturating_add(MIN_BYTES_PER_NODE.saturating_mul(nodes))
        };
        if available < min_bytes(cells) {
            let nodes = (sampled_porosity(grid, solids) * cells as f64) as u64;
            if available < min_bytes(nodes) {
                return Ok(Self { nodes, is_estimate: true, ..open });
            }
        }
        let (geometry, peak) = with_peak(|| Self::rasterise(grid, solids, masks > 3, reader));
        let images = solids.iter().map(Solid::image_bytes).sum::<u64>();
        let reading = solids.iter().map(|solid| solid.reading_peak).max().unwrap_or(0);
        Ok(Self { loading_peak: reading.max(peak + images), ..geometry? })
    }

    /// `keeps_masks` says that several solids have no smooth outline to tell them apart.
    fn rasterise(grid: &Grid, solids: &[Solid], keeps_masks: bool, reader: &Reader) -> Read<Self> {
        let mut pores = vec![true; grid.cell_count() as usize];
        let (mut outcome, mut angles) = (Ok(()), ContactAngles::default());
        let (mut outlines, mut ends, mut taken) = (Vec::new(), Vec::new(), HashSet::new());
        for (number, solid) in solids.iter().enumerate() {
            let error = |message: String, help: &str| reader.error(solid.span, message, help);
            if solid.name.as_ref().is_some_and(|name| !taken.insert(name)) {
                outcome = Err(error("another solid has this name".into(), ""));
            }
            ends.extend(solid.ends.iter().map(|end| (number, end.number)));
            let covered = match solid.cells(grid, reader) {
                Ok(covered) => covered,
                Err(message) => {
                    outcome = Err(error(message, ""));
                    continue;
                }
            };
            let mut is_empty = solid.own_size().is_none();
            covered.visit(grid, |cell| (pores[cell], is_empty) = (false, false));
            if is_empty {
                outlines.push(solid.outline(grid, Some(covered)));
                let help = "it lies outside the domain or between the centres of cells";
                reader.notice(
                    NoticeKind::NoEffect,
                    solid.span,
                    "this solid covers no cell and has no effect",
                    help,
                );
                continue;
            }
            let labelled =
                solid.labels.iter().map(|(voxels, angle)| (Some(voxels.pores()), *angle));
            for (label, angle) in
                solid.contact_angle.map(|it| (None, it)).into_iter().chain(labelled)
            {
                let Some(mut mark) = angles.marker(angle, pores.len()) else {
                    let max_count = ContactAngles::MAX_COUNT;
                    outcome = Err(error(
                        format!("a case holds at most {max_count} different angles"),
                        "",
                    ));
                    continue;
                };
                covered.visit(grid, |cell| {
                    if label.is_none_or(|it| it[cell]) {
                        mark(cell);
                    }
                });
            }
            let is_kept = keeps_masks || (solids.len() > 1 && matches!(solid.form, Form::Mesh(_)));
            outlines.push(solid.outline(grid, is_kept.then_some(covered)));
        }
        outcome?;
        if !pores.contains(&true) {
            return Err(reader.error(reader.span_of("solids"), "the solids leave no fluid", ""));
        }
        let voxels = Voxels::from_pores(grid.size, pores).expect("a flag for each cell");
        let names = solids.iter().map(|solid| solid.name.clone()).collect();
        let outlines = Some(Arc::new(Outlines::new(*grid, outlines, ends)));
        Ok(Self { angles, names, outlines, ..Self::from_voxels(voxels) })
    }

    /// Whether a cell lies in the box and is fluid.
    pub fn is_fluid(&self, cell: Cell) -> bool {
        let at = cell.map(|index| index as usize);
        (0..3).all(|axis| at[axis] < self.size[axis])
            && self.voxels.as_ref().is_none_or(|voxels| voxels.is_pore(at))
    }

    /// Whether any solid is a shape or a mesh, whose surface is known within its cells.
    pub fn has_smooth_walls(&self) -> bool {
        let mut solids = self.outlines.iter().flat_map(|it| &it.solids);
        solids.any(|it| !matches!(it, Outline::Cells(_)))
    }

    /// Whether the surface of some solid does not lie on the faces of its cells.
    pub fn has_walls_off_faces(&self, grid: &Grid) -> bool {
        self.has_cut(grid, |cut| (cut.fraction - 0.5).abs() > 1e-3)
    }

    /// Whether some surface is neither along nor across a flow along the axes that are open, or else
    /// along the longest.
    pub fn has_oblique_walls(&self, grid: &Grid, is_open: [bool; 3]) -> bool {
        let longest = (0..grid.dimensions).rev().max_by_key(|&axis| grid.size[axis]);
        let is_flow =
            |&axis: &usize| is_open[axis] || (is_open == [false; 3] && Some(axis) == longest);
        let is_slanted = |part: f64| (0.01..0.9999).contains(&part.abs());
        self.has_cut(grid, |cut| {
            (0..grid.dimensions).filter(is_flow).any(|axis| is_slanted(cut.normal[axis]))
        })
    }

    pub(super) fn fluid_cells(&self) -> impl Iterator<Item = Cell> {
        let [nx, ny, nz] = self.size.map(|length| length as i64);
        let cells =
            (0..nz).flat_map(move |z| (0..ny).flat_map(move |y| (0..nx).map(move |x| [x, y, z])));
        cells.filter(|&cell| self.is_fluid(cell))
    }

    /// Whether a shape or a mesh cuts some link along an axis in a certain way.
    fn has_cut(&self, grid: &Grid, is_so: impl Fn(Cut) -> bool) -> bool {
        let Some(outlines) = self.outlines.as_ref().filter(|_| self.has_smooth_walls()) else {
            return false;
        };
        let [nx, ny, nz] = self.size.map(|length| length as i64);
        let steps = &lbm_core::Lattice::D3Q19.offsets()[1..=2 * grid.dimensions];
        self.fluid_cells().any(|cell| {
            steps.iter().any(|&step| {
                let next = grid.wrapped(Domain::neighbour(cell, step));
                let is_inside = (0..3).all(|axis| (0..[nx, ny, nz][axis]).contains(&next[axis]));
                is_inside && !self.is_fluid(next) && is_so(outlines.cut(cell, step))
            })
        })
    }

    /// The centres of the cells of one solid that touch the fluid, in the units of the case.
    pub(crate) fn points_on(&self, solid: usize, grid: &Grid) -> Vec<[f64; 3]> {
        let Some(outlines) = &self.outlines else { return Vec::new() };
        let [xs, ys, zs] = outlines.cells_near(solid).map(|it| it.into_iter().flatten());
        let steps = &lbm_core::Lattice::D3Q19.offsets()[1..7];
        let rows = zs.flat_map(|z| ys.clone().map(move |y| (y, z)));
        let cells = rows.flat_map(|(y, z)| xs.clone().map(move |x| [x, y, z]));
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

    /// Tells whether a solid cell touches the fluid through the open ends of vessels alone.
    pub fn ends(&self) -> impl Fn(Cell) -> bool + Send + Sync + use<> {
        let outlines = self.outlines.clone().filter(|outlines| outlines.has_ends());
        let known = outlines.map(|outlines| (outlines, self.voxels.clone(), self.size));
        move |cell| {
            let Some((outlines, Some(voxels), size)) = &known else { return false };
            let is_fluid = |cell: Cell| {
                (0..3).all(|axis| (cell[axis] as usize) < size[axis])
                    && voxels.is_pore(cell.map(|it| it as usize))
            };
            let links = lbm_core::Lattice::D3Q19.offsets()[1..].iter();
            let nodes = links.map(|&link| (Domain::neighbour(cell, link.map(|it| -it)), link));
            let mut nodes = nodes.filter(|&(node, _)| is_fluid(node)).peekable();
            nodes.peek().is_some() && nodes.all(|(node, link)| outlines.passes_an_end(node, link))
        }
    }

    /// The memory that it holds, or would if its solids had not been left out.
    pub fn bytes(&self) -> u64 {
        let has_mask = self.voxels.is_some() || self.is_estimate;
        let mask =
            if has_mask { self.size.iter().map(|&it| it as u64).product::<u64>() / 8 } else { 0 };
        mask + (self.angles.bytes() + self.outlines.as_ref().map_or(0, |it| it.bytes())) as u64
    }

    pub fn voxels(&self) -> Option<&Voxels> {
        self.voxels.as_ref()
    }
}

fn revolved_cells(wall: &Revolved, grid: &Grid) -> Result<Vec<bool>, String> {
    if !grid.is_revolved() {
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
    fn outline(&self, grid: &Grid, kept: Option<Covered>) -> Outline {
        let cells = if let Some(Covered::Mask(cells)) = kept { Some(cells) } else { None };
        match &self.form {
            Form::Shape(shape) => {
                let shape = grid.in_cells(shape);
                let shape = if grid.dimensions == 2 { shape.flattened() } else { shape };
                let bounds = shape.bounds();
                Outline::Shape(IndexedShape::new(shape, grid.extent(), grid.periodic), bounds)
            }
            Form::Revolved(wall) => Outline::Revolved(wall.clone()),
            Form::Mesh(placed) => Outline::Mesh(Arc::clone(&placed.mesh), cells),
            Form::Image(_) | Form::Grains(_) => Outline::Cells(cells),
        }
    }

    fn cells(&self, grid: &Grid, reader: &Reader) -> Result<Covered, String> {
        let inverted = |voxels: &Voxels| {
            let mut covered = Vec::with_capacity(voxels.cell_count());
            voxels.flags().for_each(|pore| covered.push(!pore));
            covered
        };
        let cells_per_length = 1.0 / grid.cell_size();
        let mask = match &self.form {
            Form::Shape(shape) => return Ok(Covered::Shape(grid.in_cells(shape))),
            Form::Revolved(wall) => revolved_cells(wall, grid),
            Form::Mesh(placed) => placed.cells(grid, self.span, reader),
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
        };
        mask.map(Covered::Mask)
    }
}

/// The porosity from a few thousand well-spread points, without making a mask.
fn sampled_porosity(grid: &Grid, solids: &[Solid]) -> f64 {
    const POINTS: usize = 4096;
    let fluid_share = |at: [f64; 3]| {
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
            Form::Mesh(placed) => placed.fluid_share(grid),
            Form::Grains(pack) => pack.porosity,
        };
        solids.iter().map(share).product::<f64>()
    };
    grid.spread_offsets(POINTS).map(fluid_share).sum::<f64>() / POINTS as f64
}
