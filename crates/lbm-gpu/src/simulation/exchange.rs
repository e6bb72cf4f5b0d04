//! Halos on their way between the device and other ranks. They pass through the host.

use lbm_kernel::BackendError;
use lbm_kernel::split::{Cargo, HaloStore};

use super::{GpuSimulation, Query};
use crate::generate::Effect;

impl GpuSimulation {
    /// Brings what an action needs of other ranks.
    pub(super) fn prepare_halo(&mut self, effect: &Effect) -> Result<(), BackendError> {
        let Some(mut halo) = self.halo.take() else { return Ok(()) };
        let outcome = match effect {
            Effect::Stage { needs, .. } => halo.refresh(needs, self),
            &Effect::Stream(set) => halo.refresh(&[Cargo::Populations(set)], self),
            Effect::Native(_) | Effect::Carry => Ok(()),
        };
        self.halo = Some(halo);
        outcome
    }

    /// Notes what an action changes for other ranks.
    pub(super) fn outdate_halo(&mut self, effect: &Effect) {
        let Some(halo) = &mut self.halo else { return };
        match effect {
            Effect::Stage { fields, .. } => {
                fields.iter().for_each(|&it| halo.outdate(Cargo::Field(it)))
            }
            &Effect::Stream(set) => halo.outdate(Cargo::Populations(set)),
            Effect::Native(_) | Effect::Carry => {}
        }
    }
}

impl HaloStore for GpuSimulation {
    type Error = BackendError;

    fn pack(&mut self, cargo: Cargo, values: &mut [f64]) -> Result<(), BackendError> {
        let (work, scratch) = (self.query(Query::Carry(cargo, true))?, self.storage.scratch);
        for (window, values) in values.chunks_mut(scratch.length).enumerate() {
            let first = window * scratch.length;
            self.machine.dispatch_over(&work.kernels[0], first..first + values.len(), 0)?;
            self.machine.read(scratch, values.len(), &mut self.passing)?;
            values.copy_from_slice(&self.passing);
        }
        Ok(())
    }

    fn unpack(&mut self, cargo: Cargo, values: &[f64]) -> Result<(), BackendError> {
        let (work, scratch) = (self.query(Query::Carry(cargo, false))?, self.storage.scratch);
        for (window, values) in values.chunks(scratch.length).enumerate() {
            let first = window * scratch.length;
            self.machine.write(scratch, values.iter().copied())?;
            self.machine.dispatch_over(&work.kernels[0], first..first + values.len(), 0)?;
        }
        Ok(())
    }
}
