//! Inlets through which fluid mostly leaves, as when a table counts inflow as negative.

use lbm_case::{Formula, Reader, Variable};
use lbm_notice::NoticeKind;

use super::Faces;
use crate::conditions::Condition;
use crate::solids::VesselEnd;

/// `duration` is that of the run in the units of the case, if the case sets it.
pub fn warn_of_outward_inlets(
    faces: &Faces,
    ends: &[VesselEnd],
    duration: Option<f64>,
    reader: &Reader,
) {
    let faces = faces.0.iter().filter(|it| it.is_inlet);
    let faces = faces.map(|it| (&it.condition, Some(it.face), it.span));
    for (condition, face, span) in faces.chain(ends.iter().map(|it| (&it.condition, None, it.span)))
    {
        let (flow, inwards) = match (condition, face) {
            (Condition::MeanSpeed(flow, _) | Condition::FlowRate(flow, _), _) => (flow, 1.0),
            // A formula for the velocity is the usual way to set the far side of a stream.
            (Condition::Velocity(parts), Some(face)) if parts[face.axis].time_span().is_some() => {
                (&parts[face.axis], -f64::from(face.outward()))
            }
            _ => continue,
        };
        if is_negative_on_average(flow, inwards, duration) {
            reader.notice(
                NoticeKind::DoubtfulInput,
                span,
                "the mean flow of this inlet is outwards",
                "if a table counts inflow as negative, give its `unit` a minus sign",
            );
        }
    }
}

/// A series is averaged over its rows, and any other formula over the run.
fn is_negative_on_average(flow: &Formula, sign: f64, duration: Option<f64>) -> bool {
    const SAMPLES: u32 = 10_000;
    /// A mean below this share of the mean magnitude is that of a flow to and fro.
    const MIN_SHARE: f64 = 0.1;
    /// Steps of the golden ratio fall in with no period.
    const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
    let duration = if flow.uses(Variable::T) { duration } else { Some(0.0) };
    let Some([start, end]) = flow.time_span().or(duration.map(|end| [0.0, end])) else {
        return false;
    };
    let times =
        (0..SAMPLES).map(|it| start + (f64::from(it) * GOLDEN_RATIO).fract() * (end - start));
    let values: Vec<f64> = times.map(|time| sign * flow.evaluate([0.0; 3], time)).collect();
    values.iter().sum::<f64>() < -MIN_SHARE * values.iter().map(|it| it.abs()).sum::<f64>()
}
