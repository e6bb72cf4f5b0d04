//! The time loop of a case.

mod health;
mod recorder;
mod steady;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use health::Health;
use lbm_kernel::Domain;
use recorder::Recorder;
use serde::Serialize;
use steady::Settling;
pub(crate) use steady::SteadyTest;

use crate::execution::{Stepper, require_memory};
use crate::folder::Folder;
use crate::monitor::Warnings;
use crate::{Check, Destination, Dimension, Error, Monitor, Plan, Readings};

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It reached its last step.
    Finished,
    /// Its fields stopped changing.
    Steady,
    /// It blew up; the last warning says when and where.
    Diverged,
    /// It was asked to stop.
    Interrupted,
}

/// The outcome of a run, in the units of the case.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// How it ended.
    pub status: Status,
    /// False if the case set no limit, and the run gave up before it was steady.
    pub converged: bool,
    /// The steps done.
    pub steps: u64,
    /// The time simulated.
    pub time: f64,
    /// "SI" or "lattice".
    pub units: &'static str,
    /// "cpu", "gpu" or "interpreter".
    pub backend: &'static str,
    /// The back end, precision and layout in words.
    pub engine: String,
    /// Millions of fluid-node updates per second; `None` if no step was taken.
    pub mlups: Option<f64>,
    /// The duration of the whole run.
    pub seconds: f64,
    /// What is doubtful.
    pub warnings: Vec<String>,
    /// The results at the last step, or the last sound ones if the run diverged.
    #[serde(flatten)]
    pub readings: Readings,
    /// The expectations of the case that need no variant, held against the results.
    pub checks: Vec<Check>,
    /// Where the files are.
    pub folder: Option<PathBuf>,
}

/// The first multiple of `interval` after `step`.
fn next_multiple(step: u64, interval: u64) -> u64 {
    (step / interval + 1).saturating_mul(interval)
}

impl Plan {
    /// Allocates the run and brings it to step 0.
    pub(crate) fn start(&self) -> Result<(Stepper, Arc<Domain>), Error> {
        require_memory(self.memory())?;
        if self.case.geometry.is_estimate {
            return Err(Error::Input(
                "the solids of this case do not fit in the free memory".into(),
            ));
        }
        let domain = Arc::new(self.case.geometry.domain(&self.case.setting));
        Ok((self.engine.load(&self.case.scheme, Arc::clone(&domain))?, domain))
    }

    /// Runs the case. Without a destination no file is written.
    pub fn run(
        &self,
        destination: Option<&Destination>,
        monitor: &dyn Monitor,
    ) -> Result<Summary, Error> {
        let (began, case) = (Instant::now(), &self.case);
        require_memory(self.memory())?;
        let input = case.source.path.as_deref().unwrap_or(Path::new(&case.source.name));
        let folder = destination.map(|destination| Folder::open(destination, input)).transpose()?;
        let (of_case, of_plan) = self.warnings();
        let mut warnings = Warnings(of_case);
        of_plan.into_iter().for_each(|warning| warnings.add(warning));

        let (mut stepper, domain) = self.start()?;
        let mut recorder = Recorder::new(self, &domain, folder)?;
        let steps = case.schedule.has_limit.then_some(case.schedule.last_step);
        monitor.begin(&case.source.name, stepper.nodes, steps);
        let status = self.step_to_end(&mut stepper, &domain, &mut recorder, monitor, &mut warnings);
        monitor.end();
        let status = status?;
        let readings = recorder.finish(&mut stepper, status != Status::Diverged)?;

        let summary = Summary {
            status,
            converged: status == Status::Steady
                || (status == Status::Finished
                    && (case.schedule.has_limit || recorder.is_goal_met())),
            steps: stepper.steps,
            time: case.setting.scale.from_lattice(stepper.steps as f64, Dimension::TIME),
            units: case.setting.units(),
            backend: self.engine.name(),
            engine: self.engine.description(),
            mlups: stepper.mlups(),
            seconds: began.elapsed().as_secs_f64(),
            warnings: warnings.0,
            checks: case.expectations.checks(&readings),
            readings,
            folder: recorder.folder().map(|folder| folder.path().into()),
        };
        recorder.folder().map_or(Ok(()), |folder| folder.write_summary(&summary))?;
        Ok(summary)
    }

    fn step_to_end(
        &self,
        stepper: &mut Stepper,
        domain: &Domain,
        recorder: &mut Recorder,
        monitor: &dyn Monitor,
        warnings: &mut Warnings,
    ) -> Result<Status, Error> {
        /// Node updates between looks at the monitor: a fraction of a second.
        const UPDATES_PER_BATCH: u64 = 50_000_000;
        let case = &self.case;
        let (last_step, mut health) = (case.schedule.last_step, Health::new(case));
        let mut settling = Settling::new(case, self.engine.precision);
        loop {
            let step = stepper.steps;
            let is_ending = step == last_step || monitor.should_stop();
            if (is_ending
                || step.is_multiple_of(health.interval())
                || recorder.next_due(step.max(1) - 1) == step)
                && let Some(failure) = health.check(stepper, domain, warnings)?
            {
                warnings.0.push(failure);
                return Ok(Status::Diverged);
            }
            recorder.record_if_due(stepper)?;
            if recorder.is_goal_met() {
                return Ok(Status::Finished);
            }
            if let Some(settling) = &mut settling
                && step.is_multiple_of(SteadyTest::INTERVAL)
                && settling.is_over(stepper, warnings)?
            {
                return Ok(Status::Steady);
            }
            if is_ending && step < last_step {
                return Ok(Status::Interrupted);
            }
            let change = settling.as_ref().and_then(|settling| settling.change);
            let note = change.map(|change| format!("change {change:.1e}"));
            if is_ending {
                if case.schedule.until_steady.is_some() {
                    let note =
                        note.map_or(String::new(), |note| format!(" ({note} over 100 steps)"));
                    warnings
                        .add(format!("the run reached its last step before it was steady{note}"));
                }
                if case.expectations.has_goal() {
                    warnings.add("the run reached its last step before `until` held");
                }
                return Ok(Status::Finished);
            }
            monitor.advance(step, &note.unwrap_or_default());
            let batch_end = step + (UPDATES_PER_BATCH / stepper.nodes).max(1);
            let stops = [
                last_step,
                batch_end,
                next_multiple(step, health.interval()),
                recorder.next_due(step),
            ];
            stepper.advance(stops.into_iter().min().unwrap_or(last_step) - step)?;
        }
    }
}
