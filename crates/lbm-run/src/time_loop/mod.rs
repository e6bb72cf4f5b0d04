//! The one time loop. It only steps: stopping, health, measurements, checkpoints, corrections and the
//! live page are [`Callback`]s on it.

mod checkpointing;
mod clock;
mod health;
mod progress;

use std::cell::RefCell;

pub use checkpointing::Checkpointing;
pub use clock::Clock;
pub use health::Health;
use lbm_exec::{Error, Stepper};
use lbm_notice::Notices;
pub use progress::Progress;
use serde::Serialize;

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
#[warn(missing_docs)]
pub enum Status {
    /// It reached its last step.
    Finished,
    /// Its fields stopped changing.
    Steady,
    /// It blew up; the notice of the kind `Diverged` says when and where.
    Diverged,
    /// It was asked to stop, or its wall time was nearly over.
    Interrupted,
}

/// A pause between two batches of steps.
pub struct Turn<'a> {
    pub stepper: &'a mut Stepper,
    pub(crate) notices: &'a mut Notices,
    /// How the loop ends after this turn, if it does.
    pub(crate) ending: Option<Status>,
    /// Whether a callback is about to record or save the state.
    pub(crate) is_written: bool,
}

/// What a callback asks of the loop.
pub enum Control {
    Continue,
    /// Starts the turn again, without a step.
    Repeat,
    /// Ends the loop at once. The later callbacks are not called.
    Stop(Status),
}

/// Something that is done between steps. Whatever it does at a step must bear being done twice, so
/// that a run which is resumed need not know how far it had got within that step.
pub trait Callback {
    /// Comes before any callback's [`Self::call`], to set `is_written`.
    fn announce(&mut self, _: &mut Turn<'_>) -> Result<(), Error> {
        Ok(())
    }

    /// Does what is due. It is called at every turn, whichever callback that is for.
    fn call(&mut self, turn: &mut Turn<'_>) -> Result<Control, Error>;

    /// The next step at which it needs a turn.
    fn next_due(&self, _: &Turn<'_>) -> u64 {
        u64::MAX
    }
}

/// One that other callbacks look at.
impl<C: Callback> Callback for &RefCell<C> {
    fn announce(&mut self, turn: &mut Turn<'_>) -> Result<(), Error> {
        self.borrow_mut().announce(turn)
    }

    fn call(&mut self, turn: &mut Turn<'_>) -> Result<Control, Error> {
        self.borrow_mut().call(turn)
    }

    fn next_due(&self, turn: &Turn<'_>) -> u64 {
        self.borrow().next_due(turn)
    }
}

impl<C: Callback> Callback for Option<C> {
    fn announce(&mut self, turn: &mut Turn<'_>) -> Result<(), Error> {
        self.as_mut().map_or(Ok(()), |it| it.announce(turn))
    }

    fn call(&mut self, turn: &mut Turn<'_>) -> Result<Control, Error> {
        self.as_mut().map_or(Ok(Control::Continue), |it| it.call(turn))
    }

    fn next_due(&self, turn: &Turn<'_>) -> u64 {
        self.as_ref().map_or(u64::MAX, |it| it.next_due(turn))
    }
}

/// Steps until `last_step`, or until a callback ends the loop. The callbacks are called in their order:
/// before the first step, after the last, and whenever one is due. All ranks must call it alike.
pub fn step_until(
    last_step: u64,
    stepper: &mut Stepper,
    notices: &mut Notices,
    callbacks: &mut [&mut dyn Callback],
) -> Result<Status, Error> {
    'turns: loop {
        let step = stepper.steps;
        let ending = (step >= last_step).then_some(Status::Finished);
        let mut turn = Turn { stepper, notices, ending, is_written: false };
        callbacks.iter_mut().try_for_each(|callback| callback.announce(&mut turn))?;
        for callback in callbacks.iter_mut() {
            match callback.call(&mut turn)? {
                Control::Continue => {}
                Control::Repeat => continue 'turns,
                Control::Stop(status) => return Ok(status),
            }
        }
        if let Some(status) = turn.ending {
            return Ok(status);
        }
        let latest = last_step.min(step + turn.stepper.batch());
        let next = callbacks.iter().map(|callback| callback.next_due(&turn)).fold(latest, u64::min);
        stepper.advance(next - step)?;
    }
}
