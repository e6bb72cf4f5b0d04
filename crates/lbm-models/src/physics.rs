//! What every model implements.

use lbm_case::{Read, Reader, Record};
use lbm_core::{Boundaries, Lattice};
use lbm_exec::Source;
use lbm_kernel::Scheme;
use lbm_observe::Model;
use lbm_setup::{Drive, Fluid, Geometry, Grid, Setup, SurfaceCondition};

use crate::abilities::Abilities;

#[derive(Clone)]
pub struct Registration {
    /// The name in a case file.
    pub name: &'static str,
    /// Reads the model's own keys, and those of the case that it gives a meaning, such as `initial`.
    pub(crate) read: ReadPhysics,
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
    /// A name that starts with "axisymmetric" makes the domain a pipe.
    pub(crate) fn new(name: impl Into<String>, dimensions: usize, keys: impl Into<String>) -> Self {
        let name = name.into();
        let faces = name.starts_with("axisymmetric").then_some(Self::PIPE);
        Self { name, dimensions, faces, keys: keys.into() }
    }

    pub(crate) const PIPE: &str = "axisymmetric: true, periodic: [X]";
}

pub(crate) type ReadPhysics = fn(Record, Record, Read<Grid>, &Source) -> Read<Box<dyn Physics>>;

/// A model as a case file has set it up, in the units of the case.
pub trait Physics {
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
    fn drive(
        &self,
        estimate: &dyn Fn(&Fluid) -> Drive,
        _grid: &Grid,
        _surfaces: &[SurfaceCondition],
    ) -> Drive {
        estimate(&self.fluid())
    }

    /// For a physical case with cells of the given size.
    fn time_step(&self, spacing: f64, drive: &Drive) -> TimeStep;

    /// Adds the model to a scheme. Values that are unsound on this grid go to the reader.
    fn build(
        &self,
        scheme: &mut Scheme,
        setup: &Setup,
        geometry: &Geometry,
        reader: &Reader,
    ) -> Model;
}

pub enum TimeStep {
    /// The case has fixed it through a relaxation time.
    Fixed(f64),
    /// The longest that is accurate and stable.
    AtMost(f64),
}
