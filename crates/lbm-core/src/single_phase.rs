//! One fluid at constant temperature.

use lbm_kernel::{Expr, Scheme, Stage, Vector};

use crate::{Boundaries, Collision, Equilibrium, Flow, Lattice, Moments, Populations};

/// The single-phase model. Its expressions may be formulas of position, time and parameters.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SinglePhase {
    /// The velocity set.
    pub lattice: Lattice,
    /// The equations that are solved.
    pub equilibrium: Equilibrium,
    /// The collision operator.
    pub collision: Collision,
    /// The kinematic viscosity.
    pub viscosity: Expr,
    /// The body force per mass.
    pub acceleration: Vector,
    /// The pressure at the start.
    pub initial_pressure: Expr,
    /// The velocity at the start.
    pub initial_velocity: Vector,
}

impl SinglePhase {
    /// An incompressible fluid at rest, with the TRT collision and no force.
    pub fn new(lattice: Lattice, viscosity: impl Into<Expr>) -> Self {
        Self {
            lattice,
            equilibrium: Equilibrium::Incompressible,
            collision: Collision::TRT,
            viscosity: viscosity.into(),
            acceleration: Vector::zero(),
            initial_pressure: Expr::zero(),
            initial_velocity: Vector::zero(),
        }
    }

    /// Adds the model's populations, start and time step to a scheme.
    pub fn build(&self, scheme: &mut Scheme, boundaries: &Boundaries) -> Flow {
        let Self { lattice, equilibrium, .. } = *self;
        let tau = lattice.relaxation_time(self.viscosity);
        let force_at = |excess_density| self.acceleration * equilibrium.inertia(excess_density);

        let set = scheme.populations("f", lattice.offsets());
        let f = Populations::incoming(lattice, &set);
        let force = force_at(f.sum());
        let flow = Flow::new(lattice, equilibrium, set, force);

        let excess_density = self.initial_pressure / lattice.sound_speed_squared();
        let initial = Moments::new(excess_density, self.initial_velocity);
        let mut start = Stage::bulk("start");
        flow.starting_populations(initial, force_at(excess_density), tau)
            .set_incoming(&mut start, &flow.set);
        scheme.at_start(start);

        let target = equilibrium.populations(lattice, flow.state);
        let source = equilibrium.guo_source(lattice, flow.state.velocity, force);
        let mut collide = Stage::bulk("collide");
        self.collision.apply(&f, &target, &source, tau).set_outgoing(&mut collide, &flow.set);
        let rules = boundaries.rules(scheme, &flow);
        [collide].into_iter().chain(rules).for_each(|stage| scheme.each_step(stage));
        scheme.stream(&flow.set);
        flow
    }
}
