//! A run as a monitor sees it between two batches of steps.

use std::path::Path;
use std::time::Duration;

use lbm_exec::{Error, Stepper};
use lbm_notice::{Notice, Notices};
use serde::Serialize;

use crate::output::Output;
use crate::plan::Plan;
use crate::snapshot::Snapshot;

/// What a run is to do after [`Monitor::attend`](crate::Monitor::attend).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[warn(missing_docs)]
pub enum Next {
    /// Take its next steps.
    Step,
    /// Ask again at once, unless it must stop. The monitor is the one to sleep.
    Wait,
    /// Write a checkpoint, if it keeps any, and ask again. The run goes on even if that fails.
    Checkpoint,
}

/// A run under way. Nothing is computed until it is asked for.
#[warn(missing_docs)]
pub struct Live<'a> {
    pub(crate) plan: &'a Plan,
    pub(crate) stepper: &'a mut Stepper,
    pub(crate) snapshot: Snapshot<'a>,
    /// The text of `series.csv` so far.
    pub(crate) series: &'a str,
    pub(crate) folder: Option<&'a Path>,
    pub(crate) keeps_checkpoints: bool,
    pub(crate) checkpoint: Option<u64>,
    pub(crate) checkpoint_error: Option<&'a str>,
    pub(crate) notices: &'a Notices,
    pub(crate) change: Option<f64>,
}

/// How a run is doing.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
#[warn(missing_docs)]
pub struct LiveStatus {
    /// The name of its case.
    pub case: String,
    /// The steps done.
    pub step: u64,
    /// The step at which it ends at the latest, if the case sets one.
    pub last_step: Option<u64>,
    /// The seconds simulated, if the case is physical.
    pub time: Option<f64>,
    /// Millions of fluid-node updates per second of stepping.
    pub mlups: Option<f64>,
    /// The relative change of the fields over 100 steps, if it runs until they are steady.
    pub change: Option<f64>,
    /// Whether it writes checkpoints.
    pub keeps_checkpoints: bool,
    /// The step of the latest.
    pub checkpoint: Option<u64>,
    /// Why the last one that was asked for could not be written.
    pub checkpoint_error: Option<String>,
    /// What is doubtful.
    pub warnings: Vec<String>,
    /// The warnings, each with its kind and its remedy.
    pub notices: Vec<Notice>,
    /// The fields that [`Live::picture`] can draw.
    pub fields: Vec<String>,
    /// Cells along x, y and z.
    pub size: [usize; 3],
    /// The axis at right angles to the case's own pictures, and their layer.
    pub slice: (usize, usize),
    /// Where its files are.
    pub folder: Option<String>,
}

#[warn(missing_docs)]
impl Live<'_> {
    /// The steps done.
    pub fn step(&self) -> u64 {
        self.stepper.steps
    }

    /// The time that this process has spent on steps.
    pub fn stepping(&self) -> Duration {
        self.stepper.stepping
    }

    /// How the run is doing.
    pub fn status(&self) -> LiveStatus {
        let (case, step) = (&self.plan.case, self.step());
        let time = case.setup.time_at(step);
        LiveStatus {
            case: case.source.name.clone(),
            step,
            last_step: case.schedule.has_limit.then_some(case.schedule.last_step),
            time: case.setup.grid.spacing.map(|_| time),
            mlups: self.stepper.mlups(),
            change: self.change,
            keeps_checkpoints: self.keeps_checkpoints,
            checkpoint: self.checkpoint,
            checkpoint_error: self.checkpoint_error.map(String::from),
            warnings: self.notices.messages().into(),
            notices: self.notices.all().into(),
            fields: self.snapshot.picture_names(),
            size: case.setup.grid.size,
            slice: case.output.slice,
            folder: self.folder.map(|path| path.display().to_string()),
        }
    }

    /// A PNG picture of a field, on the layer of cells at right angles to an axis. A 2D case has only
    /// layer 0 of axis 2. All ranks must ask alike.
    pub fn picture(
        &mut self,
        field: &str,
        (axis, layer): (usize, usize),
    ) -> Result<Vec<u8>, Error> {
        let (case, snapshot) = (&self.plan.case, &self.snapshot);
        let grid = case.setup.grid;
        if grid.size.get(axis).is_none_or(|&layers| layer >= layers)
            || (grid.dimensions == 2 && axis < 2)
        {
            return Err(Error::Input(format!("the domain has no layer {layer} along axis {axis}")));
        }
        let output = Output { slice: (axis, layer), ..case.output.clone() };
        let moment = case.moment(self.stepper.steps);
        snapshot.picture(self.stepper.simulation.as_mut(), &output, field, &moment)
    }

    /// HTML figures with a chart of each result so far. They hold no script, and names stay text.
    pub fn charts(&self) -> String {
        lbm_render::series_charts(self.series, 1)
    }
}
