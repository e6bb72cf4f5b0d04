//! The ways in which a body force enters a collision.

use lbm_kernel::{Expr, Vector};

use crate::{Equilibrium, Populations};

/// How a force is applied. With each, the physical velocity includes half a step of the force.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Forcing {
    /// A source term that is right to second order for any force and collision.
    Guo,
    /// The equilibrium's velocity is shifted by τ F/ρ (Zahid and Cunningham 2025, eqs. 33 and 34).
    /// For the BGK collision only.
    ShanChen,
    /// The force's momentum is added after the collision (Zahid and Cunningham 2025, eqs. 35 and 36).
    Luo,
    /// The change of the equilibrium is added after the collision (Januszewski and Kostur 2014,
    /// eq. 18).
    ExactDifference,
}

/// What a collision needs in order to apply a force.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Forced {
    /// The velocity of the equilibrium.
    pub velocity: Vector,
    /// The source term for [`crate::Collision::apply`].
    pub source: Populations,
    /// The force term that is added to the populations after the collision.
    pub kick: Populations,
}

impl Forcing {
    /// The terms for populations `f` under a force per volume.
    pub fn terms(
        self,
        equilibrium: Equilibrium,
        f: &Populations,
        force: Vector,
        tau: Expr,
    ) -> Forced {
        let shifted_by = |steps: Expr| equilibrium.moments(f, force * (2.0 * steps)).velocity;
        let source = |velocity| equilibrium.guo_source(f.lattice(), velocity, force);
        let nothing = || f * 0.0;
        match self {
            Self::Guo => {
                let velocity = shifted_by(0.5.into());
                Forced { velocity, source: source(velocity), kick: nothing() }
            }
            Self::ShanChen => {
                Forced { velocity: shifted_by(tau), source: nothing(), kick: nothing() }
            }
            Self::Luo => Forced {
                velocity: shifted_by(Expr::zero()),
                source: nothing(),
                kick: source(Vector::zero()),
            },
            // The equilibrium is quadratic, so its change is its slope half-way.
            Self::ExactDifference => Forced {
                velocity: shifted_by(Expr::zero()),
                source: nothing(),
                kick: source(shifted_by(0.5.into())),
            },
        }
    }
}
