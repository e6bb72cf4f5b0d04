//! A case, its plan, the time loop, and the snapshots and reports of a run.
//!
//! This crate is a layer of `lbm`. Only what `lbm` re-exports is a stable interface.
#![forbid(unsafe_code)]
#![allow(missing_docs, reason = "what `lbm` re-exports is checked in its own module")]

#[cfg(test)]
mod all_schemes;
mod built_in;
mod case;
mod output;
mod plan;
mod report;
mod run;
mod simulation;
mod snapshot;

pub use built_in::{BuiltIn, find_case};
pub use case::{Case, Check, DIMENSIONS, Tier};
pub use output::Output;
pub use plan::{Overview, Plan};
pub use report::{Moment, Report, number, percent, quantity, rounded, significant};
pub use run::{Clock, Health, Live, LiveStatus, Monitor, Next, Quiet, Status, Summary};
pub use simulation::Simulation;
pub use snapshot::Snapshot;
