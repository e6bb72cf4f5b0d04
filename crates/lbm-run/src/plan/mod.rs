//! A case together with the way in which it will run.

mod memory;
mod rounding;

use lbm_case::Dimension;
use lbm_exec::{Engine, Error, Execution, Job};
use lbm_kernel::{Domain, Precision};
use lbm_notice::{Notice, NoticeKind, Notices};
use lbm_setup::MovedMesh;
pub use rounding::rounding_error;
use serde::Serialize;

use crate::case::Case;
use crate::snapshot::Snapshot;

/// A case with its back end chosen. Nothing large has been allocated yet.
#[warn(missing_docs)]
pub struct Plan {
    #[doc(hidden)]
    pub case: Case,
    #[doc(hidden)]
    pub engine: Engine,
    pub(crate) execution: Execution,
}

/// What a run will be like. Values are in the units of the case.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
#[warn(missing_docs)]
pub struct Overview {
    /// The physics and its numerical method.
    pub model: String,
    /// "SI" or "lattice".
    pub units: &'static str,
    /// Cells along x, y and z.
    pub size: [usize; 3],
    /// 2 or 3.
    pub dimensions: usize,
    /// All cells.
    pub cells: u64,
    /// The cells that are fluid.
    pub fluid_nodes: u64,
    /// The width of a cell.
    pub spacing: f64,
    /// The duration of a step.
    pub time_step: f64,
    /// The step at which the run ends at the latest, if the case sets one.
    pub steps: Option<u64>,
    /// The relative change over 100 steps at which the run ends, if any.
    pub until_steady: Option<f64>,
    /// The estimated relative distance from the steady state that must be reached as well.
    pub tolerance: Option<f64>,
    /// The meshes that were moved into a domain which is fitted round them.
    pub moved_meshes: Vec<MovedMesh>,
    /// τ, and dimensionless numbers such as `mach` and `reynolds`, from an estimate of the flow.
    #[serde(flatten)]
    pub numbers: serde_json::Map<String, serde_json::Value>,
    /// The speed that `reynolds` is built on.
    pub reynolds_speed: f64,
    /// The length that `reynolds` is built on.
    pub reynolds_length: f64,
    /// Each choice of method that was made for the case, with its reason.
    pub choices: Vec<String>,
    /// "cpu", "gpu" or "interpreter".
    pub backend: &'static str,
    /// The back end, precision and layout in words.
    pub engine: String,
    /// The peak of resident memory, for all ranks on this machine: set-up, observers and output included.
    pub memory_bytes: u64,
    /// Whether that is free here, within the limits of the job and of the process.
    pub fits: bool,
    /// The memory that the run needs on its GPU, if it has one.
    pub gpu_memory_bytes: Option<u64>,
    /// A rough figure for the duration of all steps on the CPU, from the memory traffic of each.
    pub expected_seconds: Option<f64>,
    /// What is doubtful.
    pub warnings: Vec<String>,
    /// The warnings, each with its kind and its remedy.
    pub notices: Vec<Notice>,
}

#[warn(missing_docs)]
impl Case {
    /// Chooses how to run the case.
    pub fn plan(self, execution: &Execution) -> Result<Plan, Error> {
        let precision = execution.precision.unwrap_or(self.precision);
        if precision == Precision::F16
            && let Some(reason) = self.model.refuses_f16
        {
            return Err(Error::Input(format!("this model cannot run in f16: {reason}; use f32")));
        }
        let mut engine = execution.engine(&Job {
            scheme: &self.scheme,
            size: self.setup.grid.size,
            nodes: self.nodes(),
            steps: Some(self.schedule.last_step),
            precision,
        })?;
        engine.host = self.host_memory(&engine);
        Ok(Plan { case: self, engine, execution: execution.clone() })
    }
}

#[warn(missing_docs)]
impl Plan {
    /// The case that it runs.
    pub fn case(&self) -> &Case {
        &self.case
    }

    /// `filled` is the domain with a node in every fluid cell, if it lacks some.
    #[doc(hidden)]
    pub fn snapshot<'a>(&'a self, domain: &'a Domain, filled: Option<&'a Domain>) -> Snapshot<'a> {
        let case = &self.case;
        Snapshot {
            grid: case.setup.grid,
            domain: filled.unwrap_or(domain),
            half_lattice: filled.map(|_| domain),
            scale: case.setup.scale,
            precision: self.engine.precision,
            velocity: Some(case.model.velocity),
            pressure: (!case.model.extras.lacks_pressure).then_some(case.model.pressure),
            reference_pressure: case.setup.reference_pressure(),
            scalars: &case.model.scalars,
            extras: &case.model.extras.fields,
            drawings: &case.model.extras.drawings,
        }
    }

    #[doc(hidden)]
    pub fn memory(&self) -> u64 {
        self.engine.memory()
    }

    /// What is doubtful about the way in which the case is run.
    #[doc(hidden)]
    pub fn notices(&self) -> Vec<Notice> {
        let rounding = rounding::notices(&self.case, self.engine.precision);
        self.engine.notices.iter().cloned().chain(rounding).collect()
    }

    /// What the run will be like. Warnings that the case itself does not have are also logged.
    pub fn overview(&self) -> Overview {
        /// What one core of a current machine moves to and from memory.
        const BYTES_PER_SECOND_AND_THREAD: f64 = 10e9;
        const MAX_USEFUL_THREADS: usize = 12;
        let Case { setup, schedule, model, scheme, .. } = &self.case;
        let shortage = self.engine.memory_shortage();
        let mut notices: Notices = self.case.notices().collect();
        let lacks_memory = shortage.iter().map(|message| Notice::new(NoticeKind::Memory, message));
        self.notices().into_iter().chain(lacks_memory).for_each(|notice| notices.add(notice));
        let steps = schedule.has_limit.then_some(schedule.last_step);
        let traffic =
            scheme.cost().bytes_moved(self.engine.precision) as f64 * self.case.nodes() as f64;
        let threads = self.engine.cpu().map(|cpu| cpu.threads().min(MAX_USEFUL_THREADS));
        let rate = threads.map(|threads| {
            BYTES_PER_SECOND_AND_THREAD * (threads * self.engine.communicator.count()) as f64
        });
        Overview {
            model: model.description.clone(),
            units: setup.units(),
            size: setup.grid.size,
            dimensions: setup.grid.dimensions,
            cells: setup.grid.cell_count(),
            fluid_nodes: self.case.nodes(),
            spacing: setup.grid.cell_size(),
            time_step: setup.scale.factor(Dimension::TIME),
            steps,
            until_steady: schedule.until_steady,
            tolerance: schedule.steady_tolerance(),
            moved_meshes: self.case.moved_meshes.clone(),
            numbers: model
                .numbers
                .iter()
                .map(|&(name, value)| (name.into(), value.into()))
                .collect(),
            reynolds_speed: setup.flow_scales.reference()[0],
            reynolds_length: setup.flow_scales.reference()[1],
            choices: model.extras.choices.clone(),
            backend: self.engine.name(),
            engine: self.engine.description(),
            memory_bytes: self.engine.peak_memory(),
            fits: shortage.is_none(),
            gpu_memory_bytes: self.engine.gpu_memory(),
            expected_seconds: steps.zip(rate).map(|(steps, rate)| steps as f64 * traffic / rate),
            warnings: notices.messages().into(),
            notices: notices.all().into(),
        }
    }
}
