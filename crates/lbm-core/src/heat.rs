//! Temperature as a scalar that the flow carries, with Boussinesq buoyancy.

use lbm_kernel::{Expr, Offset, Scheme, Stage, Vector};

use crate::carried::Carried;
use crate::{
    Balance, BodyForce, Boundaries, Coupling, CutLinks, Flow, Populations, Rules, Scalar,
    ScalarLattice, Step, Surface,
};

/// What a surface does to the temperature. Expressions may be formulas of position and time.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Thermal {
    /// It has this temperature.
    Temperature(Expr),
    /// This much heat enters the fluid per area, over its heat capacity per volume.
    Flux(Expr),
    /// Fluid passes, and the temperature does not change across the face.
    Outflow,
}

/// Heat transport. Temperatures count from the one at which the fluid has no buoyancy.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Heat {
    /// The links of its populations.
    pub lattice: ScalarLattice,
    /// The thermal diffusivity.
    pub diffusivity: f64,
    /// The acceleration for each degree.
    pub buoyancy: Vector,
    /// The warming in a step by sources in the fluid.
    pub source: Expr,
    /// The temperature at the start.
    pub initial: Expr,
    /// Surfaces that are not listed are insulated.
    pub surfaces: Vec<(Surface, Thermal)>,
    /// Whether, as a coupling, it rides on the populations of the flow, which keeps a uniform temperature
    /// uniform. The flow must then be one fluid that is not revolved, on the same lattice.
    pub is_carried: bool,
    /// The product (τ⁺ − ½)(τ⁻ − ½) of two relaxation times. Without it the collision is BGK.
    pub magic: Option<f64>,
}

impl Heat {
    /// An insulated fluid at temperature 0, without buoyancy.
    pub fn new(lattice: ScalarLattice, diffusivity: f64) -> Self {
        Self {
            lattice,
            diffusivity,
            buoyancy: Vector::zero(),
            source: Expr::zero(),
            initial: Expr::zero(),
            surfaces: Vec::new(),
            is_carried: false,
            magic: None,
        }
    }

    /// The product of two relaxation times that is most accurate. At a low diffusivity it is that of BGK.
    pub fn best_magic(&self) -> f64 {
        /// Between the 1/6 and the 1/12 that cancel the next errors of diffusion and of advection.
        const LARGEST: f64 = 1.0 / 8.0;
        (self.diffusivity / self.lattice.sound_speed_squared()).powi(2).min(LARGEST)
    }

    /// Declares the populations. Where y is a radius, this is the model of Li, He, Tang and Tao 2009.
    pub fn transport<'a>(
        &'a self,
        scheme: &mut Scheme,
        boundaries: &'a Boundaries,
    ) -> HeatTransport<'a> {
        HeatTransport::new(self, boundaries, Scalar::new(scheme, "h", self.lattice))
    }

    /// The same as a coupling, for any flow.
    pub fn coupling(self, scheme: &mut Scheme) -> Box<dyn Coupling> {
        Box::new(HeatCoupling { scalar: Scalar::new(scheme, "h", self.lattice), heat: self })
    }
}

struct HeatCoupling {
    heat: Heat,
    scalar: Scalar,
}

impl Coupling for HeatCoupling {
    fn force(&self) -> BodyForce {
        let Heat { buoyancy, source, initial, .. } = self.heat;
        BodyForce::new(buoyancy * (self.scalar.sum() + source * 0.5), buoyancy * initial)
    }

    fn attach(&self, scheme: &mut Scheme, step: &mut Step) {
        let transport = HeatTransport::new(&self.heat, &step.boundaries, self.scalar.clone());
        let Flow { lattice, set, state, .. } = &step.solution.flow;
        step.sets.push(self.scalar.set.clone());
        if !self.heat.is_carried {
            let velocity = state.velocity;
            transport.start(&mut step.start, step.initial_velocity);
            step.solution.heat =
                transport.step(scheme, &mut step.collide, &mut step.rules, velocity);
            step.solution.temperature = Some(transport.temperature(velocity));
            return;
        }
        assert_eq!(
            lattice.offsets(),
            self.scalar.set.links(),
            "heat rides on the links of the flow"
        );
        let carried = Carried {
            lattice: *lattice,
            set: &self.scalar.set,
            flow: [
                Populations::incoming(*lattice, set),
                Populations::sent_by(&step.collide, *lattice, set),
            ],
            source: self.heat.source,
        };
        let collided = carried.collided(self.heat.diffusivity);
        transport.start(&mut step.start, Vector::zero());
        self.scalar.send(&mut step.collide, &collided);
        transport.add_rules(scheme, &mut step.rules, &collided, state.velocity);
        (step.solution.heat, step.solution.temperature) =
            (carried.gains(&collided), Some(carried.value()));
    }
}

/// The populations of [`Heat`], for a flow model to put into its time step.
pub struct HeatTransport<'a> {
    heat: &'a Heat,
    boundaries: &'a Boundaries,
    scalar: Scalar,
    inverse_radius: Expr,
}

impl<'a> HeatTransport<'a> {
    fn new(heat: &'a Heat, boundaries: &'a Boundaries, scalar: Scalar) -> Self {
        let inverse_radius = boundaries.radius().map_or(Expr::zero(), |radius| 1.0 / radius);
        Self { heat, boundaries, scalar, inverse_radius }
    }

    /// The populations.
    pub fn scalar(&self) -> &Scalar {
        &self.scalar
    }

    /// The temperature. It depends on the velocity only through the radial part.
    pub fn temperature(&self, velocity: Vector) -> Expr {
        (self.scalar.sum() + self.heat.source * 0.5)
            / (1.0 + velocity[1] * self.inverse_radius * 0.5)
    }

    /// The equilibrium and the source (Li, He, Tang and Tao 2009, eq. 19).
    fn balance(&self, temperature: Expr, velocity: Vector) -> Balance {
        let lattice = self.heat.lattice;
        let equilibrium: Vec<Expr> =
            lattice.shares(velocity).into_iter().map(|share| share * temperature).collect();
        let source = |link: usize| {
            self.heat.source * lattice.weight(link)
                - equilibrium[link] * (velocity[1] * self.inverse_radius)
        };
        Balance { source: self.scalar.links().map(source).collect(), equilibrium }
    }

    /// Adds the start of the temperature to a stage.
    pub fn start(&self, stage: &mut Stage, velocity: Vector) {
        self.scalar.start(stage, &self.balance(self.heat.initial, velocity));
    }

    /// Adds the collision and the surfaces' rules. Gives the heat that enters along each cut link.
    pub fn step(
        &self,
        scheme: &mut Scheme,
        collide: &mut Stage,
        rules: &mut Rules,
        velocity: Vector,
    ) -> Vec<(Offset, Expr)> {
        let Self { heat, scalar, inverse_radius, .. } = self;
        let balance = self.balance(self.temperature(velocity), velocity);
        let post_collision = match heat.magic {
            Some(magic) => {
                scalar.collided_with_two_rates(&balance, (heat.diffusivity, magic), *inverse_radius)
            }
            None => scalar.collided(&balance, heat.diffusivity.into(), *inverse_radius),
        };
        scalar.send(collide, &post_collision);
        self.add_rules(scheme, rules, &post_collision, velocity);
        scalar.gains(&post_collision)
    }

    fn add_rules(
        &self,
        scheme: &mut Scheme,
        rules: &mut Rules,
        post_collision: &[Expr],
        velocity: Vector,
    ) {
        let Self { heat, boundaries, scalar, .. } = self;
        for &(surface, condition) in &heat.surfaces {
            let cuts = CutLinks::new(scheme, boundaries, &scalar.set, &[surface]);
            match condition {
                Thermal::Temperature(value) => cuts.fix_value(rules, post_collision, |link| {
                    let even = match heat.lattice {
                        ScalarLattice::D2Q9 if !heat.is_carried => {
                            let shares = heat
                                .lattice
                                .shares(boundaries.velocity_on(surface, link, velocity));
                            (shares[link.index] + shares[scalar.set.opposite(link.index)]) * 0.5
                        }
                        _ => heat.lattice.weight(link.index).into(),
                    };
                    value.displaced(link.half) * even
                }),
                Thermal::Flux(flux) => cuts.add(rules, |link| {
                    flux.displaced(link.half) * link.facing * heat.lattice.flux_share(link.index)
                }),
                Thermal::Outflow => cuts.repeat(rules, |_| Expr::zero()),
            }
        }
    }
}
