//! The folder that a run writes to.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use lbm_io::WriteError;
use serde::Serialize;

use crate::background::Background;
use crate::run::picture_of;
use crate::{Checkpoints, Error, Team, checkpoint};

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
/// Locked for as long as a run writes to the folder.
const LOCK: &str = ".lbm-lock";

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

fn refusal(path: &Path, error: io::Error) -> Error {
    Error::Input(format!(
        "cannot write to the folder `{}`: {error}; choose another with --out",
        path.display()
    ))
}

impl Folder {
    /// Makes the folder ready. `input` is the file that the run reads, which is never replaced
    /// unless an earlier run wrote it. All ranks must call it.
    pub fn open(destination: &Destination, input: &Path, team: &Team) -> Result<Self, Error> {
        let own = team.is_first().then(|| Self::prepare(destination, input)).transpose()?;
        let chosen = own.as_ref().map(|folder| folder.path.to_string_lossy());
        let chosen = team.share(chosen.unwrap_or_default().as_bytes())?.swap_remove(0);
        let path =
            destination.folder.clone().unwrap_or(String::from_utf8_lossy(&chosen).as_ref().into());
        Ok(own.unwrap_or(Self {
            path,
            written: Vec::new(),
            is_writer: false,
            background: None,
            _lock: None,
        }))
    }

    fn prepare(destination: &Destination, input: &Path) -> Result<Self, Error> {
        let earlier_folder = || destination.resume.then(|| earlier_folder(input)).flatten();
        let path = match destination.folder.clone().or_else(earlier_folder) {
            Some(path) => {
                fs::create_dir_all(&path).map_err(|it| refusal(&path, it)).map(|()| path)?
            }
            None => fresh_folder(input).map_err(|error| refusal(Path::new("runs"), error))?,
        };
        let manifest = fs::read_to_string(path.join(MANIFEST)).unwrap_or_default();
        let earlier: Vec<&str> = manifest.lines().filter(|name| is_plain(name)).collect();
        let is_input = fs::canonicalize(input)
            .is_ok_and(|input| fs::canonicalize(path.join(CASE)).is_ok_and(|it| it == input));
        if is_input && !earlier.contains(&CASE) && !destination.resume {
            let message = format!(
                "the run would replace its own case file, `{}`; choose another folder with --out",
                input.display()
            );
            return Err(Error::Input(message));
        }
        let holds = |name: &&str| path.join(name).exists();
        let names = [SUMMARY, CASE, "series.csv", "fields.pvd", checkpoint::FOLDER];
        // A copy of a run's folder may lack the hidden manifest.
        let is_run = !earlier.is_empty() || holds(&checkpoint::FOLDER);
        let may_use = destination.force || (destination.resume && is_run);
        if let Some(name) = names.iter().chain(&earlier).find(|it| holds(it)).filter(|_| !may_use) {
            return Err(Error::Input(format!(
                "`{}` holds another run (`{name}`); choose another folder with --out, {}replace it with --force",
                path.display(),
                if holds(&checkpoint::FOLDER) { "go on with --resume, or " } else { "or " }
            )));
        }
        let lock = lock(&path)?;
        let mut folder = Self {
            path: path.clone(),
            written: Vec::new(),
            is_writer: true,
            background: None,
            _lock: lock,
        };
        if destination.resume {
            let is_field =
                |name: &String| name.starts_with("fields_") || picture_of(name).is_some();
            let is_listed = |name: &String| earlier.contains(&name.as_str());
            folder.written = names_in(&path)
                .filter(|it| is_listed(it) || (earlier.is_empty() && is_field(it)))
                .collect();
        } else {
            folder.clear(&earlier).map_err(|error| refusal(&path, error))?;
        }
        // A run that is killed leaves the file that it was writing.
        let unfinished =
            names_in(&path).filter(|it| it.starts_with('.') && it.ends_with(".partial"));
        unfinished
            .map(|name| path.join(name))
            .try_for_each(fs::remove_file)
            .map_err(|it| refusal(&path, it))?;
        Ok(folder)
    }

    fn clear(&self, names: &[&str]) -> io::Result<()> {
        checkpoint::remove_all(&self.checkpoints())?;
        let paths = names.iter().map(|name| self.path.join(name));
        paths.filter(|path| path.is_file()).try_for_each(fs::remove_file)?;
        fs::write(self.path.join(MANIFEST), "")
    }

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

/// `None` on a file system that has no locks, as some of clusters do not.
fn lock(folder: &Path) -> Result<Option<File>, Error> {
    let file = File::create(folder.join(LOCK)).map_err(|error| refusal(folder, error))?;
    match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::Error(_)) => Ok(None),
        Err(TryLockError::WouldBlock) => Err(Error::Input(format!(
            "another run is still writing to `{}`; stop it, or choose another folder with --out",
            folder.display()
        ))),
    }
}

fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok())
}

/// The name of the first folder under `runs/` for an input.
fn default_name(input: &Path) -> String {
    let file_name = input.file_name().unwrap_or_default().to_string_lossy();
    file_name.split('.').find(|part| !part.is_empty()).unwrap_or("run").into()
}

/// The folder of the run that an input last had.
fn earlier_folder(input: &Path) -> Option<PathBuf> {
    let beside = input.parent().filter(|it| *it != Path::new("")).unwrap_or(Path::new("."));
    let is_run = [MANIFEST, checkpoint::FOLDER].iter().any(|name| beside.join(name).exists());
    if input.file_name() == Some(CASE.as_ref()) && is_run {
        return Some(beside.into());
    }
    let name = default_name(input);
    let numbered = |folder: String| {
        let number: u64 = match folder.strip_prefix(&name)? {
            "" => 1,
            rest => rest.strip_prefix('-')?.parse().ok()?,
        };
        Some((number, Path::new("runs").join(folder)))
    };
    names_in(Path::new("runs")).filter_map(numbered).max().map(|(_, path)| path)
}

fn fresh_folder(input: &Path) -> io::Result<PathBuf> {
    let name = default_name(input);
    fs::create_dir_all("runs")?;
    let mut number = 1;
    loop {
        let path = Path::new("runs").join(if number == 1 {
            name.clone()
        } else {
            format!("{name}-{number}")
        });
        match fs::create_dir(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => number += 1,
            outcome => return outcome.map(|()| path),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
