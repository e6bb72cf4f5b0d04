//! How work runs: errors, the source of a case, the choice of a back end, checkpoints and run folders.
//!
//! This crate is a layer of `lbm`. Only what `lbm` re-exports is a stable interface.
#![forbid(unsafe_code)]
#![allow(missing_docs, reason = "each item that `lbm` re-exports switches the lint on again")]

pub mod checkpoint;
mod error;
mod execution;
mod folder;
mod source;

pub use checkpoint::{
    Checkpoint, Checkpointer, Checkpoints, Identity, Number, Purpose, Settings, State, number_in,
};
pub use error::Error;
pub use execution::{
    BackendChoice, Devices, Engine, Execution, GpuDevice, HostMemory, Job, Need, Stepper, adapters,
    available_memory, next_multiple, require_same_work, tune_allocator, with_peak,
};
pub use folder::{
    CASE, Claim, Destination, Folder, Labels, Outputs, REPORT, Work, holds_other_work,
    lacks_checkpoint, point_folder,
};
pub use source::{HeldImage, Source, files_of, names_file, store_absolute};
