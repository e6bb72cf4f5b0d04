//! Collision operators.

mod entropic;
mod mrt;
mod recursive;

use lbm_kernel::Expr;
pub use mrt::MrtRates;

use crate::{Equilibrium, Lattice, Moments, Populations};

/// How populations relax towards equilibrium. Shear stress always relaxes at the rate 1/τ.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Collision {
    /// One rate for everything. The position of a bounce-back wall then depends on τ.
    Bgk,
    /// Two rates, for the even and the odd part (Ginzburg, Verhaeghe and d'Humières 2008). At a
    /// fixed `magic` number Λ = (τ − ½)(τ_odd − ½), steady creeping flow does not depend on τ.
    #[allow(missing_docs)]
    Trt { magic: f64 },
    /// A rate for each moment (Januszewski and Kostur 2014, eq. 4). It panics on a hexagonal lattice.
    Mrt(MrtRates),
    /// All but the stress is set to equilibrium (Latt and Chopard 2006). The stress's trace relaxes
    /// at `bulk_rate`, or else like its remainder.
    #[allow(missing_docs)]
    Regularised { bulk_rate: Option<f64> },
    /// The same, with the higher moments rebuilt from the stress and the velocity (recursive
    /// regularisation). For a Cartesian lattice.
    #[allow(missing_docs)]
    Recursive { bulk_rate: Option<f64> },
    /// BGK with a step so long that the entropy stays the same (Januszewski and Kostur 2014, eqs. 5-7).
    Entropic,
}

impl Collision {
    /// The Λ that puts a straight bounce-back wall exactly half-way between two nodes.
    pub const HALF_WAY_MAGIC: f64 = 3.0 / 16.0;

    /// TRT with walls half-way: the default.
    pub const TRT: Self = Self::Trt { magic: Self::HALF_WAY_MAGIC };

    /// The equilibrium that it relaxes towards.
    pub fn target(self, equilibrium: Equilibrium, lattice: Lattice, state: Moments) -> Populations {
        let is_product = matches!(lattice, Lattice::D2Q9 | Lattice::D3Q27);
        match self == Self::Entropic && equilibrium == Equilibrium::Compressible && is_product {
            true => entropic::equilibrium(lattice, state),
            false => equilibrium.populations(lattice, state),
        }
    }

    /// The populations after the collision, with a source term added in the manner of Guo, Zheng and
    /// Shi 2002: each of its moments is weighted by one less half its rate.
    pub fn apply(
        self,
        f: &Populations,
        equilibrium: &Populations,
        source: &Populations,
        tau: Expr,
    ) -> Populations {
        let (lattice, rate) = (f.lattice(), 1.0 / tau);
        let excess = f - (equilibrium - source * 0.5);
        match self {
            Self::Bgk => f + source - excess * rate,
            Self::Trt { magic } => {
                let odd_rate = (tau - 0.5) / ((tau - 0.5) * 0.5 + magic);
                f + source - excess.symmetric() * rate - excess.antisymmetric() * odd_rate
            }
            Self::Mrt(rates) => f + source - rates.relaxed_part(&excess, tau),
            Self::Entropic => entropic::collide(f, equilibrium, source, rate),
            Self::Regularised { bulk_rate } | Self::Recursive { bulk_rate } => {
                let stress = excess.second_moment();
                let isotropic = lattice.isotropic_part(stress);
                let bulk_rate = bulk_rate.map_or(rate, Expr::from);
                let left = stress * (1.0 - rate) + isotropic * (rate - bulk_rate);
                let kept =
                    equilibrium + source * 0.5 + Populations::with_second_moment(lattice, left);
                match self {
                    Self::Recursive { .. } => kept + recursive::higher_moments(equilibrium, left),
                    _ => kept,
                }
            }
        }
    }
}
