//! When a run must stop: on request, or for want of time.

use std::cell::Cell;
use std::time::{Duration, Instant};

use lbm_exec::{Checkpoints, Error};
use lbm_kernel::split::Communicator;
use lbm_notice::{Notice, NoticeKind, Notices, Setting};

use super::{Callback, Control, Status, Turn};
use crate::monitor::Monitor;

/// Decides, for all ranks alike, whether to stop.
pub struct Clock<'a> {
    monitor: &'a dyn Monitor,
    communicator: &'a Communicator,
    deadline: Option<Instant>,
    /// The time that writing is expected to take.
    writing: Cell<Duration>,
    last_look: Cell<Option<Instant>>,
    has_stopped: Cell<bool>,
}

impl<'a> Clock<'a> {
    /// `bytes` is the size of the state.
    pub fn new(
        monitor: &'a dyn Monitor,
        communicator: &'a Communicator,
        checkpoints: Option<&Checkpoints>,
        bytes: u64,
    ) -> Self {
        /// A slow disk, which also has the fields and pictures to write.
        const BYTES_PER_SECOND: f64 = 30e6;
        let deadline = checkpoints.and_then(|it| it.deadline);
        let left =
            deadline.map_or(Duration::ZERO, |it| it.saturating_duration_since(Instant::now()));
        let guess = Duration::from_secs_f64(2.0 + bytes as f64 / BYTES_PER_SECOND).min(left / 2);
        let (last_look, has_stopped) = Default::default();
        Self { monitor, communicator, deadline, writing: guess.into(), last_look, has_stopped }
    }

    pub(super) fn communicator(&self) -> &Communicator {
        self.communicator
    }

    /// Leaves time before the deadline for a checkpoint like one that took so long.
    pub(super) fn allow_for(&self, checkpoint: Duration) {
        self.writing.set(self.writing.get().max(3 * checkpoint));
    }

    pub fn has_stopped(&self) -> bool {
        self.has_stopped.get()
    }

    /// Call it between batches of steps, on all ranks.
    pub fn should_stop(&self, notices: &mut Notices) -> Result<bool, Error> {
        let now = Instant::now();
        let batch = self.last_look.replace(Some(now)).map_or(Duration::ZERO, |last| now - last);
        let is_late = self.deadline.is_some_and(|it| now + batch + self.writing.get() >= it);
        let flags =
            self.communicator.share(&[self.monitor.should_stop().into(), is_late.into()])?;
        let [is_asked, is_late] = [0, 1].map(|at| flags.iter().any(|flags| flags[at] == 1));
        if is_late && !self.has_stopped() {
            let message = "the wall time is nearly over, so the run stops";
            notices.add(
                Notice::new(NoticeKind::WallTime, message)
                    .with_setting("{} goes on", Setting::Resume),
            );
        }
        self.has_stopped.set(self.has_stopped() || is_asked || is_late);
        Ok(self.has_stopped())
    }
}

impl Callback for &Clock<'_> {
    fn call(&mut self, turn: &mut Turn<'_>) -> Result<Control, Error> {
        if turn.ending.is_none() && self.should_stop(turn.notices)? {
            turn.ending = Some(Status::Interrupted);
        }
        Ok(Control::Continue)
    }
}
