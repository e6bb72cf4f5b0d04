//! Watches a run for divergence.

use lbm_exec::{Error, Stepper, next_multiple};
use lbm_kernel::{Expr, Items, Reduce};
use lbm_notice::{Notice, NoticeKind, Notices, Setting};
use lbm_setup::Grid;

use super::{Callback, Control, Status, Turn};
use crate::case::Case;

/// Nothing on the lattice can move further than a cell per step.
const DIVERGED_SPEED: f64 = 1.0;
/// Mach 0.4: results are poor, and a blow-up may be tens of steps away.
const ALARMING_SPEED: f64 = 0.23;

/// The steps between checks, and between those after the speed has been too high.
const INTERVALS: [u64; 2] = [100, 10];

/// Looks at the speed at intervals, and before the state is written.
pub struct Health {
    grid: Grid,
    /// The lattice speed; NaN where any field is.
    speed: Expr,
    alarming_speed: f64,
    /// The last step at which all was well.
    checked_step: Option<u64>,
    /// What to do about trouble, for users who cannot edit the case. `{}` stands for the setting.
    pub remedy: Option<(String, Setting)>,
    /// When and where the run has diverged, once it has.
    pub divergence: Option<Notice>,
}

impl Health {
    pub fn new(case: &Case) -> Self {
        let model = &case.model;
        let others: Expr = model
            .scalars
            .iter()
            .map(|scalar| scalar.1)
            .chain([model.pressure])
            .chain(model.extras.temperature())
            .sum();
        let speed = others.abs().lt(f64::from(f32::MAX)).select(model.velocity.norm(), f64::NAN);
        let alarming_speed = model.extras.alarming_speed.unwrap_or(ALARMING_SPEED);
        let (checked_step, remedy, divergence) = Default::default();
        Self { grid: case.setup.grid, speed, alarming_speed, checked_step, remedy, divergence }
    }

    fn interval(notices: &Notices) -> u64 {
        INTERVALS[usize::from(notices.find(NoticeKind::TooFast).is_some())]
    }

    /// `remedy` is that for users who have a case file.
    fn notice(&self, kind: NoticeKind, message: String, remedy: Option<&str>) -> Notice {
        let notice = Notice::new(kind, message);
        match &self.remedy {
            Some((remedy, setting)) => notice.with_setting(remedy, *setting),
            None => remedy.into_iter().fold(notice, Notice::with_remedy),
        }
    }

    fn alarm(&self, step: u64, speed: f64) -> Notice {
        let message = format!(
            "at step {step} the speed is {speed:.2} cells per step, too near that of sound for an accurate result"
        );
        let remedy = self.grid.spacing.map(|_| "give a shorter `run.time_step`");
        self.notice(NoticeKind::TooFast, message, remedy)
    }

    fn describe_divergence(&self, stepper: &mut Stepper) -> Result<Notice, Error> {
        let (step, place) = (stepper.steps, self.place(stepper)?);
        let remedy = match (step, self.grid.spacing) {
            (0, _) => "the starting state is too fast or not finite there; check the formulas",
            (_, Some(_)) => {
                "use a finer `spacing`, a shorter `time_step` or a slower flow; one fluid may also need `collision: Regularised()`"
            }
            (_, None) => {
                "use more cells, a lower speed or a higher viscosity, or try `collision: Regularised()`"
            }
        };
        let message = format!("the run diverged by step {step}, near {place}");
        Ok(self.notice(NoticeKind::Diverged, message, Some(remedy)))
    }

    /// The middle of the nodes that have no value any more, or else the fastest node.
    fn place(&self, stepper: &mut Stepper) -> Result<String, Error> {
        let speeds = stepper.simulation.sample_part(&[self.speed], Items::Nodes)?.remove(0);
        let (part, grid) = (stepper.simulation.part(), self.grid);
        // Each is a place, and then the number of such nodes or the speed.
        let (mut lost, mut fastest) = ([0.0; 4], [0.0; 4]);
        for ([x, y, z], speed) in part.nodes().map(|cell| grid.centre(cell)).zip(speeds) {
            if !speed.is_finite() {
                lost = [lost[0] + x, lost[1] + y, lost[2] + z, lost[3] + 1.0];
            } else if speed > fastest[3] {
                fastest = [x, y, z, speed];
            }
        }
        let ranks = part.communicator().share_numbers(&[lost, fastest].concat())?;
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

impl Callback for Health {
    fn call(&mut self, turn: &mut Turn<'_>) -> Result<Control, Error> {
        let step = turn.stepper.steps;
        let is_due = turn.is_written
            || turn.ending.is_some()
            || step.is_multiple_of(Self::interval(turn.notices));
        if !is_due || self.checked_step == Some(step) {
            return Ok(Control::Continue);
        }
        let fastest = turn.stepper.simulation.reduce(&[(Reduce::Max, self.speed)])?[0];
        if fastest.is_nan() || fastest >= DIVERGED_SPEED {
            self.divergence = Some(self.describe_divergence(turn.stepper)?);
            return Ok(Control::Stop(Status::Diverged));
        }
        if fastest > self.alarming_speed && turn.notices.find(NoticeKind::TooFast).is_none() {
            turn.notices.add(self.alarm(step, fastest));
        }
        self.checked_step = Some(step);
        Ok(Control::Continue)
    }

    fn next_due(&self, turn: &Turn<'_>) -> u64 {
        next_multiple(turn.stepper.steps, Self::interval(turn.notices))
    }
}
