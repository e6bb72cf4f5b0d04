//! `start_from`: another run, whose last state replaces the starting one.

use std::path::PathBuf;

use lbm_case::{Dimension, Read, Reader, Span, Value};
use lbm_exec::{Checkpoint, Source, number_in, store_absolute};
use lbm_notice::NoticeKind;

pub(super) struct StartFrom {
    pub(super) path: PathBuf,
    /// The time step of the other run; `None` if it has no checkpoint yet.
    time_step: Option<f64>,
    /// By how much the other run's inertia was raised.
    pub(super) inertia: f64,
    span: Span,
}

impl StartFrom {
    pub(super) fn read(value: Value, source: &Source) -> Read<Self> {
        let path = source.resolve(&value.text()?);
        store_absolute(value, &path);
        let identity = Checkpoint::identity_in(&path);
        let inertia = identity.as_ref().and_then(|it| it.settings.values.get("physics.inertia"));
        let inertia = inertia.and_then(|it| number_in(it, Dimension::NONE)).unwrap_or(1.0);
        let time_step = identity.map(|it| it.time_step);
        if time_step.is_none() {
            let message = format!("`{}` holds no checkpoint", path.display());
            value.notice(
                NoticeKind::Checkpoint,
                message,
                "name the folder of a run; paths start at the case file",
            );
        }
        Ok(Self { path, time_step, inertia, span: value.span() })
    }

    /// The populations hold speeds in cells per step, so the step must stay as it was.
    pub(super) fn time_step(&self, limit: f64, reader: &Reader) -> Read<f64> {
        let unknown = "the time step must be that of the other run, which has no checkpoint";
        let time_step =
            self.time_step.ok_or_else(|| reader.error(self.span, unknown, "run it first"))?;
        if time_step > 1.5 * limit {
            let message = format!(
                "the other run's time step is {:.1} times as long as suits this one",
                time_step / limit
            );
            reader.notice(
                NoticeKind::HighMach,
                self.span,
                message,
                "give that run a shorter `run.time_step`",
            );
        }
        Ok(time_step)
    }
}
