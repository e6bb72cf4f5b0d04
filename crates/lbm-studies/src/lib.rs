//! Work that takes several runs: permeability, displacement, sweeps, validation and benchmarks.
//!
//! This crate is a layer of `lbm`. Only what `lbm` re-exports is a stable interface.
#![forbid(unsafe_code)]

mod bench;
mod displacement;
mod permeability;
mod sweep;
mod validate;

pub use bench::{Bench, BenchResult};
pub use displacement::{
    Drainage, DrainagePoint, DrainageResult, Experiment, Outcome, Protocol, Relperm, RelpermPoint,
    RelpermResult, Trapped,
};
pub use permeability::{AxisResult, Ends, GridResult, Permeability, PermeabilityResult};
pub use sweep::{Sweep, SweepPoint, SweepResult, Varied};
pub use validate::{CaseVerdict, Validation, validate};
