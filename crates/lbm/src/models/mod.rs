//! The models that a case can choose as its `physics`. Each has a module here and a line in
//! [`REGISTRY`].

mod abilities;
mod binary;
mod dispersed;
mod extension;
mod formulas;
mod heat;
mod nematic;
mod numerics;
mod patches;
mod quantum_gas;
mod shallow_water;
mod single_phase;
mod two_fluids;
mod vorticity;
mod wetting;

use abilities::{Abilities, REVOLVE, refuse_domain, refuse_fluids};
pub use extension::{Extension, Given};
pub(crate) use formulas::{read_formula, read_vector_formula, read_vector_or_zero};
use lbm_case::{Formula, Read, Reader, Record};
use lbm_core::{Boundaries, Lattice, Solution};
use lbm_kernel::{Expr, Scheme, Vector};

use crate::case::{Drive, Geometry, Grid, Setting, Source, SurfaceCondition};
use crate::drawing::Drawing;
use crate::observe::{Fluids, Objects, Observed, Observer};

pub(crate) const REGISTRY: [Registration; 10] = [
    single_phase::REGISTRATION,
    two_fluids::REGISTRATION,
    dispersed::MANY_FLUIDS,
    dispersed::VESICLES,
    nematic::REGISTRATION,
    vorticity::REGISTRATION,
    quantum_gas::REGISTRATION,
    binary::SHAN_CHEN,
    binary::FREE_ENERGY,
    shallow_water::REGISTRATION,
];

#[derive(Clone)]
pub(crate) struct Registration {
    /// The name in a case file.
    pub(crate) name: &'static str,
    /// Reads the model's own keys, and those of the case that it gives a meaning, such as `initial`.
    pub(crate) read: ReadPhysics,
    pub(crate) benchmarks: fn() -> Vec<Benchmark>,
    /// Small cases that between them use every part of the model. All back ends must agree on them.
    #[cfg_attr(not(test), expect(dead_code))]
    pub(crate) samples: fn() -> Vec<String>,
}

/// A case for `lbm bench`.
pub(crate) struct Benchmark {
    pub(crate) name: String,
    pub(crate) dimensions: usize,
    /// The keys of the domain beside its size, unless it is a periodic box.
    pub(crate) faces: Option<&'static str>,
    /// The keys beside the domain.
    pub(crate) keys: String,
}

impl Benchmark {
    /// A name that starts with "axisymmetric" makes the domain a pipe.
    fn new(name: impl Into<String>, dimensions: usize, keys: impl Into<String>) -> Self {
        let name = name.into();
        let faces = name.starts_with("axisymmetric").then_some(Self::PIPE);
        Self { name, dimensions, faces, keys: keys.into() }
    }

    const PIPE: &str = "axisymmetric: true, periodic: [X]";
}

type ReadPhysics = fn(Record, Record, Read<Grid>, &Source) -> Read<Box<dyn Physics>>;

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
        setting: &Setting,
        geometry: &Geometry,
        reader: &Reader,
    ) -> Model;
}

/// What is needed to estimate the flow, in the units of the case.
#[derive(Clone)]
pub(crate) struct Fluid {
    /// What lattice density 1 stands for.
    pub(crate) density: f64,
    /// The kinematic viscosity; the lowest, if there are several.
    pub(crate) viscosity: f64,
    pub(crate) acceleration: [Formula; 3],
    pub(crate) initial_velocity: [Formula; 3],
    pub(crate) initial_pressure: Option<Formula>,
    /// The share of its weight by which the heaviest part of the fluid sinks.
    pub(crate) buoyancy: f64,
}

impl Fluid {
    fn at_rest(density: f64, viscosity: f64) -> Self {
        let zero = || [0.0; 3].map(Formula::from);
        let (acceleration, initial_velocity) = (zero(), zero());
        Self {
            density,
            viscosity,
            acceleration,
            initial_velocity,
            initial_pressure: None,
            buoyancy: 0.0,
        }
    }
}

pub(crate) enum TimeStep {
    /// The case has fixed it through a relaxation time.
    Fixed(f64),
    /// The longest that is accurate and stable.
    AtMost(f64),
}

/// A model that has been built: its state between steps, in lattice units.
pub(crate) struct Model {
    /// "one fluid, D2Q9, TRT, incompressible".
    pub(crate) description: String,
    /// Dimensionless numbers, by their names in JSON.
    pub(crate) numbers: Vec<(&'static str, f64)>,
    pub(crate) velocity: Vector,
    /// Relative to the reference pressure.
    pub(crate) pressure: Expr,
    /// The mass of a node, less 1.
    pub(crate) excess_mass: Expr,
    /// Further dimensionless fields to be written and drawn.
    pub(crate) scalars: Vec<(String, Expr)>,
    /// If there are several.
    pub(crate) fluids: Option<Fluids>,
    /// If it has drops or vesicles that keep their identity.
    pub(crate) objects: Option<Objects>,
    /// Measurements that every case of this model gets.
    pub(crate) observers: Vec<Box<dyn Observer>>,
    /// What goes wrong if populations are stored in f16, which is then refused: "drops would …".
    pub(crate) refuses_f16: Option<&'static str>,
    pub(crate) extras: Extras,
}

impl Model {
    /// A fluid's share takes the fluid's name, or `NAME_fraction` if that is another field's.
    pub(crate) fn rename_clashing_scalars(&mut self) {
        for index in 0..self.scalars.len() {
            while self.is_scalar_name_taken(index) {
                self.scalars[index].0 += "_fraction";
            }
        }
        // The time average of a share follows those of the flow.
        let fields = &mut self.extras.fields;
        for index in 0..fields.len() {
            while fields[..index].iter().any(|earlier| earlier.name == fields[index].name) {
                fields[index].name += "_fraction";
            }
        }
    }

    fn is_scalar_name_taken(&self, index: usize) -> bool {
        let name = &self.scalars[index].0;
        ["velocity", "pressure"].contains(&name.as_str())
            || self.extras.fields.iter().any(|field| field.name == *name)
            || self.scalars.iter().filter(|scalar| scalar.0 == *name).count() > 1
    }
}

/// What only some models have.
#[derive(Default)]
pub(crate) struct Extras {
    /// Further fields, with dimensions of their own.
    pub(crate) fields: Vec<Observed>,
    /// The stress, and what passes through walls.
    pub(crate) solution: Option<Solution>,
    pub(crate) heat: Option<HeatScale>,
    /// Whether the model's pressure means nothing, and is to be left out.
    pub(crate) lacks_pressure: bool,
    /// The lattice speed that calls for a warning, if not that of a fluid with sound.
    pub(crate) alarming_speed: Option<f64>,
    /// Further fields that must settle for a state to be steady, each with its components.
    pub(crate) settling: Vec<Vec<Expr>>,
    /// A speed beside which a flow that dies away counts as at rest.
    pub(crate) natural_speed: f64,
    /// ψ and the vorticity, if the model solves for them.
    pub(crate) vortical: Option<[Expr; 2]>,
    /// For a model of several fluids that has no [`Model::fluids`]: the name of each, its share of the
    /// node, and the area of its surface per volume.
    pub(crate) phases: Vec<(String, [Expr; 2])>,
    pub(crate) drawings: Vec<Drawing>,
}

impl Extras {
    /// Less [`HeatScale::reference`].
    pub(crate) fn temperature(&self) -> Option<Expr> {
        self.solution.as_ref()?.temperature
    }
}

/// What turns a temperature on the lattice into results.
#[derive(Clone, Copy, Default)]
pub(crate) struct HeatScale {
    /// What 0 stands for.
    pub(crate) reference: f64,
    /// The heat capacity per volume.
    pub(crate) capacity: f64,
    pub(crate) diffusivity: f64,
}

pub(crate) fn read(case: Record, grid: Read<Grid>, source: &Source) -> Read<Box<dyn Physics>> {
    #[derive(Clone)]
    enum Kind<'a> {
        BuiltIn(ReadPhysics),
        Extension(&'a Extension),
    }
    let extensions = source.extensions.iter().map(|it| (it.name, Kind::Extension(it)));
    let kinds: Vec<_> =
        extensions.chain(REGISTRY.map(|it| (it.name, Kind::BuiltIn(it.read)))).collect();
    let chosen = case.required("physics").variant(&kinds);
    if let Ok((Kind::Extension(extension), keys)) = chosen {
        return extension.read(keys, grid);
    }
    // What `initial` holds depends on the model, but the key is known in any case.
    case.get("initial");
    let (Kind::BuiltIn(read), keys) = chosen? else { unreachable!("an extension has been read") };
    read(keys, case, grid, source)
}
