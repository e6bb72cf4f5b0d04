//! Models and couplings that are written outside this workspace.

mod coupling;
mod flow;
mod values;

use std::sync::{Arc, Mutex, PoisonError};

use lbm_case::Dimension;
use lbm_core::{Boundaries, Coupling, Flow, Lattice, Step, Surface};
use lbm_kernel::{Expr, Scheme, Vector};
use lbm_observe::Observed;

/// What a case gives a model or a coupling, in lattice units.
#[non_exhaustive]
#[warn(missing_docs)]
pub struct Given<'a> {
    /// The lattice of the flow. That of a model from outside is D2Q9, D3Q19 or D3Q27.
    pub lattice: Lattice,
    /// The conditions on faces and solids.
    pub boundaries: &'a Boundaries,
    /// The kinematic viscosity; the lowest, if there are several fluids.
    pub viscosity: f64,
    /// The body force per mass. For a flow model it includes the forces of the couplings.
    pub acceleration: Vector,
    /// The body force per mass at the start, before the couplings have their values.
    pub starting_acceleration: Vector,
    /// The velocity that a flow model starts from. A coupling finds it in the step.
    pub initial_velocity: Vector,
    /// The pressure that a flow model starts from.
    pub initial_pressure: Expr,
    /// The value of each of its own keys, in the order of their declaration.
    pub values: Vec<f64>,
    /// The values of its keys in `initial`, as formulas of position. One that is left out is 0.
    pub initial_values: Vec<Expr>,
    /// For each of its keys of surfaces: the faces and solids that have it, with its value there.
    pub surface_values: Vec<Vec<(Surface, Expr)>>,
    shown: Arc<Mutex<Vec<Observed>>>,
}

#[warn(missing_docs)]
impl Given<'_> {
    /// Adds a field to the output. Probes, lines, means, files and pictures then have it, and a run
    /// is steady only when it has settled too.
    pub fn show(&self, name: &str, dimension: Dimension, value: Expr) {
        self.shown
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(Observed::new(name, dimension, value));
    }
}

type Build<T> = Arc<dyn Fn(&mut Scheme, &Given<'_>) -> T + Send + Sync>;

#[derive(Clone)]
enum Part {
    /// It adds its whole step to the scheme.
    Assembled(Build<Flow>),
    Flow(Build<Step>),
    Coupling(Build<Box<dyn Coupling>>),
}

type Keys = Vec<(&'static str, Dimension)>;

/// Physics of one's own: a flow model that a case can name as its `physics`, or a coupling that any
/// flow can have. It gets units, observers, files, checkpoints and every back end.
///
/// `examples/brinkman.rs` shows a flow, and `examples/dye.rs` a coupling.
#[derive(Clone)]
#[warn(missing_docs)]
pub struct Extension {
    pub(crate) name: &'static str,
    keys: Keys,
    initial_keys: Keys,
    surface_keys: Keys,
    part: Part,
}

#[warn(missing_docs)]
impl Extension {
    fn of(name: &'static str, part: Part) -> Self {
        Self { name, keys: Vec::new(), initial_keys: Vec::new(), surface_keys: Vec::new(), part }
    }

    /// A flow model. `step` declares its populations and gives its step unassembled. If that has no
    /// start, the flow starts from [`Given::initial_velocity`] and [`Given::initial_pressure`].
    ///
    /// Beside its own keys it takes `viscosity`, `density`, `acceleration`, `lattice` and `walls`. It
    /// has all boundaries, `initial`, the observer `Wall` and all couplings, as `SinglePhase` does.
    pub fn flow(
        name: &'static str,
        step: impl Fn(&mut Scheme, &Given<'_>) -> Step + Send + Sync + 'static,
    ) -> Self {
        Self::of(name, Part::Flow(Arc::new(step)))
    }

    /// A coupling, which a case turns on by a key of that name in its `physics`, as it does `heat`.
    /// `declare` declares its populations and fields.
    pub fn coupling<C: Coupling + 'static>(
        name: &'static str,
        declare: impl Fn(&mut Scheme, &Given<'_>) -> C + Send + Sync + 'static,
    ) -> Self {
        Self::of(
            name,
            Part::Coupling(Arc::new(move |scheme, given| Box::new(declare(scheme, given)))),
        )
    }

    /// A flow model whose `build` adds its populations, start and whole time step to a scheme. It takes
    /// `viscosity`, `density`, `acceleration` and `lattice`, and has plain walls, inlets and outlets.
    /// [`Self::flow`] gets more.
    pub fn new(
        name: &'static str,
        build: impl Fn(&mut Scheme, &Given<'_>) -> Flow + Send + Sync + 'static,
    ) -> Self {
        Self::of(name, Part::Assembled(Arc::new(build)))
    }

    /// Adds a required key, whose value is a number of the given dimension. One with the dimension of
    /// a diffusivity limits the time step of a coupling.
    #[must_use]
    pub fn with_key(mut self, name: &'static str, dimension: Dimension) -> Self {
        self.keys.push((name, dimension));
        self
    }

    /// Adds a key to `initial`, whose value is a formula. A starting array may have that name too.
    #[must_use]
    pub fn with_initial_key(mut self, name: &'static str, dimension: Dimension) -> Self {
        self.initial_keys.push((name, dimension));
        self
    }

    /// Adds a key to walls, inlets and solids, whose value is a formula.
    #[must_use]
    pub fn with_surface_key(mut self, name: &'static str, dimension: Dimension) -> Self {
        self.surface_keys.push((name, dimension));
        self
    }

    /// The keys that it gives to faces and solids.
    #[doc(hidden)]
    pub fn surface_keys(&self) -> &[(&'static str, Dimension)] {
        &self.surface_keys
    }

    pub(crate) fn is_coupling(&self) -> bool {
        matches!(self.part, Part::Coupling(_))
    }

    pub(crate) fn couples(&self) -> bool {
        matches!(self.part, Part::Flow(_))
    }
}
