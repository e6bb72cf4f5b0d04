//! Viscosities that depend on the shear rate γ = √(2 S:S).

use lbm_kernel::{Expr, Tensor};

/// How the viscosity departs from its nominal value ν₀.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum ViscosityLaw {
    /// ν₀ at any shear rate.
    Newtonian,
    /// ν₀ (γ/`shear_rate`)^(`index` − 1) (Wang 2015, eq. 4.1).
    PowerLaw { index: f64, shear_rate: f64 },
    /// ν∞ + (ν₀ − ν∞) [1 + (`time` γ)^`transition`]^((`index` − 1)/`transition`).
    CarreauYasuda { index: f64, time: f64, transition: f64, infinite_shear_viscosity: f64 },
}

impl ViscosityLaw {
    /// The viscosity at a shear rate.
    pub fn viscosity(self, nominal: Expr, rate: Expr) -> Expr {
        /// Keeps a power of the rate finite in a fluid at rest.
        const MIN_SCALED_RATE: f64 = 1e-15;
        match self {
            Self::Newtonian => nominal,
            Self::PowerLaw { index, shear_rate } => {
                nominal * Expr::from(MIN_SCALED_RATE).max(rate / shear_rate).powf(index - 1.0)
            }
            Self::CarreauYasuda { index, time, transition, infinite_shear_viscosity } => {
                let base = 1.0 + Expr::from(MIN_SCALED_RATE).max(rate * time).powf(transition);
                (nominal - infinite_shear_viscosity) * base.powf((index - 1.0) / transition)
                    + infinite_shear_viscosity
            }
        }
    }
}

/// A viscosity that each node finds from its own strain rate, for use in the next step.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rheology {
    /// The fluid's own viscosity.
    pub law: ViscosityLaw,
    /// The range to which the law's viscosity is clamped.
    pub limits: [f64; 2],
    /// Smagorinsky's constant C, or 0. The eddy viscosity C² γ is added.
    pub smagorinsky: f64,
}

impl Rheology {
    /// A rheology with all its parts.
    pub fn new(law: ViscosityLaw, limits: [f64; 2], smagorinsky: f64) -> Self {
        Self { law, limits, smagorinsky }
    }

    /// The viscosity at a strain rate.
    pub fn viscosity(&self, nominal: Expr, strain: Tensor) -> Expr {
        let rate = shear_rate(strain);
        let own = match self.law {
            ViscosityLaw::Newtonian => nominal,
            law => law.viscosity(nominal, rate).clamp(self.limits[0], self.limits[1]),
        };
        own + rate * self.smagorinsky.powi(2)
    }

    /// 1 where the law's viscosity lies beyond the limits, else 0.
    pub fn is_clamped(&self, nominal: Expr, strain: Tensor) -> Expr {
        let wanted = self.law.viscosity(nominal, shear_rate(strain));
        (wanted.lt(self.limits[0]) | wanted.gt(self.limits[1])).select(1.0, 0.0)
    }
}

fn shear_rate(strain: Tensor) -> Expr {
    (2.0 * strain.contract(strain)).sqrt()
}
