//! What the schemes take from a node, and what they make of it.

use lbm_core::{Equilibrium, Moments, Populations};
use lbm_kernel::{Expr, Tensor, Vector};

use crate::LATTICE;

/// The place of a node, and the properties of the fluid there.
#[derive(Clone, Copy)]
pub(crate) struct RevolvedNode {
    pub(crate) equilibrium: Equilibrium,
    pub(crate) radius: Expr,
    /// 1/r, or 0 on the axis.
    pub(crate) inverse_radius: Expr,
    pub(crate) viscosity: Expr,
    /// ∂ν/∂r.
    pub(crate) viscosity_slope: Expr,
    pub(crate) acceleration: Vector,
}

/// The state of the fluid at a node.
#[derive(Clone, Copy)]
pub(crate) struct Motion {
    pub(crate) state: Moments,
    pub(crate) swirl: Expr,
}

/// The outcome of a collision.
pub(crate) struct Collided {
    /// The populations after the collision, as they are stored.
    pub(crate) post_collision: Populations,
    /// The non-equilibrium part before the collision, per volume.
    pub(crate) non_equilibrium: Populations,
}

impl RevolvedNode {
    pub(crate) fn tau(&self) -> Expr {
        LATTICE.relaxation_time(self.viscosity)
    }

    pub(crate) fn density(&self, state: Moments) -> Expr {
        self.equilibrium.density(state.excess_density)
    }

    /// The strain rate without swirl. Its trace in the plane is −u_r/r, by continuity.
    pub(crate) fn strain(&self, state: Moments, non_equilibrium: &Populations) -> Tensor {
        self.strain_of_stress(state, non_equilibrium.second_moment())
    }

    /// The strain rate without swirl, from the non-equilibrium stress, whose trace does not matter.
    pub(crate) fn strain_of_stress(&self, state: Moments, stress: Tensor) -> Tensor {
        let hoop = state.velocity[1] * self.inverse_radius;
        let shear = LATTICE.shear(stress, self.density(state), self.tau());
        let mut strain = shear - Tensor::identity(2) * (hoop * 0.5);
        strain.0[2].0[2] = hoop;
        strain
    }
}

pub(crate) fn radial(size: Expr) -> Vector {
    Vector([Expr::zero(), size, Expr::zero()])
}

/// The source w (m + 3 e·F), which adds a mass m and a momentum F.
pub(crate) fn linear_source(mass: Expr, momentum: Vector) -> Populations {
    Equilibrium::Stokes.populations(LATTICE, Moments::new(mass, momentum))
}

/// The radial part of a link's velocity.
pub(crate) fn e_r(link: usize) -> f64 {
    LATTICE.velocity(link)[1]
}
