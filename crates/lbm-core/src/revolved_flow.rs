//! The seam between a model of several fluids and an axisymmetric scheme.

use lbm_kernel::{Expr, Vector};

use crate::{Collision, Moments, Populations};

/// Weakly compressible D2Q9 flow where y is a radius. `force` is per volume.
pub trait RevolvedFlow: Send + Sync {
    /// 1/r at the node. Implement this, and call [`Self::inverse_radius`].
    fn curvature(&self) -> Expr;

    /// 1/r at the node.
    fn inverse_radius(&self) -> Expr {
        self.curvature()
    }

    /// The state that populations hold.
    fn state(&self, f: &Populations, force: Vector, viscosity: Expr) -> Moments;

    /// The populations after a collision.
    fn collided(
        &self,
        f: &Populations,
        force: Vector,
        viscosity: Expr,
        collision: Collision,
    ) -> Populations;
}
