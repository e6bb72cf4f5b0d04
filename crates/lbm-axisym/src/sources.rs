//! The schemes that add source terms, made of finite differences, to a plane BGK collision:
//! f(x + e, t + 1) = f − (f − f_eq)/τ + S. Huang and Lu 2009 compare them. All are made of:
//!
//! ```text
//! m   = −ρ u_r/r                                     the source of mass
//! F_x = m u_x + (ρν/r) ∂r u_x + ρ a_x                the force
//! F_r = m u_r + (ρν/r) (∂r u_r − u_r/r) + ρ a_r
//! K   = ((τ − 1)/3) ρ ∇(u_r/r)                       a force that is a pure gradient
//! m₂  = [∂r p + ∂x (ρ u_x u_r) + ∂r (ρ u_r²)]/(2r)   the source of mass of second order
//! n   = 1 − 1/(2τ)
//! ```
//!
//! The *raw* moments are Σ f and Σ e f/Σ f, without any half step of a source.

use lbm_core::{Moments, Populations};
use lbm_kernel::{Expr, Field, Offset, Scheme, Stage, Vector};

use crate::LATTICE;
use crate::differences::Differences;
use crate::node::{Collided, RevolvedNode, linear_source};

/// The axial and the radial axis.
const X: usize = 0;
const R: usize = 1;

/// The source terms, by their letters in Huang and Lu 2009.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SourceTerms {
    /// Halliday, Hammond, Care, Good and Stevens 2001, eqs. 7 and 36. Right only where u_r = 0.
    H,
    /// Lee and others (Huang and Lu 2009, eqs. 3, 8 and 9).
    A,
    /// Premnath and Abraham (Huang and Lu 2009, eqs. 12 and 14-16).
    B1,
    /// Huang and Lu 2009, eqs. 12, 17 and B1-B4.
    B2,
    /// Zhou 2008 (Huang and Lu 2009, eq. 18).
    C,
}

/// One of the schemes, with the raw moments in fields where neighbours can read them.
pub(crate) struct Sources {
    terms: SourceTerms,
    excess_density: Field,
    velocity: [Field; 2],
    /// If the half step lags, the velocity of the step before. `velocity` then includes the half step.
    earlier_velocity: Option<[Field; 2]>,
    differences: Differences,
}

/// The terms that the schemes share.
struct Terms {
    /// The source of mass m.
    mass: Expr,
    /// The force F.
    force: Vector,
    /// The force K.
    gradient_force: Vector,
}

impl Sources {
    pub(crate) fn new(
        scheme: &mut Scheme,
        (terms, lags): (SourceTerms, bool),
        differences: Differences,
    ) -> Self {
        let velocity = [0, 1].map(|axis| scheme.component("plain velocity", &[axis]));
        let excess_density = scheme.field("plain density");
        let earlier_velocity = (lags && matches!(terms, SourceTerms::B1 | SourceTerms::B2))
            .then(|| [0, 1].map(|axis| scheme.auxiliary_component("earlier velocity", &[axis])));
        Self { terms, excess_density, velocity, earlier_velocity, differences }
    }

    fn velocity_in(fields: [Field; 2]) -> Vector {
        Vector([fields[X].here(), fields[R].here(), Expr::zero()])
    }

    /// Makes a stage keep a velocity for the next half step, if that lags.
    pub(crate) fn remember(&self, stage: &mut Stage, velocity: Vector) {
        self.earlier_velocity
            .iter()
            .flatten()
            .zip(velocity.0)
            .for_each(|(&it, value)| stage.set(it, value));
    }

    fn raw_moments(node: &RevolvedNode, f: &Populations) -> Moments {
        node.equilibrium.moments(f, Vector::zero())
    }

    /// The stage that stores the moments, after the streaming.
    pub(crate) fn publish(&self, node: &RevolvedNode, f: &Populations) -> Stage {
        let (mut stage, mut state) = (Stage::bulk("plain moments"), Self::raw_moments(node, f));
        if let Some(earlier) = self.earlier_velocity {
            let before = Moments::new(state.excess_density, Self::velocity_in(earlier));
            state = self.with_half_step(node, state, &self.terms(node, before, earlier));
        }
        if matches!(self.terms, SourceTerms::H | SourceTerms::A | SourceTerms::B2)
            || self.earlier_velocity.is_some()
        {
            stage.set(self.excess_density, state.excess_density);
        }
        (0..2).for_each(|axis| stage.set(self.velocity[axis], state.velocity[axis]));
        stage
    }

    /// m, F and K in a state. The derivatives are those of `velocity`.
    fn terms(&self, node: &RevolvedNode, state: Moments, velocity: [Field; 2]) -> Terms {
        let du = |part: usize, axis| self.differences.derivative(axis, |at| velocity[part].at(at));
        let (density, u, inverse_radius) =
            (node.density(state), state.velocity, node.inverse_radius);
        let (mass, radial_strain) =
            (-density * u[R] * inverse_radius, du(R, R) - u[R] * inverse_radius);
        let times_density_over_r =
            |axial: Expr| Vector([axial, radial_strain, Expr::zero()]) * (density * inverse_radius);
        Terms {
            mass,
            force: u * mass
                + times_density_over_r(du(X, R)) * node.viscosity
                + node.acceleration * density,
            gradient_force: times_density_over_r(du(R, X)) * ((node.tau() - 1.0) / 3.0),
        }
    }

    /// The derivative of ρ times some components of the velocity.
    fn flux_derivative(&self, node: &RevolvedNode, parts: &[usize], axis: usize) -> Expr {
        self.differences.derivative(axis, |at: Offset| {
            let density = node.equilibrium.density(self.excess_density.at(at));
            parts.iter().fold(density, |product, &part| product * self.velocity[part].at(at))
        })
    }

    /// ∂p/∂r, and the divergence of ρ u u_r.
    fn radial_balance(&self, node: &RevolvedNode) -> (Expr, Expr) {
        (
            self.differences.derivative(R, |at| self.excess_density.at(at)) / 3.0,
            self.flux_derivative(node, &[X, R], X) + self.flux_derivative(node, &[R, R], R),
        )
    }

    /// ρ and u. In B1 and B2 they include half a step of the sources, which depend on them (Huang and
    /// Lu 2009, eq. 12). Those are taken from the raw moments, or from the step before.
    pub(crate) fn state(&self, node: &RevolvedNode, f: &Populations) -> Moments {
        if self.earlier_velocity.is_some() {
            return Moments::new(self.excess_density.here(), Self::velocity_in(self.velocity));
        }
        let state = Self::raw_moments(node, f);
        self.with_half_step(node, state, &self.terms(node, state, self.velocity))
    }

    fn with_half_step(&self, node: &RevolvedNode, state: Moments, terms: &Terms) -> Moments {
        let &Terms { mass, force, gradient_force } = terms;
        let (excess_density, force) = match self.terms {
            SourceTerms::B1 => (state.excess_density + mass * 0.5, force),
            SourceTerms::B2 => (state.excess_density, force + gradient_force),
            _ => return state,
        };
        let momentum = state.velocity * node.density(state) + force * 0.5;
        Moments::new(excess_density, momentum * (1.0 / node.equilibrium.density(excess_density)))
    }

    /// The equilibrium, less the half step of the body force that B1 and B2 add to the velocity.
    pub(crate) fn start(&self, node: &RevolvedNode, state: Moments) -> Populations {
        let steps = if matches!(self.terms, SourceTerms::B1 | SourceTerms::B2) { 0.5 } else { 0.0 };
        node.equilibrium.populations(LATTICE, state)
            - linear_source(Expr::zero(), node.acceleration * (node.density(state) * steps))
    }

    /// The pressure less ρ/3. C and B1 leave out a pure gradient, which their density makes up for.
    pub(crate) fn pressure_offset(&self, node: &RevolvedNode, state: Moments) -> Expr {
        let factor = match self.terms {
            SourceTerms::C => (node.tau() - 1.0) / 3.0,
            SourceTerms::B1 => node.viscosity,
            _ => Expr::zero(),
        };
        factor * node.density(state) * state.velocity[R] * node.inverse_radius
    }

    /// The BGK collision, with the source S of the scheme.
    pub(crate) fn collide(&self, node: &RevolvedNode, f: &Populations, state: Moments) -> Collided {
        let (Terms { mass, force, gradient_force }, u) =
            (self.terms(node, state, self.velocity), state.velocity);
        let (tau, (dp_dr, flux_divergence)) = (node.tau(), self.radial_balance(node));
        let m2 = (dp_dr + flux_divergence) * node.inverse_radius * 0.5;
        let n = 1.0 - 0.5 / tau;
        let source = match self.terms {
            // w (m + 3 e·F): Huang and Lu 2009, eq. 18.
            SourceTerms::C => linear_source(mass, force),
            // w [m + m₂ + 3 e·(F + K)]: Huang and Lu 2009, eqs. 3, 8 and 9.
            SourceTerms::A => linear_source(mass + m2, force + gradient_force),
            // n [w m + 3 (e − u)·F f_eq/ρ]: Huang and Lu 2009, eqs. 12 and 14-16.
            SourceTerms::B1 => {
                let f_eq_per_density = lbm_core::ScalarLattice::D2Q9.shares(u);
                Populations::from_fn(LATTICE, |link| {
                    let force_term = (Vector::from(LATTICE.velocity(link)) - u).dot(force) * 3.0;
                    (mass * LATTICE.weight(link) + force_term * f_eq_per_density[link]) * n
                })
            }
            // w {m + m₂ + n [3 e·(F + K) + m (9 (e·u)² − 3 u²)]}: Huang and Lu 2009, eqs. 12, 17
            // and B1-B4.
            SourceTerms::B2 => {
                let quadratic = Populations::with_second_moment(LATTICE, u.outer(u) * (2.0 * mass));
                linear_source(mass + m2, (force + gradient_force) * n) + quadratic * n
            }
            // w {m + (3ν/r) [∇·(ρ u u_r) − ∂r p + e_x (∂r (ρ u_x) − ∂x (ρ u_r))] + 3 ρ e·a}: Halliday,
            // Hammond, Care, Good and Stevens 2001, eqs. 7 and 36.
            SourceTerms::H => {
                let vorticity =
                    self.flux_derivative(node, &[X], R) - self.flux_derivative(node, &[R], X);
                let viscosity_over_r = node.viscosity * node.inverse_radius;
                let axial = Vector([viscosity_over_r * vorticity, Expr::zero(), Expr::zero()]);
                let body_force = node.acceleration * node.density(state);
                linear_source(
                    mass + 3.0 * viscosity_over_r * (flux_divergence - dp_dr),
                    body_force + axial,
                )
            }
        };
        let non_equilibrium = f - node.equilibrium.populations(LATTICE, state);
        Collided { post_collision: f - &non_equilibrium * (1.0 / tau) + source, non_equilibrium }
    }
}
