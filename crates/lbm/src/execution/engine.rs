//! A back end with the storage that it is to use.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use lbm_cpu::{Cpu, InstructionSet};
use lbm_gpu::{AdapterKind, Gpu};
use lbm_kernel::{Backend, BackendError, Domain, Layout, Precision, Scheme, Simulation};

use super::{Job, Stepper, require_memory};
use crate::Error;

pub(crate) struct Engine {
    /// Does the work if there is no GPU, or if that was abandoned.
    cpu: Cpu,
    pub(super) gpu: Option<OnGpu>,
    /// Why this back end was chosen; `None` if it was asked for.
    pub(super) reason: Option<String>,
    /// Why a GPU that was not asked for has been abandoned.
    gpu_failure: OnceLock<String>,
    /// The memory that the job needs when the CPU runs it.
    bytes: u64,
    pub(crate) precision: Precision,
    pub(crate) layout: Layout,
    /// What is doubtful about the choice.
    pub(crate) warnings: Vec<String>,
}

/// A GPU that the job fits.
pub(super) struct OnGpu {
    pub(super) gpu: Gpu,
    /// What the job needs of its memory.
    pub(super) bytes: u64,
}

/// Drivers do not say how much memory they have, so it is found out by asking for it.
fn gpu_error(error: BackendError, gpu: &Gpu) -> Error {
    match error {
        BackendError::OutOfMemory { bytes } => Error::Input(format!(
            "the GPU {} has too little memory: {} MB were refused",
            gpu.adapter(),
            bytes.div_ceil(1_000_000)
        )),
        other => other.into(),
    }
}

impl Engine {
    pub(super) fn on_cpu(cpu: Cpu, precision: Precision, layout: Layout, job: &Job<'_>) -> Self {
        const OUTPUT_VALUES_PER_NODE: u64 = 4;
        const SAMPLING_BYTES_PER_NODE: u64 = 16;
        let size = job.size.map(|length| length as u64);
        let output = OUTPUT_VALUES_PER_NODE * precision.arithmetic_bytes() as u64;
        let bytes = (job.scheme.memory(size, job.nodes, precision, layout))
            .saturating_add(size.iter().product())
            .saturating_add(job.nodes.saturating_mul(output + SAMPLING_BYTES_PER_NODE));
        let (gpu, reason, gpu_failure, warnings) = Default::default();
        Self { cpu, gpu, reason, gpu_failure, bytes, precision, layout, warnings }
    }

    fn gpu(&self) -> Option<&OnGpu> {
        self.gpu.as_ref().filter(|_| self.gpu_failure.get().is_none())
    }

    /// The processor, if it does the work.
    pub(crate) fn cpu(&self) -> Option<&Cpu> {
        self.gpu().is_none().then_some(&self.cpu)
    }

    /// The word by which `--backend` names it.
    pub(crate) fn name(&self) -> &'static str {
        match self.cpu().map(Cpu::instruction_set) {
            None => "gpu",
            Some(InstructionSet::Interpreter) => "interpreter",
            Some(_) => "cpu",
        }
    }

    /// "generated AVX2 code on 2 threads, f32, dense layout; there is no hardware GPU".
    pub(crate) fn description(&self) -> String {
        let backend = self.gpu().map_or_else(|| self.cpu.description(), |it| it.gpu.description());
        let storage = format!("{:?}, {:?} layout", self.precision, self.layout).to_lowercase();
        match self.gpu_failure.get().or(self.reason.as_ref()) {
            Some(reason) => format!("{backend}, {storage}; {reason}"),
            None => format!("{backend}, {storage}"),
        }
    }

    /// The host's memory for a run: the scheme's data unless a card holds it, the mask, and the
    /// fields while they are written.
    pub(crate) fn memory(&self) -> u64 {
        let card = self.gpu().filter(|it| it.gpu.adapter().kind == AdapterKind::Discrete);
        self.bytes.saturating_sub(card.map_or(0, |card| card.bytes))
    }

    /// The GPU's memory for a run, if one is used.
    pub(crate) fn gpu_memory(&self) -> Option<u64> {
        self.gpu().map(|gpu| gpu.bytes)
    }

    /// The bytes per second at which this engine updates `bytes` of memory in place, if known.
    pub(crate) fn bandwidth(&self, bytes: u64) -> Result<Option<f64>, Error> {
        Ok(self.cpu().map(|cpu| cpu.measure_bandwidth(bytes as usize)).transpose()?)
    }

    pub(crate) fn load(&self, scheme: &Scheme, domain: Arc<Domain>) -> Result<Stepper, Error> {
        let nodes = domain.node_count() as u64;
        let simulation = match self.load_on_gpu(scheme, &domain)? {
            Some(simulation) => simulation,
            None => self.cpu.load(scheme, domain, self.precision, self.layout)?,
        };
        Ok(Stepper { simulation, nodes, steps: 0, stepping: Duration::ZERO })
    }

    /// `None` leaves the work to the CPU.
    fn load_on_gpu(
        &self,
        scheme: &Scheme,
        domain: &Arc<Domain>,
    ) -> Result<Option<Box<dyn Simulation>>, Error> {
        let Some(OnGpu { gpu, .. }) = self.gpu() else { return Ok(None) };
        let loaded = gpu.load(scheme, Arc::clone(domain), self.precision, self.layout);
        match loaded.map_err(|error| gpu_error(error, gpu)) {
            Err(error) if self.reason.is_some() => {
                tracing::warn!("{error}; the CPU takes over");
                self.gpu_failure.get_or_init(|| error.to_string());
                require_memory(self.memory()).map(|()| None)
            }
            loaded => loaded.map(Some),
        }
    }
}
