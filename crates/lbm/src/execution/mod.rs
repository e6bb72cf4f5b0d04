//! How a simulation runs, as opposed to what it simulates.

mod choice;
mod devices;
#[cfg(target_os = "linux")]
mod driver_noise;
mod engine;
mod memory;
mod ranks;
mod stepper;

pub(crate) use choice::Job;
#[cfg(test)]
pub(crate) use devices::adapters;
pub use devices::{Devices, GpuDevice};
pub(crate) use engine::Engine;
use lbm_cpu::InstructionSet;
use lbm_kernel::{Layout, Precision};
pub(crate) use memory::{available_memory, memory_shortage, require_memory};
pub(crate) use ranks::require_same_work;
pub(crate) use stepper::Stepper;

use crate::Team;

/// What does the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BackendChoice {
    /// Generated vector code, where the processor can run it.
    Cpu,
    /// Generated shaders, on the best GPU or else on a software adapter.
    Gpu,
    /// The interpreter, which needs no generated code.
    Interpreter,
}

/// Choices that affect speed and rounding only. What is left out is chosen for the case.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Execution {
    /// What does the work. By default a hardware GPU does, if the case fits it and is large enough
    /// to gain. An option below that only the CPU or only a GPU has implies that one.
    pub backend: Option<BackendChoice>,
    /// The GPU, by its index in [`Devices::gpus`] or a part of its name.
    pub device: Option<String>,
    /// Whether the GPU is held to wgpu's default limits, which nearly every GPU meets.
    pub portable_limits: bool,
    /// The vector instructions to generate, in place of the widest.
    pub instruction_set: Option<InstructionSet>,
    /// The floating-point type, in place of the case's.
    pub precision: Option<Precision>,
    /// Which cells are stored.
    pub layout: Option<Layout>,
    /// The number of threads of each rank, in place of its share of the cores.
    pub threads: Option<usize>,
    /// The ranks that share the work; by default this process does it alone. All must then make the
    /// same calls, and all get the results.
    pub team: Team,
    /// The axes along which the domain is cut among them, in turn; by default the cheapest.
    pub(crate) cuts: Vec<usize>,
}
