//! The flow through a plane across the box.

use lbm_case::Dimension;
use lbm_kernel::{Domain, Expr, Reduce, Simulation};

use super::{Observer, Quantity};
use crate::Error;
use crate::case::{Grid, Setting};
use crate::models::Model;

pub(super) struct Section {
    name: String,
    grid: Grid,
    /// The flux, the open area and the pressure on it, as terms of sums.
    terms: [(Reduce, Expr); 3],
    reference_pressure: f64,
}

impl Section {
    /// Interpolates between the two layers of nodes beside the plane, or takes the outermost one.
    pub(super) fn new(name: &str, axis: usize, at: f64, setting: &Setting, model: &Model) -> Self {
        let at = at.min(setting.grid.size[axis] as f64 - 0.5).max(0.5);
        let weight = (1.0 - (Expr::position(axis) - at).abs()).max(0.0);
        let terms =
            [model.velocity[axis], 1.0.into(), model.pressure].map(|it| (Reduce::Sum, it * weight));
        Self {
            name: name.into(),
            grid: setting.grid,
            terms,
            reference_pressure: setting.reference_pressure(),
        }
    }
}

impl Observer for Section {
    fn quantities(&self) -> Vec<Quantity> {
        vec![
            Quantity::scalar(&[&self.name, "flow_rate"], self.grid.volume() / Dimension::TIME),
            Quantity::scalar(&[&self.name, "mean_speed"], Dimension::VELOCITY),
            Quantity::scalar(&[&self.name, "pressure"], Dimension::PRESSURE),
        ]
    }

    fn measure(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Vec<f64>, Error> {
        let sums = simulation.reduce(&self.terms)?;
        Ok(vec![sums[0], sums[0] / sums[1], sums[2] / sums[1] + self.reference_pressure])
    }
}
