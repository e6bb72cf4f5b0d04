//! The files that show the flow along an axis.

use lbm_case::Scale;
use lbm_exec::{Error, Folder, Stepper};
use lbm_porous::PRESSURE_DROP;
use lbm_run::{Output, Snapshot};
use lbm_setup::{AXES, Grid};

use super::AxisFlow;

impl AxisFlow<'_> {
    /// Writes the history of k, pictures and fields. With a voxel size the fields are those of
    /// water under 1 Pa from end to end; any other creeping flow is a multiple of them.
    pub(crate) fn write(
        &self,
        stepper: &mut Stepper,
        folder: &mut Folder,
        label: &str,
        k: f64,
    ) -> Result<(), Error> {
        const WATER_VISCOSITY: f64 = 1e-3;
        let name = AXES[self.push.axis];
        let columns = [("step", ""), ("k", "voxel2"), ("error_estimate", "1")];
        folder.write_table(&format!("series_{label}.csv"), columns, self.history.rows())?;

        let scale = self.request.voxel.map_or(Scale::LATTICE, |voxel| {
            let cell = voxel / self.request.refine as f64;
            let time_step =
                WATER_VISCOSITY * self.medium.viscosity_ratio * PRESSURE_DROP / self.viscosity;
            Scale::physical(cell, time_step, (time_step / cell).powi(2) / PRESSURE_DROP)
        });
        let size = self.domain.size();
        let output = Output::of_study(size, self.push.axis, self.request.write_fields);
        let snapshot = Snapshot {
            grid: Grid::of_voxels(size),
            half_lattice: None,
            domain: &self.domain,
            scale,
            precision: self.engine.precision,
            velocity: Some(self.flow.velocity),
            pressure: Some(self.flow.pressure),
            reference_pressure: 0.0,
            scalars: &[],
            extras: &[],
            drawings: &[],
        };
        let moment = format!("flow along {name}, k = {k:.3e} voxel²");
        snapshot.write(stepper.simulation.as_mut(), &output, folder, label, &moment)
    }
}
