//! All the measurements of a case.

use std::collections::HashMap;

use lbm_exec::{Error, Number};
use lbm_kernel::{Domain, Parameter, Simulation};
use lbm_notice::Notices;
use lbm_setup::Setup;

use crate::history::ResultHistory;
use crate::observer::Observer;
use crate::readings::{Quantity, Readings};

pub struct Observers {
    pub of_fields: Vec<Box<dyn Observer>>,
    pub(crate) histories: Vec<ResultHistory>,
}

impl Observers {
    fn quantities(&self) -> impl Iterator<Item = Quantity> {
        let of_fields = self.of_fields.iter().flat_map(|observer| observer.quantities());
        of_fields.chain(self.histories.iter().flat_map(ResultHistory::quantities))
    }

    /// Whether the rows of the series are needed even if no file is written.
    pub fn follow_the_series(&self) -> bool {
        !self.histories.is_empty()
    }

    /// What they remember of the run: for each history, its name and its rows.
    pub fn memory(&self) -> Vec<(String, Vec<[Number; 2]>)> {
        let rows = |it: &ResultHistory| {
            it.rows.borrow().iter().map(|row| [row.0, row.1].map(Number)).collect()
        };
        self.histories.iter().map(|history| (history.name.clone(), rows(history))).collect()
    }

    /// Restores the histories from the rows that a checkpoint kept.
    pub fn recall(&self, memory: &[(String, Vec<[Number; 2]>)]) {
        for history in &self.histories {
            let rows = memory.iter().filter(|it| it.0 == history.name).flat_map(|it| &it.1);
            history.rows.replace(rows.map(|[step, value]| (step.0, value.0)).collect());
        }
    }

    /// Adds the warnings that readings call for, each once.
    pub fn warn(&self, readings: &Readings, notices: &mut Notices) {
        for concern in self.of_fields.iter().flat_map(|observer| observer.concerns(readings)) {
            notices.add(concern);
        }
    }

    /// The readings that a run will give, all 0.
    pub fn blank(&self, setup: &Setup) -> Readings {
        Readings::convert(self.quantities(), std::iter::repeat(0.0), &setup.scale)
    }

    pub fn measure(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
        setup: &Setup,
    ) -> Result<Readings, Error> {
        let _span = tracing::info_span!("observe").entered();
        let mut values = Vec::new();
        for observer in &self.of_fields {
            values.extend(observer.measure(simulation, domain)?);
        }
        if self.follow_the_series() {
            let of_fields = self.of_fields.iter().flat_map(|observer| observer.quantities());
            let so_far =
                Readings::convert(of_fields, values.iter().copied(), &lbm_case::Scale::LATTICE);
            let by_name: HashMap<String, f64> =
                so_far.scalars().into_iter().rev().map(|(name, value, _)| (name, value)).collect();
            for history in &self.histories {
                let value = by_name.get(&history.of).copied().unwrap_or(f64::NAN);
                values.extend(history.follow(simulation.parameter(Parameter::TIME), value));
            }
        }
        Ok(Readings::convert(self.quantities(), values.into_iter(), &setup.scale))
    }
}
