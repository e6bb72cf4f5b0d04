//! How a simulation runs, as opposed to what it simulates.

use std::sync::Arc;
use std::time::{Duration, Instant};

use lbm_cpu::{Cpu, InstructionSet};
use lbm_kernel::{Backend, Domain, Layout, Precision, Scheme, Simulation};

use crate::Error;

/// What does the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BackendChoice {
    /// Generated vector code, where the processor can run it.
    Cpu,
    /// The interpreter, which needs no generated code.
    Interpreter,
}

/// Choices that affect speed and rounding only. What is left out is chosen for the case.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Execution {
    /// What does the work.
    pub backend: Option<BackendChoice>,
    /// The vector instructions to generate, in place of the widest.
    pub instruction_set: Option<InstructionSet>,
    /// The floating-point type, in place of the case's.
    pub precision: Option<Precision>,
    /// Which cells are stored.
    pub layout: Option<Layout>,
    /// The number of threads, in place of one for each core.
    pub threads: Option<usize>,
}

/// A back end with the storage that it is to use.
pub(crate) struct Engine {
    pub(crate) cpu: Cpu,
    /// The word by which `--backend` names it.
    pub(crate) name: &'static str,
    pub(crate) precision: Precision,
    pub(crate) layout: Layout,
}

impl Execution {
    /// The engine for a box of `cells` cells with `nodes` fluid ones.
    pub(crate) fn engine(
        &self,
        precision: Precision,
        cells: u64,
        nodes: u64,
    ) -> Result<Engine, Error> {
        const MOST_THREADS: usize = 4096;
        if self.threads.is_some_and(|threads| !(1..=MOST_THREADS).contains(&threads)) {
            return Err(Error::Input(format!("the number of threads must be 1 to {MOST_THREADS}")));
        }
        let instruction_set = match (self.backend, self.instruction_set) {
            (Some(BackendChoice::Interpreter), Some(set)) if set != InstructionSet::Interpreter => {
                let message =
                    format!("the interpreter generates no {set} code; choose one of the two");
                return Err(Error::Input(message));
            }
            (Some(BackendChoice::Interpreter), _) => InstructionSet::Interpreter,
            (_, chosen) => chosen.unwrap_or_else(InstructionSet::best),
        };
        Ok(Engine {
            cpu: Cpu::new(instruction_set, self.threads)?,
            name: if instruction_set == InstructionSet::Interpreter {
                "interpreter"
            } else {
                "cpu"
            },
            precision: self.precision.unwrap_or(precision),
            layout: self.layout.unwrap_or(Layout::cheapest(cells, nodes)),
        })
    }
}

impl Engine {
    /// "generated AVX2 code on 2 threads, f32, dense layout".
    pub(crate) fn description(&self) -> String {
        let storage = format!("{:?}, {:?} layout", self.precision, self.layout).to_lowercase();
        format!("{}, {storage}", self.cpu.description())
    }

    /// The memory for a run: the scheme's data, the mask, and the fields while they are written.
    pub(crate) fn memory(&self, scheme: &Scheme, size: [usize; 3], nodes: u64) -> u64 {
        const OUTPUT_VALUES_PER_NODE: u64 = 4;
        const SAMPLING_BYTES_PER_NODE: u64 = 16;
        let size = size.map(|length| length as u64);
        let output = OUTPUT_VALUES_PER_NODE * self.precision.arithmetic_bytes() as u64;
        (scheme.memory(size, nodes, self.precision, self.layout))
            .saturating_add(size.iter().product())
            .saturating_add(nodes.saturating_mul(output + SAMPLING_BYTES_PER_NODE))
    }

    /// The bytes per second at which this engine updates `bytes` of memory in place, if known.
    pub(crate) fn bandwidth(&self, bytes: u64) -> Result<Option<f64>, Error> {
        Ok(Some(self.cpu.measure_bandwidth(bytes as usize)?))
    }

    pub(crate) fn load(&self, scheme: &Scheme, domain: Arc<Domain>) -> Result<Stepper, Error> {
        let nodes = domain.node_count() as u64;
        let simulation = self.cpu.load(scheme, domain, self.precision, self.layout)?;
        Ok(Stepper { simulation, nodes, steps: 0, stepping: Duration::ZERO })
    }
}

/// A simulation that keeps count of its steps and of the time that they took.
pub(crate) struct Stepper {
    pub(crate) simulation: Box<dyn Simulation>,
    pub(crate) nodes: u64,
    pub(crate) steps: u64,
    pub(crate) stepping: Duration,
}

impl Stepper {
    pub(crate) fn advance(&mut self, steps: u64) -> Result<(), Error> {
        let start = Instant::now();
        self.simulation.advance(steps)?;
        self.stepping += start.elapsed();
        self.steps += steps;
        Ok(())
    }

    /// Millions of fluid-node updates per second; `None` before the first step.
    pub(crate) fn mlups(&self) -> Option<f64> {
        let updates = self.steps as f64 * self.nodes as f64;
        (self.steps > 0).then(|| updates / self.stepping.as_secs_f64() / 1e6)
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
