//! Watches a run for divergence.

use lbm_kernel::{Domain, Expr, Reduce};

use super::SteadyTest;
use crate::execution::Stepper;
use crate::monitor::Warnings;
use crate::{Case, Error};

/// Nothing on the lattice can move further than a cell per step.
const DIVERGED_SPEED: f64 = 1.0;
/// Mach 0.4: results are poor, and a blow-up may be tens of steps away.
const ALARMING_SPEED: f64 = 0.23;

pub(super) struct Health<'a> {
    case: &'a Case,
    /// The lattice speed; NaN where any field is.
    speed: Expr,
    is_alarmed: bool,
}

impl<'a> Health<'a> {
    pub(super) fn new(case: &'a Case) -> Self {
        let model = &case.model;
        let others: Expr =
            model.scalars.iter().map(|scalar| scalar.1).chain([model.pressure]).sum();
        let speed = others.abs().lt(f64::from(f32::MAX)).select(model.velocity.norm(), f64::NAN);
        Self { case, speed, is_alarmed: false }
    }

    /// The steps between checks. It divides the interval of the test for a steady state.
    pub(super) fn interval(&self) -> u64 {
        if self.is_alarmed { SteadyTest::INTERVAL / 10 } else { SteadyTest::INTERVAL }
    }

    /// Says when, where and what to do, if the run has diverged.
    pub(super) fn check(
        &mut self,
        stepper: &mut Stepper,
        domain: &Domain,
        warnings: &mut Warnings,
    ) -> Result<Option<String>, Error> {
        let (step, fastest) =
            (stepper.steps, stepper.simulation.reduce(&[(Reduce::Max, self.speed)])?[0]);
        if fastest < DIVERGED_SPEED {
            if fastest > ALARMING_SPEED && !std::mem::replace(&mut self.is_alarmed, true) {
                warnings.add(format!(
                    "at step {step} the speed is {fastest:.2} cells per step, too near that of sound for an accurate result"
                ));
            }
            return Ok(None);
        }
        let place = self.place(stepper, domain)?;
        let advice = match (step, self.case.setting.grid.spacing) {
            (0, _) => "the starting state is too fast or not finite there; check the formulas",
            (_, Some(_)) => {
                "use a finer `spacing` or a shorter `time_step`, or try `collision: Regularised()`"
            }
            (_, None) => {
                "use more cells, a lower speed or a higher viscosity, or try `collision: Regularised()`"
            }
        };
        Ok(Some(format!("the run diverged by step {step}, near {place}; {advice}")))
    }

    /// The middle of the nodes that have no value any more, or else the fastest node.
    fn place(&self, stepper: &mut Stepper, domain: &Domain) -> Result<String, Error> {
        let speeds = stepper.simulation.sample(&[self.speed])?.remove(0);
        let fastest = speeds.iter().copied().filter(|speed| speed.is_finite()).fold(0.0, f64::max);
        let any_lost = speeds.iter().any(|speed| !speed.is_finite());
        let is_culprit = |speed: f64| if any_lost { !speed.is_finite() } else { speed == fastest };
        let (mut sum, mut count) = ([0.0; 3], 0.0);
        for (cell, _) in domain.nodes().zip(speeds).filter(|&(_, speed)| is_culprit(speed)) {
            let at = self.case.setting.grid.centre(cell);
            sum = [0, 1, 2].map(|axis| sum[axis] + at[axis]);
            count += 1.0;
            if !any_lost {
                break;
            }
        }
        let grid = self.case.setting.grid;
        let coordinate = |sum: &f64| match grid.spacing {
            Some(spacing) => format!("{:.3e} m", sum / count * spacing),
            None => format!("{:.1}", sum / count),
        };
        Ok(format!(
            "({})",
            sum[..grid.dimensions].iter().map(coordinate).collect::<Vec<_>>().join(", ")
        ))
    }
}
