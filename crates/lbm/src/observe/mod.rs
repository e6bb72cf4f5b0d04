//! Measurements. Each is taken at every row of the series and at the end of a run.

mod compare;
mod point;
mod readings;
mod requests;
mod section;
mod totals;

use lbm_kernel::{Domain, Simulation};
pub(crate) use readings::Quantity;
pub use readings::{Reading, Readings};
pub(crate) use requests::Requests;
pub(crate) use totals::Totals;

use crate::Error;
use crate::case::Setting;

pub(crate) trait Observer {
    /// What it measures.
    fn quantities(&self) -> Vec<Quantity>;

    /// The components of all its quantities, one after another, in lattice units.
    fn measure(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<f64>, Error>;

    /// A table to be written at the end of the run.
    fn table(
        &self,
        _simulation: &mut dyn Simulation,
        _domain: &Domain,
    ) -> Result<Option<Table>, Error> {
        Ok(None)
    }
}

/// Rows of numbers in lattice units, for a CSV file of the given name.
pub(crate) struct Table {
    pub(crate) name: String,
    pub(crate) columns: Vec<(String, lbm_case::Dimension)>,
    pub(crate) rows: Vec<Vec<f64>>,
}

pub(crate) struct Observers(pub(crate) Vec<Box<dyn Observer>>);

impl Observers {
    /// The readings that a run will give, all 0.
    pub(crate) fn blank(&self, setting: &Setting) -> Readings {
        let quantities = self.0.iter().flat_map(|observer| observer.quantities());
        Readings::convert(quantities, std::iter::repeat(0.0), &setting.scale)
    }

    pub(crate) fn measure(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
        setting: &Setting,
    ) -> Result<Readings, Error> {
        let mut values = Vec::new();
        for observer in &self.0 {
            values.extend(observer.measure(simulation, domain)?);
        }
        let quantities = self.0.iter().flat_map(|observer| observer.quantities());
        Ok(Readings::convert(quantities, values.into_iter(), &setting.scale))
    }
}
