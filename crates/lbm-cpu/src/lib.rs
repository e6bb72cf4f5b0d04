//! The CPU back end of lbm.
//!
//! Each stage of a scheme is compiled to AVX-512, AVX2 or NEON code when it is loaded, and runs
//! tile by tile on a pool of threads. An interpreter runs the same programs on any other processor.
#![allow(unsafe_code)]

mod abi;
mod activity;
mod allocator;
mod bandwidth;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod executable;
mod footprint;
mod instruction_set;
mod interpreter;
mod kernel;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod library;
mod listing;
mod memory;
// Tests count its instructions on any processor.
#[cfg(any(target_arch = "aarch64", all(test, target_arch = "x86_64")))]
mod neon;
mod packing;
mod pass;
mod patches;
mod real;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod registers;
mod simulation;
mod site_table;
mod state;
mod step;
mod stored;
mod swaps;
mod tables;
mod thread_pool;
mod trial;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::sync::Arc;

pub use allocator::{HugePages, release_free_memory, share_one_arena, unmap_large_blocks};
pub use footprint::Footprint;
pub use instruction_set::InstructionSet;
use lbm_kernel::threads::{Pool, ThreadBound};
use lbm_kernel::{Backend, BackendError, Domain, Layout, Precision, Scheme, Simulation};
use simulation::CpuSimulation;
#[cfg(target_arch = "x86_64")]
pub use x86::disassemble;

/// Runs schemes on this machine's processor.
#[derive(Clone, Debug)]
pub struct Cpu {
    instruction_set: InstructionSet,
    pool: Arc<Pool>,
}

fn no_threads(error: impl std::error::Error) -> BackendError {
    BackendError::Failed(format!("cannot start threads: {error}"))
}

impl Cpu {
    /// A back end with the given number of threads, or one for each CPU that the process may use.
    pub fn new(
        instruction_set: InstructionSet,
        threads: Option<usize>,
    ) -> Result<Self, BackendError> {
        if !instruction_set.is_available() {
            return Err(BackendError::Unsupported(format!(
                "this processor cannot run {instruction_set} code; the best that it has is {}",
                InstructionSet::best()
            )));
        }
        Ok(Self { instruction_set, pool: Arc::new(Pool::new(threads)?) })
    }

    /// How it executes stages.
    pub fn instruction_set(&self) -> InstructionSet {
        self.instruction_set
    }

    /// The number of threads.
    pub fn threads(&self) -> usize {
        self.pool.count()
    }

    /// Does work whose parallel parts then run on these threads.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.pool.install(work)
    }

    /// Makes these threads do the parallel work that the calling thread starts, while the result lives.
    pub fn bound_threads(&self) -> ThreadBound {
        ThreadBound::to_pool(Arc::clone(&self.pool))
    }

    /// Bytes per second, read plus written, at which these threads update `bytes` of memory in
    /// place. No in-place time step over as much data can be faster.
    pub fn measure_bandwidth(&self, bytes: usize) -> Result<f64, BackendError> {
        self.pool.install(|| bandwidth::measure(bytes, self.instruction_set))
    }
}

impl Backend for Cpu {
    fn description(&self) -> String {
        let threads = match self.threads() {
            1 => "1 thread".into(),
            count => format!("{count} threads"),
        };
        match self.instruction_set {
            InstructionSet::Interpreter => format!("the interpreter on {threads}"),
            vectors => format!("generated {vectors} code on {threads}"),
        }
    }

    fn load(
        &self,
        scheme: &Scheme,
        domain: Arc<Domain>,
        precision: Precision,
        layout: Layout,
    ) -> Result<Box<dyn Simulation>, BackendError> {
        self.pool.install(|| -> Result<Box<dyn Simulation>, BackendError> {
            match precision {
                Precision::F16 => Ok(Box::new(CpuSimulation::<half::f16>::new(
                    self, scheme, domain, precision, layout,
                )?)),
                Precision::F32 => Ok(Box::new(CpuSimulation::<f32>::new(
                    self, scheme, domain, precision, layout,
                )?)),
                Precision::F64 => Ok(Box::new(CpuSimulation::<f64>::new(
                    self, scheme, domain, precision, layout,
                )?)),
                other => Err(BackendError::Unsupported(format!("the CPU has no {other:?}"))),
            }
        })
    }
}
