//! The folder that a run writes to.

mod opening;

use std::fs::File;
use std::path::{Path, PathBuf};

use lbm_io::WriteError;
use serde::Serialize;

use crate::background::Background;
use crate::{Checkpoints, Error, checkpoint};

/// Where results go.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Destination {
    /// The folder. By default it is `runs/NAME`, with a number added if that exists.
    pub folder: Option<PathBuf>,
    /// Whether a run that the folder already holds may be replaced.
    pub force: bool,
    /// Whether that run goes on from its latest checkpoint. Without `folder` it is the one that holds
    /// the case file, or else the last one under `runs/`. If there is no run yet, one starts.
    pub resume: bool,
    /// When checkpoints are written; `None` for never.
    pub checkpoints: Option<Checkpoints>,
}

impl Default for Destination {
    fn default() -> Self {
        Self {
            folder: None,
            force: false,
            resume: false,
            checkpoints: Some(Checkpoints::default()),
        }
    }
}

pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const CASE: &str = "case.ron";
/// Lists the files that a run has written, so that replacing the run removes those and no others.
const MANIFEST: &str = ".lbm-files";

/// A folder that is ready for the files of one run. Of several ranks, the first writes them.
pub struct Folder {
    path: PathBuf,
    written: Vec<String>,
    is_writer: bool,
    /// It ends before the lock is given up.
    background: Option<Background>,
    _lock: Option<File>,
}

/// Whether it names a file in a folder itself, and fits on a line of the manifest.
fn is_plain(name: &str) -> bool {
    Path::new(name).file_name() == Some(name.as_ref()) && !name.contains(['\n', '\r'])
}

impl Folder {
    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The folder for its checkpoints.
    pub(crate) fn checkpoints(&self) -> PathBuf {
        self.path.join(checkpoint::FOLDER)
    }

    /// The names of the run's files, on the first rank.
    pub(crate) fn names(&self) -> &[String] {
        &self.written
    }

    /// Notes files that are about to be written, by any rank.
    pub(crate) fn announce(&mut self, names: &[String]) -> Result<(), Error> {
        if let Some(name) = names.iter().find(|name| !is_plain(name)) {
            return Err(Error::Input(format!(
                "`{}` cannot be the name of a file",
                name.escape_debug()
            )));
        }
        let known = self.written.len();
        let new: Vec<_> =
            names.iter().filter(|name| !self.written.contains(name)).cloned().collect();
        self.written.extend(new);
        if self.is_writer && self.written.len() > known {
            lbm_io::write_atomically(
                &self.path.join(MANIFEST),
                self.written.join("\n").as_bytes(),
            )?;
        }
        Ok(())
    }

    /// Has the first rank write a file, at the path that `write` is given.
    pub(crate) fn publish(
        &mut self,
        name: &str,
        write: impl FnOnce(&Path) -> Result<(), WriteError>,
    ) -> Result<(), Error> {
        self.announce(&[name.into()])?;
        Ok(if self.is_writer { write(&self.path.join(name)) } else { Ok(()) }?)
    }

    /// Lets [`Self::publish_later`] return before its file is written.
    pub(crate) fn start_background(&mut self) -> Result<(), Error> {
        self.background = self.is_writer.then(Background::start).transpose()?;
        Ok(())
    }

    pub(crate) fn has_background(&self) -> bool {
        self.background.is_some()
    }

    /// Like [`Self::publish`], but in the background if that was started. Such files appear in the
    /// order of the calls.
    pub(crate) fn publish_later(
        &mut self,
        name: &str,
        write: impl FnOnce(&Path) -> Result<(), WriteError> + Send + 'static,
    ) -> Result<(), Error> {
        self.announce(&[name.into()])?;
        let path = self.path.join(name);
        match &mut self.background {
            Some(background) => background.add(Box::new(move || write(&path))),
            None => self.publish(name, write),
        }
    }

    /// Fails if a file in the background has.
    pub(crate) fn check_files(&mut self) -> Result<(), Error> {
        self.background.as_mut().map_or(Ok(()), Background::check)
    }

    /// Returns once all files are written.
    pub(crate) fn wait_for_files(&mut self) -> Result<(), Error> {
        self.background.as_mut().map_or(Ok(()), Background::wait)
    }

    pub(crate) fn write(&mut self, name: &str, text: &str) -> Result<(), Error> {
        self.publish(name, |path| lbm_io::write_atomically(path, text.as_bytes()))
    }

    /// Writes a CSV file of numbers, whose columns have names and units.
    pub(crate) fn write_table<const N: usize>(
        &mut self,
        name: &str,
        columns: [(&str, &str); N],
        rows: impl IntoIterator<Item = [f64; N]>,
    ) -> Result<(), Error> {
        let mut table = lbm_io::Series::new(&self.path.join(name), &columns);
        rows.into_iter().try_for_each(|row| table.push(&row))?;
        self.publish(name, |_| table.save())
    }

    /// Writes `summary.json`.
    pub fn write_summary(&mut self, summary: &impl Serialize) -> Result<(), Error> {
        self.wait_for_files()?;
        let text = serde_json::to_string_pretty(summary)
            .map_err(|error| Error::Failed(error.to_string()))?;
        self.write(SUMMARY, &(text + "\n"))
    }
}

#[cfg(test)]
mod tests {
    use super::opening::names_in;
    use super::*;
    use crate::Team;

    #[test]
    fn no_name_leads_out_of_the_folder() {
        let desk = tempfile::tempdir().unwrap();
        let destination =
            Destination { folder: Some(desk.path().join("out")), ..Default::default() };
        let mut folder = Folder::open(&destination, Path::new(""), &Team::default()).unwrap();
        let absolute = desk.path().join("x").display().to_string();
        for name in ["../x", "a/../../x", "..", "", "a\nb", &absolute] {
            assert!(matches!(folder.write(name, "text"), Err(Error::Input(_))), "{name}");
        }
        assert_eq!(names_in(desk.path()).collect::<Vec<_>>(), ["out"]);
    }
}
