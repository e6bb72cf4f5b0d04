//! Puts flow, swirl, viscosity and heat together into a time step.

use lbm_core::{Boundaries, Flow, HeatTransport, Moments, Populations, SinglePhase, Solution};
use lbm_kernel::{Entries, Expr, Face, PopulationSet, Scheme, Stage, Vector};

use crate::differences::Differences;
use crate::energy::TotalEnergy;
use crate::node::{Collided, Motion, Node, outwards};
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
    size: [usize; 2],
}

enum Carrier {
    Zhou,
    Weighted,
    Sources(Sources),
}

enum Warmth<'a> {
    None,
    Temperature(HeatTransport<'a>),
    Energy(TotalEnergy<'a>),
}

impl Carrier {
    fn motion(&self, node: &Node, f: &Populations, swirl_sum: Expr) -> Motion {
        match self {
            Self::Zhou => zhou::motion(node, f, swirl_sum),
            Self::Weighted => weighted::motion(node, f, swirl_sum),
            Self::Sources(sources) => Motion { state: sources.state(node, f), swirl: Expr::zero() },
        }
    }

    fn start(&self, node: &Node, flow: &Flow, motion: Motion) -> Populations {
        match self {
            Self::Zhou => zhou::start(node, flow, motion),
            Self::Weighted => weighted::start(node, motion),
            Self::Sources(sources) => sources.start(node, motion.state),
        }
    }

    fn collide(
        &self,
        node: &Node,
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

impl Warmth<'_> {
    fn temperature(&self, node: &Node, motion: Motion) -> Option<Expr> {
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
        Self { fluid, method: Method::Zhou, swirl: None, total_energy: None, size }
    }

    /// Adds the model's populations, start and time step to a scheme.
    ///
    /// # Panics
    /// Unless the boundaries are [revolved](Boundaries::revolve).
    pub fn solve(&self, scheme: &mut Scheme, boundaries: &Boundaries) -> Solution {
        let (fluid, radius) = (&self.fluid, boundaries.radius().expect("the box is revolved"));
        let is_axis_on_nodes = boundaries.inner_radius().is_some_and(|inner| inner < 0.0);
        let set = scheme.populations("f", LATTICE.offsets());
        let f = Populations::incoming(LATTICE, &set);
        let carrier = match self.method {
            Method::Zhou => Carrier::Zhou,
            Method::Weighted => Carrier::Weighted,
            Method::Sources(terms) => {
                let differences = Differences::new(scheme, boundaries, self.size);
                Carrier::Sources(Sources::new(scheme, terms, differences))
            }
        };
        let swirl = (self.swirl.as_ref())
            .map(|swirl| SwirlTransport::new(scheme, swirl, self.method == Method::Weighted));
        let warmth = match (&fluid.heat, self.total_energy) {
            (None, _) => Warmth::None,
            (Some(heat), None) => Warmth::Temperature(heat.transport(scheme, boundaries)),
            (Some(heat), Some(capacity)) => {
                Warmth::Energy(TotalEnergy::new(scheme, heat, capacity))
            }
        };
        let viscosity = fluid.rheology.map(|_| scheme.field("viscosity"));
        let slope = viscosity
            .filter(|_| swirl.is_some() && self.method == Method::Zhou)
            .map(|_| scheme.field("viscosity slope"));

        let mut node = Node {
            equilibrium: fluid.equilibrium,
            radius,
            curvature: if is_axis_on_nodes {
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
        let unheated = carrier.motion(&node, &f, swirl_sum);
        node.acceleration = fluid.acceleration_at(warmth.temperature(&node, unheated));
        let motion = carrier.motion(&node, &f, swirl_sum);
        let mut flow = Flow::new(LATTICE, fluid.equilibrium, set.clone(), Vector::zero());
        flow.state = motion.state;

        let (first_node, first_motion) = self.initial(&node);
        let (mut start, mut collide) = (Stage::bulk("start"), Stage::bulk("collide"));
        carrier.start(&first_node, &flow, first_motion).set_incoming(&mut start, &set);
        let Collided { leaving, excess } = carrier.collide(&node, fluid, &f, motion);
        leaving.set_outgoing(&mut collide, &set);
        let mut rules = boundaries.all_rules(scheme, &flow);
        let mut solution =
            Solution::new(flow, &leaving, node.viscosity, node.strain(motion.state, &excess));
        let mut sets = vec![&set];

        if let Some(swirl) = &swirl {
            swirl.scalar.start(&mut start, &swirl.balance(&first_node, first_motion));
            solution.angular_momentum =
                swirl.step(scheme, boundaries, (&mut collide, &mut rules), &node, motion);
            let turning = swirl.shear(&node, motion).outer([0.0, 0.0, 0.5].into());
            solution.strain = solution.strain + turning + turning.transposed();
            solution.swirl = Some(motion.swirl);
            sets.push(&swirl.scalar.set);
        }
        solution.temperature = warmth.temperature(&node, motion);
        match &warmth {
            Warmth::None => {}
            Warmth::Temperature(heat) => {
                heat.start(&mut start, fluid.initial_velocity);
                solution.heat = heat.step(scheme, &mut collide, &mut rules, motion.state.velocity);
                sets.push(&heat.scalar().set);
            }
            Warmth::Energy(energy) => {
                energy.start(&mut start, &first_node, first_motion);
                let leaving = energy.collided(&node, motion, &excess, swirl.as_ref());
                energy.scalar.send(&mut collide, &leaving);
                solution.heat = energy.rules(
                    (scheme, &mut rules),
                    boundaries,
                    (&node, motion),
                    swirl.as_ref(),
                    &leaving,
                );
                sets.push(&energy.scalar.set);
            }
        }
        if let Some((rheology, field)) = fluid.rheology.zip(viscosity) {
            start.set(field, first_node.viscosity);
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
        scheme.at_start(start);
        if let Carrier::Sources(sources) = &carrier {
            scheme.at_start(sources.publish(&node, &f));
            rules.after_streaming.push(sources.publish(&node, &f));
            solution.pressure += sources.pressure_offset(&node, motion.state);
        }
        rules.around(scheme, collide, &sets);
        solution
    }

    fn initial(&self, node: &Node) -> (Node, Motion) {
        let fluid = &self.fluid;
        let node = Node {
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
    for link in LATTICE.links().filter(|&link| outwards(link) > 0.0) {
        stage.set_incoming(set, link, set.incoming(set.mirrored(link, 1)));
    }
    stage
}
