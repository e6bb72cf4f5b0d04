//! How far a permeability is from its steady value.
//!
//! The change of k per step misleads: a sample with a bottleneck drifts slowly for a long time, and
//! a lightly damped one swings. The reciprocal theorem of Stokes flow gives the distance itself.
//! With G the driving gradient and p' the pressure less its linear fall,
//!
//! ```text
//! G Σu − (G Σu at the steady state) = d/dt Σ (p'²/c_s² − u²)/2,
//! ```
//!
//! up to terms of second order in what is left of the transient. That predicts the limit of k. The
//! estimate is the distance to the prediction, plus how much the prediction has itself moved during
//! the second half of the run. The second-order terms are not small until the pressure has been
//! felt from end to end, so there is no estimate before that. A pressure correction knows the chief
//! one of those terms, which is then added.

use lbm_kernel::Precision;
use serde::{Deserialize, Serialize};

/// The first prediction and the last are compared over at least this many measurements.
const MIN_MEASUREMENTS: usize = 6;
const MIN_CORRECTIONS: usize = 4;
/// Sound takes about this many steps per cell of length to cross winding pores and come back.
const ECHO_STEPS_PER_CELL: u64 = 6;
/// The estimate while nothing is known.
pub const UNKNOWN: f64 = 1.0;
/// Covers the terms that the prediction leaves out.
const SAFETY: f64 = 1.5;

/// The relative error in k that rounding alone can cause.
fn rounding_error(precision: Precision) -> f64 {
    if precision == Precision::F64 { 1e-12 } else { 1e-5 }
}

/// The smallest relative error in k that can be asked for.
pub fn min_tolerance(precision: Precision) -> f64 {
    3.0 * rounding_error(precision)
}

/// The flow at one step.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Sample {
    /// The steps done.
    pub step: u64,
    /// The permeability that the flow gives.
    pub k: f64,
    /// The sum whose rate of change is the error in k.
    pub energy: f64,
}

#[derive(Clone, Serialize, Deserialize)]
struct Measurement {
    step: u64,
    k: f64,
    limit: f64,
    /// The second-order term, if the pressure is being corrected.
    doubt: Option<f64>,
    error: f64,
}

/// What a checkpoint must hold of a [`History`].
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Measurements {
    rows: Vec<Measurement>,
    /// The latest sample, since which the flow has only been stepped.
    latest: Option<Sample>,
}

/// The measurements of k during a solve, with the error of each.
pub struct History {
    /// The measurements so far.
    pub measurements: Measurements,
    rounding_error: f64,
    echo_steps: u64,
    /// The steps between corrections, if there are any.
    interval: Option<u64>,
}

impl History {
    /// `length` is that of the sample along the flow, in cells.
    pub fn new(precision: Precision, length: usize, interval: Option<u64>) -> Self {
        let (echo_steps, measurements) = (ECHO_STEPS_PER_CELL * length as u64, Default::default());
        Self { measurements, rounding_error: rounding_error(precision), echo_steps, interval }
    }

    fn last(&self) -> Option<&Measurement> {
        self.measurements.rows.last()
    }

    /// The step of the next measurement. They are an even number apart, so that period-two noise
    /// cancels.
    pub fn next_step(&self) -> u64 {
        self.last()
            .map_or(0, |last| last.step + (last.step / 1000 * 10).max(self.interval.unwrap_or(20)))
    }

    /// The step of the latest measurement.
    pub fn last_step(&self) -> Option<u64> {
        self.last().map(|last| last.step)
    }

    /// Notes a sample from which the next measurement takes its rates.
    pub fn mark(&mut self, sample: Sample) {
        self.measurements.latest = Some(sample);
    }

    /// Without a `doubt` of its own, the measurement keeps that of the last.
    pub fn push(&mut self, sample: Sample, doubt: Option<f64>) {
        let Sample { step, k, energy } = sample;
        let doubt = doubt.or(self.last().and_then(|last| last.doubt));
        let Measurements { rows, latest } = &mut self.measurements;
        let limit = latest.replace(sample).filter(|last| last.step < step).map_or(k, |last| {
            (k + last.k) / 2.0 - (energy - last.energy) / (step - last.step) as f64
        });
        let second_half = rows.iter().rev().take_while(|earlier| 2 * earlier.step >= step);
        let drift = second_half.map(|earlier| (earlier.limit - limit).abs()).fold(0.0, f64::max);
        let foreseen = (k - limit).abs() + doubt.unwrap_or(0.0).abs();
        let distance = SAFETY * foreseen + drift + self.rounding_error * k.abs();
        let is_early = match doubt {
            Some(_) => rows.len() < MIN_CORRECTIONS,
            None => rows.len() < MIN_MEASUREMENTS || step < self.echo_steps,
        };
        // Relative to the lowest value that the limit may have.
        let error =
            if is_early || 2.0 * distance >= k { UNKNOWN } else { distance / (k - distance) };
        rows.push(Measurement { step, k, limit, doubt, error });
    }

    /// The latest permeability.
    pub fn k(&self) -> f64 {
        self.last().map_or(0.0, |last| last.k)
    }

    /// The estimate of the relative error in k.
    pub fn error(&self) -> f64 {
        self.last().map_or(UNKNOWN, |last| last.error)
    }

    /// Whether the estimate of the error is at most `tolerance`.
    pub fn is_within(&self, tolerance: f64) -> bool {
        self.error() <= tolerance
    }

    /// The step, k and the error estimate of each measurement after the start.
    pub fn rows(&self) -> impl Iterator<Item = [f64; 3]> {
        self.measurements.rows.iter().skip(1).map(|it| [it.step as f64, it.k, it.error])
    }
}
