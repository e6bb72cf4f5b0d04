//! Runs that go on from a checkpoint: their own, or another run's.

use std::path::Path;

use lbm_case::Dimension;
use lbm_kernel::Domain;
use serde::{Deserialize, Serialize};

use super::recorder::Recorded;
use super::steady::Settled;
use crate::checkpoint::{Checkpoint, Identity, Purpose};
use crate::execution::Stepper;
use crate::folder::{CASE, Folder, SUMMARY};
use crate::monitor::Warnings;
use crate::{Case, Error, Plan};

/// What a checkpoint holds of a run besides the state of its scheme.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Note {
    pub(super) recorded: Recorded,
    pub(super) settled: Option<Settled>,
    /// The warning that the speed is too high, once it has been given.
    pub(super) alarm: Option<String>,
}

/// Whether a value of a case can change without changing the flow up to now.
fn may_change(path: &str) -> bool {
    const FREE: [&str; 7] =
        ["run", "output", "expect", "variants", "validation", "title", "start_from"];
    // Files may move. What an image holds is compared by itself.
    FREE.contains(&path.split('.').next().unwrap_or(path)) || path.ends_with(".path")
}

impl Case {
    pub(crate) fn identity(&self, domain: &Domain) -> Result<Identity, Error> {
        let fixed =
            |leaves: Vec<(String, String)>| leaves.into_iter().filter(|it| !may_change(&it.0));
        let written = fixed(self.source.document()?.leaves()).map(|(path, _)| path).collect();
        Ok(Identity::new(domain, self.setting.scale, fixed(self.leaves()), written))
    }
}

impl Plan {
    /// The plan with the time step of the run in a folder, if the case leaves that open and would
    /// get another: its choice depends on the length of the run, which may since have grown.
    pub(super) fn with_time_step_in(&self, folder: &Path) -> Result<Option<Self>, Error> {
        let Case { source, setting, .. } = &self.case;
        let is_given = source.document()?.leaves().iter().any(|leaf| leaf.0 == "run.time_step");
        let differs = |&stored: &f64| stored != setting.scale.factor(Dimension::TIME);
        let is_open = self.case.leaves().iter().any(|leaf| leaf.0 == "run.time_step") && !is_given;
        let Some(stored) = Checkpoint::time_step_in(folder).filter(|it| is_open && differs(it))
        else {
            return Ok(None);
        };
        let source = source.clone().with(&[format!("run.time_step=\"{stored:e} s\"")]);
        Case::from_source(source, None)?.plan(&self.execution).map(Some)
    }

    /// The checkpoint from which the run in a folder goes on; `None` if it must start anew.
    pub(super) fn own_checkpoint(
        &self,
        folder: &Folder,
        identity: &Identity,
        warnings: &mut Warnings,
    ) -> Result<Option<Checkpoint>, Error> {
        let (path, last_step) = (folder.path(), self.case.schedule.last_step);
        let Some(checkpoint) =
            Checkpoint::latest(&folder.checkpoints(), &self.engine.team, warnings)?
        else {
            let stored = std::fs::read_to_string(path.join(CASE)).ok();
            let is_other =
                stored.as_ref().is_some_and(|it| *it != self.case.to_ron(self.engine.precision));
            if is_other || path.join(SUMMARY).exists() {
                return Err(Error::Input(format!(
                    "`{}` holds {} run, which has left no checkpoint; replace it with --force",
                    path.display(),
                    if is_other { "another" } else { "a finished" }
                )));
            }
            tracing::info!(
                "there is no checkpoint in `{}` yet, so the run starts at step 0",
                path.display()
            );
            // No rank may write to the folder while another still looks at it.
            return Ok(self.engine.team.meet().map(|()| None)?);
        };
        checkpoint.note::<Note>()?;
        checkpoint.check(identity, Purpose::Resume)?;
        match checkpoint.step() {
            step if step > last_step => Err(checkpoint.refusal(&format!(
                "reached step {step}, beyond the run's end at step {last_step}"
            ))),
            _ => Ok(Some(checkpoint)),
        }
    }

    /// The checkpoint that the case's `start_from` names.
    pub(crate) fn borrowed_checkpoint(
        &self,
        domain: &Domain,
        warnings: &mut Warnings,
    ) -> Result<Option<Checkpoint>, Error> {
        let Some(path) = &self.case.start_from else { return Ok(None) };
        let checkpoint = Checkpoint::latest(path, &self.engine.team, warnings)?;
        let checkpoint = checkpoint.filter(Checkpoint::has_state).ok_or_else(|| {
            Error::Input(format!(
                "`start_from` names `{}`, which holds no checkpoint",
                path.display()
            ))
        })?;
        checkpoint.check(&self.case.identity(domain)?, Purpose::Start)?;
        Ok(Some(checkpoint))
    }

    pub(crate) fn restore(
        &self,
        stepper: &mut Stepper,
        checkpoint: &Checkpoint,
        purpose: Purpose,
    ) -> Result<(), Error> {
        let Case { scheme, model_fields, .. } = &self.case;
        checkpoint.restore(scheme, *model_fields, stepper.simulation.as_mut(), purpose)?;
        if purpose == Purpose::Resume {
            stepper.steps = checkpoint.step();
        }
        Ok(())
    }
}
