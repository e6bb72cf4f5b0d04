//! When checkpoints are written.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use lbm_kernel::split::Communicator;
use serde::Serialize;

use super::identity::Identity;
use super::load::Checkpoint;
use super::save::{State, save};
use crate::error::Error;
use crate::execution::{Engine, next_multiple};

/// When a run saves its state, besides at its end and when it is stopped.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[warn(missing_docs)]
pub struct Checkpoints {
    /// A checkpoint is written at each multiple of this step.
    pub every_steps: Option<u64>,
    /// After this much time on the clock; by default a quarter of an hour.
    pub every: Option<Duration>,
    /// The run stops in time to have written everything by then.
    pub deadline: Option<Instant>,
}

impl Default for Checkpoints {
    fn default() -> Self {
        Self { every_steps: None, every: Some(Duration::from_secs(15 * 60)), deadline: None }
    }
}

/// Writes the checkpoints of one simulation.
pub struct Checkpointer<'a> {
    policy: &'a Checkpoints,
    folder: PathBuf,
    identity: Identity,
    /// The step and folder of the latest checkpoint that is whole.
    latest: Option<(u64, PathBuf)>,
    since: Instant,
}

impl<'a> Checkpointer<'a> {
    pub fn new(
        policy: &'a Checkpoints,
        folder: PathBuf,
        identity: Identity,
        resumed: Option<&Checkpoint>,
    ) -> Self {
        let latest = resumed.map(|it| (it.step(), it.folder.clone()));
        Self { policy, folder, identity, latest, since: Instant::now() }
    }

    pub fn latest_step(&self) -> Option<u64> {
        self.latest.as_ref().map(|latest| latest.0)
    }

    /// The first step after `step` at which one is due by the count of steps.
    pub fn next_due(&self, step: u64) -> u64 {
        self.policy.every_steps.map_or(u64::MAX, |every| next_multiple(step, every))
    }

    /// All ranks must call it.
    pub fn is_due(&self, step: u64, communicator: &Communicator) -> Result<bool, Error> {
        let by_steps = self.policy.every_steps.is_some_and(|every| step.is_multiple_of(every));
        let by_clock = self.policy.every.is_some_and(|every| self.since.elapsed() >= every);
        Ok(step > 0 && communicator.any(by_steps || by_clock)?)
    }

    /// Saves the state at a step, unless it has been, and gives the time that it took. All ranks must call it.
    pub fn save(
        &mut self,
        step: u64,
        state: State<'_>,
        note: &impl Serialize,
        communicator: &Communicator,
    ) -> Result<Duration, Error> {
        if self.latest.as_ref().is_some_and(|latest| latest.0 == step) {
            return Ok(Duration::ZERO);
        }
        let _span = tracing::info_span!("checkpoint").entered();
        let (began, previous) = (Instant::now(), self.latest.as_ref().map(|it| it.1.as_path()));
        let path = save(
            &self.folder,
            communicator,
            &self.identity,
            step,
            Some(state),
            to_json(note),
            previous,
        )?;
        (self.latest, self.since) = (Some((step, path)), Instant::now());
        Ok(began.elapsed())
    }

    /// Replaces all checkpoints by a note, for work that is done and will not go on.
    /// All ranks must call it.
    pub fn close(mut self, step: u64, note: &impl Serialize, engine: &Engine) -> Result<(), Error> {
        self.identity.set_precision(engine.precision);
        save(&self.folder, &engine.communicator, &self.identity, step, None, to_json(note), None)
            .map(drop)
    }
}

fn to_json(note: &impl Serialize) -> serde_json::Value {
    serde_json::to_value(note).expect("a note has no map with odd keys")
}
