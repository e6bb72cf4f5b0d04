//! Density and velocity, the equilibrium that they define, and the source term of a body force.

use lbm_kernel::{Expr, Vector};

use crate::{Lattice, Populations};

/// The form of the equilibrium, which decides the equations that are solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Equilibrium {
    /// Weakly compressible Navier-Stokes (Januszewski and Kostur 2014, eq. 3).
    Compressible,
    /// Navier-Stokes with the reference density in all terms that hold the velocity (He and Luo 1997).
    /// Steady flows are then exactly free of divergence.
    Incompressible,
    /// Incompressible and without the terms in u²: creeping flow, linear in the driving force.
    Stokes,
}

/// The state of the fluid at a node.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Moments {
    /// The density less 1.
    pub excess_density: Expr,
    /// The physical velocity, which includes half a step of the force.
    pub velocity: Vector,
}

impl Moments {
    /// A state given outright.
    pub fn new(excess_density: Expr, velocity: Vector) -> Self {
        Self { excess_density, velocity }
    }
}

impl Equilibrium {
    /// The density that turns velocity into momentum.
    pub fn density(self, excess_density: Expr) -> Expr {
        match self {
            Self::Compressible => excess_density + 1.0,
            Self::Incompressible | Self::Stokes => 1.0.into(),
        }
    }

    /// An older name of [`Self::density`].
    pub fn inertia(self, excess_density: Expr) -> Expr {
        self.density(excess_density)
    }

    /// The state that populations hold under a force per volume (Januszewski and Kostur 2014, eq. 16).
    pub fn moments(self, f: &Populations, force: Vector) -> Moments {
        let excess_density = f.sum();
        let momentum = f.first_moment() + force * 0.5;
        Moments { excess_density, velocity: momentum * (1.0 / self.density(excess_density)) }
    }

    /// 1 if the terms that are quadratic in the velocity are kept, else 0.
    pub fn convection(self) -> f64 {
        f64::from(self != Self::Stokes)
    }

    /// The equilibrium populations, less their weights.
    pub fn populations(self, lattice: Lattice, state: Moments) -> Populations {
        let (u, density) = (state.velocity, self.density(state.excess_density));
        if lattice == Lattice::D3Q13 && self != Self::Stokes {
            let carried = Populations::with_second_moment(lattice, u.outer(u) * density);
            return Self::Stokes
                .populations(lattice, Moments::new(state.excess_density, u * density))
                + carried;
        }
        let cs2 = lattice.sound_speed_squared();
        let isotropic =
            state.excess_density - density * u.dot(u) * (self.convection() / (2.0 * cs2));
        Populations::from_parts(lattice, |link| {
            let (w, along) = (lattice.weight(link), u.dot(lattice.velocity(link)));
            let quadratic = density * (w * self.convection() / (2.0 * cs2 * cs2)) * along.squared();
            (isotropic * w + quadratic, density * (w / cs2) * along)
        })
    }

    /// The source term of a force per volume (Guo, Zheng and Shi 2002; Januszewski and Kostur
    /// 2014, eq. 17), without the factor that depends on the collision.
    pub fn guo_source(self, lattice: Lattice, velocity: Vector, force: Vector) -> Populations {
        if lattice == Lattice::D3Q13 && self != Self::Stokes {
            let carried = Populations::with_second_moment(
                lattice,
                velocity.outer(force) + force.outer(velocity),
            );
            return Self::Stokes.guo_source(lattice, velocity, force) + carried;
        }
        let cs2 = lattice.sound_speed_squared();
        Populations::from_parts(lattice, |link| {
            let (w, e) = (lattice.weight(link), lattice.velocity(link));
            let even = velocity.dot(e) * force.dot(e) - velocity.dot(force) * cs2;
            (even * (w * self.convection() / (cs2 * cs2)), force.dot(e) * (w / cs2))
        })
    }
}
