//! Collision operators.

mod mrt;

use lbm_kernel::{Expr, Tensor};
pub use mrt::MrtRates;

use crate::Populations;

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
}

impl Collision {
    /// The Λ that puts a straight bounce-back wall exactly half-way between two nodes.
    pub const HALF_WAY_MAGIC: f64 = 3.0 / 16.0;

    /// TRT with walls half-way: the default.
    pub const TRT: Self = Self::Trt { magic: Self::HALF_WAY_MAGIC };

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
            Self::Mrt(rates) => f + source - rates.relaxed_part(&excess, rate),
            Self::Regularised { bulk_rate } => {
                let (stress, dimensions) = (excess.second_moment(), lattice.dimensions());
                let isotropic = Tensor::identity(dimensions) * (stress.trace() / dimensions as f64);
                let bulk_rate = bulk_rate.map_or(rate, Expr::from);
                let left = stress * (1.0 - rate) + isotropic * (rate - bulk_rate);
                equilibrium + source * 0.5 + Populations::with_second_moment(lattice, left)
            }
        }
    }
}
