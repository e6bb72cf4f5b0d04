//! The folders that hold checkpoints. Users keep things of their own among and within them, and
//! those are never removed.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use super::index::{self, Part};

/// Where a checkpoint is put together, or taken apart.
pub(super) const UNFINISHED: &str = ".unfinished";

pub(super) fn name(step: u64) -> String {
    format!("step_{step:08}")
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect()
}

fn step_of(folder: &Path) -> Option<u64> {
    folder.file_name()?.to_str()?.strip_prefix("step_")?.parse().ok()
}

fn has_own_name(folder: &Path) -> bool {
    step_of(folder).is_some_and(|step| folder.ends_with(name(step)))
}

fn is_own_file(path: &Path) -> bool {
    let name = path.file_name().and_then(|it| it.to_str()).unwrap_or_default();
    let rank = name.rsplit('_').next().and_then(|it| it.parse().ok());
    (name == index::FILE || rank.is_some_and(|rank| name == Part::file(rank))) && !path.is_dir()
}

/// Whether it is one, however damaged.
fn is_checkpoint(folder: &Path) -> bool {
    let (path, mut start) = (folder.join(index::FILE), String::new());
    let read = || File::open(&path)?.take(32).read_to_string(&mut start);
    let is_read = path.is_file().then(read).is_some_and(|outcome| outcome.is_ok());
    (is_read && start.contains(index::TITLE))
        || (has_own_name(folder) && folder.join(Part::file(0)).exists())
}

/// The checkpoints in a folder, the latest first.
pub(super) fn checkpoints_in(folder: &Path) -> Vec<PathBuf> {
    let mut found = entries(folder);
    found.retain(|path| step_of(path).is_some() && is_checkpoint(path));
    found.sort_by_key(|path| std::cmp::Reverse(step_of(path)));
    found
}

/// The checkpoints that lie where a run has put them, and one that it has not finished.
pub(crate) fn written_in(folder: &Path) -> Vec<PathBuf> {
    let own = checkpoints_in(folder).into_iter().filter(|path| has_own_name(path));
    // The unfinished one goes first, since the others leave by its name.
    let all = [folder.join(UNFINISHED)].into_iter().chain(own);
    all.filter(|path| fs::symlink_metadata(path).is_ok_and(|it| it.is_dir())).collect()
}

/// Removes a checkpoint, if it is there.
pub(crate) fn discard(folder: &Path) -> io::Result<()> {
    let (unfinished, mut files) = (folder.with_file_name(UNFINISHED), entries(folder));
    if folder.is_dir() && !unfinished.exists() && files.iter().all(|it| is_own_file(it)) {
        // It loses its name first, so that half of one is never found.
        fs::rename(folder, &unfinished)?;
        return discard(&unfinished);
    }
    files.retain(|file| is_own_file(file));
    files.into_iter().try_for_each(fs::remove_file)?;
    // It stays if the user keeps something in it.
    let _ = fs::remove_dir(folder);
    Ok(())
}

/// Gives a checkpoint that has been put together its name.
pub(super) fn replace(finished: &Path, unfinished: &Path) -> io::Result<()> {
    if is_checkpoint(finished) {
        discard(finished)?;
    }
    if !finished.exists() {
        return fs::rename(unfinished, finished);
    }
    if entries(finished).iter().any(|it| is_own_file(it)) {
        let cause = format!("`{}` is in the way, and lbm did not write it", finished.display());
        return Err(io::Error::new(ErrorKind::AlreadyExists, cause));
    }
    let mut files = entries(unfinished);
    files.sort_by_key(|file| file.ends_with(index::FILE));
    for file in files {
        fs::rename(&file, finished.join(file.file_name().unwrap_or_default()))?;
    }
    fs::remove_dir(unfinished)
}
