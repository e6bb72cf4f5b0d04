//! A flow model from outside, as the `physics` of a case.

use lbm_case::{Dimension, Read, Record, Span, Units};
use lbm_core::{Couplings, Lattice, Moments, Walls};
use lbm_kernel::Scheme;
use lbm_observe::Model;
use lbm_setup::{FlowScales, Fluid, Grid, read_formula, read_vector_or_zero};

use super::values::Values;
use super::{Extension, Part};
use crate::abilities::{Abilities, refuse_fluids};
use crate::numerics::{WALLS, check_flow, longest_time_step, read_lattice, read_viscosity};
use crate::physics::{Built, Physics, Surroundings, TimeStep};

/// The keys of a flow model from outside, in the units of the case.
struct OutsideFlow {
    values: Values,
    fluid: Fluid,
    lattice: Lattice,
    walls: Walls,
    viscosity_span: Span,
}

impl Extension {
    pub(crate) fn read_flow(
        &self,
        keys: Record,
        case: Record,
        grid: Read<Grid>,
    ) -> Read<Box<dyn Physics>> {
        let density = match keys.reader().units() {
            Units::Physical => {
                keys.or("density", "\"1000 kg/m3\"").positive().quantity(Dimension::DENSITY)
            }
            Units::Lattice => Ok(1.0),
        };
        let viscosity = read_viscosity(keys.required("viscosity"), density);
        let lattice = read_lattice(keys, grid, &[Lattice::D2Q9, Lattice::D3Q19, Lattice::D3Q27]);
        let acceleration = read_vector_or_zero(keys, "acceleration", grid, Dimension::ACCELERATION);
        let initial = || case.or("initial", "()").record();
        let values = Values::read(self, keys, |key| Ok(initial().get(key)), grid);
        // A model that assembles its own step might pass over these.
        let (mut walls, mut velocity, mut pressure) = (Ok(Walls::HalfWay), Ok(None), Ok(None));
        if self.couples() {
            walls = keys.or("walls", "Staircase").choice(&WALLS);
            velocity =
                read_vector_or_zero(initial(), "velocity", grid, Dimension::VELOCITY).map(Some);
            pressure =
                initial().optional("pressure", |it| read_formula(it, grid, Dimension::PRESSURE));
        }
        let mut fluid = Fluid {
            acceleration: acceleration?,
            initial_pressure: pressure?,
            ..Fluid::at_rest(density?, viscosity?)
        };
        fluid.initial_velocity = velocity?.unwrap_or(fluid.initial_velocity);
        let viscosity_span = keys.span_of("viscosity");
        Ok(Box::new(OutsideFlow {
            values: values?,
            fluid,
            lattice: lattice?,
            walls: walls?,
            viscosity_span,
        }))
    }
}

impl Physics for OutsideFlow {
    fn fluid(&self) -> Fluid {
        self.fluid.clone()
    }

    fn lattice(&self) -> Lattice {
        self.lattice
    }

    fn abilities(&self) -> Abilities {
        let (has_all, surface_keys) =
            (self.values.extension.couples(), self.values.surface_keys().collect());
        Abilities {
            has_node_rules: has_all,
            has_inner_rules: has_all,
            surface_keys,
            ..Abilities::default()
        }
    }

    fn time_step(&self, spacing: f64, flow_scales: &FlowScales) -> TimeStep {
        TimeStep::AtMost(longest_time_step(spacing, self.fluid.viscosity, flow_scales))
    }

    fn build(
        &self,
        scheme: &mut Scheme,
        around: &Surroundings<'_>,
        couplings: &mut Couplings<'_>,
    ) -> Built {
        let (&Surroundings { setup, geometry, reader }, Self { values, fluid, lattice, .. }) =
            (around, self);
        refuse_fluids(setup, geometry, reader);
        let mut boundaries = setup.boundaries.clone();
        boundaries.set_walls(self.walls);
        let mut given = values.given(scheme, (fluid, *lattice), setup, &boundaries);
        let (flow, step) = match &values.extension.part {
            Part::Assembled(build) => (build(scheme, &given), None),
            Part::Flow(build) => {
                let coupled = couplings.declare(scheme);
                given.acceleration = given.acceleration + coupled.acceleration;
                given.starting_acceleration =
                    given.starting_acceleration + coupled.starting_acceleration;
                given.initial_velocity = setup.initial_velocity(scheme, &fluid.initial_velocity);
                given.initial_pressure =
                    setup.initial_pressure(scheme, fluid.initial_pressure.as_ref());
                let mut step = build(scheme, &given);
                step.initial_velocity = given.initial_velocity;
                if step.start.writes().is_empty() {
                    let flow = &step.solution.flow;
                    let state = Moments::new(
                        given.initial_pressure / flow.stiffness,
                        given.initial_velocity,
                    );
                    let force = given.starting_acceleration
                        * flow.equilibrium.density(state.excess_density);
                    let tau = lattice.relaxation_time(given.viscosity);
                    flow.starting_populations(state, force, tau)
                        .set_incoming(&mut step.start, &flow.set);
                }
                (step.solution.flow.clone(), Some(step))
            }
            Part::Coupling(_) => unreachable!("a coupling is not among the models"),
        };
        let description = format!("{}, {lattice}", values.extension.name);
        let mut model = Model::new(
            description,
            flow.state.velocity,
            flow.pressure(),
            flow.state.excess_density,
        );
        model.numbers = check_flow(setup, *lattice, given.viscosity, self.viscosity_span, reader);
        values.show(&mut model, reader);
        Built { model, step }
    }
}
