//! Writes checkpoints when they are due, or are asked for.

use lbm_exec::{Checkpointer, Error, State, Stepper};
use lbm_kernel::{Precision, Scheme};
use lbm_notice::{Notice, NoticeKind, Notices};
use serde::Serialize;

use super::clock::Clock;
use super::{Callback, Control, Turn};

/// Gives what a checkpoint holds besides the state of the scheme.
type MakeNote<'a> = Box<dyn Fn(&Notices) -> Result<serde_json::Value, Error> + 'a>;

/// It leaves the step at which the loop ends to its caller, which knows whether that is worth saving.
pub struct Checkpointing<'a, 'b> {
    checkpointer: &'a mut Checkpointer<'b>,
    clock: &'a Clock<'a>,
    scheme: &'a Scheme,
    precision: Precision,
    note: MakeNote<'a>,
    is_due: bool,
    /// Whether a monitor has asked for one.
    pub(crate) is_asked: bool,
    /// Why the last one that was asked for could not be written.
    pub(crate) error: Option<String>,
}

impl<'a, 'b> Checkpointing<'a, 'b> {
    /// `note` gives what a checkpoint holds besides the state of the scheme.
    pub fn new<N: Serialize>(
        checkpointer: &'a mut Checkpointer<'b>,
        clock: &'a Clock<'a>,
        (scheme, precision): (&'a Scheme, Precision),
        note: impl Fn(&Notices) -> Result<N, Error> + 'a,
    ) -> Self {
        let as_json = |note| serde_json::to_value(note).expect("a note has no map with odd keys");
        let note: MakeNote = Box::new(move |notices| note(notices).map(as_json));
        Self {
            checkpointer,
            clock,
            scheme,
            precision,
            note,
            is_due: false,
            is_asked: false,
            error: None,
        }
    }

    pub(crate) fn latest_step(&self) -> Option<u64> {
        self.checkpointer.latest_step()
    }

    /// Saves the present step, unless it has been. All ranks must call it.
    pub fn save(&mut self, stepper: &mut Stepper, notices: &Notices) -> Result<(), Error> {
        let note = (self.note)(notices)?;
        self.save_with(stepper, &note)
    }

    fn save_with(&mut self, stepper: &mut Stepper, note: &serde_json::Value) -> Result<(), Error> {
        let simulation = stepper.simulation.as_mut();
        let state = State { scheme: self.scheme, simulation, precision: self.precision };
        let took = self.checkpointer.save(stepper.steps, state, note, self.clock.communicator())?;
        self.clock.allow_for(took);
        Ok(())
    }
}

impl Callback for Checkpointing<'_, '_> {
    fn announce(&mut self, turn: &mut Turn<'_>) -> Result<(), Error> {
        self.is_due = self.checkpointer.is_due(turn.stepper.steps, self.clock.communicator())?;
        turn.is_written |= self.is_due || self.is_asked;
        Ok(())
    }

    fn call(&mut self, turn: &mut Turn<'_>) -> Result<Control, Error> {
        let is_asked = std::mem::take(&mut self.is_asked);
        if turn.ending.is_some() || !(self.is_due || is_asked) {
            return Ok(Control::Continue);
        }
        let note = (self.note)(turn.notices)?;
        self.error = match self.save_with(turn.stepper, &note) {
            Ok(()) => None,
            Err(error) if self.is_due => return Err(error),
            // One that was only asked for is not worth the run.
            Err(error) => {
                turn.notices.add(Notice::new(NoticeKind::Checkpoint, error.to_string()));
                Some(error.to_string())
            }
        };
        Ok(Control::Continue)
    }

    fn next_due(&self, turn: &Turn<'_>) -> u64 {
        self.checkpointer.next_due(turn.stepper.steps)
    }
}
