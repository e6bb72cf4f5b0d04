//! What can do the work on this machine.

use std::sync::OnceLock;

use lbm_cpu::{Cpu, InstructionSet};
use lbm_gpu::Adapter;
use lbm_kernel::Backend;
use serde::Serialize;

use super::driver_noise::Filter;
use super::process::with_growth;
use crate::error::Error;

/// The processor and the GPUs of this machine.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
#[warn(missing_docs)]
pub struct Devices {
    /// The back ends that can be chosen here.
    pub backends: Vec<&'static str>,
    /// What the CPU back end uses unless told otherwise, in words.
    pub cpu: String,
    /// Hardware first. Empty if there is no driver.
    pub gpus: Vec<GpuDevice>,
}

/// A GPU, as one graphics API presents it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
#[warn(missing_docs)]
pub struct GpuDevice {
    /// The number by which [`Execution::device`](crate::Execution::device) can choose it.
    pub index: usize,
    /// The name that its driver gives it.
    pub name: String,
    /// "Vulkan", "Metal" or "DirectX 12".
    pub api: &'static str,
    /// The driver's name and version.
    pub driver: String,
    /// "discrete", "integrated", "virtual", "unknown" or "software".
    pub kind: String,
    /// Which of "f16", "f32" and "f64" the device runs.
    pub precisions: Vec<&'static str>,
    /// The largest buffer that a shader can bind.
    pub binding_bytes: u64,
    /// The buffers that one shader can bind.
    pub bindings: u32,
}

#[warn(missing_docs)]
impl Devices {
    /// Asks the processor and the graphics drivers.
    pub fn find() -> Result<Self, Error> {
        let describe = |adapter: &Adapter| GpuDevice {
            index: adapter.index,
            name: adapter.name.clone(),
            api: adapter.api,
            driver: adapter.driver.clone(),
            kind: adapter.kind.to_string(),
            precisions: [("f16", adapter.has_f16), ("f32", true), ("f64", adapter.has_f64)]
                .into_iter()
                .filter_map(|(name, has)| has.then_some(name))
                .collect(),
            binding_bytes: adapter.limits.binding_bytes,
            bindings: adapter.limits.bindings,
        };
        let gpus: Vec<GpuDevice> = adapters().iter().map(describe).collect();
        let mut backends = vec!["cpu", "gpu", "interpreter"];
        backends.retain(|&name| name != "gpu" || !gpus.is_empty());
        let cpu = Cpu::new(InstructionSet::best(), None)?.description();
        Ok(Self { backends, cpu, gpus })
    }
}

/// The graphics drivers, once they are loaded.
struct Drivers {
    adapters: Vec<Adapter>,
    /// The process that loaded them.
    process: u32,
    bytes: u64,
}

static DRIVERS: OnceLock<Drivers> = OnceLock::new();

/// Every adapter, hardware first. Loading the drivers is slow, so it is done once, and only on demand.
pub fn adapters() -> &'static [Adapter] {
    let drivers = DRIVERS.get_or_init(|| {
        #[cfg(target_os = "linux")]
        let _filter = Filter::start();
        let (adapters, bytes) = with_growth(Adapter::all);
        Drivers { adapters, process: std::process::id(), bytes }
    });
    // A forked child has neither the threads nor the devices of its parent's drivers.
    if drivers.process == std::process::id() { &drivers.adapters } else { &[] }
}

/// The resident memory of the drivers, rounded so that it does not vary from run to run.
pub(super) fn driver_bytes() -> u64 {
    DRIVERS.get().map_or(0, |drivers| drivers.bytes.next_multiple_of(1 << 23))
}

/// False if no driver can find hardware. They take 60 MB or more to find that out.
pub(super) fn may_have_hardware() -> bool {
    const DEVICE_FILES: [&str; 10] =
        ["dri", "dxg", "galcore", "kgsl", "mali", "nvgpu", "nvhost", "nvidia", "nvmap", "pvr"];
    let is_gpu = |file: std::fs::DirEntry| {
        DEVICE_FILES.iter().any(|start| file.file_name().to_string_lossy().starts_with(start))
    };
    !cfg!(target_os = "linux")
        || std::fs::read_dir("/dev").map_or(true, |it| it.flatten().any(is_gpu))
}
