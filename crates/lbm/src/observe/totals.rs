//! Sums and extremes over all nodes.

use lbm_case::Dimension;
use lbm_kernel::{Domain, Expr, Reduce, Simulation, Vector};

use super::{Observer, Quantity};
use crate::Error;
use crate::case::Grid;
use crate::models::Model;

/// Scalars that are each the sum of an expression over all nodes.
pub(crate) struct Totals(pub(crate) Vec<(Quantity, Expr)>);

impl Observer for Totals {
    fn quantities(&self) -> Vec<Quantity> {
        self.0.iter().map(|(quantity, _)| quantity.clone()).collect()
    }

    fn measure(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Vec<f64>, Error> {
        let terms: Vec<_> = self.0.iter().map(|&(_, term)| (Reduce::Sum, term)).collect();
        Ok(simulation.reduce(&terms)?)
    }
}

/// What every run reports.
pub(super) struct Basics {
    grid: Grid,
    velocity: Vector,
    excess_mass: Expr,
}

impl Basics {
    pub(super) fn new(grid: Grid, model: &Model) -> Self {
        Self { grid, velocity: model.velocity, excess_mass: model.excess_mass }
    }
}

impl Observer for Basics {
    fn quantities(&self) -> Vec<Quantity> {
        vec![
            Quantity::scalar(&["mass"], Dimension::DENSITY * self.grid.volume()),
            Quantity::vector(&["mean_velocity"], Dimension::VELOCITY, self.grid.dimensions),
            Quantity::scalar(&["max_speed"], Dimension::VELOCITY),
            Quantity::scalar(&["porosity"], Dimension::NONE),
        ]
    }

    fn measure(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<f64>, Error> {
        let (u, nodes) = (self.velocity, domain.node_count() as f64);
        let mut terms = vec![(Reduce::Sum, self.excess_mass)];
        terms.extend((0..self.grid.dimensions).map(|axis| (Reduce::Sum, u[axis])));
        terms.push((Reduce::Max, u.norm()));
        let mut values = simulation.reduce(&terms)?;
        values[0] = (values[0] + nodes) * self.grid.row_spacing();
        values[1..=self.grid.dimensions].iter_mut().for_each(|sum| *sum /= nodes);
        values.push(nodes / domain.cell_count() as f64);
        Ok(values)
    }
}
