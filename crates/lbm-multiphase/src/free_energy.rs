//! The binary free-energy model: Navier-Stokes with Cahn-Hilliard (Januszewski and Kostur 2014,
//! eqs. 11-15). φ is −1 in the first fluid and +1 in the second.

use std::sync::Arc;

use lbm_core::{Boundaries, Collision, Equilibrium, Flow, Lattice, Moments, Populations};
use lbm_kernel::{Cell, Expr, Scheme, Stage, Vector};

use crate::ghosts::{Ghosts, gradient, laplacian};

/// Two fluids of one density, on D2Q9 or D3Q19, between walls, mirrors and periodic faces.
#[derive(Clone)]
#[non_exhaustive]
pub struct FreeEnergy {
    /// The velocity set.
    pub lattice: Lattice,
    /// The collision of the flow. That of φ is BGK with τ = 1.
    pub collision: Collision,
    /// The kinematic viscosities.
    pub viscosities: [f64; 2],
    /// The tension.
    pub surface_tension: f64,
    /// ℓ of the flat profile tanh(x/ℓ).
    pub width: f64,
    /// Γ, which is twice the mobility.
    pub gamma: f64,
    /// The body force per mass.
    pub acceleration: Vector,
    /// The contact angle through the second fluid at each solid cell, if there are any.
    pub contact_angle: Option<Arc<dyn Fn(Cell) -> f64 + Send + Sync>>,
    /// φ at the start.
    pub initial_phase: Expr,
    /// The velocity at the start.
    pub initial_velocity: Vector,
}

/// The state of a [`FreeEnergy`] model between steps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Binary {
    /// Density and velocity.
    pub state: Moments,
    /// p₀, less that of a pure fluid at density 1.
    pub pressure: Expr,
    /// φ.
    pub phase: Expr,
    /// The area of interface per volume.
    pub interface_area: Expr,
}

impl FreeEnergy {
    /// The first fluid at rest, with an interface of the usual width.
    pub fn new(lattice: Lattice, viscosities: [f64; 2], surface_tension: f64) -> Self {
        Self {
            lattice,
            collision: Collision::Bgk,
            viscosities,
            surface_tension,
            width: 2.0,
            gamma: 1.0,
            acceleration: Vector::zero(),
            contact_angle: None,
            initial_phase: (-1.0).into(),
            initial_velocity: Vector::zero(),
        }
    }

    /// a and κ of the energy a (φ⁴/4 − φ²/2) + κ |∇φ|²/2.
    pub fn coefficients(&self) -> [f64; 2] {
        [1.5 * self.surface_tension / self.width, 0.75 * self.surface_tension * self.width]
    }

    /// The fastest rate at which a ripple of φ relaxes, for a Γ of 1.
    pub fn stiffness(&self) -> f64 {
        let [a, kappa] = self.coefficients();
        2.0 * a + 16.0 / 3.0 * kappa
    }

    /// The part of p₀ that φ makes. The paper has the wrong sign for φ².
    fn phase_pressure(&self, phase: Expr) -> Expr {
        (phase.squared() - 1.0) * (0.75 * phase.squared() + 0.25) * self.coefficients()[0]
    }

    /// The populations whose second moment is κ (∇φ ∇φ − ½ |∇φ|² I), with the weights that make the
    /// least spurious current.
    fn capillary(&self, slope: Vector) -> Populations {
        let lattice = self.lattice;
        let [along, across] = if lattice.dimensions() == 2 {
            [1.0 / 3.0, -1.0 / 6.0]
        } else {
            [5.0 / 12.0, -1.0 / 3.0]
        };
        let moving = |link: usize| {
            let (e, is_straight) = (lattice.velocity(link), link <= 2 * lattice.dimensions());
            let weight = |a: usize| match (is_straight, e[a] != 0.0) {
                (true, true) => along,
                (true, false) => across,
                (false, true) => -1.0 / 24.0,
                (false, false) => 1.0 / 12.0,
            };
            let term = |a: usize| {
                slope[a]
                    * (slope[a] * weight(a) + slope[(a + 1) % 3] * (e[a] * e[(a + 1) % 3] / 4.0))
            };
            (0..3).map(term).sum::<Expr>()
        };
        let resting = -lattice.links().skip(1).map(moving).sum::<Expr>();
        Populations::from_parts(lattice, |link| {
            (if link == 0 { resting } else { moving(link) }, Expr::zero())
        }) * self.coefficients()[1]
    }

    /// Adds the model to a scheme.
    pub fn build(&self, scheme: &mut Scheme, boundaries: &Boundaries) -> Binary {
        let (lattice, equilibrium, [a, kappa]) =
            (self.lattice, Equilibrium::Compressible, self.coefficients());
        let [set, order] = ["f", "g"].map(|name| scheme.populations(name, lattice.offsets()));
        let (field, f) = (scheme.field("order parameter"), Populations::incoming(lattice, &set));
        let force = self.acceleration * (1.0 + f.sum());
        let flow = Flow::new(lattice, equilibrium, set, force);
        let (phase, slope, phase_laplacian) =
            (field.here(), gradient(lattice, field), laplacian(lattice, field));
        let share = (0.5 + 0.5 * phase).clamp(0.0, 1.0);
        let tau = lattice.relaxation_time(
            self.viscosities[0] + (self.viscosities[1] - self.viscosities[0]) * share,
        );

        // Eqs. 14 and 15, with three times the paper's weights.
        let stress = Populations::with_pressure(
            lattice,
            self.phase_pressure(phase) - kappa * phase * phase_laplacian,
        ) + self.capillary(slope);
        let potential = a * phase * (phase.squared() - 1.0) - kappa * phase_laplacian;
        let carried = |velocity: Vector| {
            let moving =
                equilibrium.populations(lattice, Moments::new(Expr::zero(), velocity)) * phase;
            let g = moving + Populations::with_pressure(lattice, self.gamma * potential);
            Populations::from_fn(lattice, |link| if link == 0 { g[0] + phase } else { g[link] })
        };

        let (mut paint, mut start) =
            (Stage::bulk("starting order parameter"), Stage::bulk("start"));
        paint.set(field, self.initial_phase);
        let initial = Moments::new(Expr::zero(), self.initial_velocity);
        (flow.starting_populations(initial, self.acceleration, tau) + &stress)
            .set_incoming(&mut start, &flow.set);
        carried(self.initial_velocity).set_incoming(&mut start, &order);

        let (mut collide, mut sum) = (Stage::bulk("collide"), Stage::bulk("order parameter"));
        let f_eq = equilibrium.populations(lattice, flow.state) + stress;
        let source = equilibrium.guo_source(lattice, flow.state.velocity, force);
        self.collision.apply(&f, &f_eq, &source, tau).set_outgoing(&mut collide, &flow.set);
        carried(flow.state.velocity).set_outgoing(&mut collide, &order);
        sum.set(field, Populations::incoming(lattice, &order).sum());

        let wet = self.contact_angle.clone().map(|angle| {
            let width = self.width;
            let ghosts = Ghosts::new(scheme, lattice, move |cell| wall_slope(angle(cell)) / width);
            let mut stage = ghosts.stage();
            stage.set(field, ghosts.beside(field) + ghosts.value());
            stage
        });
        [Some(paint), wet.clone(), Some(start)]
            .into_iter()
            .flatten()
            .for_each(|stage| scheme.at_start(stage));
        let mut rules = boundaries.all_rules(scheme, &flow);
        rules.after_collision.extend(boundaries.sliding_rules(scheme, &flow, &order, phase));
        rules.after_streaming.extend([sum].into_iter().chain(wet));
        rules.around(scheme, collide, &[&flow.set, &order]);
        let pressure = flow.pressure() + self.phase_pressure(phase);
        Binary { state: flow.state, pressure, phase, interface_area: slope.norm() * 0.5 }
    }
}

/// ℓ times the rise of φ into a wall that the second fluid meets at this angle.
fn wall_slope(angle: f64) -> f64 {
    let cosine = (angle.sin().powi(2).acos() / 3.0).cos();
    2.0 * (cosine * (1.0 - cosine)).sqrt().copysign(angle.cos())
}
