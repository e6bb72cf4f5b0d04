//! The compiled half of the Python package. Requests and results cross as JSON, and arrays as bytes.
#![forbid(unsafe_code)]

mod displacement;
mod images;
mod requests;
mod worker;

use displacement::DisplacementRequest;
use images::{InspectionRequest, PermeabilityRequest};
use lbm::{Error, Setting};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use requests::{CaseRequest, ConvergenceRequest, from_json, to_json};
use serde_json::json;
use worker::Worker;

#[global_allocator]
static ALLOCATOR: lbm::HugePages = lbm::HugePages::new();

pyo3::create_exception!(lbm, InputError, PyValueError, "The request or the case is wrong.");
pyo3::create_exception!(
    lbm,
    SolverError,
    PyRuntimeError,
    "The request was sound, but the run failed."
);
pyo3::create_exception!(lbm, DivergedError, SolverError, "The flow blew up.");

fn exception(error: Error) -> PyErr {
    match error {
        Error::Failed(message) => SolverError::new_err(message),
        Error::Diverged(message) => DivergedError::new_err(message),
        other => InputError::new_err(other.to_string()),
    }
}

/// The keyword arguments by which messages name settings.
fn argument(setting: Setting) -> Option<&'static str> {
    Some(match setting {
        Setting::Folder => "`out`",
        Setting::Force => "`force=True`",
        Setting::Resume => "`resume=True`",
        Setting::Backend => "`backend`",
        Setting::CpuBackend => "`backend=\"cpu\"`",
        Setting::Threads => "`threads`",
        Setting::Pore => "`pore`",
        Setting::Size => "`size`",
        Setting::Voxel => "`voxel`",
        Setting::Axis => "`axis`",
        Setting::Ends => "`ends`",
        Setting::Refine => "`refine`",
        Setting::Extrapolate => "`extrapolate=True`",
        Setting::MaxSteps => "`max_steps`",
        Setting::Threshold => "`threshold`",
        Setting::Median => "`median=True`",
        Setting::Outside => "`outside`",
        Setting::Sides => "`sides`",
        Setting::Microporous => "`microporous`",
        Setting::Depth => "`depth`",
        Setting::Rev => "`rev=True`",
        Setting::TimeStep => "`time_step`",
        Setting::Viscosities => "`viscosities`",
        Setting::LabelAngle => "`label_angles`",
        Setting::Pressures => "`pressures`",
        Setting::CapillaryNumber => "`capillary_number`",
        Setting::Tension => "`tension`",
        Setting::ContactAngle => "`contact_angle`",
        Setting::ImbibitionAngle => "`imbibition_angle`",
        Setting::Points => "`points`",
        Setting::Tolerance => "`tolerance`",
        Setting::Films => "`films`",
        Setting::SecondDrainage => "`second_drainage=True`",
        _ => return None,
    })
}

#[pyfunction]
fn permeability(python: Python<'_>, request: &str, arrays: Vec<Vec<u8>>) -> PyResult<String> {
    let request: PermeabilityRequest = from_json(request)?;
    Worker::<()>::start().call(python, move |_, monitor| request.run(arrays, monitor))
}

#[pyfunction]
fn inspect(python: Python<'_>, request: &str, array: Vec<u8>) -> PyResult<String> {
    let request: InspectionRequest = from_json(request)?;
    Worker::<()>::start().call(python, move |_, _| request.run(&array))
}

#[pyfunction]
fn displace(python: Python<'_>, request: &str, array: Vec<u8>) -> PyResult<String> {
    let request: DisplacementRequest = from_json(request)?;
    Worker::<()>::start().call(python, move |_, monitor| request.run(&array, monitor))
}

#[pyfunction]
fn run(python: Python<'_>, request: &str) -> PyResult<String> {
    let request: CaseRequest = from_json(request)?;
    Worker::<()>::start().call(python, move |_, monitor| {
        to_json(&request.plan()?.run(request.output.destination().as_ref(), monitor)?)
    })
}

#[pyfunction]
fn converge(python: Python<'_>, request: &str) -> PyResult<String> {
    let request: ConvergenceRequest = from_json(request)?;
    Worker::<()>::start().call(python, move |_, monitor| to_json(&request.run(monitor)?))
}

#[pyclass(frozen)]
struct Simulation(Worker<lbm::Simulation>);

impl Simulation {
    fn with<T: Send + 'static>(
        &self,
        python: Python<'_>,
        work: impl FnOnce(&mut lbm::Simulation, &dyn lbm::Monitor) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        self.0.call(python, |simulation, monitor| {
            work(simulation.as_mut().expect("`new` made it"), monitor)
        })
    }
}

type Array<'py> = (Vec<usize>, Bound<'py, PyByteArray>);

#[pymethods]
impl Simulation {
    #[new]
    fn new(python: Python<'_>, request: &str) -> PyResult<Self> {
        let (request, worker): (CaseRequest, _) = (from_json(request)?, Worker::start());
        worker.call(python, move |place, _| {
            *place = Some(lbm::Simulation::new(request.plan()?)?);
            Ok(())
        })?;
        Ok(Self(worker))
    }

    fn step(&self, python: Python<'_>, steps: u64) -> PyResult<()> {
        self.with(python, move |simulation, monitor| simulation.step_under(steps, monitor))
    }

    fn state(&self, python: Python<'_>) -> PyResult<String> {
        self.with(python, |it, _| {
            to_json(&json!({"steps": it.steps(), "time": it.time(), "fields": it.fields(), "warnings": it.warnings()}))
        })
    }

    fn overview(&self, python: Python<'_>) -> PyResult<String> {
        self.with(python, |simulation, _| to_json(&simulation.overview()))
    }

    fn observe(&self, python: Python<'_>) -> PyResult<String> {
        self.with(python, |simulation, _| to_json(&simulation.observe()?))
    }

    fn field<'py>(&self, python: Python<'py>, name: String) -> PyResult<Array<'py>> {
        let (shape, bytes) = self.with(python, move |simulation, _| {
            let field = simulation.field(&name)?;
            Ok((
                field.shape().to_vec(),
                field.iter().flat_map(|it| it.to_ne_bytes()).collect::<Vec<_>>(),
            ))
        })?;
        Ok((shape, PyByteArray::new(python, &bytes)))
    }

    fn solid<'py>(&self, python: Python<'py>) -> PyResult<Array<'py>> {
        let solid = self.with(python, |simulation, _| Ok(simulation.solid()))?;
        let bytes: Vec<u8> = solid.iter().map(|&it| it.into()).collect();
        Ok((solid.shape().to_vec(), PyByteArray::new(python, &bytes)))
    }
}

#[pymodule]
fn _lbm(module: &Bound<'_, PyModule>) -> PyResult<()> {
    lbm::set_wording(argument);
    let python = module.py();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("InputError", python.get_type::<InputError>())?;
    module.add("SolverError", python.get_type::<SolverError>())?;
    module.add("DivergedError", python.get_type::<DivergedError>())?;
    module.add_function(wrap_pyfunction!(permeability, module)?)?;
    module.add_function(wrap_pyfunction!(inspect, module)?)?;
    module.add_function(wrap_pyfunction!(displace, module)?)?;
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(converge, module)?)?;
    module.add_class::<Simulation>()
}
