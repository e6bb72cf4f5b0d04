//! What every model implements.

use lbm_case::{Read, Reader, Record};
use lbm_core::{Boundaries, Couplings, Lattice, Step};
use lbm_exec::Source;
use lbm_kernel::Scheme;
use lbm_observe::Model;
use lbm_setup::{FlowScales, Fluid, Geometry, Grid, Setup, SurfaceCondition};

use crate::abilities::Abilities;

#[derive(Clone)]
pub struct Registration {
    /// The name in a case file.
    pub name: &'static str,
    /// Reads the model's own keys, and those of the case that it gives a meaning, such as `initial`.
    pub(crate) read: ReadPhysics,
    /// Whether it gives its step unassembled, and so takes couplings such as `heat`.
    pub(crate) couples: bool,
    pub benchmarks: fn() -> Vec<Benchmark>,
    /// Small cases that between them use every part of the model. All back ends must agree on them.
    pub samples: fn() -> Vec<String>,
}

/// A case for `lbm bench`.
pub struct Benchmark {
    pub name: String,
    pub dimensions: usize,
    /// The keys of the domain beside its size, unless it is a periodic box.
    pub faces: Option<&'static str>,
    /// The keys beside the domain.
    pub keys: String,
}

impl Benchmark {
    /// One in a periodic box, or in a pipe if its name starts with "axisymmetric".
    pub(crate) fn new(name: impl Into<String>, dimensions: usize, keys: impl Into<String>) -> Self {
        let name = name.into();
        let faces = name.starts_with("axisymmetric").then_some(Self::PIPE);
        Self { name, dimensions, faces, keys: keys.into() }
    }

    pub(crate) const PIPE: &str = "axisymmetric: true, periodic: [X]";
}

pub(crate) type ReadPhysics = fn(Record, Record, Read<Grid>, &Source) -> Read<Box<dyn Physics>>;

/// The case that a model is built into.
pub(crate) struct Surroundings<'a> {
    pub(crate) setup: &'a Setup,
    pub(crate) geometry: &'a Geometry,
    pub(crate) reader: &'a Reader,
}

/// What a model gives when it is built.
pub(crate) struct Built {
    pub(crate) model: Model,
    /// Its time step, for couplings to attach to. `None` if that is in the scheme already.
    pub(crate) step: Option<Step>,
}

impl From<Model> for Built {
    fn from(model: Model) -> Self {
        Self { model, step: None }
    }
}

/// A model as a case file has set it up, in the units of the case.
pub(crate) trait Physics {
    fn fluid(&self) -> Fluid;

    fn lattice(&self) -> Lattice;

    /// The grid of its nodes, given that of the cells.
    fn place_nodes(&self, grid: Grid, has_solids: bool, reader: &Reader) -> Read<Grid> {
        grid.for_lattice((self.lattice(), false), has_solids, reader)
    }

    /// Changes the faces that it has rules of its own for.
    fn close_faces(&self, _: &mut Boundaries) {}

    /// Whether a formula that only this model has depends on time.
    fn varies_in_time(&self) -> bool {
        false
    }

    fn abilities(&self) -> Abilities {
        Abilities::default()
    }

    /// The scales of the flow. `estimate` gives them for a plain fluid.
    fn flow_scales(
        &self,
        estimate: &dyn Fn(&Fluid) -> FlowScales,
        _grid: &Grid,
        _surfaces: &[SurfaceCondition],
    ) -> FlowScales {
        estimate(&self.fluid())
    }

    /// By how much the fluid's inertia is raised in a physical case. `imposed` is the factor that the
    /// rest of the case demands, unless the model's keys say otherwise.
    fn inertia(&self, _spacing: f64, _: &FlowScales, _imposed: Option<f64>, _: &Reader) -> f64 {
        1.0
    }

    /// The time step of a physical case with cells of the given size.
    fn time_step(&self, spacing: f64, flow_scales: &FlowScales) -> TimeStep;

    /// Adds the model to a scheme. Only one that is registered as `couples` is given couplings.
    /// Values that are unsound on this grid go to the reader.
    fn build(
        &self,
        scheme: &mut Scheme,
        around: &Surroundings<'_>,
        couplings: &mut Couplings<'_>,
    ) -> Built;
}

pub enum TimeStep {
    /// The case has fixed it through a relaxation time.
    Fixed(f64),
    /// The longest that is accurate and stable.
    AtMost(f64),
}
