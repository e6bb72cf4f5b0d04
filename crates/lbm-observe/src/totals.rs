//! Sums and extremes over all nodes.

use lbm_case::Dimension;
use lbm_exec::Error;
use lbm_kernel::{Domain, Expr, Reduce, Simulation, Vector};
use lbm_notice::{Notice, NoticeKind};
use lbm_setup::Grid;

use crate::model::Model;
use crate::observer::Observer;
use crate::readings::{Quantity, Readings};

/// Scalars that are each the sum of an expression over all nodes.
pub struct Totals(pub Vec<(Quantity, Expr)>);

impl Observer for Totals {
    fn quantities(&self) -> Vec<Quantity> {
        self.0.iter().map(|(quantity, _)| quantity.clone()).collect()
    }

    fn measure(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Vec<f64>, Error> {
        let terms: Vec<_> = self.0.iter().map(|&(_, term)| (Reduce::Sum, term)).collect();
        Ok(simulation.reduce(&terms)?)
    }
}

/// Counts the nodes at which an expression is 1: those whose viscosity is held at a limit.
pub struct Clamped(pub Expr);

impl Observer for Clamped {
    fn quantities(&self) -> Vec<Quantity> {
        vec![Quantity::scalar(&["clamped_nodes"], Dimension::NONE)]
    }

    fn measure(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Vec<f64>, Error> {
        Ok(simulation.reduce(&[(Reduce::Sum, self.0)])?)
    }

    fn final_notice(&self, readings: &Readings) -> Option<Notice> {
        let count = readings.get("clamped_nodes").filter(|&count| count > 0.0)?;
        let message = format!(
            "the viscosity is clamped on {count} nodes, where the fluid does not follow its law; the field `viscosity` shows where, and `min_viscosity` and `max_viscosity` set the limits"
        );
        Some(Notice::new(NoticeKind::Inaccurate, message))
    }
}

/// What every run reports.
pub(crate) struct Basics {
    grid: Grid,
    velocity: Vector,
    excess_mass: Expr,
}

impl Basics {
    pub(crate) fn new(grid: Grid, model: &Model) -> Self {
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

    fn measure(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Vec<f64>, Error> {
        let (u, volume) = (self.velocity, self.grid.node_volume());
        let mut terms = vec![(Reduce::Sum, self.excess_mass * volume)];
        terms.extend((0..self.grid.dimensions).map(|axis| (Reduce::Sum, u[axis] * volume)));
        terms.extend([(Reduce::Max, u.norm()), (Reduce::Sum, volume)]);
        let mut values = simulation.reduce(&terms)?;
        let fluid = values.pop().unwrap_or(f64::NAN);
        values[0] = (values[0] + fluid) * self.grid.row_spacing();
        values[1..=self.grid.dimensions].iter_mut().for_each(|sum| *sum /= fluid);
        values.push(fluid / self.grid.box_volume());
        Ok(values)
    }
}
