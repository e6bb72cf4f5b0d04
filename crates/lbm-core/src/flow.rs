//! The populations that carry a flow, as boundary rules and observers see them.

use std::array::from_fn;

use lbm_kernel::{Expr, PopulationSet, Tensor, Vector};

use crate::{Equilibrium, Lattice, Moments, Populations};

/// A population set with the expressions that give its state between time steps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Flow {
    /// The lattice of the populations.
    pub lattice: Lattice,
    /// The form of the equilibrium.
    pub equilibrium: Equilibrium,
    /// Where the populations are stored.
    pub set: PopulationSet,
    /// Density and velocity.
    pub state: Moments,
    /// The square of the speed of sound: the pressure of each unit of excess density.
    pub stiffness: Expr,
    /// The excess density that stands for zero pressure.
    pub density_shift: Expr,
    /// If there are several fluids, the share of the node that the first does not take. Boundary rules
    /// then keep the mass of each.
    pub dispersed: Option<Expr>,
}

impl Flow {
    /// The flow in a population set under a force per volume.
    pub fn new(
        lattice: Lattice,
        equilibrium: Equilibrium,
        set: PopulationSet,
        force: Vector,
    ) -> Self {
        let state = equilibrium.moments(&Populations::incoming(lattice, &set), force);
        let stiffness = lattice.sound_speed_squared().into();
        Self {
            lattice,
            equilibrium,
            set,
            state,
            stiffness,
            density_shift: Expr::zero(),
            dispersed: None,
        }
    }

    /// The pressure, relative to that at density 1.
    pub fn pressure(&self) -> Expr {
        (self.state.excess_density - self.density_shift) * self.stiffness
    }

    /// The populations that hold `state`, a formula of position. They include the viscous stress of
    /// its velocity gradient, and lack the half step of `force` that the velocity adds.
    pub fn starting_populations(&self, state: Moments, force: Vector, tau: Expr) -> Populations {
        let (lattice, u) = (self.lattice, state.velocity);
        let (gradient, density) =
            (gradient_of(u, lattice), self.equilibrium.density(state.excess_density));
        let part = |a: usize, b: usize| {
            (gradient[a][b] + gradient[b][a])
                * (-lattice.stress_per_strain_rate(tau, a, b) * density)
        };
        let stress = Tensor(from_fn(|a| Vector(from_fn(|b| part(a, b)))));
        self.equilibrium.populations(lattice, state)
            + Populations::with_second_moment(lattice, stress)
            - self.equilibrium.guo_source(lattice, u, force) * 0.5
    }
}

/// The derivative along a of component b of a formula of position, at `[a][b]`.
pub(crate) fn gradient_of(formula: Vector, lattice: Lattice) -> Tensor {
    Tensor(from_fn(|axis| {
        let half = |sign: f64| from_fn(|a| if a == axis { sign / 2.0 } else { 0.0 });
        (formula.displaced(half(1.0)) - formula.displaced(half(-1.0)))
            * f64::from(axis < lattice.dimensions())
    }))
}
