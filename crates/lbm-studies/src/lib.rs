//! Work that takes several runs: permeability, displacement, sweeps, grid convergence, validation,
//! the papers' results, and benchmarks.
//!
//! This crate is a layer of `lbm`. Only what `lbm` re-exports is a stable interface.
#![forbid(unsafe_code)]

mod bench;
mod convergence;
mod displacement;
mod permeability;
mod point;
mod reproduction;
mod sweep;
mod validate;

pub use bench::{Bench, BenchResult};
pub use convergence::{Convergence, ConvergenceResult, Estimate, GridRun, GridValue, Grids};
pub use displacement::{
    CoreyFit, CurveFit, Drainage, DrainagePoint, DrainageResult, Experiment, Films, Injection,
    LetFit, Outcome, PointStart, Protocol, Relperm, RelpermPoint, RelpermResult, Scal, ScalPoint,
    ScalResult, Trapped, Wettability,
};
pub use permeability::{
    AxisResult, Ends, GridResult, IntervalParts, Morphology, Permeabilities, PermeabilitiesResult,
    Permeability, PermeabilityResult, SampleResult, Sides, SizeDistribution, SubVolume,
};
pub use point::SweepPoint;
pub use reproduction::{Comparison, ComparisonRow, Publication, Reproduction};
pub use sweep::{Sweep, SweepResult, Varied};
pub use validate::{CaseVerdict, Validation, validate};
