//! The mask that the solids of a case make.

use std::sync::Arc;

use lbm_case::{Read, Reader};
use lbm_geometry::Voxels;
use lbm_kernel::{Cell, Domain};

use super::contact_angles::ContactAngles;
use super::outlines::{Outline, Outlines, Revolved};
use super::solids::{Form, Solid};
use super::{Grid, Setting};
use crate::execution::available_memory;

/// Which cells are fluid.
pub(crate) struct Geometry {
    size: [usize; 3],
    /// `None` without solids, and for a box too large for this machine, which is only ever planned.
    voxels: Option<Voxels>,
    pub(crate) nodes: u64,
    /// Whether `nodes` is a sampled estimate and the solids were left out.
    pub(crate) is_estimate: bool,
    pub(crate) angles: ContactAngles,
    /// The name of each solid that has one.
    pub(crate) names: Vec<Option<String>>,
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
            names: Vec::new(),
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
            names: Vec::new(),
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
        let rough = solids
            .iter()
            .filter(|it| !matches!(it.form, Form::Shape(_) | Form::Revolved(_)))
            .count();
        let mut outlines = Outlines { grid: *grid, solids: Vec::new(), ends: Vec::new() };
        let names: Vec<_> = solids.iter().map(|solid| solid.name.clone()).collect();
        for solid in solids {
            let error = |message: String, help: &str| reader.error(solid.span, message, help);
            if solid.name.is_some() && names[..outlines.solids.len()].contains(&solid.name) {
                outcome = Err(error("another solid has this name".into(), ""));
            }
            outlines.ends.extend(solid.ends.iter().map(|end| (outlines.solids.len(), end.number)));
            match solid.cells(grid, reader) {
                Err(message) => outcome = Err(error(message, "")),
                Ok(cells) if !cells.contains(&true) && solid.own_size().is_none() => {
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
                    let is_kept =
                        rough > 1 || (solids.len() > 1 && matches!(solid.form, Form::Mesh(_)));
                    outlines.solids.push(solid.outline(grid, is_kept.then_some(cells)));
                }
            }
        }
        outcome?;
        if !pores.contains(&true) {
            return Err(reader.error(reader.span_of("solids"), "the solids leave no fluid", ""));
        }
        let voxels = Voxels::from_pores(grid.size, pores).expect("a flag for each cell");
        Ok(Self { angles, names, outlines: Some(Arc::new(outlines)), ..Self::from_voxels(voxels) })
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
            false if setting.grid.is_thinned => domain.thinned(),
            false => domain,
        }
    }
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
                Outline::Shape(grid.in_cells(shape).flattened())
            }
            Form::Shape(shape) => Outline::Shape(grid.in_cells(shape)),
            Form::Revolved(wall) => Outline::Revolved(wall.clone()),
            Form::Mesh(placed) => Outline::Mesh(Arc::clone(&placed.mesh), cells),
            Form::Image(_) | Form::Grains(_) => Outline::Cells(cells),
        }
    }

    /// A flag for each cell, true in the solid.
    fn cells(&self, grid: &Grid, reader: &Reader) -> Result<Vec<bool>, String> {
        let inverted = |voxels: &Voxels| voxels.pores().iter().map(|pore| !pore).collect();
        let cells_per_length = 1.0 / grid.cell_size();
        match &self.form {
            Form::Shape(shape) => Ok(grid.in_cells(shape).rasterise(grid.size, grid.periodic)),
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
        }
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
