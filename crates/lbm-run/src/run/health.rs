//! Watches a run for divergence.

use lbm_exec::{Error, Stepper, Warnings};
use lbm_kernel::{Expr, Items, Reduce};

use crate::case::{Case, SteadyTest};

/// Nothing on the lattice can move further than a cell per step.
const DIVERGED_SPEED: f64 = 1.0;
/// Mach 0.4: results are poor, and a blow-up may be tens of steps away.
const ALARMING_SPEED: f64 = 0.23;

pub struct Health<'a> {
    case: &'a Case,
    /// The lattice speed; NaN where any field is.
    speed: Expr,
    /// The warning that the speed is too high, once it has been given.
    pub alarm: Option<String>,
    /// What to do about trouble, for users who cannot edit the case.
    pub advice: Option<&'static str>,
}

impl<'a> Health<'a> {
    pub fn new(case: &'a Case, alarm: Option<String>) -> Self {
        let model = &case.model;
        let others: Expr = model
            .scalars
            .iter()
            .map(|scalar| scalar.1)
            .chain([model.pressure])
            .chain(model.extras.temperature())
            .sum();
        let speed = others.abs().lt(f64::from(f32::MAX)).select(model.velocity.norm(), f64::NAN);
        Self { case, speed, alarm, advice: None }
    }

    /// The steps between checks. It divides the interval of the test for a steady state.
    pub fn interval(&self) -> u64 {
        if self.alarm.is_some() { SteadyTest::INTERVAL / 10 } else { SteadyTest::INTERVAL }
    }

    /// Says when, where and what to do, if the run has diverged.
    pub fn check(
        &mut self,
        stepper: &mut Stepper,
        warnings: &mut Warnings,
    ) -> Result<Option<String>, Error> {
        let (step, fastest) =
            (stepper.steps, stepper.simulation.reduce(&[(Reduce::Max, self.speed)])?[0]);
        if fastest < DIVERGED_SPEED {
            let alarming = self.case.model.extras.alarming_speed.unwrap_or(ALARMING_SPEED);
            if fastest > alarming && self.alarm.is_none() {
                let is_physical = self.case.setting.grid.spacing.is_some();
                let advice =
                    self.advice.or(is_physical.then_some("give a shorter `run.time_step`"));
                let advice = advice.map_or(String::new(), |it| format!("; {it}"));
                warnings.add(&*self.alarm.insert(format!(
                    "at step {step} the speed is {fastest:.2} cells per step, too near that of sound for an accurate result{advice}"
                )));
            }
            return Ok(None);
        }
        let place = self.place(stepper)?;
        let advice = match (step, self.case.setting.grid.spacing) {
            (0, _) => "the starting state is too fast or not finite there; check the formulas",
            (_, Some(_)) => {
                "use a finer `spacing`, a shorter `time_step` or a slower flow; one fluid may also need `collision: Regularised()`"
            }
            (_, None) => {
                "use more cells, a lower speed or a higher viscosity, or try `collision: Regularised()`"
            }
        };
        let advice = self.advice.unwrap_or(advice);
        Ok(Some(format!("the run diverged by step {step}, near {place}; {advice}")))
    }

    /// The middle of the nodes that have no value any more, or else the fastest node.
    fn place(&self, stepper: &mut Stepper) -> Result<String, Error> {
        let speeds = stepper.simulation.sample_part(&[self.speed], Items::Nodes)?.remove(0);
        let (part, grid) = (stepper.simulation.part(), self.case.setting.grid);
        // Each is a place, and then the number of such nodes or the speed.
        let (mut lost, mut fastest) = ([0.0; 4], [0.0; 4]);
        for ([x, y, z], speed) in part.nodes().map(|cell| grid.centre(cell)).zip(speeds) {
            if !speed.is_finite() {
                lost = [lost[0] + x, lost[1] + y, lost[2] + z, lost[3] + 1.0];
            } else if speed > fastest[3] {
                fastest = [x, y, z, speed];
            }
        }
        let ranks = part.team().share_numbers(&[lost, fastest].concat())?;
        let lost = [0, 1, 2, 3].map(|at| ranks.iter().map(|rank| rank[at]).sum::<f64>());
        let fastest =
            ranks.iter().fold(&ranks[0], |best, it| if it[7] > best[7] { it } else { best });
        let (sum, count) = if lost[3] > 0.0 { (&lost[..3], lost[3]) } else { (&fastest[4..], 1.0) };
        let sum = [0, 1, 2].map(|axis| sum[axis] + count * grid.origin()[axis]);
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
