//! The creeping flow through an image along one axis.

use std::f64::consts::PI;

use lbm_case::Scale;
use lbm_core::{
    Boundaries, Boundary, Collision, Equilibrium, Flow, Lattice, PressureRule, SinglePhase,
};
use lbm_geometry::Voxels;
use lbm_io::Series;
use lbm_kernel::{Domain, Expr, Face, Precision, Reduce, Scheme, Vector};

use super::convergence::{History, UNKNOWN};
use super::progress::Note;
use super::{AxisResult, Ends, Permeability};
use crate::case::{AXES, Output, hydraulic_width};
use crate::checkpoint::{Checkpoint, Clock, Keeper, Purpose, State};
use crate::execution::{Engine, Job, Stepper};
use crate::folder::Folder;
use crate::inspect::dimensions_of;
use crate::monitor::Warnings;
use crate::snapshot::Snapshot;
use crate::{Error, Execution, Monitor};

/// The lattice pressure that drives the flow over the length of the box. Stokes flow is linear, so
/// its size is of no account.
const PRESSURE_DROP: f64 = 0.01;

pub(super) struct AxisFlow<'a> {
    request: &'a Permeability,
    precision: Precision,
    axis: usize,
    pores: Voxels,
    domain: Domain,
    scheme: Scheme,
    flow: Flow,
    viscosity: f64,
    /// The driving force per volume.
    gradient: f64,
    /// The pressure less the linear fall from end to end.
    disturbance: Expr,
    history: History,
    pub(super) stepper: Stepper,
}

fn lattice_for(size: [usize; 3]) -> Lattice {
    if dimensions_of(size) == 2 { Lattice::D2Q9 } else { Lattice::D3Q19 }
}

/// The viscosity that damps the slowest pressure wave critically. With more, pressure creeps
/// through the sample; with less, it rings.
fn fastest_viscosity(pores: &Voxels, axis: usize, ends: Ends) -> f64 {
    /// Kozeny's relation, k = porosity × width² / this, as it roughly holds in voxel images of rock.
    const KOZENY: f64 = 24.0;
    const WINDING: f64 = 1.5;
    let size = pores.size();
    let sides = (0..dimensions_of(size)).filter(|&side| side != axis && ends != Ends::Periodic);
    let walls: Vec<Face> =
        sides.flat_map(|axis| [false, true].map(|upper| Face { axis, upper })).collect();
    let width = hydraulic_width(Some(pores), size, &walls);
    let half_wave = size[axis] as f64 * if ends == Ends::Pressure { 1.0 } else { 0.5 };
    let frequency = PI / 3_f64.sqrt() / (WINDING * half_wave);
    // Outside this range the populations' own modes decay more slowly than the flow's.
    (2.0 * frequency * WINDING * WINDING * width * width / KOZENY).clamp(0.004, 0.7)
}

impl<'a> AxisFlow<'a> {
    /// The engine for the axis that needs most.
    pub(super) fn engine(
        request: &Permeability,
        voxels: &Voxels,
        execution: &Execution,
    ) -> Result<Engine, Error> {
        let (mut size, dimensions) = (voxels.size(), dimensions_of(voxels.size()));
        let growth = (request.refine as f64).powi(dimensions as i32)
            * if request.ends == Ends::Mirror { 2.0 } else { 1.0 };
        let cells = growth * size.iter().product::<usize>() as f64;
        if cells > 1e15 {
            return Err(Error::Input(format!("refined, the image would have {cells:.1e} voxels")));
        }
        size[0] *= growth as usize;
        let nodes = (cells * voxels.porosity()) as u64;
        let mut scheme = Scheme::new();
        SinglePhase::new(lattice_for(size), 1.0).build(&mut scheme, &Boundaries::default());
        let steps = Some(request.max_steps);
        execution.engine(&Job { scheme: &scheme, size, nodes, steps, precision: Precision::F32 })
    }

    pub(super) fn start(
        request: &'a Permeability,
        mut pores: Voxels,
        axis: usize,
        engine: &Engine,
    ) -> Result<Self, Error> {
        if request.refine > 1 {
            pores = pores.refine(request.refine)?;
        }
        let history = History::new(engine.precision, pores.size()[axis]);
        if request.ends == Ends::Mirror {
            pores = pores.mirror(axis)?;
        }
        let viscosity = request
            .tau
            .map_or_else(|| fastest_viscosity(&pores, axis, request.ends), |tau| (tau - 0.5) / 3.0);
        let (size, mut boundaries) = (pores.size(), Boundaries::default());
        let gradient = PRESSURE_DROP / size[axis] as f64;
        let mut model = SinglePhase::new(lattice_for(size), viscosity);
        model.equilibrium = Equilibrium::Stokes;
        model.collision = if request.bgk { Collision::Bgk } else { Collision::TRT };
        if request.ends == Ends::Pressure {
            model.initial_pressure = PRESSURE_DROP / 2.0 - Expr::position(axis) * gradient;
            for (upper, sign) in [(false, 1.0), (true, -1.0)] {
                let pressure = Expr::from(sign * PRESSURE_DROP / 2.0);
                boundaries.set(
                    Face { axis, upper },
                    Boundary::Pressure(pressure, PressureRule::AntiBounceBack),
                );
            }
        } else {
            model.acceleration =
                Vector::from([0, 1, 2].map(|a| if a == axis { gradient } else { 0.0 }));
            (0..3)
                .filter(|&a| a == axis || request.ends == Ends::Periodic)
                .for_each(|a| boundaries.set_periodic(a));
        }
        let mut scheme = Scheme::new();
        let flow = model.build(&mut scheme, &boundaries);
        let domain = Domain::new(size, boundaries.closures(), Some(pores.pores()));
        Ok(Self {
            stepper: engine.load(&scheme, &domain)?,
            scheme,
            disturbance: flow.pressure() - model.initial_pressure,
            history,
            precision: engine.precision,
            request,
            axis,
            pores,
            domain,
            flow,
            viscosity,
            gradient,
        })
    }

    /// Turns the power of the driving force, G Σu, into k in squared voxels of the image.
    fn k_per_power(&self) -> f64 {
        let refinement = (self.request.refine as f64).powi(2);
        self.viscosity
            / (self.gradient * self.gradient * self.domain.cell_count() as f64 * refinement)
    }

    fn measure(&mut self) -> Result<(), Error> {
        let (u, cs2) = (self.flow.state.velocity, self.flow.lattice.sound_speed_squared());
        let energy = (self.disturbance.squared() / cs2 - u.dot(u)) / 2.0;
        let sums = self
            .stepper
            .simulation
            .reduce(&[(Reduce::Sum, u[self.axis]), (Reduce::Sum, energy)])?;
        if !sums.iter().all(|sum| sum.is_finite()) {
            let step = self.stepper.steps;
            return Err(Error::Failed(format!(
                "the flow overflowed by step {step}; leave τ to be chosen"
            )));
        }
        self.history.push(
            self.stepper.steps,
            sums[0] * self.gradient * self.k_per_power(),
            sums[1] * self.k_per_power(),
        );
        Ok(())
    }

    /// Goes on from a checkpoint of the same flow.
    pub(super) fn resume(&mut self, checkpoint: &Checkpoint, note: Note) -> Result<(), Error> {
        checkpoint.restore(&self.scheme, 0, self.stepper.simulation.as_mut(), Purpose::Resume)?;
        (self.stepper.steps, self.history.measurements) = (checkpoint.step(), note.measurements);
        Ok(())
    }

    fn save(&mut self, keeper: &mut Keeper<'_>, clock: &mut Clock<'_>) -> Result<(), Error> {
        let note = Note { measurements: self.history.measurements.clone(), result: None };
        let simulation = self.stepper.simulation.as_mut();
        let state = State { scheme: &self.scheme, simulation, precision: self.precision };
        keeper.save(self.stepper.steps, state, &note, clock)
    }

    /// Steps until k is within the tolerance, and fills in the result.
    pub(super) fn solve(
        &mut self,
        monitor: &dyn Monitor,
        clock: &mut Clock<'_>,
        mut keeper: Option<&mut Keeper<'_>>,
        warnings: &mut Warnings,
        result: &mut AxisResult,
    ) -> Result<(), Error> {
        let Permeability { tolerance, max_steps, .. } = *self.request;
        let team = self.stepper.simulation.part().team().clone();
        monitor.begin(&format!("along {}", AXES[self.axis]), self.stepper.nodes, None);
        loop {
            let step = self.stepper.steps;
            if step >= self.history.next_step() {
                self.measure()?;
            }
            if self.history.is_within(tolerance) {
                break;
            }
            let is_ending = step >= max_steps || clock.should_stop(warnings)?;
            if let Some(keeper) = keeper.as_deref_mut()
                && (is_ending || keeper.is_due(step, &team)?)
            {
                self.save(keeper, clock)?;
            }
            if is_ending {
                // It comes after the checkpoint, so that a run that goes on keeps to its intervals.
                if self.history.last_step() != Some(step) {
                    self.measure()?;
                }
                break;
            }
            let mut note = format!("k {:.4e} voxel²", self.history.k());
            if self.history.error() < UNKNOWN {
                note += &format!(" ± {:.2} %", 100.0 * self.history.error());
            }
            monitor.advance(step, &note);
            let due = keeper.as_ref().map_or(u64::MAX, |keeper| keeper.next_due(step));
            self.stepper.advance(self.history.next_step().min(max_steps).min(due) - step)?;
        }
        monitor.end();
        let u = self.flow.state.velocity;
        let sums = self
            .stepper
            .simulation
            .reduce(&[(Reduce::Sum, u.norm()), (Reduce::Sum, u[self.axis])])?;
        (result.k_voxel2, result.error_estimate) = (self.history.k(), self.history.error());
        (result.converged, result.steps) = (self.history.is_within(tolerance), self.stepper.steps);
        (result.tortuosity, result.tau) =
            (Some(sums[0] / sums[1]), Some(3.0 * self.viscosity + 0.5));
        Ok(())
    }

    /// Writes the history of k, pictures and fields. With a voxel size the fields are those of
    /// water under 1 Pa from end to end; any other creeping flow is a multiple of them.
    pub(super) fn write(&mut self, folder: &mut Folder, k: f64) -> Result<(), Error> {
        const WATER_VISCOSITY: f64 = 1e-3;
        let name = AXES[self.axis];
        let columns = [("step", ""), ("k", "voxel2"), ("error_estimate", "1")];
        let file = format!("series_{name}.csv");
        let mut series = Series::new(&folder.path().join(&file), &columns);
        self.history.rows().try_for_each(|row| series.push(&row))?;
        folder.publish(&file, |_| series.save())?;

        let scale = self.request.voxel.map_or(Scale::LATTICE, |voxel| {
            let cell = voxel / self.request.refine as f64;
            let time_step = WATER_VISCOSITY * PRESSURE_DROP / self.viscosity;
            Scale::physical(cell, time_step, (time_step / cell).powi(2) / PRESSURE_DROP)
        });
        let size = self.domain.size();
        let mut output = Output::last_step(size, if self.axis == 2 { 1 } else { 2 });
        output.formats.retain(|_| self.request.write_fields);
        let snapshot = Snapshot {
            hexagonal: None,
            thinned: None,
            domain: &self.domain,
            fluid: Some(self.pores.pores()),
            dimensions: dimensions_of(size),
            scale,
            precision: self.precision,
            velocity: self.flow.state.velocity,
            pressure: Some(self.flow.pressure()),
            reference_pressure: 0.0,
            scalars: &[],
            extras: &[],
            revolved: None,
            origin: [0.0; 3],
            drawings: &[],
        };
        let moment = format!("flow along {name}, k = {k:.3e} voxel²");
        snapshot.write(self.stepper.simulation.as_mut(), &output, folder, name, &moment)
    }
}
