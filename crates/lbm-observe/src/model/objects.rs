//! The drops or vesicles of a model.

use std::sync::Arc;

use lbm_core::slots::Slots;
use lbm_kernel::{Expr, Vector};
use lbm_setup::{Grid, Painter};

/// The objects of a model, in lattice units.
#[derive(Clone)]
pub struct Objects {
    pub grid: Grid,
    pub painter: Arc<Painter>,
    pub slots: Slots,
    pub velocity: Vector,
    pub excess_density: Expr,
    /// For each slot: the area of surface in the node, and that times (H − H₀)² and times the
    /// Gaussian curvature.
    pub surfaces: Vec<[Expr; 3]>,
    /// For each slot, a vector along the normal that the model uses.
    pub normals: Vec<Vector>,
    /// The bending modulus of each object, if they have membranes.
    pub moduli: Option<Vec<f64>>,
    /// The name and the share of each fluid, the carrier first.
    pub fluids: Vec<(String, Expr)>,
    /// The viscosity of the carrier.
    pub viscosity: f64,
    /// The body force per mass that all fluids feel.
    pub acceleration: Vector,
}
