//! Measurements. Each is taken at every row of the series and at the end of a run.

mod cap;
mod compare;
mod director;
mod drops;
mod end_flows;
mod energy;
mod fluid_requests;
mod fluids;
mod gas_flow;
mod heat_balance;
mod history;
mod labels;
mod line;
mod means;
mod objects;
mod oscillation;
mod point;
mod readings;
mod requests;
mod section;
mod streamlines;
mod surface;
mod totals;
mod vortices;
mod wall;
mod wall_heat;

use std::collections::HashMap;

pub(crate) use director::Director;
pub(crate) use end_flows::EndFlows;
pub(crate) use fluid_requests::find_fluid;
pub(crate) use fluids::{FluidTotals, Fluids};
pub(crate) use gas_flow::GasFlow;
pub(crate) use heat_balance::HeatBalance;
use history::History;
use lbm_kernel::{Domain, Parameter, Simulation};
pub(crate) use objects::Objects;
pub(crate) use point::Observed;
pub(crate) use readings::Quantity;
pub use readings::{Reading, Readings};
pub(crate) use requests::{Requests, read_name};
pub(crate) use totals::{Clamped, Totals};
pub(crate) use vortices::Vortices;
pub(crate) use wall_heat::WallHeat;

use crate::Error;
use crate::case::Setting;
use crate::checkpoint::Number;
use crate::execution::Need;

pub(crate) trait Observer {
    /// What it measures.
    fn quantities(&self) -> Vec<Quantity>;

    /// The components of all its quantities, one after another, in lattice units.
    fn measure(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<f64>, Error>;

    /// The memory that it takes on each rank, for so many nodes. The domain is given unless it is
    /// too large to be made for an estimate.
    fn memory(&self, _nodes: f64, _: Option<&Domain>) -> Need {
        Need::default()
    }

    /// What is doubtful about the last results of a run.
    fn final_warning(&self, _readings: &Readings) -> Option<String> {
        None
    }

    /// The name of its `table` or `track`, if it has one. A run must know its files beforehand.
    fn table_name(&self) -> Option<&str> {
        None
    }

    /// A table to be written at the end of the run.
    fn table(
        &self,
        _simulation: &mut dyn Simulation,
        _domain: &Domain,
    ) -> Result<Option<Table>, Error> {
        Ok(None)
    }

    /// Hands over further rows of [`Self::table`] one by one, if they may be too many to hold.
    fn stream_rows(
        &self,
        _: &mut dyn Simulation,
        _: &Domain,
        _push: &mut dyn FnMut(&[f64]),
    ) -> Result<(), Error> {
        Ok(())
    }

    /// Rows that a table gains with each row of the series.
    fn track(&self, _: &mut dyn Simulation, _: &Domain) -> Result<Option<Table>, Error> {
        Ok(None)
    }

    /// How many numbers those rows hold together.
    fn tracked_numbers(&self) -> usize {
        0
    }

    /// Surfaces to be written with the fields, in cells.
    fn surfaces(&self, _: &mut dyn Simulation, _: &Domain) -> Result<Option<lbm_io::Mesh>, Error> {
        Ok(None)
    }

    /// What its readings at any time give cause to warn of.
    fn concerns(&self, _: &Readings) -> Vec<&'static str> {
        Vec::new()
    }
}

/// Rows of numbers in lattice units, for a CSV file of the given name.
pub(crate) struct Table {
    pub(crate) name: String,
    pub(crate) columns: Vec<(String, lbm_case::Dimension)>,
    pub(crate) rows: Vec<Vec<f64>>,
}

pub(crate) struct Observers {
    pub(crate) of_fields: Vec<Box<dyn Observer>>,
    histories: Vec<History>,
}

impl Observers {
    fn quantities(&self) -> impl Iterator<Item = Quantity> {
        let of_fields = self.of_fields.iter().flat_map(|observer| observer.quantities());
        of_fields.chain(self.histories.iter().flat_map(History::quantities))
    }

    /// Whether the rows of the series are needed even if no file is written.
    pub(crate) fn follow_the_series(&self) -> bool {
        !self.histories.is_empty()
    }

    /// What they remember of the run: for each history, its name and its rows.
    pub(crate) fn memory(&self) -> Vec<(String, Vec<[Number; 2]>)> {
        let rows =
            |it: &History| it.rows.borrow().iter().map(|row| [row.0, row.1].map(Number)).collect();
        self.histories.iter().map(|history| (history.name.clone(), rows(history))).collect()
    }

    /// Replaces that.
    pub(crate) fn recall(&self, memory: &[(String, Vec<[Number; 2]>)]) {
        for history in &self.histories {
            let rows = memory.iter().filter(|it| it.0 == history.name).flat_map(|it| &it.1);
            history.rows.replace(rows.map(|[step, value]| (step.0, value.0)).collect());
        }
    }

    /// Adds the warnings that readings call for, each once.
    pub(crate) fn warn(&self, readings: &Readings, warnings: &mut crate::monitor::Warnings) {
        for concern in self.of_fields.iter().flat_map(|observer| observer.concerns(readings)) {
            if !warnings.0.iter().any(|known| known == concern) {
                warnings.add(concern);
            }
        }
    }

    /// The readings that a run will give, all 0.
    pub(crate) fn blank(&self, setting: &Setting) -> Readings {
        Readings::convert(self.quantities(), std::iter::repeat(0.0), &setting.scale)
    }

    pub(crate) fn measure(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
        setting: &Setting,
    ) -> Result<Readings, Error> {
        let mut values = Vec::new();
        for observer in &self.of_fields {
            values.extend(observer.measure(simulation, domain)?);
        }
        if self.follow_the_series() {
            let of_fields = self.of_fields.iter().flat_map(|observer| observer.quantities());
            let so_far =
                Readings::convert(of_fields, values.iter().copied(), &lbm_case::Scale::LATTICE);
            let by_name: HashMap<String, f64> =
                so_far.scalars().into_iter().rev().map(|it| (it.0, it.1)).collect();
            for history in &self.histories {
                let value = by_name.get(&history.of).copied().unwrap_or(f64::NAN);
                values.extend(history.follow(simulation.parameter(Parameter::TIME), value));
            }
        }
        Ok(Readings::convert(self.quantities(), values.into_iter(), &setting.scale))
    }
}
