//! A run of a case, from its plan to its summary.

mod clock;
mod course;
mod health;
mod live;
mod monitor;
mod outputs;
mod recorder;
mod report;
mod restart;
mod settings;
mod showing;
mod steady;
mod tracks;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

pub use clock::Clock;
use course::Course;
pub use health::Health;
use lbm_exec::{Checkpoints, Destination, Error, Folder, Keeper, Purpose, Stepper, Warnings};
use lbm_kernel::Domain;
use lbm_observe::Readings;
pub use live::{Live, LiveStatus, Next};
pub use monitor::{Monitor, Quiet};
use recorder::Recorder;
use restart::{Note, Prepared};
use serde::Serialize;
use steady::Settling;

use crate::case::Check;
use crate::plan::Plan;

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
    /// It was asked to stop, or its wall time was nearly over.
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

impl Plan {
    /// The whole domain, unless the run cannot fit.
    #[doc(hidden)]
    pub fn domain(&self) -> Result<Arc<Domain>, Error> {
        self.engine.require_memory()?;
        if self.case.geometry.is_estimate {
            return Err(Error::Input(
                "the solids of this case do not fit in the free memory".into(),
            ));
        }
        let _bound = self.engine.bound_threads();
        Ok(Arc::new(self.case.setting.domain(&self.case.geometry)))
    }

    /// Allocates the run and brings it to step 0.
    #[doc(hidden)]
    pub fn start(&self) -> Result<(Stepper, Arc<Domain>), Error> {
        let domain = self.domain()?;
        Ok((self.engine.load(&self.case.scheme, &domain)?, domain))
    }

    /// Runs the case. Without a destination no file is written.
    pub fn run(
        &self,
        destination: Option<&Destination>,
        monitor: &dyn Monitor,
    ) -> Result<Summary, Error> {
        let _bound = self.engine.bound_threads();
        let (began, as_started) = (Instant::now(), self.as_started_in(destination)?);
        let plan = as_started.as_ref().unwrap_or(self);
        let (domain, mut warnings) = (plan.domain()?, Warnings::default());
        let prepared = plan.prepare(&domain, destination, &mut warnings)?;
        let policy = destination.and_then(|destination| destination.checkpoints.as_ref());
        let course = plan.set_out(&domain, prepared, policy, monitor, warnings)?;
        plan.follow(course, monitor, began)
    }

    /// Refuses what [`Self::run`] would refuse for its folder, and changes nothing.
    #[doc(hidden)]
    pub fn check_destination(&self, destination: &Destination) -> Result<(), Error> {
        let as_started = self.as_started_in(Some(destination))?;
        let plan = as_started.as_ref().unwrap_or(self);
        plan.prepare(&*plan.domain()?, Some(destination), &mut Warnings::default()).map(drop)
    }

    /// Brings the run to its first step, which for one that is resumed is that of its checkpoint.
    fn set_out<'a>(
        &'a self,
        domain: &'a Domain,
        Prepared { output, borrowed, resumed }: Prepared,
        policy: Option<&'a Checkpoints>,
        monitor: &'a dyn Monitor,
        mut warnings: Warnings,
    ) -> Result<Course<'a>, Error> {
        let (case, (of_case, of_plan)) = (&self.case, self.warnings());
        warnings.0.extend(of_case);
        of_plan.into_iter().for_each(|warning| warnings.add(warning));
        let (folder, identity) = output.unzip();
        let keeper =
            policy.zip(folder.as_ref()).zip(identity).map(|((policy, folder), identity)| {
                Keeper::new(policy, folder.checkpoints(), identity, resumed.as_ref())
            });

        let mut stepper = self.engine.load(&case.scheme, domain)?;
        for (checkpoint, purpose) in [(&borrowed, Purpose::Start), (&resumed, Purpose::Resume)] {
            checkpoint.iter().try_for_each(|it| self.restore(&mut stepper, it, purpose))?;
        }
        let Note { recorded, settled, alarm } =
            resumed.as_ref().map(|checkpoint| checkpoint.note()).transpose()?.unwrap_or_default();
        warnings.0.extend(alarm.clone());
        let bytes = stepper.simulation.bytes() * self.engine.team.count() as u64;
        Ok(Course {
            plan: self,
            recorder: Recorder::new(self, domain, folder, recorded, &mut warnings)?,
            health: Health::new(case, alarm),
            settling: Settling::new(case, self.engine.precision, settled),
            clock: Clock::new(monitor, &self.engine.team, policy, bytes),
            stepper,
            keeper,
            warnings,
            checkpoint_error: None,
        })
    }

    fn follow(
        &self,
        mut course: Course<'_>,
        monitor: &dyn Monitor,
        began: Instant,
    ) -> Result<Summary, Error> {
        let (case, schedule) = (&self.case, self.case.schedule);
        let steps = schedule.has_limit.then_some(schedule.last_step);
        monitor.begin(&case.source.name, course.stepper.nodes, steps);
        let status = course.step_to_end(monitor);
        monitor.end();
        let status = status?;
        // A rank that fails here must not go on to the calls that all ranks share.
        course.recorder.folder().map_or(Ok(()), Folder::wait_for_files)?;
        // The checkpoint goes first, as time may be short. Without it the results are still of use.
        let saved = if status == Status::Diverged { Ok(()) } else { course.save() };
        let Course { mut stepper, mut recorder, mut warnings, .. } = course;
        let readings = recorder.finish(&mut stepper, status != Status::Diverged);
        let readings = readings.map_err(|error| {
            saved.as_ref().err().map_or(error, |it| Error::Failed(it.to_string()))
        })?;
        case.observers.warn(&readings, &mut warnings);
        let doubts = case.observers.of_fields.iter().filter_map(|it| it.final_warning(&readings));
        doubts.for_each(|doubt| warnings.add(doubt));

        let summary = Summary {
            status,
            converged: status == Status::Steady
                || (status == Status::Finished && (schedule.has_limit || recorder.is_goal_met())),
            steps: stepper.steps,
            time: case.setting.time_at(stepper.steps),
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
        let written = recorder.folder().map_or(Ok(()), |folder| {
            folder.write_summary(&summary)?;
            showing::show(self, &summary, stepper.steps - stepper.timed_steps, folder)
        });
        saved.and(written).map(|()| summary)
    }
}
