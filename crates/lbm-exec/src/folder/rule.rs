//! The one rule for folders: a command never writes to an input, and replaces or removes only what
//! it can prove that lbm wrote.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use lbm_notice::Setting;

use super::earlier::Earlier;
use super::outputs::{Claim, Work};
use super::{CASE, Destination, names_in};
use crate::checkpoint;
use crate::error::Error;

fn refuse<T>(cause: String) -> Result<T, Error> {
    Err(Error::Input(format!("{cause}; choose another folder with {}", Setting::Folder)))
}

/// A file that lbm did not write is in the way of a result.
pub(super) fn in_the_way(folder: &Path, name: &str) -> Error {
    Error::Input(format!(
        "`{}` holds `{name}`, which lbm did not write and would have to replace; move it, or choose \
         another folder with {}",
        folder.display(),
        Setting::Folder
    ))
}

/// The refusal to go on in a folder that holds `what`.
pub fn holds_other_work(folder: &Path, what: &str) -> Error {
    Error::Input(format!(
        "`{}` holds {what}; choose another folder with {}, or replace it with {}",
        folder.display(),
        Setting::Folder,
        Setting::Force
    ))
}

/// The refusal to go on with `what`, which has results and no state to go on from.
pub fn lacks_checkpoint(folder: &Path, what: &str) -> Error {
    Error::Input(format!(
        "`{}` holds {what} has left no checkpoint; replace it with {}",
        folder.display(),
        Setting::Force
    ))
}

fn real(path: impl AsRef<Path>) -> Option<PathBuf> {
    fs::canonicalize(path).ok()
}

impl Claim<'_> {
    /// Whether the case file is the one that the earlier run stored. It then stays as it is.
    pub(super) fn reads_stored_case(&self, folder: &Path, earlier: &Earlier) -> bool {
        let is_stored = |case| Some(case) == real(folder.join(CASE));
        self.work == Work::Run
            && earlier.files.contains(CASE)
            && real(self.subject).is_some_and(is_stored)
    }

    /// Refuses a folder in which the work would harm anything, or mix with another's.
    pub(super) fn check(
        &self,
        destination: &Destination,
        folder: &Path,
        earlier: &Earlier,
    ) -> Result<(), Error> {
        let (shown, is_used) = (folder.display(), !earlier.is_empty());
        let mut names: Vec<String> = names_in(folder).collect();
        names.sort();
        self.spare_inputs(destination, folder, earlier, &names)?;
        if is_used && destination.resume {
            let is_alien = |name: &&String| !self.outputs.contains(name);
            let other = match earlier.work {
                Some(work) => (work != self.work).then(|| work.noun()),
                None => earlier.present().find(is_alien).map(|_| "another run"),
            };
            if let Some(other) = other {
                return Err(holds_other_work(
                    folder,
                    &format!("{other}, not {}", self.work.noun()),
                ));
            }
        } else if is_used && !destination.force {
            let resume =
                earlier.has_checkpoints().then(|| format!("go on with {}, ", Setting::Resume));
            let resume = resume.unwrap_or_default();
            return Err(Error::Input(format!(
                "`{shown}` holds another run; choose another folder with {}, {resume}or replace it with {}",
                Setting::Folder,
                Setting::Force
            )));
        }
        let is_taken = |name: &&String| {
            let is_own = earlier.files.contains(*name) && !folder.join(name).is_dir();
            (self.outputs.contains(name) && !is_own)
                || (*name == checkpoint::FOLDER && !folder.join(name).is_dir())
        };
        if let Some(name) = names.iter().find(is_taken) {
            return Err(in_the_way(folder, name));
        }
        // These look like the traces of other work that is under way, or was broken off.
        let is_trace = |name: &&String| {
            let is_partial = name.starts_with('.') && name.ends_with(".partial");
            (is_partial && !earlier.is_unfinished(name))
                || (*name == checkpoint::FOLDER && names_in(&folder.join(name)).next().is_some())
        };
        let is_known = is_used || earlier.has_manifest || destination.force;
        match names.iter().find(is_trace) {
            Some(name) if !is_known => Err(Error::Input(format!(
                "`{shown}` holds `{name}`, which some other work has left; choose another folder \
                 with {}, or give {}, which keeps it",
                Setting::Folder,
                Setting::Force
            ))),
            _ => Ok(()),
        }
    }

    fn spare_inputs(
        &self,
        destination: &Destination,
        folder: &Path,
        earlier: &Earlier,
        names: &[String],
    ) -> Result<(), Error> {
        let written = names.iter().filter(|it| self.outputs.contains(it)).map(|it| folder.join(it));
        let at_risk = written.chain(earlier.paths(!destination.resume));
        let (at_risk, own): (HashSet<PathBuf>, _) =
            (at_risk.filter_map(real).collect(), real(folder));
        let stored_case = self.reads_stored_case(folder, earlier).then_some(self.subject);
        for input in self.inputs.iter().filter(|input| Some(input.as_path()) != stored_case) {
            let (Some(path), shown) = (real(input), input.display()) else { continue };
            let is_within = own.as_ref().is_some_and(|own| path.starts_with(own));
            let is_hit = at_risk.contains(&path)
                || own.as_ref() == Some(&path)
                || (is_within && path.is_dir() && at_risk.iter().any(|it| it.starts_with(&path)));
            if !is_hit {
                continue;
            }
            return refuse(if checkpoint::Checkpoint::identity_in(input).is_some() {
                format!("the run would replace the one that it starts from, `{shown}`")
            } else if path.is_dir() {
                format!("the results would join the input in `{shown}`")
            } else if input == self.subject && self.work == Work::Run {
                format!("the run would replace its own case file, `{shown}`")
            } else {
                format!("the results would replace the input `{shown}`")
            });
        }
        Ok(())
    }
}
