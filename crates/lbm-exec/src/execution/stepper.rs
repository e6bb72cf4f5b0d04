//! The steps of a simulation, counted and timed.

use std::time::{Duration, Instant};

use lbm_kernel::Simulation;

use crate::error::Error;

/// A simulation that keeps count of its steps and of the time that they took.
pub struct Stepper {
    pub simulation: Box<dyn Simulation>,
    /// The number of nodes of all ranks together.
    pub nodes: u64,
    pub steps: u64,
    /// The steps that were taken in `stepping`; a run that was resumed has had more.
    pub timed_steps: u64,
    pub stepping: Duration,
}

impl Stepper {
    /// Takes steps, and gives the time that they took.
    pub fn advance(&mut self, steps: u64) -> Result<Duration, Error> {
        let _span = tracing::info_span!("steps").entered();
        let start = Instant::now();
        self.simulation.advance(steps)?;
        let took = start.elapsed();
        self.stepping += took;
        self.steps += steps;
        self.timed_steps += steps;
        Ok(took)
    }

    /// The most steps between two looks at the monitor: a fraction of a second's worth.
    pub fn batch(&self) -> u64 {
        const UPDATES_PER_RANK: u64 = 50_000_000;
        (UPDATES_PER_RANK * self.simulation.part().communicator().count() as u64 / self.nodes)
            .max(1)
    }

    /// Millions of fluid-node updates per second; `None` before the first step.
    pub fn mlups(&self) -> Option<f64> {
        let updates = self.timed_steps as f64 * self.nodes as f64;
        (self.timed_steps > 0).then(|| updates / self.stepping.as_secs_f64() / 1e6)
    }
}

/// The first multiple of `interval` after `step`.
pub fn next_multiple(step: u64, interval: u64) -> u64 {
    (step / interval + 1).saturating_mul(interval)
}
