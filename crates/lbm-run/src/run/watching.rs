//! Lets a monitor look at a run between steps, pause it, and ask for a checkpoint.

use std::cell::RefCell;

use lbm_exec::Error;

use super::recorder::Recorder;
use super::steady::Settling;
use crate::monitor::{Live, Monitor, Next};
use crate::plan::Plan;
use crate::time_loop::{Callback, Checkpointing, Clock, Control, Turn};

pub(super) struct Watching<'a, 'b, 'c, 'd> {
    pub(super) plan: &'a Plan,
    pub(super) monitor: &'a dyn Monitor,
    pub(super) clock: &'a Clock<'a>,
    pub(super) recorder: &'a RefCell<Recorder<'b>>,
    pub(super) settling: &'a RefCell<Option<Settling<'b>>>,
    pub(super) checkpointing: &'a RefCell<Option<Checkpointing<'c, 'd>>>,
}

impl Watching<'_, '_, '_, '_> {
    fn ask(&self, turn: &mut Turn<'_>) -> Next {
        let (recorder, checkpointing) = (self.recorder.borrow(), self.checkpointing.borrow());
        self.monitor.attend(&mut Live {
            plan: self.plan,
            stepper: turn.stepper,
            snapshot: recorder.snapshot(),
            series: recorder.series_text(),
            folder: recorder.path(),
            keeps_checkpoints: checkpointing.is_some(),
            checkpoint: checkpointing.as_ref().and_then(Checkpointing::latest_step),
            checkpoint_error: checkpointing.as_ref().and_then(|it| it.error.as_deref()),
            notices: turn.notices,
            change: self.settling.borrow().as_ref().and_then(Settling::change),
        })
    }
}

impl Callback for Watching<'_, '_, '_, '_> {
    fn call(&mut self, turn: &mut Turn<'_>) -> Result<Control, Error> {
        while turn.ending.is_none() {
            match self.ask(turn) {
                Next::Step => break,
                Next::Wait if !self.clock.should_stop(turn.notices)? => {}
                Next::Wait => return Ok(Control::Repeat),
                Next::Checkpoint => {
                    self.checkpointing.borrow_mut().iter_mut().for_each(|it| it.is_asked = true);
                    return Ok(Control::Repeat);
                }
            }
        }
        Ok(Control::Continue)
    }
}
