//! The shallow-water equations on D2Q9.

use lbm_kernel::{Expr, Scheme, Stage, Vector};

use crate::{Boundaries, Collision, Equilibrium, Flow, Lattice, Moments, Populations};

/// A layer of water on a level bed. Its depth takes the place of the density, in units of a typical one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ShallowWater {
    /// Gravity times the typical depth: the square of the speed of small waves.
    pub squared_wave_speed: f64,
    /// The kinematic viscosity.
    pub viscosity: f64,
    /// The collision operator.
    pub collision: Collision,
    /// The body force per mass along the bed.
    pub acceleration: Vector,
    /// The depth and the velocity at the start.
    pub initial: Moments,
}

impl ShallowWater {
    /// Water at rest, with the TRT collision.
    pub fn new(squared_wave_speed: f64, viscosity: f64) -> Self {
        let (acceleration, initial) = (Vector::zero(), Moments::new(Expr::zero(), Vector::zero()));
        Self { squared_wave_speed, viscosity, collision: Collision::TRT, acceleration, initial }
    }

    /// What turns the lattice's own pressure h/3 into g h²/2, each less its value at rest.
    fn hydrostatic_correction(&self, excess_depth: Expr) -> Populations {
        let slope = self.squared_wave_speed * (1.0 + 0.5 * excess_depth) - 1.0 / 3.0;
        Populations::with_pressure(Lattice::D2Q9, excess_depth * slope)
    }

    /// Adds the model to a scheme. Its faces are walls, mirrors or periodic.
    pub fn build(&self, scheme: &mut Scheme, boundaries: &Boundaries) -> Flow {
        let (lattice, equilibrium) = (Lattice::D2Q9, Equilibrium::Compressible);
        let (set, tau) =
            (scheme.populations("f", lattice.offsets()), lattice.relaxation_time(self.viscosity));
        let f = Populations::incoming(lattice, &set);
        let force = self.acceleration * (1.0 + f.sum());
        let flow = Flow::new(lattice, equilibrium, set, force);

        let (mut start, mut collide) = (Stage::bulk("start"), Stage::bulk("collide"));
        let initial_force = self.acceleration * (1.0 + self.initial.excess_density);
        (flow.starting_populations(self.initial, initial_force, tau)
            + self.hydrostatic_correction(self.initial.excess_density))
        .set_incoming(&mut start, &flow.set);
        let f_eq = equilibrium.populations(lattice, flow.state)
            + self.hydrostatic_correction(flow.state.excess_density);
        let source = equilibrium.guo_source(lattice, flow.state.velocity, force);
        self.collision.apply(&f, &f_eq, &source, tau).set_outgoing(&mut collide, &flow.set);
        scheme.at_start(start);
        boundaries.all_rules(scheme, &flow).around(scheme, collide, &[&flow.set]);
        flow
    }
}
