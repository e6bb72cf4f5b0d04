//! The models that a case can choose as its `physics`: their keys, checks and units.
//!
//! This crate is a layer of `lbm`. Only what `lbm` re-exports is a stable interface.
#![forbid(unsafe_code)]
#![allow(missing_docs, reason = "each item that `lbm` re-exports switches the lint on again")]

mod abilities;
mod binary;
mod coupled;
mod coupling;
mod dispersed;
mod extension;
mod heat;
mod nematic;
mod numerics;
mod papers;
mod patches;
mod physics;
mod quantum_gas;
mod registry;
mod shallow_water;
mod single_phase;
mod two_fluids;
mod vorticity;
mod wetting;

pub use coupled::CoupledPhysics;
pub use extension::{Extension, Given};
pub use papers::{IMPLEMENTED, one_fluid_papers};
pub use physics::{Benchmark, TimeStep};
pub use registry::{REGISTRY, read_physics};
