//! `start_from`: another run, whose last state replaces the starting one.

use std::path::PathBuf;

use lbm_case::{Dimension, Literal, Read, Reader, Span, Value};

use super::source::store_absolute;
use super::{Faces, Source, face_name};
use crate::checkpoint::Checkpoint;

pub(super) struct StartFrom {
    pub(super) path: PathBuf,
    /// That of the other run; `None` if it has no checkpoint yet.
    time_step: Option<f64>,
    span: Span,
}

impl StartFrom {
    pub(super) fn read(value: Value, source: &Source) -> Read<Self> {
        let path = source.resolve(&value.text()?);
        store_absolute(value, &path);
        let time_step = Checkpoint::identity_in(&path).map(|it| it.time_step);
        if time_step.is_none() {
            let message = format!("`{}` holds no checkpoint", path.display());
            value.warning(message, "name the folder of a run; paths start at the case file");
        }
        Ok(Self { path, time_step, span: value.span() })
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
            reader.warning(self.span, message, "give that run a shorter `run.time_step`");
        }
        Ok(time_step)
    }
}

/// An inlet that rose from nothing would stop the flow that the run starts from.
pub(super) fn skip_ramps(faces: &mut Faces, reader: &Reader) {
    for entry in faces.0.iter_mut().filter(|entry| entry.ramp.is_none()) {
        entry.ramp = Some(0.0);
        let path = format!("boundaries.{}.ramp", face_name(entry.face));
        reader.fill(&path, Literal::quantity(0.0, Dimension::TIME));
    }
}
