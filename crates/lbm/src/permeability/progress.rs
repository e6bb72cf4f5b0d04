//! What a permeability keeps in checkpoints. Each axis has its own.

use lbm_case::Scale;
use lbm_geometry::Voxels;
use lbm_kernel::{Closure, Domain};
use serde::{Deserialize, Serialize};

use super::convergence::Measurements;
use super::correction::Damping;
use super::{AxisResult, Permeability};
use crate::Error;
use crate::checkpoint::{Checkpoint, Identity, Purpose};
use crate::folder::Folder;
use crate::monitor::Warnings;

/// An axis that has converged keeps its result alone, and one that has not its measurements.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Note {
    pub(super) measurements: Measurements,
    pub(super) damping: Damping,
    pub(super) result: Option<AxisResult>,
}

/// What an axis has behind it.
pub(super) enum Progress {
    None,
    UnderWay(Box<Checkpoint>, Box<Note>),
    Done(Box<AxisResult>),
}

impl Permeability {
    /// What a flow through the `pores` of the image, as they are before refining, depends on.
    pub(super) fn identity(&self, pores: &Voxels) -> Identity {
        let domain = Domain::new(pores.size(), [[Closure::Wall; 2]; 3], Some(pores.pores()));
        let settings = [
            ("--ends", format!("{:?}", self.ends).to_lowercase()),
            ("--refine", self.refine.to_string()),
            ("--tau", self.tau.map_or("chosen".into(), |tau| tau.to_string())),
            ("--no-correction", (!self.corrects).to_string()),
            ("--collision", if self.bgk { "bgk" } else { "trt" }.into()),
        ];
        Identity::new(&domain, Scale::LATTICE, settings.map(|it| (it.0.into(), it.1)), Vec::new())
    }

    /// What the folder holds of an axis. All ranks must call it.
    pub(super) fn progress(
        &self,
        folder: &Folder,
        label: &str,
        identity: &Identity,
        team: &crate::Team,
        warnings: &mut Warnings,
    ) -> Result<Progress, Error> {
        let path = folder.checkpoints().join(label);
        let Some(checkpoint) = Checkpoint::latest(&path, team, warnings)? else {
            return Ok(Progress::None);
        };
        let note: Note = checkpoint.note()?;
        checkpoint.check(identity, Purpose::Resume)?;
        Ok(match note.result {
            Some(result) if result.error_estimate <= self.tolerance => {
                Progress::Done(Box::new(result))
            }
            Some(_) => Progress::None,
            None => Progress::UnderWay(Box::new(checkpoint), Box::new(note)),
        })
    }
}
