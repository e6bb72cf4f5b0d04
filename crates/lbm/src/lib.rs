//! A lattice Boltzmann solver that runs case files and rock images.
//!
//! A [`Case`] is loaded or built from text, and planned for an [`Execution`]. The [`Plan`] runs to its
//! end, with or without files:
//!
//! ```
//! use lbm::{Case, Execution, Quiet};
//!
//! let case = Case::load("single-phase/channel", &["run.steps=100".into()])?;
//! let summary = case.plan(&Execution::default())?.run(None, &Quiet)?;
//! assert_eq!(summary.steps, 100);
//! # Ok::<(), lbm::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Step a case, and read its fields as arrays | [`Simulation`] |
//! | Study an image | [`Permeability`], [`Drainage`], [`Relperm`] |
//! | Follow or stop long work | [`Monitor`] |
//! | Add a model | [`Extension`], with [`kernel`] and [`core`] |
#![forbid(unsafe_code)]

#[cfg(test)]
mod all_schemes;
mod background;
mod bench;
mod built_in;
mod case;
mod checkpoint;
mod displacement;
mod drawing;
mod error;
mod execution;
mod folder;
mod inspect;
mod mesh_report;
mod models;
mod monitor;
mod observe;
mod permeability;
mod plan;
mod report;
mod revolved;
mod rounding;
mod run;
mod simulation;
mod snapshot;
mod sweep;
mod validate;

pub use bench::{Bench, BenchResult};
pub use built_in::BuiltIn;
pub use case::{Case, Check};
pub use checkpoint::Checkpoints;
pub use displacement::{
    Drainage, DrainagePoint, DrainageResult, Experiment, Outcome, Protocol, Relperm, RelpermPoint,
    RelpermResult, Trapped,
};
pub use error::Error;
pub use execution::{BackendChoice, Devices, Execution, GpuDevice, tune_allocator};
pub use folder::{Destination, Folder};
pub use inspect::{ImageReport, ImageSource, PoreReport};
pub use lbm_case::{Diagnostic, Dimension, parse_quantity};
pub use lbm_cpu::InstructionSet;
pub use lbm_io::{ByteOrder, Crop, PoreSelection, SampleType, parse_size};
pub use lbm_kernel::split::Team;
pub use lbm_kernel::{Layout, Precision};
pub use mesh_report::{EndReport, MeshReport};
pub use models::{Extension, Given};
pub use monitor::{Monitor, Quiet};
pub use observe::{Reading, Readings};
pub use permeability::{AxisResult, Ends, GridResult, Permeability, PermeabilityResult};
pub use plan::{Overview, Plan};
#[doc(hidden)]
pub use report::{percent, rounded};
pub use run::{Live, LiveStatus, Next, Status, Summary};
pub use simulation::Simulation;
pub use sweep::{Sweep, SweepPoint, SweepResult, Varied};
pub use validate::{CaseVerdict, Validation, validate};
pub use {lbm_core as core, lbm_kernel as kernel, ndarray};
