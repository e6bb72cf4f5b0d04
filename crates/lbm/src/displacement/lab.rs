//! Runs the cases of a study: their steps, checkpoints and pictures.

use std::sync::Arc;
use std::time::Instant;

use lbm_case::Dimension;
use lbm_kernel::{Domain, Expr, Reduce};
use lbm_multiphase::Mixture;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Outcome;
use super::specimen::Specimen;
use crate::case::{AXES, Output};
use crate::checkpoint::{Checkpoint, Clock, Keeper, Purpose, State};
use crate::execution::Stepper;
use crate::folder::{CASE, Folder};
use crate::monitor::Warnings;
use crate::run::Health;
use crate::snapshot::Snapshot;
use crate::{Case, Destination, Error, Execution, Monitor, Plan, Status};

/// A case under way.
pub(super) struct Rig<'a> {
    pub(super) plan: Plan,
    pub(super) domain: Arc<Domain>,
    pub(super) mixture: Mixture,
    pub(super) stepper: Stepper,
    keeper: Option<Keeper<'a>>,
}

impl Rig<'_> {
    /// The sum of each expression over all nodes.
    pub(super) fn sums<const N: usize>(&mut self, terms: [Expr; N]) -> Result<[f64; N], Error> {
        let sums = self.stepper.simulation.reduce(&terms.map(|it| (Reduce::Sum, it)))?;
        Ok(std::array::from_fn(|at| sums[at]))
    }

    pub(super) fn to_si(&self, value: f64, dimension: Dimension) -> f64 {
        self.plan.case.setting.scale.from_lattice(value, dimension)
    }
}

/// What a study has behind it.
pub(super) enum Progress<'a, N> {
    /// It goes on, from step 0 if there is no note.
    UnderWay(Box<Rig<'a>>, Option<N>),
    Done(N),
}

pub(super) struct Lab<'a> {
    specimen: &'a Specimen<'a>,
    execution: &'a Execution,
    destination: Option<&'a Destination>,
    pub(super) monitor: &'a dyn Monitor,
    pub(super) folder: Option<Folder>,
    pub(super) warnings: Warnings,
    /// Set once the study cannot go on.
    pub(super) stop: Option<Status>,
    clock: Option<Clock<'a>>,
    alarm: Option<String>,
    engine: (&'static str, String),
    model: String,
    began: Instant,
    /// The pore updates so far, and the seconds that they took.
    work: [f64; 2],
}

impl<'a> Lab<'a> {
    pub(super) fn new(
        specimen: &'a Specimen<'a>,
        execution: &'a Execution,
        destination: Option<&'a Destination>,
        monitor: &'a dyn Monitor,
        began: Instant,
    ) -> Self {
        let (folder, stop, clock, alarm, engine, model, work) = Default::default();
        let warnings = Warnings(specimen.warnings.clone());
        Self {
            specimen,
            execution,
            destination,
            monitor,
            folder,
            warnings,
            stop,
            clock,
            alarm,
            engine,
            model,
            began,
            work,
        }
    }

    /// Loads a case, whose checkpoints are kept under `label`. The first one opens the folder.
    pub(super) fn set_up<N: DeserializeOwned>(
        &mut self,
        text: &str,
        label: &str,
    ) -> Result<Progress<'a, N>, Error> {
        let (team, experiment) = (&self.execution.team, self.specimen.experiment);
        let plan = Case::from_text("the case of the study", text)?.plan(self.execution)?;
        let (domain, is_first) = (plan.domain()?, self.clock.is_none());
        let policy = self.destination.and_then(|it| it.checkpoints.as_ref());
        if is_first {
            self.engine = (plan.engine.name(), plan.engine.description());
            self.model = plan.case.model.description.clone();
            self.clock = Some(Clock::new(self.monitor, team, policy, plan.memory()));
            let open = |it| Folder::open(it, &experiment.image.path, team);
            self.folder = self.destination.map(open).transpose()?;
        }
        let (mut resumed, mut keeper) = (None, None);
        if let Some((destination, folder)) = self.destination.zip(self.folder.as_mut()) {
            let (path, identity) = (folder.checkpoints().join(label), plan.case.identity(&domain)?);
            if destination.resume {
                resumed = Checkpoint::latest(&path, team, &mut self.warnings)?;
                resumed.iter().try_for_each(|it| it.check(&identity, Purpose::Resume))?;
                if is_first && resumed.is_none() {
                    refuse_another_run(folder, text)?;
                    team.meet()?;
                }
            }
            if is_first {
                folder.write(CASE, text)?;
            }
            keeper = policy.map(|it| Keeper::new(it, path, identity, resumed.as_ref()));
        }
        if is_first {
            let (of_case, of_plan) = plan.warnings();
            // The study knows its speeds better than the case's estimate does.
            let is_sound = |it: &String| {
                it.contains("cells wide") || it.contains("stable") || it.contains("inertia")
            };
            of_case
                .into_iter()
                .filter(is_sound)
                .chain(of_plan)
                .for_each(|it| self.warnings.add(it));
        }
        if let Some(done) = resumed.as_ref().filter(|it| !it.has_state()) {
            return done.note().map(Progress::Done);
        }
        let mut stepper = plan.engine.load(&plan.case.scheme, &domain)?;
        resumed.iter().try_for_each(|it| plan.restore(&mut stepper, it, Purpose::Resume))?;
        let mixture =
            plan.case.model.fluids.as_ref().expect("the case has two fluids").mixture.clone();
        let note = resumed.map(|it| it.note()).transpose()?;
        Ok(Progress::UnderWay(Box::new(Rig { plan, domain, mixture, stepper, keeper }), note))
    }

    /// Writes a checkpoint, if the study keeps any.
    pub(super) fn save(&mut self, rig: &mut Rig<'_>, note: &impl Serialize) -> Result<(), Error> {
        let Some((keeper, clock)) = rig.keeper.as_mut().zip(self.clock.as_mut()) else {
            return Ok(());
        };
        let (scheme, precision) = (&rig.plan.case.scheme, rig.plan.engine.precision);
        let state = State { scheme, simulation: rig.stepper.simulation.as_mut(), precision };
        keeper.save(rig.stepper.steps, state, note, clock)
    }

    /// Replaces the checkpoints of a case that is over by a note.
    pub(super) fn close(&self, rig: Rig<'_>, note: &impl Serialize) -> Result<(), Error> {
        rig.keeper.map_or(Ok(()), |it| it.close(rig.stepper.steps, note, &self.execution.team))
    }

    /// Steps on to `last`, and says whether it got there. `note` goes into any checkpoint.
    pub(super) fn advance(
        &mut self,
        rig: &mut Rig<'_>,
        last: u64,
        note: &impl Serialize,
    ) -> Result<bool, Error> {
        while rig.stepper.steps < last {
            let (step, clock) = (rig.stepper.steps, self.clock.as_mut().expect("a case is set up"));
            let is_stopping = clock.should_stop(&mut self.warnings)?;
            let is_due = rig
                .keeper
                .as_ref()
                .map_or(Ok(false), |it| it.is_due(step, &self.execution.team))?;
            if is_stopping || is_due {
                self.save(rig, note)?;
            }
            if is_stopping {
                self.stop = Some(Status::Interrupted);
                return Ok(false);
            }
            let due = rig.keeper.as_ref().map_or(u64::MAX, |it| it.next_due(step));
            let steps = (last.min(due) - step).min(rig.stepper.batch());
            self.work[1] += rig.stepper.advance(steps)?.as_secs_f64();
            self.work[0] += (steps * rig.stepper.nodes) as f64;
            if !self.is_sound(rig)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn is_sound(&mut self, rig: &mut Rig<'_>) -> Result<bool, Error> {
        let mut health = Health::new(&rig.plan.case, self.alarm.take());
        health.advice = Some("give a shorter --time-step, or higher --viscosities");
        let failure = health.check(&mut rig.stepper, &mut self.warnings)?;
        (self.alarm, self.stop) = (health.alarm, failure.as_ref().map(|_| Status::Diverged));
        self.warnings.0.extend(failure);
        Ok(self.stop.is_none())
    }

    /// Writes the pictures and fields of a point, counted from 0.
    pub(super) fn draw(
        &mut self,
        rig: &mut Rig<'_>,
        point: usize,
        moment: &str,
    ) -> Result<(), Error> {
        let Some(folder) = &mut self.folder else { return Ok(()) };
        let experiment = self.specimen.experiment;
        let output = Output::of_study(rig.domain.size(), experiment.axis, experiment.write_fields);
        let (snapshot, label) =
            (Snapshot::of_plan(&rig.plan, &rig.domain, None), super::label(point));
        snapshot.write(rig.stepper.simulation.as_mut(), &output, folder, &label, moment)
    }

    pub(super) fn outcome(
        &self,
        is_finished: bool,
        viscosities: [f64; 2],
        time_step: f64,
    ) -> Outcome {
        let Specimen { experiment, pores, voxel, permeability, .. } = self.specimen;
        let [updates, seconds] = self.work;
        Outcome {
            status: self.stop.unwrap_or(if is_finished {
                Status::Finished
            } else {
                Status::Interrupted
            }),
            units: "SI",
            size: pores.size(),
            axis: AXES[experiment.axis],
            porosity: pores.porosity(),
            voxel: *voxel,
            k_m2: *permeability,
            tension: experiment.tension,
            contact_angle: experiment.contact_angle,
            viscosities,
            time_step,
            model: self.model.clone(),
            backend: self.engine.0,
            engine: self.engine.1.clone(),
            mlups: (updates > 0.0).then(|| updates / seconds / 1e6),
            seconds: self.began.elapsed().as_secs_f64(),
            warnings: self.warnings.0.clone(),
            folder: self.folder.as_ref().map(|folder| folder.path().into()),
        }
    }
}

/// Without a checkpoint a study starts anew, which must not overwrite anything else.
fn refuse_another_run(folder: &Folder, text: &str) -> Result<(), Error> {
    let is_other = match std::fs::read_to_string(folder.path().join(CASE)) {
        Ok(stored) => stored != text,
        Err(_) => !folder.names().is_empty(),
    };
    match is_other {
        true => Err(Error::Input(format!(
            "`{}` holds another run; choose another folder with --out, or replace it with --force",
            folder.path().display()
        ))),
        false => Ok(()),
    }
}
