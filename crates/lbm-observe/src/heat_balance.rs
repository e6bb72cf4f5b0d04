//! What every run with heat reports.

use lbm_case::Dimension;
use lbm_core::{Heat, Solution};
use lbm_exec::{Error, Need};
use lbm_kernel::{Domain, Expr, Offset, Reduce, Simulation};
use lbm_setup::{Grid, Setup};

use crate::model::HeatScale;
use crate::observer::Observer;
use crate::readings::Quantity;
use crate::surface::Contact;

pub struct HeatBalance {
    grid: Grid,
    scale: HeatScale,
    temperature: Expr,
    source: Expr,
    per_area: Vec<(Offset, Expr)>,
    /// One for each surface that is not insulated.
    contacts: Vec<Contact>,
}

impl HeatBalance {
    pub fn new(heat: &Heat, scale: HeatScale, solution: &Solution, setup: &Setup) -> Self {
        let contact = |&(surface, _): &(_, _)| {
            let links = heat.lattice.offsets().to_vec();
            Contact::new(&setup.boundaries, vec![surface], links, [0.0, f64::INFINITY])
        };
        Self {
            grid: setup.grid,
            scale,
            temperature: solution.temperature.unwrap_or(Expr::zero()),
            source: heat.source,
            per_area: solution.heat.clone(),
            contacts: heat.surfaces.iter().map(contact).collect(),
        }
    }
}

/// The sum of the flows that enter, that of those that leave, and their relative difference.
pub(crate) fn balance(flows: &[f64]) -> [f64; 3] {
    let [gain, loss] =
        [1.0, -1.0].map(|sign| flows.iter().map(|flow| (flow * sign).max(0.0)).sum::<f64>());
    [gain, loss, if gain == loss { 0.0 } else { (gain - loss) / gain.max(loss) }]
}

impl Observer for HeatBalance {
    fn quantities(&self) -> Vec<Quantity> {
        let energy = Dimension::PRESSURE * self.grid.volume();
        [
            ("mean_temperature", Dimension::TEMPERATURE),
            ("min_temperature", Dimension::TEMPERATURE),
            ("max_temperature", Dimension::TEMPERATURE),
            ("content", energy),
            ("gain", energy / Dimension::TIME),
            ("loss", energy / Dimension::TIME),
            ("imbalance", Dimension::NONE),
        ]
        .map(|(name, dimension)| Quantity::scalar(&["heat", name], dimension))
        .into()
    }

    fn memory(&self, _: f64, domain: Option<&Domain>) -> Need {
        let of = |it: &Contact| domain.map(|domain| it.memory(domain, it.estimate_count(domain)));
        self.contacts.iter().filter_map(of).fold(Need::default(), Need::and)
    }

    fn measure(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<f64>, Error> {
        let (volume, HeatScale { reference, capacity, .. }) = (self.grid.node_volume(), self.scale);
        let sums = simulation.reduce(&[
            (Reduce::Sum, volume),
            (Reduce::Sum, volume * self.temperature),
            (Reduce::Min, self.temperature),
            (Reduce::Max, self.temperature),
            (Reduce::Sum, volume * self.source),
        ])?;
        let mut flows = vec![sums[4]];
        for contact in &self.contacts {
            flows.push(contact.total(simulation, domain, &self.per_area)?);
        }
        let [gain, loss, imbalance] = balance(&flows);
        let [gain, loss] = [gain * capacity, loss * capacity];
        let [mean, min, max] = [sums[1] / sums[0], sums[2], sums[3]].map(|it| it + reference);
        Ok(vec![mean, min, max, capacity * sums[1], gain, loss, imbalance])
    }
}
