//! The settings that a run's checkpoints record: which of them must stay, and which are kept.

use std::collections::{BTreeMap, BTreeSet};

use lbm_case::{Dimension, Document};
use lbm_exec::{
    Checkpoint, Destination, Error, Folder, Identity, Settings, Source, Work, names_file, number_in,
};
use lbm_kernel::Domain;

use crate::case::Case;
use crate::plan::Plan;

const AVERAGE_FROM: &str = "output.average_from";
const TIME_STEP: &str = "run.time_step";

/// Whether a value of a case can change without changing the flow up to now.
fn may_change(path: &str) -> bool {
    const FREE: [&str; 7] =
        ["run", "output", "expect", "variants", "validation", "title", "start_from"];
    // Files may move. What they hold is compared by itself.
    FREE.contains(&path.split('.').next().unwrap_or(path)) || names_file(path)
}

/// The values that say what is measured.
fn observers_among(leaves: &[(String, String)]) -> BTreeMap<String, String> {
    const STARTS: [&str; 4] =
        ["output.probes.", "output.observers.", AVERAGE_FROM, "output.variance"];
    leaves.iter().filter(|it| STARTS.iter().any(|start| it.0.starts_with(start))).cloned().collect()
}

#[warn(missing_docs)]
impl Case {
    pub(super) fn settings(&self) -> Result<Settings, Error> {
        let mut written: BTreeSet<_> =
            self.source.written()?.leaves().into_iter().map(|it| it.0).collect();
        let (leaves, mut settings) = (self.leaves(), Settings::default());
        for (path, file) in leaves.iter().filter(|(path, _)| names_file(path)) {
            settings.files.extend(self.checksum_of(file).map(|sum| (path.clone(), sum)));
            settings.file_names.insert(path.clone(), file.clone());
        }
        settings.observers = Some(observers_among(&leaves));
        settings.values = leaves.into_iter().filter(|(path, _)| !may_change(path)).collect();
        for (name, values) in &self.source.initial_fields {
            let mut sum = crc32fast::Hasher::new();
            values.iter().for_each(|value| sum.update(&value.to_le_bytes()));
            let path = format!("the checksum of the starting {name}");
            settings.values.insert(path.clone(), sum.finalize().to_string());
            written.insert(path);
        }
        let defaults = settings.values.keys().filter(|path| !written.contains(*path));
        settings.defaults = Some(defaults.cloned().collect());
        Ok(Settings { written, ..settings })
    }

    #[doc(hidden)]
    pub fn identity(&self, domain: &Domain) -> Result<Identity, Error> {
        Ok(Identity::new(domain, self.setup.scale, self.settings()?))
    }
}

#[warn(missing_docs)]
impl Plan {
    /// The plan with the numerics of the run that it resumes, if it would get others.
    pub(super) fn as_started_in(
        &self,
        destination: Option<&Destination>,
    ) -> Result<Option<Self>, Error> {
        let resumed = destination.filter(|destination| destination.resume);
        let folder = resumed.and_then(|it| it.known_folder(Work::Run, self.case.subject()));
        let stored = folder.and_then(|folder| Checkpoint::identity_in(&folder));
        stored.map_or(Ok(None), |stored| self.as_started(&stored))
    }

    /// This case as a checkpoint's run started it. What it leaves open stays as it was chosen then:
    /// the time step depends on the length of the run, and any default on the release.
    #[doc(hidden)]
    pub fn as_started(&self, stored: &Identity) -> Result<Option<Self>, Error> {
        let (source, settings) = (&self.case.source, self.case.settings()?);
        let keeping = |source: &Source, values: &[String]| {
            self.case.with_source(source.clone().keeping(values))
        };
        let is_open = |path: &str| !settings.written.contains(path);
        let mut case = None;
        if is_open(TIME_STEP)
            && self.case.leaves().iter().any(|leaf| leaf.0 == TIME_STEP)
            && stored.time_step != self.case.setup.scale.factor(Dimension::TIME)
        {
            case = Some(keeping(source, &[format!("{TIME_STEP}=\"{:e} s\"", stored.time_step)])?);
        }
        let latest = case.as_ref().unwrap_or(&self.case);
        let kept = latest.settings()?.defaults_to_keep(&stored.settings);
        // If they make no case, the checkpoint is refused for the difference.
        if let Some(Ok(older)) = (!kept.is_empty()).then(|| keeping(&latest.source, &kept)) {
            tracing::info!("the run keeps what it started with: {}", kept.join(", "));
            case = Some(older);
        }
        let precision = stored.precision().filter(|&stored| {
            stored != self.engine.precision
                && self.execution.precision.is_none()
                && is_open("run.precision")
        });
        if case.is_none() && precision.is_none() {
            return Ok(None);
        }
        let execution = self.execution.or_precision(precision);
        case.map_or_else(|| keeping(source, &[]), Ok)?.plan(&execution).map(Some)
    }

    /// A series must not mix the readings of two places.
    pub(super) fn check_observers(
        &self,
        checkpoint: &Checkpoint,
        settings: &Settings,
        folder: &Folder,
    ) -> Result<(), Error> {
        // The first release kept them in the stored case only.
        let of_case =
            || Some(observers_among(&Document::parse("", folder.stored_case()?).ok()?.leaves()));
        let stored = checkpoint.identity().settings.observers.clone().or_else(of_case);
        let Some((mut then, mut now)) = stored.zip(settings.observers.clone()) else {
            return Ok(());
        };
        // A mean that has not begun may still be moved.
        let time = self.case.setup.time_at(checkpoint.step());
        let lies_ahead =
            |text: &String| number_in(text, Dimension::TIME).is_some_and(|it| it >= time);
        if [&then, &now].iter().all(|it| it.get(AVERAGE_FROM).is_none_or(lies_ahead)) {
            for values in [&mut then, &mut now] {
                values.retain(|path, _| path != AVERAGE_FROM && path != "output.variance");
            }
        }
        settings.difference(&then, &now).map_or(Ok(()), |difference| {
            Err(checkpoint.refusal(&format!(
                "{difference}, so the case now measures other things; to change them, use \
                 `start_from` and another folder"
            )))
        })
    }
}
