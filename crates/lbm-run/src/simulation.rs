//! A case that the caller steps and reads, with no files.

use std::sync::Arc;

use lbm_exec::{Error, Purpose, Stepper};
use lbm_notice::{Notice, Notices};
use lbm_observe::Readings;
use ndarray::ArrayD;

use crate::monitor::{Monitor, Quiet};
use crate::plan::{Overview, Plan};
use crate::snapshot::OutputField;
use crate::time_loop::{Clock, Health, Progress, step_until};

/// A case under way. Values are in the units of the case, and its `run` and `output` keys set no end
/// and write no file.
///
/// Arrays are indexed `[z, y, x]`, or `[y, x]` in 2D, and a vector's components come last.
#[warn(missing_docs)]
pub struct Simulation {
    plan: Plan,
    domain: Arc<lbm_kernel::Domain>,
    /// The domain with a node in every fluid cell, if `domain` lacks some.
    filled: Option<lbm_kernel::Domain>,
    stepper: Stepper,
    health: Health,
    notices: Notices,
}

#[warn(missing_docs)]
impl Simulation {
    /// Allocates the case, and brings it to step 0.
    pub fn new(plan: Plan) -> Result<Self, Error> {
        let _bound = plan.engine.bound_threads();
        let (mut stepper, domain) = plan.start()?;
        let mut notices: Notices = plan.case.notices().chain(plan.notices()).collect();
        if let Some(checkpoint) = plan.borrowed_checkpoint(&domain, &mut notices)? {
            plan.restore(&mut stepper, &checkpoint, Purpose::Start)?;
        }
        Ok(Self {
            filled: domain.filled(),
            health: Health::new(&plan.case),
            plan,
            domain,
            stepper,
            notices,
        })
    }

    /// Takes so many time steps. A flow that blows up gives [`Error::Diverged`].
    pub fn step(&mut self, steps: u64) -> Result<(), Error> {
        self.step_under(steps, &Quiet)
    }

    /// Takes steps as [`Self::step`] does, but returns early if the monitor asks for that.
    pub fn step_under(&mut self, steps: u64, monitor: &dyn Monitor) -> Result<(), Error> {
        let last = self.stepper.steps.saturating_add(steps);
        let clock = Clock::new(monitor, &self.plan.engine.communicator, None, 0);
        let mut progress = Progress { monitor, note: String::new };
        step_until(
            last,
            &mut self.stepper,
            &mut self.notices,
            &mut [&mut &clock, &mut self.health, &mut progress],
        )?;
        self.health.divergence.take().map_or(Ok(()), |notice| Err(Error::Diverged(notice.message)))
    }

    /// The steps done.
    pub fn steps(&self) -> u64 {
        self.stepper.steps
    }

    /// The time simulated.
    pub fn time(&self) -> f64 {
        self.plan.case.setup.time_at(self.steps())
    }

    /// Its grid, time step and dimensionless numbers.
    pub fn overview(&self) -> Overview {
        self.plan.overview()
    }

    /// What has been doubtful so far.
    pub fn warnings(&self) -> &[String] {
        self.notices.messages()
    }

    /// The warnings, each with its kind and its remedy.
    pub fn notices(&self) -> &[Notice] {
        self.notices.all()
    }

    /// What its probes and observers measure now. Each call is a row for those that follow a history.
    pub fn observe(&mut self) -> Result<Readings, Error> {
        let (case, _bound) = (&self.plan.case, self.plan.engine.bound_threads());
        case.observers.measure(self.stepper.simulation.as_mut(), &self.domain, &case.setup)
    }

    /// The name and the unit of each field.
    pub fn fields(&self) -> Vec<(String, String)> {
        let (snapshot, scale) =
            (self.plan.snapshot(&self.domain, None), self.plan.case.setup.scale);
        snapshot
            .fields()
            .into_iter()
            .map(|it| (it.name.into(), scale.unit_text(it.dimension)))
            .collect()
    }

    fn array<T>(&self, components: usize, values: Vec<T>) -> ArrayD<T> {
        let grid = &self.plan.case.setup.grid;
        let cells = grid.size[..grid.dimensions].iter().rev().copied();
        let shape: Vec<usize> = cells.chain((components > 1).then_some(components)).collect();
        ArrayD::from_shape_vec(shape, values).expect("values for each cell")
    }

    /// A field such as "velocity" or "pressure". It is 0 in the solids.
    pub fn field(&mut self, name: &str) -> Result<ArrayD<f64>, Error> {
        let _bound = self.plan.engine.bound_threads();
        let snapshot = self.plan.snapshot(&self.domain, self.filled.as_ref());
        let Some(OutputField { dimension, components, offset, .. }) =
            snapshot.fields().into_iter().find(|it| it.name == name)
        else {
            let names: Vec<String> = self.fields().into_iter().map(|(name, _)| name).collect();
            return Err(Error::Input(format!(
                "there is no field `{name}`; there are {}",
                names.join(", ")
            )));
        };
        let (domain, width) = (snapshot.domain, components.len());
        let (mut cells, factor) =
            (vec![0.0; domain.cell_count() * width], snapshot.scale.factor(dimension));
        for (component, value) in components.into_iter().enumerate() {
            let mut values = snapshot.everywhere(self.stepper.simulation.as_mut(), value)?;
            if let Some(grid) = snapshot.hexagonal() {
                values = grid.on_columns(&values);
            }
            for (cell, value) in
                domain.nodes().filter_map(|it| domain.block().index(it)).zip(values)
            {
                cells[cell * width + component] = (value + offset) * factor;
            }
        }
        Ok(self.array(width, cells))
    }

    /// True in the solid cells.
    pub fn solid(&self) -> ArrayD<bool> {
        let of_voxels = |it: &lbm_geometry::Voxels| it.flags().map(|pore| !pore).collect();
        let open = || vec![false; self.domain.cell_count()];
        self.array(1, self.plan.case.geometry.voxels().map_or_else(open, of_voxels))
    }
}
