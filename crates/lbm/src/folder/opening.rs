//! Chooses the folder of a run, and claims it without harm to another run.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::{CASE, Destination, Folder, MANIFEST, SUMMARY, is_plain};
use crate::run::picture_of;
use crate::{Error, Team, checkpoint};

/// Locked for as long as a run writes to the folder.
const LOCK: &str = ".lbm-lock";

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

pub(super) fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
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
