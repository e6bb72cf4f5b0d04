//! The `run` of a case: when it stops.

use lbm_case::{Dimension, Read, Reader, Record, Units};
use lbm_kernel::Precision;
use lbm_notice::NoticeKind;
use lbm_setup::Setup;

/// The most steps that a run takes which is given no limit.
const DEFAULT_STEP_LIMIT: u64 = 10_000_000;

pub(super) struct RunKeys {
    steps: Option<u64>,
    time: Option<f64>,
    until_steady: Option<f64>,
    tolerance: Option<f64>,
    pub(super) time_step: Option<f64>,
    pub(super) precision: Precision,
    is_physical: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    /// The step at which the run ends, unless it is steady before.
    pub(crate) last_step: u64,
    /// Whether the case sets that step; if not, reaching it means that the run did not converge.
    pub(crate) has_limit: bool,
    pub until_steady: Option<f64>,
    pub(super) tolerance: Option<f64>,
}

impl RunKeys {
    pub(super) fn read(keys: Record) -> Read<Self> {
        let is_physical = keys.reader().units() == Units::Physical;
        let steps = keys.optional("steps", |value| value.within(0.0..=1e15).integer());
        let time = keys.optional("time", |value| value.within(0.0..).quantity(Dimension::TIME));
        let tolerance = keys.optional("tolerance", |value| value.within(1e-14..1.0).number());
        let is_endless = ["steps", "time", "until"].iter().all(|key| keys.get(key).is_none());
        if keys.get("until_steady").is_none() && (is_endless || tolerance != Ok(None)) {
            keys.fill("until_steady", 1e-5);
        }
        let until_steady = keys.optional("until_steady", |value| value.positive().number());
        let time_step = keys.optional("time_step", |value| {
            if is_physical {
                value.positive().quantity(Dimension::TIME)
            } else {
                Err(value.error(
                    "the time step of a lattice case is 1",
                    "add `domain.spacing` for a case in physical units",
                ))
            }
        });
        let precisions =
            [("F16", Precision::F16), ("F32", Precision::F32), ("F64", Precision::F64)];
        let precision = keys.or("precision", "F32").choice(&precisions);
        Ok(Self {
            steps: steps?,
            time: time?,
            until_steady: until_steady?,
            tolerance: tolerance?,
            time_step: time_step?,
            precision: precision?,
            is_physical,
        })
    }

    /// The duration of the run in the units of the case, if it is known before the time step is.
    pub(super) fn time(&self) -> Option<f64> {
        let step = if self.is_physical { self.time_step } else { Some(1.0) };
        self.time.or(self.steps.zip(step).map(|(steps, step)| steps as f64 * step))
    }

    /// Whether the case relies on the length of a step.
    pub(super) fn counts_steps(&self) -> bool {
        self.steps.is_some() || self.time_step.is_some()
    }

    /// A run of a given duration should still resolve it.
    pub(super) fn longest_time_step(&self) -> f64 {
        const MIN_STEPS: f64 = 100.0;
        self.time.filter(|&time| time > 0.0).map_or(f64::INFINITY, |time| time / MIN_STEPS)
    }

    pub(super) fn schedule(&self, setup: &Setup, reader: &Reader) -> Schedule {
        let timed =
            self.time.map(|time| setup.scale.to_lattice(time, Dimension::TIME).round() as u64);
        let limit = [self.steps, timed].into_iter().flatten().min();
        if limit.is_some_and(|steps| (steps as f64) < setup.ramp_steps) {
            let message = format!(
                "the run ends before the boundaries reach full strength, at step {:.0}",
                setup.ramp_steps
            );
            reader.notice(
                NoticeKind::EarlyEnd,
                reader.span_of("run"),
                message,
                "run longer, or give the inlet a shorter `ramp`",
            );
        }
        Schedule {
            last_step: limit.unwrap_or(DEFAULT_STEP_LIMIT),
            has_limit: limit.is_some(),
            until_steady: self.until_steady,
            tolerance: self.tolerance,
        }
    }
}

/// The largest round number up to `limit` that divides a power of ten, so that round times fall
/// on whole steps.
pub(super) fn round_down(limit: f64) -> f64 {
    let exponent = limit.log10().floor() as i32;
    let round = |digits: &str| format!("{digits}e{exponent}").parse().unwrap_or(limit);
    let candidates = ["10", "8", "6.25", "5", "4", "3.125", "2.5", "2", "1.6", "1.25", "1"];
    candidates.into_iter().map(round).find(|&step| step <= limit * (1.0 + 1e-12)).unwrap_or(limit)
}
