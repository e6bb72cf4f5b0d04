//! The two fluids of a model.

use lbm_kernel::Expr;
use lbm_multiphase::Mixture;

/// The fluids of a model, in lattice units.
#[derive(Clone)]
pub struct Fluids {
    pub names: [String; 2],
    pub densities: [f64; 2],
    pub mixture: Mixture,
    /// Whether the fluids hold none of each other far from the interface.
    pub is_pure_to_rounding: bool,
}

impl Fluids {
    pub fn mass(&self, fluid: usize) -> Expr {
        self.mixture.volumes[fluid] * self.densities[fluid]
    }

    /// The share of a node's volume that a fluid takes.
    pub(crate) fn fraction(&self, fluid: usize) -> Expr {
        if fluid == 1 { self.mixture.fraction } else { 1.0 - self.mixture.fraction }
    }

    /// The other fluid's share of a node's populations.
    pub(crate) fn impurity(&self, fluid: usize) -> Expr {
        if fluid == 1 { 1.0 - self.mixture.colour } else { self.mixture.colour }
    }
}
