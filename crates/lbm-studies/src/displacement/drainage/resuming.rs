//! Finds the state from which a drainage goes on, perhaps with another time step or more steps.

use lbm_exec::Error;
use lbm_notice::{Notice, NoticeKind, Setting};

use super::course::Note;
use super::design::{Design, Drive};
use crate::displacement::lab::{Lab, Planned, Rig};

/// The label of the study's checkpoints.
pub(super) const LATEST: &str = "drainage";
/// That of the state in which the first point that has not converged ran out of steps.
pub(super) const UNCONVERGED: &str = "unconverged";

impl Design<'_> {
    /// Whether a value of the case leaves the finished points as they are.
    fn is_free(&self, path: &str) -> bool {
        let is_time = path.ends_with(".ramp")
            || path.ends_with(".time_unit")
            || (path.contains(".rows.") && path.ends_with(".0"));
        // Steps of pressure end at rest.
        is_time || (matches!(self.drive, Drive::Steps { .. }) && path.ends_with(".viscosity"))
    }

    /// The case with its checkpoint under a label, and the note of that in today's steps.
    fn plan(&self, lab: &mut Lab<'_>, label: &str) -> Result<(Planned, Note), Error> {
        let planned = lab.plan(&self.case_text()?, label, &|path| self.is_free(path))?;
        let Some(checkpoint) = &planned.checkpoint else { return Ok((planned, Note::default())) };
        if !checkpoint.has_state() {
            return Err(checkpoint.refusal("no fluids"));
        }
        let mut note: Note = checkpoint.note()?;
        let converted = |step: u64| (step as f64 / planned.step_ratio).round() as u64;
        note.rows.iter_mut().for_each(|row| row.step = converted(row.step));
        note.breakthrough = note.breakthrough.map(converted);
        // Each point of a flood ends on a whole step.
        let slack = planned.step_ratio.recip().max(1.0).ceil() as u64;
        let is_spaced = match note.points.len() {
            0 => converted(checkpoint.step()) <= self.hold + slack,
            _ => self.first_step(&note, 1).abs_diff(self.hold) <= slack,
        };
        if note.points.len() > self.point_count() {
            Err(checkpoint.refusal(&format!("{} points already", note.points.len())))
        } else if matches!(self.drive, Drive::Flood { .. }) && !is_spaced {
            Err(checkpoint.refusal("another share of the pore volumes in each point"))
        } else {
            Ok((planned, note))
        }
    }

    /// Allocates the fluids, and brings them to where the study has got.
    pub(super) fn set_out<'a>(&self, lab: &mut Lab<'a>) -> Result<(Rig<'a>, Note), Error> {
        if matches!(self.drive, Drive::Steps { .. }) {
            lab.remedy = format!(
                "give a shorter {{}} or higher {}, with {} to keep the finished points",
                Setting::Viscosities,
                Setting::Resume
            );
        }
        let (mut planned, mut note) = self.plan(lab, LATEST)?;
        // The later points follow from one that gets more steps, so they are done again.
        let unconverged = note.points.iter().position(|point| !point.converged);
        let repeated = unconverged.filter(|&point| note.points[point].steps < self.hold);
        if let Some(point) = repeated {
            drop(planned);
            (planned, note) = self.plan(lab, UNCONVERGED)?;
            if planned.checkpoint.is_none() || note.points.len() != point {
                tracing::info!(
                    "point {} has left no checkpoint, so the study starts anew",
                    point + 1
                );
                (planned.checkpoint, note) = (None, Note::default());
            }
        }
        if matches!(self.drive, Drive::Steps { .. }) && planned.step_ratio == 1.0 {
            let is_loose = |&point: &usize| {
                note.points[point].converged
                    && !self.is_settled(&note, point, self.first_step(&note, point + 1))
            };
            if let Some(point) = (0..note.points.len()).find(is_loose) {
                let message =
                    format!("point {} was finished at a looser tolerance, and is kept", point + 1);
                let notice = Notice::new(NoticeKind::NotConverged, message);
                lab.notices.add(notice.with_setting("{} starts anew", Setting::Force));
            }
        }
        let mut rig = lab.start(planned)?;
        rig.stepper.steps = rig.stepper.steps.max(self.first_step(&note, note.points.len()));
        if repeated.is_some() {
            lab.relabel(&mut rig, LATEST);
        }
        Ok((rig, note))
    }
}
