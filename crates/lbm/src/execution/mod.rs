//! How a simulation runs, as opposed to what it simulates.

mod choice;
mod devices;
#[cfg(target_os = "linux")]
mod driver_noise;
mod engine;
mod ranks;

use std::time::{Duration, Instant};

pub(crate) use choice::Job;
#[cfg(test)]
pub(crate) use devices::adapters;
pub use devices::{Devices, GpuDevice};
pub(crate) use engine::Engine;
use lbm_cpu::InstructionSet;
use lbm_kernel::{Layout, Precision, Simulation};

use crate::{Error, Team};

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

/// A simulation that keeps count of its steps and of the time that they took.
pub(crate) struct Stepper {
    pub(crate) simulation: Box<dyn Simulation>,
    /// Of all ranks.
    pub(crate) nodes: u64,
    pub(crate) steps: u64,
    /// The steps that were taken in `stepping`; a run that was resumed has had more.
    pub(crate) timed_steps: u64,
    pub(crate) stepping: Duration,
}

impl Stepper {
    pub(crate) fn advance(&mut self, steps: u64) -> Result<(), Error> {
        let start = Instant::now();
        self.simulation.advance(steps)?;
        self.stepping += start.elapsed();
        self.steps += steps;
        self.timed_steps += steps;
        Ok(())
    }

    /// The most steps between two looks at the monitor: a fraction of a second's worth.
    pub(crate) fn batch(&self) -> u64 {
        const UPDATES_PER_RANK: u64 = 50_000_000;
        (UPDATES_PER_RANK * self.simulation.part().team().count() as u64 / self.nodes).max(1)
    }

    /// Millions of fluid-node updates per second; `None` before the first step.
    pub(crate) fn mlups(&self) -> Option<f64> {
        let updates = self.timed_steps as f64 * self.nodes as f64;
        (self.timed_steps > 0).then(|| updates / self.stepping.as_secs_f64() / 1e6)
    }
}

/// The memory that this process could still get, if the system tells.
pub(crate) fn available_memory() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let container =
        system.cgroup_limits().map(|limits| limits.total_memory.saturating_sub(limits.rss));
    Some(system.available_memory().min(container.unwrap_or(u64::MAX))).filter(|&bytes| bytes > 0)
}

/// Says so if `needed` bytes are more than this machine has free.
pub(crate) fn memory_shortage(needed: u64) -> Option<String> {
    let available = available_memory().filter(|&available| available < needed)?;
    Some(format!(
        "the run needs {:.1} GB of memory, but {:.1} GB are free here; use a coarser grid, a crop \
         or a lower precision",
        needed as f64 / 1e9,
        available as f64 / 1e9
    ))
}

/// Refuses work that needs more memory than this machine has free.
pub(crate) fn require_memory(needed: u64) -> Result<(), Error> {
    memory_shortage(needed).map_or(Ok(()), |message| Err(Error::Input(message)))
}
