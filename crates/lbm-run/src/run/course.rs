//! The time loop: steps, and what is due between them.

use lbm_exec::{Error, Folder, Keeper, State, Stepper, Warnings, next_multiple};

use super::Status;
use super::clock::Clock;
use super::health::Health;
use super::live::{Live, Next};
use super::monitor::Monitor;
use super::recorder::Recorder;
use super::restart::Note;
use super::steady::Settling;
use crate::case::SteadyTest;
use crate::plan::Plan;

/// A run under way. Whatever is due at a step can be done twice to the same effect, so a run that
/// is resumed need not know how far it had got within that step.
pub(super) struct Course<'a> {
    pub(super) plan: &'a Plan,
    pub(super) stepper: Stepper,
    pub(super) recorder: Recorder<'a>,
    pub(super) health: Health<'a>,
    pub(super) settling: Option<Settling<'a>>,
    pub(super) clock: Clock<'a>,
    pub(super) keeper: Option<Keeper<'a>>,
    pub(super) warnings: Warnings,
    /// Why the last checkpoint that the monitor asked for could not be written.
    pub(super) checkpoint_error: Option<String>,
}

impl Course<'_> {
    pub(super) fn step_to_end(&mut self, monitor: &dyn Monitor) -> Result<Status, Error> {
        let (last_step, team) = (self.plan.case.schedule.last_step, &self.plan.engine.team);
        let mut is_asked_to_save = false;
        loop {
            self.recorder.folder().map_or(Ok(()), Folder::check_files)?;
            let step = self.stepper.steps;
            let is_ending = step == last_step || self.clock.should_stop(&mut self.warnings)?;
            let is_due = self.keeper.as_ref().map_or(Ok(false), |it| it.is_due(step, team))?;
            let is_asked = std::mem::take(&mut is_asked_to_save);
            if let Some(status) = self.look(is_ending, is_due || is_asked)? {
                return Ok(status);
            }
            if is_due {
                self.save()?;
                self.checkpoint_error = None;
            } else if is_asked {
                self.save_on_request()?;
            }
            monitor.advance(step, &self.change().unwrap_or_default());
            match self.consult(monitor)? {
                Next::Step => {}
                next => {
                    is_asked_to_save = next == Next::Checkpoint;
                    continue;
                }
            }
            let stops = [
                last_step,
                step + self.stepper.batch(),
                next_multiple(step, self.health.interval()),
                self.recorder.next_due(step),
                self.keeper.as_ref().map_or(u64::MAX, |keeper| keeper.next_due(step)),
            ];
            self.stepper.advance(stops.into_iter().min().unwrap_or(last_step) - step)?;
        }
    }

    /// Lets the monitor look at the run. It gives [`Next::Wait`] only if the run must stop.
    fn consult(&mut self, monitor: &dyn Monitor) -> Result<Next, Error> {
        loop {
            let next = monitor.attend(&mut Live {
                plan: self.plan,
                stepper: &mut self.stepper,
                recorder: &self.recorder,
                keeper: self.keeper.as_ref(),
                warnings: &self.warnings.0,
                checkpoint_error: self.checkpoint_error.as_deref(),
                change: self.settling.as_ref().and_then(Settling::change),
            });
            if next != Next::Wait || self.clock.should_stop(&mut self.warnings)? {
                return Ok(next);
            }
        }
    }

    fn change(&self) -> Option<String> {
        self.settling.as_ref()?.change().map(|change| format!("change {change:.1e}"))
    }

    /// Checks and records what is due, and says how the run has ended, if it has.
    fn look(&mut self, is_ending: bool, is_saving: bool) -> Result<Option<Status>, Error> {
        let Self { plan, stepper, recorder, health, settling, warnings, .. } = self;
        let (case, step) = (&plan.case, stepper.steps);
        let is_written = is_ending || is_saving || recorder.next_due(step.max(1) - 1) == step;
        if (is_written || step.is_multiple_of(health.interval()))
            && let Some(failure) = health.check(stepper, warnings)?
        {
            warnings.0.push(failure);
            return Ok(Some(Status::Diverged));
        }
        recorder.record_if_due(stepper)?;
        recorder.warn(warnings);
        if recorder.is_goal_met() {
            return Ok(Some(Status::Finished));
        }
        if let Some(settling) = settling
            && step.is_multiple_of(SteadyTest::INTERVAL)
            && settling.is_over(stepper, warnings)?
        {
            return Ok(Some(Status::Steady));
        }
        if step < case.schedule.last_step {
            return Ok(is_ending.then_some(Status::Interrupted));
        }
        if case.schedule.until_steady.is_some() {
            let change =
                self.change().map_or(String::new(), |it| format!(" ({it} over 100 steps)"));
            self.warnings
                .add(format!("the run reached its last step before it was steady{change}"));
        }
        if self.plan.case.expectations.has_goal() {
            self.warnings.add("the run reached its last step before `until` held");
        }
        Ok(Some(Status::Finished))
    }

    /// A checkpoint that was only asked for is not worth the run.
    fn save_on_request(&mut self) -> Result<(), Error> {
        self.recorder.folder().map_or(Ok(()), Folder::wait_for_files)?;
        self.checkpoint_error = self.save().err().map(|error| error.to_string());
        if let Some(error) =
            self.checkpoint_error.as_ref().filter(|it| !self.warnings.0.contains(it))
        {
            self.warnings.add(error);
        }
        Ok(())
    }

    /// Writes a checkpoint, if the run keeps any.
    pub(super) fn save(&mut self) -> Result<(), Error> {
        let Some(keeper) = &mut self.keeper else { return Ok(()) };
        // A run that is resumed does not write the files of earlier steps again.
        self.recorder.folder().map_or(Ok(()), Folder::wait_for_files)?;
        let note = Note {
            recorded: self.recorder.recorded(),
            settled: self.settling.as_ref().map(Settling::settled),
            alarm: self.health.alarm.clone(),
        };
        let (scheme, precision) = (&self.plan.case.scheme, self.plan.engine.precision);
        let state = State { scheme, simulation: self.stepper.simulation.as_mut(), precision };
        self.clock.save(keeper, self.stepper.steps, state, &note)
    }
}
