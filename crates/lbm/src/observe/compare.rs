//! The difference between a field and an exact solution.

use lbm_case::Dimension;
use lbm_kernel::{Domain, Expr, Reduce, Simulation};

use super::{Observer, Quantity};
use crate::Error;

pub(super) struct Compare {
    pub(super) name: String,
    /// Each component of the field, with what it should be.
    pub(super) pairs: Vec<(Expr, Expr)>,
}

impl Observer for Compare {
    fn quantities(&self) -> Vec<Quantity> {
        ["l2_error", "max_error"]
            .map(|name| Quantity::scalar(&[&self.name, name], Dimension::NONE))
            .into()
    }

    /// Both errors are relative to the exact solution as a whole, not node by node, since it may
    /// pass through zero.
    fn measure(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Vec<f64>, Error> {
        let error: Expr = self.pairs.iter().map(|&(value, exact)| (value - exact).squared()).sum();
        let size: Expr = self.pairs.iter().map(|&(_, exact)| exact.squared()).sum();
        let terms =
            [(Reduce::Sum, error), (Reduce::Sum, size), (Reduce::Max, error), (Reduce::Max, size)];
        Ok(simulation.reduce(&terms)?.chunks(2).map(|pair| (pair[0] / pair[1]).sqrt()).collect())
    }
}
