//! The seam between a flow and the physics that is coupled to it.
//!
//! A flow model gives its time step unassembled. A coupling pushes the flow and attaches stages of
//! its own, so any coupling works with any such flow and neither names the other.

use lbm_kernel::{Expr, PopulationSet, Scheme, Stage, Vector};

use crate::{Boundaries, Rules, Solution};

/// The time step of a flow, before it is put into a scheme.
#[non_exhaustive]
pub struct Step {
    /// The flow with its viscosity and strain rate, and what passes through its walls.
    pub solution: Solution,
    /// The conditions that the flow meets.
    pub boundaries: Boundaries,
    /// The velocity at the start.
    pub initial_velocity: Vector,
    /// The share of a node that each fluid takes, if there are several.
    pub phases: Vec<Expr>,
    /// The stage that starts the populations. It runs after those that are in the scheme already.
    pub start: Stage,
    /// The collision, which sees the state between steps.
    pub collide: Stage,
    /// The stages of the boundaries.
    pub rules: Rules,
    /// The populations that stream.
    pub sets: Vec<PopulationSet>,
    /// The stages that end the step, once all populations have arrived.
    pub closing: Vec<Stage>,
}

impl Step {
    /// A flow that starts at rest, with the rules of all its boundaries.
    pub fn new(
        scheme: &mut Scheme,
        boundaries: &Boundaries,
        mut solution: Solution,
        mut collide: Stage,
    ) -> Self {
        let mut rules = boundaries.all_rules(scheme, &solution.flow);
        boundaries.add_friction(scheme, &solution, &mut rules);
        if boundaries.has_curved_walls() {
            solution.owed_mass =
                boundaries.add_curved_walls(scheme, &solution, &mut collide, &mut rules);
        }
        Self {
            rules,
            sets: vec![solution.flow.set.clone()],
            solution,
            boundaries: boundaries.clone(),
            initial_velocity: Vector::zero(),
            phases: Vec::new(),
            start: Stage::bulk("start"),
            collide,
            closing: Vec::new(),
        }
    }

    /// Lets the couplings attach themselves, and adds the start and the step to the scheme.
    pub fn assemble(mut self, scheme: &mut Scheme, couplings: Couplings<'_>) -> Solution {
        assert!(couplings.waiting.is_empty(), "the flow model has not declared its couplings");
        couplings.declared.iter().for_each(|coupling| coupling.attach(scheme, &mut self));
        if !self.start.writes().is_empty() {
            scheme.at_start(self.start);
        }
        self.rules.around(scheme, self.collide, &Vec::from_iter(&self.sets));
        self.closing.into_iter().for_each(|stage| scheme.each_step(stage));
        self.solution
    }
}

/// A force per mass on a flow.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BodyForce {
    /// In the coming step. It may depend on whatever a coupling has declared.
    pub acceleration: Vector,
    /// At the start, before those data have their values.
    pub starting_acceleration: Vector,
}

impl BodyForce {
    /// A force with both its parts.
    pub fn new(acceleration: Vector, starting_acceleration: Vector) -> Self {
        Self { acceleration, starting_acceleration }
    }
}

impl Default for BodyForce {
    fn default() -> Self {
        Self::new(Vector::zero(), Vector::zero())
    }
}

/// Physics that rides on a flow, such as heat. Its data have been declared in the scheme.
pub trait Coupling {
    /// How it pushes the flow.
    fn force(&self) -> BodyForce {
        BodyForce::default()
    }

    /// Adds its start, its collision, its rules and its populations to the step.
    fn attach(&self, scheme: &mut Scheme, step: &mut Step);
}

type Declare<'a> = Box<dyn FnOnce(&mut Scheme) -> Box<dyn Coupling + 'a> + 'a>;

/// The couplings of one flow.
#[derive(Default)]
pub struct Couplings<'a> {
    waiting: Vec<Declare<'a>>,
    declared: Vec<Box<dyn Coupling + 'a>>,
}

impl<'a> Couplings<'a> {
    /// Adds one. `declare` gives it its populations and fields, when the flow has got its own.
    pub fn add(&mut self, declare: impl FnOnce(&mut Scheme) -> Box<dyn Coupling + 'a> + 'a) {
        self.waiting.push(Box::new(declare));
    }

    /// Declares their data, and gives the sum of their forces. A flow model calls this before it
    /// writes its collision.
    pub fn declare(&mut self, scheme: &mut Scheme) -> BodyForce {
        self.declared.extend(self.waiting.drain(..).map(|declare| declare(scheme)));
        let forces = || self.declared.iter().map(|coupling| coupling.force());
        BodyForce::new(
            forces().map(|force| force.acceleration).sum(),
            forces().map(|force| force.starting_acceleration).sum(),
        )
    }
}
