//! A back end with the storage that it is to use.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use lbm_cpu::{Cpu, InstructionSet};
use lbm_gpu::{AdapterKind, Gpu};
use lbm_kernel::{Backend, BackendError, Domain, Layout, Precision, Scheme, Simulation};

use super::{Execution, Job, Stepper, require_memory};
use crate::{Error, Team};

pub(crate) struct Engine {
    /// Does the work if there is no GPU, or if that was abandoned.
    cpu: Cpu,
    pub(super) gpu: Option<OnGpu>,
    /// Why this back end was chosen; `None` if it was asked for.
    pub(super) reason: Option<String>,
    /// Why a GPU that was not asked for has been abandoned.
    gpu_failure: OnceLock<String>,
    /// The memory that this rank needs when the CPU runs the job.
    bytes: u64,
    /// The ranks on this machine.
    housemates: u64,
    pub(crate) team: Team,
    cuts: Vec<usize>,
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
    pub(super) fn on_cpu(
        cpu: Cpu,
        precision: Precision,
        layout: Layout,
        execution: &Execution,
    ) -> Self {
        let (gpu, reason, gpu_failure, warnings, bytes) = Default::default();
        let (team, cuts) = (execution.team.clone(), execution.cuts.clone());
        Self {
            cpu,
            gpu,
            reason,
            gpu_failure,
            bytes,
            housemates: 1,
            team,
            cuts,
            precision,
            layout,
            warnings,
        }
    }

    /// Works out the memory for this rank's share of a job, and for the `mask` of the whole.
    pub(super) fn expect(&mut self, share: &Job<'_>, mask: u64, housemates: usize) {
        const OUTPUT_VALUES_PER_NODE: u64 = 4;
        const SAMPLING_BYTES_PER_NODE: u64 = 16;
        let size = share.size.map(|length| length as u64);
        let output = OUTPUT_VALUES_PER_NODE * self.precision.arithmetic_bytes() as u64;
        self.bytes = (share.scheme.memory(size, share.nodes, self.precision, self.layout))
            .saturating_add(mask)
            .saturating_add(share.nodes.saturating_mul(output + SAMPLING_BYTES_PER_NODE));
        self.housemates = housemates as u64;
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
        let backend = match self.team.count() {
            1 => backend,
            ranks => format!("{ranks} ranks, each with {backend}"),
        };
        let storage = format!("{:?}, {:?} layout", self.precision, self.layout).to_lowercase();
        match self.gpu_failure.get().or(self.reason.as_ref()) {
            Some(reason) => format!("{backend}, {storage}; {reason}"),
            None => format!("{backend}, {storage}"),
        }
    }

    /// The memory that a run takes on this machine: the scheme's data unless a card holds it, the mask, and the
    /// fields while they are written.
    pub(crate) fn memory(&self) -> u64 {
        let card = self.gpu().filter(|it| it.gpu.adapter().kind == AdapterKind::Discrete);
        self.bytes.saturating_sub(card.map_or(0, |card| card.bytes)).saturating_mul(self.housemates)
    }

    /// The GPU's memory for a run, if one is used.
    pub(crate) fn gpu_memory(&self) -> Option<u64> {
        self.gpu().map(|gpu| gpu.bytes)
    }

    /// The bytes per second at which this engine updates `bytes` of memory in place, if known.
    /// Ranks measure it at the same time, and get the sum.
    pub(crate) fn bandwidth(&self, bytes: u64) -> Result<Option<f64>, Error> {
        self.team.meet()?;
        let own = self.cpu().map(|cpu| cpu.measure_bandwidth(bytes as usize)).transpose()?;
        Ok(self.team.share_numbers(own.as_slice())?.iter().map(|it| it.first()).sum())
    }

    /// Does work for the host on the threads that were asked for.
    pub(crate) fn on_threads<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.cpu.install(work)
    }

    /// This rank's part of a domain.
    pub(crate) fn part(&self, domain: &Domain) -> Result<Domain, Error> {
        Ok(domain.split(&self.team, &self.cuts)?)
    }

    /// Counts further memory that the ranks share, for work on the host.
    pub(crate) fn expect_also(&mut self, bytes: u64) {
        self.bytes = self.bytes.saturating_add(bytes / self.team.count() as u64);
    }

    /// Loads this rank's part of a domain. All ranks must call it.
    pub(crate) fn load(&self, scheme: &Scheme, domain: &Domain) -> Result<Stepper, Error> {
        let nodes = domain.node_count() as u64;
        let domain = Arc::new(self.part(domain)?);
        let simulation = match self.load_on_gpu(scheme, &domain)? {
            Some(simulation) => simulation,
            None => self.cpu.load(scheme, domain, self.precision, self.layout)?,
        };
        Ok(Stepper { simulation, nodes, steps: 0, timed_steps: 0, stepping: Duration::ZERO })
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
            // One rank cannot start anew while the others go on.
            Err(error) if self.reason.is_some() && !domain.is_split() => {
                tracing::warn!("{error}; the CPU takes over");
                self.gpu_failure.get_or_init(|| error.to_string());
                require_memory(self.memory()).map(|()| None)
            }
            loaded => loaded.map(Some),
        }
    }
}
