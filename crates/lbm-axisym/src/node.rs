//! What the schemes take from a node, and what they make of it.

use lbm_core::{Equilibrium, Moments, Populations};
use lbm_kernel::{Expr, Tensor, Vector};

use crate::LATTICE;

/// The circumstances of a node.
#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub(crate) equilibrium: Equilibrium,
    pub(crate) radius: Expr,
    /// 1/r.
    pub(crate) curvature: Expr,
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
    /// As they are stored.
    pub(crate) leaving: Populations,
    /// The part out of equilibrium before it, per volume.
    pub(crate) excess: Populations,
}

impl Node {
    pub(crate) fn tau(&self) -> Expr {
        LATTICE.relaxation_time(self.viscosity)
    }

    pub(crate) fn inertia(&self, state: Moments) -> Expr {
        self.equilibrium.inertia(state.excess_density)
    }

    /// The strain rate without swirl. Its trace in the plane is −u_r/r, by continuity.
    pub(crate) fn strain(&self, state: Moments, excess: &Populations) -> Tensor {
        self.strain_of_stress(state, excess.second_moment())
    }

    /// The same from the second moment of the excess, whose trace does not matter.
    pub(crate) fn strain_of_stress(&self, state: Moments, stress: Tensor) -> Tensor {
        let hoop = state.velocity[1] * self.curvature;
        let shear = LATTICE.shear(stress, self.inertia(state), self.tau());
        let mut strain = shear - Tensor::identity(2) * (hoop * 0.5);
        strain.0[2].0[2] = hoop;
        strain
    }
}

pub(crate) fn radial(size: Expr) -> Vector {
    Vector([Expr::zero(), size, Expr::zero()])
}

/// The populations that hold a mass and a momentum: w (m + 3 e·F).
pub(crate) fn spread(mass: Expr, momentum: Vector) -> Populations {
    Equilibrium::Stokes.populations(LATTICE, Moments::new(mass, momentum))
}

/// The radial part of a link's velocity.
pub(crate) fn outwards(link: usize) -> f64 {
    LATTICE.velocity(link)[1]
}
