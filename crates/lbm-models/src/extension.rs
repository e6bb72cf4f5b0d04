//! Models that are written outside this crate.

use std::sync::Arc;

use lbm_case::{Dimension, Read, Reader, Record, Span, Units};
use lbm_core::{Boundaries, Flow, Lattice};
use lbm_kernel::{Expr, Scheme, Vector};
use lbm_observe::Model;
use lbm_setup::{Drive, Fluid, Geometry, Grid, Setup, read_vector_or_zero};

use crate::abilities::refuse_fluids;
use crate::numerics::{longest_time_step, read_lattice, read_viscosity, review_flow};
use crate::physics::{Physics, TimeStep};

/// What a case gives a model, in lattice units.
#[non_exhaustive]
pub struct Given<'a> {
    /// D2Q9, D3Q19 or D3Q27.
    pub lattice: Lattice,
    /// The conditions on the faces of the box.
    pub boundaries: &'a Boundaries,
    /// The kinematic viscosity.
    pub viscosity: f64,
    /// The body force per mass.
    pub acceleration: Vector,
    /// The value of each of the model's own keys, in the order of their declaration.
    pub values: Vec<f64>,
}

type Build = dyn Fn(&mut Scheme, &Given<'_>) -> Flow + Send + Sync;

/// A model of one's own, which a case can name as its `physics`. It gets solids, boundaries, units,
/// observers, files, checkpoints and every back end, as the built-in ones do.
///
/// Beside its own keys it takes `viscosity`, `density`, `acceleration` and `lattice`.
/// `examples/brinkman.rs` shows one.
#[derive(Clone)]
pub struct Extension {
    pub(crate) name: &'static str,
    keys: Vec<(&'static str, Dimension)>,
    build: Arc<Build>,
}

impl Extension {
    /// `build` adds the model's populations, start and time step to a scheme.
    pub fn new(
        name: &'static str,
        build: impl Fn(&mut Scheme, &Given<'_>) -> Flow + Send + Sync + 'static,
    ) -> Self {
        Self { name, keys: Vec::new(), build: Arc::new(build) }
    }

    /// Adds a required key, whose value is a number of the given dimension.
    #[must_use]
    pub fn with_key(mut self, name: &'static str, dimension: Dimension) -> Self {
        self.keys.push((name, dimension));
        self
    }

    pub(crate) fn read(&self, keys: Record, grid: Read<Grid>) -> Read<Box<dyn Physics>> {
        let density = match keys.reader().units() {
            Units::Physical => {
                keys.or("density", "\"1000 kg/m3\"").positive().quantity(Dimension::DENSITY)
            }
            Units::Lattice => Ok(1.0),
        };
        let viscosity = read_viscosity(keys.required("viscosity"), density);
        let lattice = read_lattice(keys, grid, &[Lattice::D2Q9, Lattice::D3Q19, Lattice::D3Q27]);
        let acceleration = read_vector_or_zero(keys, "acceleration", grid, Dimension::ACCELERATION);
        let values: Vec<_> = self
            .keys
            .iter()
            .map(|&(key, dimension)| keys.required(key).quantity(dimension))
            .collect();
        Ok(Box::new(Extended {
            extension: self.clone(),
            fluid: Fluid { acceleration: acceleration?, ..Fluid::at_rest(density?, viscosity?) },
            lattice: lattice?,
            values: values.into_iter().collect::<Read<_>>()?,
            viscosity_span: keys.span_of("viscosity"),
        }))
    }
}

/// In the units of the case.
struct Extended {
    extension: Extension,
    fluid: Fluid,
    lattice: Lattice,
    values: Vec<f64>,
    viscosity_span: Span,
}

impl Physics for Extended {
    fn fluid(&self) -> Fluid {
        self.fluid.clone()
    }

    fn lattice(&self) -> Lattice {
        self.lattice
    }

    fn time_step(&self, spacing: f64, drive: &Drive) -> TimeStep {
        TimeStep::AtMost(longest_time_step(spacing, self.fluid.viscosity, drive))
    }

    fn build(
        &self,
        scheme: &mut Scheme,
        setup: &Setup,
        geometry: &Geometry,
        reader: &Reader,
    ) -> Model {
        refuse_fluids(setup, geometry, reader);
        let (scale, Extension { name, keys, build }) = (setup.scale, &self.extension);
        let given = Given {
            lattice: self.lattice,
            boundaries: &setup.boundaries,
            viscosity: scale.to_lattice(self.fluid.viscosity, Dimension::KINEMATIC_VISCOSITY),
            acceleration: setup.vector(
                &self.fluid.acceleration,
                Dimension::ACCELERATION,
                Expr::time(),
            ),
            values: self
                .values
                .iter()
                .zip(keys)
                .map(|(&value, key)| scale.to_lattice(value, key.1))
                .collect(),
        };
        let flow = build(scheme, &given);
        Model {
            description: format!("{name}, {}", self.lattice),
            papers: Vec::new(),
            numbers: review_flow(setup, self.lattice, given.viscosity, self.viscosity_span, reader),
            velocity: flow.state.velocity,
            pressure: flow.pressure(),
            excess_mass: flow.state.excess_density,
            scalars: Vec::new(),
            fluids: None,
            objects: None,
            observers: Vec::new(),
            refuses_f16: None,
            extras: Default::default(),
        }
    }
}
