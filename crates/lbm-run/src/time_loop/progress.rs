//! Tells a monitor how far the loop has got.

use lbm_exec::Error;

use super::{Callback, Control, Turn};
use crate::monitor::Monitor;

/// `note` says how the work is doing, and may be empty.
pub struct Progress<'a, F> {
    pub monitor: &'a dyn Monitor,
    pub note: F,
}

impl<F: Fn() -> String> Callback for Progress<'_, F> {
    fn call(&mut self, turn: &mut Turn<'_>) -> Result<Control, Error> {
        self.monitor.advance(turn.stepper.steps, &(self.note)());
        Ok(Control::Continue)
    }
}
