//! Puts flow, swirl, viscosity and heat together into a time step.

use lbm_core::{
    Boundaries, Couplings, Flow, HeatTransport, Moments, Populations, SinglePhase, Solution, Step,
};
use lbm_kernel::{Entries, Expr, Face, PopulationSet, Scheme, Stage, Vector};

use crate::differences::Differences;
use crate::energy::TotalEnergy;
use crate::node::{Collided, Motion, RevolvedNode, e_r};
use crate::sources::Sources;
use crate::swirl::SwirlTransport;
use crate::{LATTICE, SourceTerms, Swirl, weighted, zhou};

/// How the terms of the cylindrical equations enter the lattice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Zhou's revised scheme. It is local, and takes any collision and equilibrium.
    Zhou,
    /// Guo's populations, weighted by the radius. They conserve mass exactly. For BGK and TRT.
    Weighted,
    /// Source terms from finite differences. For BGK and a constant viscosity, without swirl.
    Sources(SourceTerms),
}

/// One fluid in a body of revolution.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Axisymmetric {
    /// The fluid, on D2Q9.
    pub fluid: SinglePhase,
    /// The scheme.
    pub method: Method,
    /// The flow round the axis, if any.
    pub swirl: Option<Swirl>,
    /// With this heat capacity, the total energy is transported in place of the temperature. It
    /// needs [`Method::Weighted`], BGK and the compressible equilibrium.
    pub total_energy: Option<f64>,
    /// Whether the schemes B1 and B2 take the half step of their sources from the step before.
    pub half_step_lags: bool,
    size: [usize; 2],
}

enum FlowScheme {
    Zhou,
    Weighted,
    Sources(Sources),
}

enum ThermalModel<'a> {
    None,
    Temperature(HeatTransport<'a>),
    Energy(TotalEnergy<'a>),
}

impl FlowScheme {
    fn motion(&self, node: &RevolvedNode, f: &Populations, swirl_sum: Expr) -> Motion {
        match self {
            Self::Zhou => zhou::motion(node, f, swirl_sum),
            Self::Weighted => weighted::motion(node, f, swirl_sum),
            Self::Sources(sources) => Motion { state: sources.state(node, f), swirl: Expr::zero() },
        }
    }

    fn start(&self, node: &RevolvedNode, flow: &Flow, motion: Motion) -> Populations {
        match self {
            Self::Zhou => zhou::start(node, flow, motion),
            Self::Weighted => weighted::start(node, motion),
            Self::Sources(sources) => sources.start(node, motion.state),
        }
    }

    fn collide(
        &self,
        node: &RevolvedNode,
        fluid: &SinglePhase,
        f: &Populations,
        motion: Motion,
    ) -> Collided {
        match self {
            Self::Zhou => zhou::collide(node, fluid.collision, f, motion),
            Self::Weighted => weighted::collide(node, fluid.collision, f, motion),
            Self::Sources(sources) => sources.collide(node, f, motion.state),
        }
    }
}

impl ThermalModel<'_> {
    fn temperature(&self, node: &RevolvedNode, motion: Motion) -> Option<Expr> {
        match self {
            Self::None => None,
            Self::Temperature(heat) => Some(heat.temperature(motion.state.velocity)),
            Self::Energy(energy) => Some(energy.temperature(node, motion)),
        }
    }
}

impl Axisymmetric {
    /// Zhou's scheme without swirl, in a box of `size` cells.
    pub fn new(fluid: SinglePhase, size: [usize; 2]) -> Self {
        Self {
            fluid,
            method: Method::Zhou,
            swirl: None,
            total_energy: None,
            half_step_lags: false,
            size,
        }
    }

    /// Adds the model's populations, start and time step to a scheme.
    ///
    /// # Panics
    /// Unless the boundaries are [revolved](Boundaries::revolve).
    pub fn solve(&self, scheme: &mut Scheme, boundaries: &Boundaries) -> Solution {
        let mut couplings = Couplings::default();
        self.step(scheme, boundaries, &mut couplings).assemble(scheme, couplings)
    }

    /// Declares the model's data and gives its step, unassembled. Its heat is no coupling, since the
    /// temperature and the motion of a node depend on each other.
    pub fn step(
        &self,
        scheme: &mut Scheme,
        boundaries: &Boundaries,
        couplings: &mut Couplings<'_>,
    ) -> Step {
        let (fluid, radius) = (&self.fluid, boundaries.radius().expect("the box is revolved"));
        let is_axis_on_nodes = boundaries.inner_radius().is_some_and(|inner| inner < 0.0);
        let set = scheme.populations("f", LATTICE.offsets());
        let f = Populations::incoming(LATTICE, &set);
        let flow_scheme = match self.method {
            Method::Zhou => FlowScheme::Zhou,
            Method::Weighted => FlowScheme::Weighted,
            Method::Sources(terms) => {
                let differences = Differences::new(scheme, boundaries, self.size);
                FlowScheme::Sources(Sources::new(scheme, (terms, self.half_step_lags), differences))
            }
        };
        let swirl = (self.swirl.as_ref())
            .map(|swirl| SwirlTransport::new(scheme, swirl, self.method == Method::Weighted));
        let thermal_model = match (&fluid.heat, self.total_energy) {
            (None, _) => ThermalModel::None,
            (Some(heat), None) => ThermalModel::Temperature(heat.transport(scheme, boundaries)),
            (Some(heat), Some(capacity)) => {
                ThermalModel::Energy(TotalEnergy::new(scheme, heat, capacity))
            }
        };
        let coupled = couplings.declare(scheme);
        let viscosity = fluid.rheology.map(|_| scheme.auxiliary_field("viscosity"));
        let needs_slope = viscosity.is_some() && swirl.is_some() && self.method == Method::Zhou;
        let slope = needs_slope.then(|| scheme.auxiliary_field("viscosity slope"));

        let mut node = RevolvedNode {
            equilibrium: fluid.equilibrium,
            radius,
            inverse_radius: if is_axis_on_nodes {
                radius.gt(0.0).select(1.0 / radius, 0.0)
            } else {
                1.0 / radius
            },
            viscosity: viscosity.map_or(fluid.viscosity, |field| field.here()),
            viscosity_slope: slope.map_or(Expr::zero(), |field| field.here()),
            acceleration: fluid.acceleration,
        };
        // The temperature needs the motion, and the motion the buoyancy; one round settles both.
        let swirl_sum = swirl.as_ref().map_or(Expr::zero(), |swirl| swirl.scalar.sum());
        let unheated = flow_scheme.motion(&node, &f, swirl_sum);
        node.acceleration = fluid.acceleration_at(thermal_model.temperature(&node, unheated))
            + coupled.acceleration;
        let motion = flow_scheme.motion(&node, &f, swirl_sum);
        let mut flow = Flow::new(LATTICE, fluid.equilibrium, set.clone(), Vector::zero());
        flow.state = motion.state;

        let (mut initial_node, initial_motion) = self.initial(&node);
        initial_node.acceleration = initial_node.acceleration + coupled.starting_acceleration;
        let (mut start, mut collide) = (Stage::bulk("start"), Stage::bulk("collide"));
        flow_scheme.start(&initial_node, &flow, initial_motion).set_incoming(&mut start, &set);
        let Collided { post_collision, non_equilibrium } =
            flow_scheme.collide(&node, fluid, &f, motion);
        post_collision.set_outgoing(&mut collide, &set);
        let strain = node.strain(motion.state, &non_equilibrium);
        let mut solution = Solution::new(flow, &post_collision, node.viscosity, strain);
        solution.force = node.acceleration * fluid.equilibrium.density(motion.state.excess_density);
        let mut step = Step::new(scheme, boundaries, solution, collide);
        (step.start, step.initial_velocity) = (start, fluid.initial_velocity);
        let Step { solution, start, collide, rules, sets, .. } = &mut step;
        if let Some(swirl) = &swirl {
            swirl.scalar.start(start, &swirl.balance(&initial_node, initial_motion));
            solution.angular_momentum =
                swirl.step(scheme, boundaries, (collide, rules), &node, motion);
            let turning = swirl.shear(&node, motion).outer([0.0, 0.0, 0.5].into());
            solution.strain = solution.strain + turning + turning.transposed();
            solution.swirl = Some(motion.swirl);
            sets.push(swirl.scalar.set.clone());
        }
        solution.temperature = thermal_model.temperature(&node, motion);
        match &thermal_model {
            ThermalModel::None => {}
            ThermalModel::Temperature(heat) => {
                heat.start(start, fluid.initial_velocity);
                solution.heat = heat.step(scheme, collide, rules, motion.state.velocity);
                sets.push(heat.scalar().set.clone());
            }
            ThermalModel::Energy(energy) => {
                energy.start(start, &initial_node, initial_motion);
                let post_collision =
                    energy.collided(&node, motion, &non_equilibrium, swirl.as_ref());
                energy.scalar.send(collide, &post_collision);
                solution.heat = energy.rules(
                    (scheme, rules),
                    boundaries,
                    (&node, motion),
                    swirl.as_ref(),
                    &post_collision,
                );
                sets.push(energy.scalar.set.clone());
            }
        }
        if let Some((rheology, field)) = fluid.rheology.zip(viscosity) {
            start.set(field, initial_node.viscosity);
            collide.set(field, rheology.viscosity(fluid.viscosity, solution.strain));
        }
        if let Some((viscosity, slope)) = viscosity.zip(slope) {
            let mut stage = Stage::bulk("viscosity slope");
            let differences = Differences::new(scheme, boundaries, self.size);
            stage.set(slope, differences.derivative(1, |at| viscosity.at(at)));
            rules.after_streaming.push(stage);
        }
        if is_axis_on_nodes {
            rules.after_streaming.push(mirror_first_row(scheme, &set));
        }
        if let FlowScheme::Sources(sources) = &flow_scheme {
            sources.remember(start, fluid.initial_velocity);
            sources.remember(collide, motion.state.velocity);
            rules.at_start.insert(0, sources.publish(&node, &f));
            rules.after_streaming.push(sources.publish(&node, &f));
            solution.pressure += sources.pressure_offset(&node, motion.state);
        }
        step
    }

    fn initial(&self, node: &RevolvedNode) -> (RevolvedNode, Motion) {
        let fluid = &self.fluid;
        let node = RevolvedNode {
            viscosity: fluid.starting_viscosity(),
            viscosity_slope: Expr::zero(),
            acceleration: fluid.acceleration_at(fluid.heat.as_ref().map(|heat| heat.initial)),
            ..*node
        };
        let state = Moments::new(3.0 * fluid.initial_pressure, fluid.initial_velocity);
        (node, Motion { state, swirl: self.swirl.as_ref().map_or(Expr::zero(), |it| it.initial) })
    }
}

/// Nodes on the axis receive from below the image of what they receive from above.
fn mirror_first_row(scheme: &mut Scheme, set: &PopulationSet) -> Stage {
    let axis = Face { axis: 1, upper: false };
    let list = scheme.list(0, move |domain| Entries::new(domain.nodes_on(axis), Vec::new()));
    let mut stage = Stage::over(list, "axis");
    for link in LATTICE.links().filter(|&link| e_r(link) > 0.0) {
        stage.set_incoming(set, link, set.incoming(set.mirrored(link, 1)));
    }
    stage
}
