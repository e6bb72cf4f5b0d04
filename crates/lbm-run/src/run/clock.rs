//! When a run must stop: on request, or for want of time.

use std::time::{Duration, Instant};

use lbm_exec::{Checkpoints, Error, Keeper, State, Warnings};
use lbm_kernel::split::Team;
use serde::Serialize;

use super::monitor::Monitor;

/// Decides, for all ranks alike, whether to stop.
pub struct Clock<'a> {
    monitor: &'a dyn Monitor,
    team: &'a Team,
    deadline: Option<Instant>,
    /// The time that writing is expected to take.
    writing: Duration,
    last_look: Option<Instant>,
    pub has_stopped: bool,
}

impl<'a> Clock<'a> {
    /// `bytes` is the size of the state.
    pub fn new(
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

    /// Has a keeper save the state, and leaves time for that before the deadline.
    pub fn save(
        &mut self,
        keeper: &mut Keeper<'_>,
        step: u64,
        state: State<'_>,
        note: &impl Serialize,
    ) -> Result<(), Error> {
        self.writing = self.writing.max(3 * keeper.save(step, state, note, self.team)?);
        Ok(())
    }

    /// Call it between batches of steps, on all ranks.
    pub fn should_stop(&mut self, warnings: &mut Warnings) -> Result<bool, Error> {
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
