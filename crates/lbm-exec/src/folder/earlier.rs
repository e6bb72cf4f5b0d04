//! What a folder holds of an earlier run. Nothing else in it is ever replaced or removed.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use serde_json::Value;

use super::outputs::{Outputs, Work};
use super::{LOCK, MANIFEST, REPORT, SUMMARY, is_plain, names_in, point_folder};
use crate::checkpoint;

/// A key that the summary of each kind of work has, and that of the kinds after it lacks.
const SUMMARY_KEYS: [(&str, Work); 12] = [
    ("varied", Work::Sweep),
    ("runs", Work::Convergence),
    ("samples", Work::Samples),
    ("axes", Work::Permeability),
    ("morphological", Work::Drainage),
    ("ends", Work::Relperm),
    ("fits", Work::Scal),
    ("citation", Work::Reproduction),
    ("checks", Work::Run),
    ("skipped", Work::Summary),
    ("set_up_seconds", Work::Summary),
    ("stated_voxel", Work::Summary),
];
/// The extensions of all files that any command writes.
const EXTENSIONS: [&str; 11] =
    ["csv", "html", "inc", "json", "npz", "png", "pvd", "pvti", "ron", "vti", "vtp"];
/// Every report ends with this and a version.
const SIGNATURE: &str = "Written by lbm ";

#[derive(Default)]
pub(super) struct Earlier {
    path: PathBuf,
    /// `None` if it was killed too early to tell.
    pub(super) work: Option<Work>,
    /// The names in its manifest. Some may never have been written.
    pub(super) files: BTreeSet<String>,
    /// The folders of a sweep's points, by name.
    pub(super) points: Vec<(String, Earlier)>,
    checkpoints: Vec<PathBuf>,
    pub(super) has_manifest: bool,
}

/// The summary in a folder; null if there is none.
pub(super) fn summary_in(folder: &Path) -> Value {
    let path = folder.join(SUMMARY);
    let bytes = path.is_file().then(|| fs::read(path).ok()).flatten();
    bytes.and_then(|bytes| serde_json::from_slice(&bytes).ok()).unwrap_or_default()
}

fn text_of(path: &Path) -> Option<String> {
    path.is_file().then(|| fs::read_to_string(path).ok()).flatten()
}

/// The kind of work that keeps checkpoints in this part of the `checkpoint` folder.
fn work_of_part(part: &str) -> Option<Work> {
    let is_number = |text: &str| text.parse::<u32>().is_ok();
    match part.strip_suffix("_fine").or(part.strip_suffix("_threshold")).unwrap_or(part) {
        "" => Some(Work::Run),
        "x" | "y" | "z" => Some(Work::Permeability),
        "drainage" | "unconverged" => Some(Work::Drainage),
        "menisci" | "measured" => Some(Work::Scal),
        other => other.strip_prefix("point_").is_some_and(is_number).then_some(Work::Relperm),
    }
}

impl Earlier {
    /// Looks at a folder, for a command with these outputs.
    pub(super) fn read(path: &Path, outputs: &Outputs) -> Self {
        let (summary, manifest) = (summary_in(path), text_of(&path.join(MANIFEST)));
        let by_summary = SUMMARY_KEYS.iter().find(|it| summary.get(it.0).is_some()).map(|it| it.1);
        let mut earlier =
            Self { path: path.into(), has_manifest: manifest.is_some(), ..Self::default() };
        let lines = || manifest.iter().flat_map(|text| text.lines());

        let folder = path.join(checkpoint::FOLDER);
        for part in names_in(&folder).chain([String::new()]) {
            let Some(work) = work_of_part(&part) else { continue };
            let own = checkpoint::written_in(&folder.join(part));
            earlier.work = earlier.work.or((!own.is_empty()).then_some(work));
            earlier.checkpoints.extend(own);
        }

        // The first release named the points of a sweep in its summary only.
        let values = summary["points"].as_array().into_iter().flatten().map(|it| &it["values"]);
        let values = values.filter_map(|it| serde_json::from_value::<Vec<String>>(it.clone()).ok());
        let listed = lines().filter_map(|it| it.strip_suffix('/')).map(String::from);
        let points: BTreeSet<String> = listed.chain(values.map(|it| point_folder(&it))).collect();
        let is_folder =
            |name: &String| fs::symlink_metadata(path.join(name)).is_ok_and(|it| it.is_dir());
        for name in points.into_iter().filter(|it| is_plain(it) && is_folder(it)) {
            let point = Self::read(&path.join(&name), &Outputs::summary());
            earlier.points.extend(point.has_manifest.then_some((name, point)));
        }

        let is_output = |name: &&str| {
            is_plain(name) && name.rsplit('.').next().is_some_and(|it| EXTENSIONS.contains(&it))
        };
        earlier.files = lines().filter(is_output).map(String::from).collect();
        // A copy of a run's folder may lack the hidden manifest. Its checkpoints then vouch for it.
        if manifest.is_none() && !earlier.is_empty() {
            let is_own = |name: &String| match name.as_str() {
                SUMMARY => by_summary.is_some(),
                REPORT => text_of(&path.join(name)).is_some_and(|it| it.contains(SIGNATURE)),
                _ => path.join(name).is_file(),
            };
            earlier.files =
                names_in(path).filter(|it| outputs.contains(it) && is_own(it)).collect();
        }
        if earlier.files.contains(SUMMARY) {
            earlier.work = by_summary.or(earlier.work);
        }
        earlier
    }

    /// The names of its files that are still there.
    pub(super) fn present(&self) -> impl Iterator<Item = &String> {
        self.files.iter().filter(|name| self.path.join(name).is_file())
    }

    pub(super) fn is_empty(&self) -> bool {
        let has_points = self.points.iter().any(|(_, point)| !point.is_empty());
        self.present().next().is_none() && self.checkpoints.is_empty() && !has_points
    }

    pub(super) fn has_checkpoints(&self) -> bool {
        !self.checkpoints.is_empty() || self.points.iter().any(|it| it.1.has_checkpoints())
    }

    /// Whether a run that was killed while it wrote one of its files has left this one.
    pub(super) fn is_unfinished(&self, name: &str) -> bool {
        let inner = name.strip_prefix('.').and_then(|it| it.strip_suffix(".partial"));
        inner.and_then(|it| it.rsplit_once('.')).is_some_and(|(file, process)| {
            process.parse::<u32>().is_ok() && (file == MANIFEST || self.files.contains(file))
        })
    }

    /// Its checkpoints, and with `with_files` all else that replacing it removes.
    pub(super) fn paths(&self, with_files: bool) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        if with_files {
            paths.extend(self.present().map(|name| self.path.join(name)));
        }
        paths.extend(self.checkpoints.iter().cloned());
        paths.extend(self.points.iter().flat_map(|(_, point)| point.paths(with_files)));
        paths
    }

    pub(super) fn remove_unfinished(&self) -> io::Result<()> {
        let mut names = names_in(&self.path).filter(|name| self.is_unfinished(name));
        names.try_for_each(|name| fs::remove_file(self.path.join(name)))
    }

    /// Removes all of it but one file. A folder in which the user keeps something stays.
    pub(super) fn remove(&self, except: Option<&str>) -> io::Result<()> {
        for (_, point) in &self.points {
            point.remove_unfinished().and_then(|()| point.remove(None))?;
            for hidden in [MANIFEST, LOCK] {
                let _ = fs::remove_file(point.path.join(hidden));
            }
            let _ = fs::remove_dir(&point.path);
        }
        for folder in &self.checkpoints {
            checkpoint::discard(folder)?;
            let parents = folder.ancestors().skip(1).take_while(|it| *it != self.path);
            parents.for_each(|parent| drop(fs::remove_dir(parent)));
        }
        let mut files = self.present().filter(|name| Some(name.as_str()) != except);
        files.try_for_each(|name| fs::remove_file(self.path.join(name)))
    }
}
