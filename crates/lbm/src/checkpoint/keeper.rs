//! When checkpoints are written, and when a run must stop for want of time.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use lbm_kernel::split::Team;
use serde::Serialize;

use super::save::{State, save};
use super::{Checkpoint, Identity};
use crate::execution::Engine;
use crate::monitor::Warnings;
use crate::{Error, Monitor};

/// When a run saves its state, besides at its end and when it is stopped.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Checkpoints {
    /// At the multiples of this step.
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

/// Decides, for all ranks alike, whether to stop.
pub(crate) struct Clock<'a> {
    monitor: &'a dyn Monitor,
    team: &'a Team,
    deadline: Option<Instant>,
    /// The time that writing is expected to take.
    writing: Duration,
    last_look: Option<Instant>,
    pub(crate) has_stopped: bool,
}

impl<'a> Clock<'a> {
    /// `bytes` is the size of the state.
    pub(crate) fn new(
        monitor: &'a dyn Monitor,
        team: &'a Team,
        checkpoints: Option<&Checkpoints>,
        bytes: u64,
    ) -> Self {
        /// A slow disk, which also has the fields and pictures to write.
        const BYTES_PER_SECOND: f64 = 30e6;
        let deadline = checkpoints.and_then(|it| it.deadline);
        let left =
            deadline.map_or(Duration::ZERO, |it| it.saturating_duration_since(Instant::now()));
        let guess = Duration::from_secs_f64(2.0 + bytes as f64 / BYTES_PER_SECOND).min(left / 2);
        Self { monitor, team, deadline, writing: guess, last_look: None, has_stopped: false }
    }

    /// Call it between batches of steps, on all ranks.
    pub(crate) fn should_stop(&mut self, warnings: &mut Warnings) -> Result<bool, Error> {
        let now = Instant::now();
        let batch = self.last_look.replace(now).map_or(Duration::ZERO, |last| now - last);
        let is_late = self.deadline.is_some_and(|deadline| now + batch + self.writing >= deadline);
        let flags = self.team.share(&[self.monitor.should_stop().into(), is_late.into()])?;
        let [is_asked, is_late] = [0, 1].map(|at| flags.iter().any(|flags| flags[at] == 1));
        if is_late && !self.has_stopped {
            warnings.add("the wall time is nearly over, so the run stops; --resume goes on");
        }
        self.has_stopped |= is_asked || is_late;
        Ok(self.has_stopped)
    }
}

/// Writes the checkpoints of one simulation.
pub(crate) struct Keeper<'a> {
    policy: &'a Checkpoints,
    folder: PathBuf,
    identity: Identity,
    /// The step and folder of the latest checkpoint that is whole.
    latest: Option<(u64, PathBuf)>,
    since: Instant,
}

impl<'a> Keeper<'a> {
    pub(crate) fn new(
        policy: &'a Checkpoints,
        folder: PathBuf,
        identity: Identity,
        resumed: Option<&Checkpoint>,
    ) -> Self {
        let latest = resumed.map(|it| (it.step(), it.folder.clone()));
        Self { policy, folder, identity, latest, since: Instant::now() }
    }

    pub(crate) fn latest_step(&self) -> Option<u64> {
        self.latest.as_ref().map(|latest| latest.0)
    }

    /// The first step after `step` at which one is due by the count of steps.
    pub(crate) fn next_due(&self, step: u64) -> u64 {
        self.policy.every_steps.map_or(u64::MAX, |every| crate::run::next_multiple(step, every))
    }

    /// All ranks must call it.
    pub(crate) fn is_due(&self, step: u64, team: &Team) -> Result<bool, Error> {
        let by_steps = self.policy.every_steps.is_some_and(|every| step.is_multiple_of(every));
        let by_clock = self.policy.every.is_some_and(|every| self.since.elapsed() >= every);
        Ok(step > 0 && team.any(by_steps || by_clock)?)
    }

    /// Saves the state at a step, unless it has been. All ranks must call it.
    pub(crate) fn save(
        &mut self,
        step: u64,
        state: State<'_>,
        note: &impl Serialize,
        clock: &mut Clock<'_>,
    ) -> Result<(), Error> {
        if self.latest.as_ref().is_some_and(|latest| latest.0 == step) {
            return Ok(());
        }
        let (began, previous) = (Instant::now(), self.latest.as_ref().map(|it| it.1.as_path()));
        let path = save(
            &self.folder,
            clock.team,
            &self.identity,
            step,
            Some(state),
            to_json(note),
            previous,
        )?;
        (self.latest, self.since) = (Some((step, path)), Instant::now());
        clock.writing = clock.writing.max(3 * began.elapsed());
        Ok(())
    }

    /// Replaces all checkpoints by a note, for work that is done and will not go on.
    /// All ranks must call it.
    pub(crate) fn close(
        mut self,
        step: u64,
        note: &impl Serialize,
        engine: &Engine,
    ) -> Result<(), Error> {
        self.identity.set_precision(engine.precision);
        save(&self.folder, &engine.team, &self.identity, step, None, to_json(note), None).map(drop)
    }
}

fn to_json(note: &impl Serialize) -> serde_json::Value {
    serde_json::to_value(note).expect("a note has no map with odd keys")
}
