//! The test for a steady state.

use lbm_exec::{Error, Number, Stepper, next_multiple};
use lbm_kernel::Precision;
use lbm_notice::{Notice, NoticeKind, Notices};
use serde::{Deserialize, Serialize};

use crate::case::{Case, SteadyTest};
use crate::time_loop::{Callback, Control, Status, Turn};

/// Follows the change of the fields during one run.
pub(super) struct Settling<'a> {
    test: &'a SteadyTest,
    bound: f64,
    /// The change, relative to the largest field, that rounding alone keeps up.
    noise: f64,
    /// No state counts as steady until after this step.
    ramp_steps: f64,
    settled: Settled,
}

/// How far the fields have settled.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Settled {
    /// The step of the last look, and the sums that it found.
    look: Option<(u64, Vec<Number>)>,
    /// The largest relative change of a field over the last interval, in the L2 norm.
    change: Option<Number>,
    /// The last step at which the change had clearly fallen, and its value there.
    last_fall: Option<(u64, Number)>,
}

impl<'a> Settling<'a> {
    /// `None` if the case does not wait for a steady state.
    pub(super) fn new(
        case: &'a Case,
        precision: Precision,
        settled: Option<Settled>,
    ) -> Option<Self> {
        Some(Self {
            test: case.steady_test.as_ref()?,
            bound: case.schedule.until_steady?,
            noise: match precision {
                Precision::F64 => 4e-15,
                Precision::F32 => 2e-6,
                _ => 2e-3,
            },
            ramp_steps: case.setup.ramp_steps,
            settled: settled.unwrap_or_default(),
        })
    }

    pub(super) fn settled(&self) -> Settled {
        self.settled.clone()
    }

    pub(super) fn change(&self) -> Option<f64> {
        self.settled.change.map(|change| change.0)
    }

    /// Whether the fields have stopped changing, as far as their precision lets them.
    fn is_over(&mut self, stepper: &mut Stepper, notices: &mut Notices) -> Result<bool, Error> {
        /// A velocity this far below the pressure's is that of a fluid at rest.
        const STILLNESS: f64 = 1e-4;
        const CLEAR_FALL: f64 = 0.7;
        let step = stepper.steps;
        let Settled { look, change, last_fall } = &mut self.settled;
        let sums = match look {
            Some((at, sums)) if *at == step => sums,
            _ => {
                let sums = stepper.simulation.reduce(&self.test.terms)?;
                stepper.simulation.apply(&self.test.remember)?;
                &mut look.insert((step, sums.into_iter().map(Number).collect())).1
            }
        };
        if step as f64 <= self.ramp_steps {
            return Ok(false);
        }
        let mut norms: Vec<f64> = sums.iter().map(|sum| sum.0.sqrt()).collect();
        let (speed, largest) = (norms[1], norms[1].max(norms[3]));
        // A field that is zero but for rounding has no size of its own to be judged by.
        (norms[1], norms[3]) = (speed.max(STILLNESS * largest), largest);
        let relative = |pair: &[f64]| if pair[0] == 0.0 { 0.0 } else { pair[0] / pair[1] };
        let change = change.insert(Number(norms.chunks(2).map(relative).fold(0.0, f64::max))).0;
        if change <= self.bound {
            return Ok(true);
        }
        if last_fall.is_none_or(|(_, earlier)| change < CLEAR_FALL * earlier.0) {
            *last_fall = Some((step, Number(change)));
        }

        // Under a large pressure, its rounding stirs a slow flow for ever.
        let has_stalled = step > 2 * last_fall.map_or(0, |fall| fall.0) + 10 * SteadyTest::INTERVAL;
        let is_noise = |pair: &[f64]| {
            relative(pair) <= self.bound || pair[0] <= self.noise * pair[1].max(largest)
        };
        let is_over = has_stalled && norms.chunks(2).all(is_noise);
        if is_over && speed > STILLNESS * largest {
            let message = format!(
                "rounding keeps the change over 100 steps at {change:.0e}, so the run ends there"
            );
            notices.add(
                Notice::new(NoticeKind::Rounding, message)
                    .with_remedy("a higher precision would go further"),
            );
        }
        Ok(is_over)
    }
}

impl Callback for Settling<'_> {
    fn call(&mut self, turn: &mut Turn<'_>) -> Result<Control, Error> {
        let is_due = turn.stepper.steps.is_multiple_of(SteadyTest::INTERVAL);
        let is_steady = is_due && self.is_over(turn.stepper, turn.notices)?;
        Ok(if is_steady { Control::Stop(Status::Steady) } else { Control::Continue })
    }

    fn next_due(&self, turn: &Turn<'_>) -> u64 {
        next_multiple(turn.stepper.steps, SteadyTest::INTERVAL)
    }
}
