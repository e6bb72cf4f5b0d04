//! Values at points between the nodes.

use lbm_case::Dimension;
use lbm_exec::Error;
use lbm_kernel::{Cell, Domain, Expr, Simulation};
use lbm_setup::{Geometry, Grid};

use crate::field::Observed;
use crate::observer::Observer;
use crate::readings::Quantity;

/// The fluid cells round a point, with their weights for multilinear interpolation.
pub(crate) struct Stencil {
    cells: Vec<(Cell, f64)>,
    /// The weight of the solid cells round it.
    solid: f64,
    /// The radius of a point that lies between the axis and the first nodes.
    near_axis: Option<f64>,
}

impl Stencil {
    /// Within half a cell of a face the weights extrapolate. `None` if the point is in a solid.
    pub(crate) fn new(point: [f64; 3], grid: &Grid, geometry: &Geometry) -> Option<Self> {
        if grid.is_hexagonal() {
            return Some(Self::between_rows(point, grid));
        }
        let near_axis =
            Some(point[1]).filter(|&radius| grid.inner_radius() == Some(0.0) && radius < 0.5);
        let pairs = [0, 1, 2].map(|axis| {
            let (length, at) = (grid.size[axis] as i64, point[axis] - 0.5);
            let below = if grid.periodic[axis] {
                at.floor() as i64
            } else {
                (at.floor() as i64).min(length - 2).max(0)
            };
            let share = match near_axis {
                _ if length == 1 => 0.0,
                // There even fields, and odd ones over r, are linear in r².
                Some(radius) if axis == 1 => (radius * radius - 0.25) / 2.0,
                _ => at - below as f64,
            };
            [(below.rem_euclid(length), 1.0 - share), ((below + 1) % length, share)]
        });
        let mut stencil = Self { cells: Vec::new(), solid: 0.0, near_axis };
        for corner in 0..8 {
            let picks = [0, 1, 2].map(|axis| pairs[axis][corner >> axis & 1]);
            let (cell, weight) =
                (picks.map(|pick| pick.0), picks.iter().map(|pick| pick.1).product());
            if !geometry.is_fluid(cell) {
                stencil.solid += weight;
            } else if weight != 0.0 {
                stencil.cells.push((cell, weight));
            }
        }
        if grid.is_half_lattice() {
            stencil.cells = stencil
                .cells
                .into_iter()
                .flat_map(|it| on_even_cells(it, grid, geometry))
                .collect();
        }
        let own_cell = [0, 1, 2].map(|axis| (point[axis] as i64).min(grid.size[axis] as i64 - 1));
        (stencil.solid <= 0.5 + 1e-9 || geometry.is_fluid(own_cell)).then_some(stencil)
    }

    /// Linear along the hexagonal rows below and above the point, and then between them.
    fn between_rows([x, y, _]: [f64; 3], grid: &Grid) -> Self {
        let at = y / grid.row_spacing() - 0.5;
        let last = grid.size[1] as i64 - 2;
        let below = if grid.periodic[1] { at.floor() as i64 } else { (at as i64).min(last) };
        let share = at - below as f64;
        let cells =
            [(below, 1.0 - share), (below + 1, share)].into_iter().flat_map(|(row, part)| {
                let row = row.rem_euclid(grid.size[1] as i64);
                grid.beside(x, row).map(|(column, weight)| ([column, row, 0], weight * part))
            });
        Self { cells: cells.collect(), solid: 0.0, near_axis: None }
    }

    /// A solid cell counts as the mean of the fluid ones or, for a velocity, as minus that mean, so
    /// that the velocity falls to 0 on the wall between them.
    fn interpolate(&self, field: &Observed, values: &[f64]) -> f64 {
        let radius = if field.is_odd() { self.near_axis } else { None };
        let scale = |cell: &Cell| radius.map_or(1.0, |radius| radius / (cell[1] as f64 + 0.5));
        let sum: f64 = self
            .cells
            .iter()
            .zip(values)
            .map(|((cell, weight), value)| weight * scale(cell) * value)
            .sum();
        let mean = sum / (1.0 - self.solid);
        let wall_share =
            if field.dimension == Dimension::VELOCITY { 2.0 * self.solid } else { 0.0 };
        mean * (1.0 - wall_share).max(0.0) + field.offset
    }
}

/// A cell without a node shares its weight among the fluid cells beside it.
fn on_even_cells(
    (cell, weight): (Cell, f64),
    grid: &Grid,
    geometry: &Geometry,
) -> Vec<(Cell, f64)> {
    if cell.iter().sum::<i64>() % 2 == 0 {
        return vec![(cell, weight)];
    }
    let beside = |&step| grid.wrapped(Domain::neighbour(cell, step));
    let cells: Vec<Cell> = lbm_core::Lattice::D3Q19.offsets()[1..7]
        .iter()
        .map(beside)
        .filter(|&it| geometry.is_fluid(it))
        .collect();
    cells.iter().map(|&cell| (cell, weight / cells.len() as f64)).collect()
}

/// Each field at each point, as a row for each point.
pub(crate) fn sample<'a>(
    simulation: &mut dyn Simulation,
    fields: &[Observed],
    stencils: impl Iterator<Item = &'a Stencil> + Clone,
) -> Result<Vec<Vec<f64>>, Error> {
    let cells: Vec<Cell> =
        stencils.clone().flat_map(|it| &it.cells).map(|&(cell, _)| cell).collect();
    let values: Vec<Expr> = fields.iter().map(|field| field.value).collect();
    let columns = simulation.sample_at(&values, &cells)?;
    let mut first = 0;
    let row = |stencil: &Stencil| {
        let own = first..first + stencil.cells.len();
        first = own.end;
        fields
            .iter()
            .zip(&columns)
            .map(|(it, column)| stencil.interpolate(it, &column[own.clone()]))
            .collect()
    };
    Ok(stencils.map(row).collect())
}

pub(crate) struct Probes {
    pub(crate) dimensions: usize,
    /// The components of the velocity, then the scalar fields.
    pub(crate) fields: Vec<Observed>,
    pub(crate) points: Vec<(String, Stencil)>,
}

impl Observer for Probes {
    fn quantities(&self) -> Vec<Quantity> {
        let mut quantities = Vec::new();
        for (name, _) in &self.points {
            quantities.push(Quantity::vector(
                &["probes", name, "velocity"],
                Dimension::VELOCITY,
                self.dimensions,
            ));
            for field in &self.fields[self.dimensions..] {
                quantities.push(Quantity::scalar(&["probes", name, &field.name], field.dimension));
            }
        }
        quantities
    }

    fn measure(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Vec<f64>, Error> {
        Ok(sample(simulation, &self.fields, self.points.iter().map(|point| &point.1))?.concat())
    }
}
