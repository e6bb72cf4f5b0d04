//! The schemes that add source terms, made of finite differences, to a plane BGK collision.

use lbm_core::{Moments, Populations};
use lbm_kernel::{Expr, Field, Offset, Scheme, Stage, Vector};

use crate::LATTICE;
use crate::differences::Differences;
use crate::node::{Collided, Node, spread};

/// The source terms, by their letters in Huang and Lu 2009.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SourceTerms {
    /// Halliday, Hammond, Care, Good and Stevens 2001, eqs. 7 and 36. Right only where u_r = 0.
    H,
    /// Lee and others (Huang and Lu 2009, eqs. 3, 8 and 9).
    A,
    /// Premnath and Abraham (eqs. 12 and 14-16).
    B1,
    /// Huang and Lu's own (eqs. 12, 17 and B1-B4).
    B2,
    /// Zhou 2008 (eq. 18).
    C,
}

/// The plain moments of the populations, where neighbours can read them.
pub(crate) struct Sources {
    terms: SourceTerms,
    excess_density: Field,
    velocity: [Field; 2],
    differences: Differences,
}

/// m, F and K.
struct Terms {
    mass: Expr,
    force: Vector,
    compression: Vector,
}

impl Sources {
    pub(crate) fn new(scheme: &mut Scheme, terms: SourceTerms, differences: Differences) -> Self {
        let velocity = [0, 1].map(|axis| scheme.component("plain velocity", &[axis]));
        Self { terms, excess_density: scheme.field("plain density"), velocity, differences }
    }

    fn plain(node: &Node, f: &Populations) -> Moments {
        node.equilibrium.moments(f, Vector::zero())
    }

    /// The stage that follows streaming.
    pub(crate) fn publish(&self, node: &Node, f: &Populations) -> Stage {
        let (mut stage, state) = (Stage::bulk("plain moments"), Self::plain(node, f));
        if matches!(self.terms, SourceTerms::H | SourceTerms::A | SourceTerms::B2) {
            stage.set(self.excess_density, state.excess_density);
        }
        (0..2).for_each(|axis| stage.set(self.velocity[axis], state.velocity[axis]));
        stage
    }

    fn terms(&self, node: &Node, state: Moments) -> Terms {
        let slope =
            |part: usize, axis| self.differences.derivative(axis, |at| self.velocity[part].at(at));
        let (density, u, curvature) = (node.inertia(state), state.velocity, node.curvature);
        let (mass, stretch) = (-density * u[1] * curvature, slope(1, 1) - u[1] * curvature);
        let in_plane = |axial: Expr| Vector([axial, stretch, Expr::zero()]) * (density * curvature);
        Terms {
            mass,
            force: u * mass + in_plane(slope(0, 1)) * node.viscosity + node.acceleration * density,
            compression: in_plane(slope(1, 0)) * ((node.tau() - 1.0) / 3.0),
        }
    }

    /// The derivative of ρ times some components of the velocity.
    fn flux_slope(&self, node: &Node, parts: &[usize], axis: usize) -> Expr {
        self.differences.derivative(axis, |at: Offset| {
            let density = node.equilibrium.inertia(self.excess_density.at(at));
            parts.iter().fold(density, |product, &part| product * self.velocity[part].at(at))
        })
    }

    /// ∂p/∂r, and the divergence of ρ u u_r.
    fn radial_balance(&self, node: &Node) -> (Expr, Expr) {
        (
            self.differences.derivative(1, |at| self.excess_density.at(at)) / 3.0,
            self.flux_slope(node, &[0, 1], 0) + self.flux_slope(node, &[1, 1], 1),
        )
    }

    /// B1 and B2 define the state implicitly; its terms are taken from the plain moments.
    pub(crate) fn state(&self, node: &Node, f: &Populations) -> Moments {
        self.shifted(node, Self::plain(node, f), 0.5)
    }

    fn shifted(&self, node: &Node, state: Moments, steps: f64) -> Moments {
        let Terms { mass, force, compression } = self.terms(node, state);
        let (excess_density, force) = match self.terms {
            SourceTerms::B1 => (state.excess_density + mass * steps, force),
            SourceTerms::B2 => (state.excess_density, force + compression),
            _ => return state,
        };
        let momentum = state.velocity * node.inertia(state) + force * steps;
        Moments::new(excess_density, momentum * (1.0 / node.equilibrium.inertia(excess_density)))
    }

    /// The equilibrium, less the half step of the body force that B1 and B2 add to the velocity.
    pub(crate) fn start(&self, node: &Node, state: Moments) -> Populations {
        let lag = if matches!(self.terms, SourceTerms::B1 | SourceTerms::B2) { 0.5 } else { 0.0 };
        node.equilibrium.populations(LATTICE, state)
            - spread(Expr::zero(), node.acceleration * (node.inertia(state) * lag))
    }

    /// C and B1 leave out a pure gradient, which their density then makes up for.
    pub(crate) fn pressure_offset(&self, node: &Node, state: Moments) -> Expr {
        let factor = match self.terms {
            SourceTerms::C => (node.tau() - 1.0) / 3.0,
            SourceTerms::B1 => node.viscosity,
            _ => Expr::zero(),
        };
        factor * node.inertia(state) * state.velocity[1] * node.curvature
    }

    pub(crate) fn collide(&self, node: &Node, f: &Populations, state: Moments) -> Collided {
        let (Terms { mass, force, compression }, u) = (self.terms(node, state), state.velocity);
        let (tau, (pressure_slope, convection)) = (node.tau(), self.radial_balance(node));
        let second_mass = (pressure_slope + convection) * node.curvature * 0.5;
        let late = 1.0 - 0.5 / tau;
        let source = match self.terms {
            SourceTerms::C => spread(mass, force),
            SourceTerms::A => spread(mass + second_mass, force + compression),
            SourceTerms::B1 => {
                let shares = lbm_core::ScalarLattice::D2Q9.shares(u);
                Populations::from_fn(LATTICE, |link| {
                    let push = (Vector::from(LATTICE.velocity(link)) - u).dot(force) * 3.0;
                    (mass * LATTICE.weight(link) + push * shares[link]) * late
                })
            }
            SourceTerms::B2 => {
                let carried = Populations::with_second_moment(LATTICE, u.outer(u) * (2.0 * mass));
                spread(mass + second_mass, (force + compression) * late) + carried * late
            }
            SourceTerms::H => {
                let vorticity = self.flux_slope(node, &[0], 1) - self.flux_slope(node, &[1], 0);
                let friction = node.viscosity * node.curvature;
                let axial = Vector([friction * vorticity, Expr::zero(), Expr::zero()]);
                let pull = node.acceleration * node.inertia(state);
                spread(mass + 3.0 * friction * (convection - pressure_slope), pull + axial)
            }
        };
        let excess = f - node.equilibrium.populations(LATTICE, state);
        Collided { leaving: f - &excess * (1.0 / tau) + source, excess }
    }
}
