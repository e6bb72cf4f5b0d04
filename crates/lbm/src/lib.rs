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
//! | Put an error bar on a result | [`Convergence`] |
//! | Study an image | [`Permeability`], [`Permeabilities`], [`Scal`], [`Drainage`], [`Relperm`] |
//! | Follow or stop long work | [`Monitor`] |
//! | Add a model | [`Extension`], with [`kernel`] and [`core`] |
#![forbid(unsafe_code)]

pub use lbm_case::{Diagnostic, Dimension, parse_quantity, spec};
pub use lbm_cpu::{HugePages, InstructionSet};
pub use lbm_exec::{
    BackendChoice, Checkpoints, Destination, Devices, Error, Execution, Folder, GpuDevice,
    tune_allocator,
};
pub use lbm_io::{ArrayElement, ByteOrder, Crop, PoreSelection, SampleType, parse_size};
pub use lbm_kernel::split::{Communicator, Team};
pub use lbm_kernel::{Layout, Precision};
pub use lbm_models::{Extension, Given};
pub use lbm_notice::{Notice, NoticeKind, Setting, Wording, set_wording};
pub use lbm_observe::{Reading, Readings};
pub use lbm_run::{
    BuiltIn, Case, CaseInput, Check, Live, LiveStatus, Monitor, Next, Overview, Plan, Quiet,
    Simulation, Status, Summary,
};
#[doc(hidden)]
pub use lbm_run::{percent, rounded};
pub use lbm_setup::{
    EndReport, GreyHistogram, ImageReport, ImageSource, MeshReport, MovedMesh, Outside, PoreReport,
    Threshold, ThresholdReport, parse_voxel,
};
pub use lbm_studies::{
    AxisResult, Bench, BenchResult, CaseVerdict, Comparison, ComparisonRow, Convergence,
    ConvergenceResult, CoreyFit, CurveFit, Drainage, DrainagePoint, DrainageResult, Ends, Estimate,
    Experiment, Films, GridResult, GridRun, GridValue, Grids, Injection, IntervalParts, LetFit,
    Morphology, Outcome, Permeabilities, PermeabilitiesResult, Permeability, PermeabilityResult,
    PointStart, Protocol, Publication, Relperm, RelpermPoint, RelpermResult, Reproduction,
    SampleResult, Scal, ScalPoint, ScalResult, Sides, SizeDistribution, SubVolume, Sweep,
    SweepPoint, SweepResult, Trapped, Validation, Varied, Wettability, validate,
};
pub use {lbm_core as core, lbm_kernel as kernel, ndarray};
