//! Chooses the folder of a run, and holds it. Until the work begins, nothing in it changes.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use lbm_kernel::split::Communicator;
use lbm_notice::Setting;

use super::earlier::Earlier;
use super::outputs::{Claim, Outputs, Work};
use super::{CASE, Destination, Folder, LOCK, names_in};
use crate::error::Error;
use crate::execution::require_same_work;
use crate::source::Source;

const RUNS: &str = "runs";

fn refusal(path: &Path, error: io::Error) -> Error {
    Error::Input(format!(
        "cannot write to the folder `{}`: {error}; choose another with {}",
        path.display(),
        Setting::Folder
    ))
}

/// The folders and the lock that were made to hold a folder. They go again unless the work begins.
#[derive(Default)]
struct Made(Vec<PathBuf>);

impl Made {
    fn folder(&mut self, path: &Path) -> io::Result<()> {
        let missing = path.ancestors().take_while(|it| *it != Path::new("") && !it.exists());
        self.0.splice(..0, missing.map(PathBuf::from).collect::<Vec<_>>());
        fs::create_dir_all(path)
    }
}

impl Drop for Made {
    fn drop(&mut self) {
        for path in &self.0 {
            let _ = if path.is_dir() { fs::remove_dir(path) } else { fs::remove_file(path) };
        }
    }
}

/// What is put off until nothing more can be refused.
pub(super) struct Pending {
    earlier: Earlier,
    made: Made,
}

#[warn(missing_docs)]
impl Folder {
    /// Holds a folder for a summary. `input` is the file that the work reads, which is never
    /// replaced. An earlier run stays until the summary is written. All ranks must call it.
    pub fn open(
        destination: &Destination,
        input: &Path,
        communicator: &Communicator,
    ) -> Result<Self, Error> {
        let inputs = Source::inputs_of_file(input);
        let claim =
            Claim { work: Work::Summary, subject: input, inputs, outputs: Outputs::summary() };
        Self::claim(destination, claim, communicator)
    }

    /// Holds a folder, unless the rule for folders forbids it. All ranks must call it.
    #[doc(hidden)]
    pub fn claim(
        destination: &Destination,
        claim: Claim,
        communicator: &Communicator,
    ) -> Result<Self, Error> {
        let asked =
            format!("{:?} {:?} {:?}", claim.work, claim.subject.file_name(), destination.folder);
        require_same_work(communicator, asked.as_bytes())?;
        let mut folder = Self {
            path: PathBuf::new(),
            outputs: claim.outputs.clone(),
            written: Vec::new(),
            communicator: communicator.clone(),
            keeps_case: false,
            resumes: destination.resume,
            has_begun: false,
            background: None,
            pending: None,
            lock: None,
        };
        if communicator.is_first() {
            folder.hold(destination, &claim)?;
        }
        let chosen = communicator.share(folder.path.to_string_lossy().as_bytes())?.swap_remove(0);
        if !communicator.is_first() {
            let chosen = String::from_utf8_lossy(&chosen).as_ref().into();
            folder.path = destination.folder.clone().unwrap_or(chosen);
        }
        Ok(folder)
    }

    fn hold(&mut self, destination: &Destination, claim: &Claim) -> Result<(), Error> {
        let mut made = Made::default();
        self.path = match destination.known_folder(claim.work, claim.subject) {
            Some(path) => {
                made.folder(&path).map_err(|error| refusal(&path, error)).map(|()| path)?
            }
            None => {
                fresh_folder(claim.subject, &mut made).map_err(|it| refusal(Path::new(RUNS), it))?
            }
        };
        self.lock = lock(&self.path, &mut made)?;
        let earlier = Earlier::read(&self.path, &claim.outputs);
        claim.check(destination, &self.path, &earlier)?;
        for (name, _) in &earlier.points {
            let point = self.path.join(name);
            if point.join(LOCK).exists() {
                lock(&point, &mut made)?;
            }
        }
        self.keeps_case = claim.reads_stored_case(&self.path, &earlier);
        if destination.resume {
            let points = earlier.points.iter().map(|(name, _)| format!("{name}/"));
            self.written = earlier.present().cloned().chain(points).collect();
        } else if self.keeps_case {
            self.written = vec![CASE.into()];
        }
        self.pending = Some(Pending { earlier, made });
        Ok(())
    }

    /// Replaces the earlier run, unless that goes on. All ranks must call it, after the last thing
    /// that may be refused and before the first that is written.
    #[doc(hidden)]
    pub fn begin(&mut self) -> Result<(), Error> {
        if !std::mem::replace(&mut self.has_begun, true) {
            self.take_over()?;
            self.communicator.meet()?;
        }
        Ok(())
    }

    /// The part of [`Self::begin`] that only the first rank does.
    pub(super) fn take_over(&mut self) -> Result<(), Error> {
        let Some(Pending { earlier, mut made }) = self.pending.take() else {
            return Ok(());
        };
        made.0.clear();
        let mut removed = earlier.remove_unfinished();
        if !self.resumes {
            removed = removed.and_then(|()| earlier.remove(self.keeps_case.then_some(CASE)));
        }
        removed.map_err(|error| {
            Error::Failed(format!("cannot clear the folder `{}`: {error}", self.path.display()))
        })?;
        self.write_manifest()
    }
}

#[warn(missing_docs)]
impl Destination {
    /// The folder that was given, or the one whose run is to go on.
    #[doc(hidden)]
    pub fn known_folder(&self, work: Work, subject: &Path) -> Option<PathBuf> {
        self.folder.clone().or_else(|| self.resume.then(|| earlier_folder(work, subject)).flatten())
    }
}

/// `None` on a file system that has no locks, as some of clusters do not.
fn lock(folder: &Path, made: &mut Made) -> Result<Option<File>, Error> {
    let path = folder.join(LOCK);
    let is_new = !path.exists();
    let file = File::options().append(true).create(true).open(&path);
    let file = file.map_err(|error| refusal(folder, error))?;
    let outcome = file.try_lock();
    if let Err(TryLockError::WouldBlock) = outcome {
        return Err(Error::Input(format!(
            "another run is still writing to `{}`; stop it, or choose another folder with {}",
            folder.display(),
            Setting::Folder
        )));
    }
    made.0.splice(..0, is_new.then_some(path));
    Ok(outcome.ok().map(|()| file))
}

/// The name of the first folder under `runs/` for a case file or an image.
fn default_name(subject: &Path) -> String {
    let file_name = subject.file_name().unwrap_or_default().to_string_lossy();
    file_name.split('.').find(|part| !part.is_empty()).unwrap_or("run").into()
}

/// The last folder in which such work was done on a case file or an image.
fn earlier_folder(work: Work, subject: &Path) -> Option<PathBuf> {
    let read = |folder: &Path| Earlier::read(folder, &Outputs::summary());
    let beside = subject.parent().filter(|it| *it != Path::new("")).unwrap_or(Path::new("."));
    if subject.file_name() == Some(CASE.as_ref()) && !read(beside).is_empty() {
        return Some(beside.into());
    }
    let name = default_name(subject);
    let numbered = |folder: String| {
        let number: u64 = match folder.strip_prefix(&name)? {
            "" => 1,
            rest => rest.strip_prefix('-')?.parse().ok()?,
        };
        Some((number, Path::new(RUNS).join(folder)))
    };
    let mut folders: Vec<_> = names_in(Path::new(RUNS)).filter_map(numbered).collect();
    folders.sort();
    folders
        .into_iter()
        .map(|(_, path)| path)
        .rfind(|it| read(it).work.is_none_or(|own| own == work))
}

fn fresh_folder(subject: &Path, made: &mut Made) -> io::Result<PathBuf> {
    let name = default_name(subject);
    let mut number = 1;
    loop {
        // Another command that is refused may take an empty `runs` away at any moment.
        made.folder(Path::new(RUNS))?;
        let suffix = if number == 1 { String::new() } else { format!("-{number}") };
        let path = Path::new(RUNS).join(format!("{name}{suffix}"));
        match fs::create_dir(&path) {
            Ok(()) => {
                made.0.insert(0, path.clone());
                return Ok(path);
            }
            Err(error) if error.kind() == ErrorKind::AlreadyExists => number += 1,
            Err(error) if error.kind() == ErrorKind::NotFound && !Path::new(RUNS).exists() => {}
            Err(error) => return Err(error),
        }
    }
}
