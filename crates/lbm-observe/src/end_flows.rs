//! What passes through the open ends of vessels.

use lbm_case::Dimension;
use lbm_core::{Solution, Surface};
use lbm_exec::Error;
use lbm_kernel::{Cell, Domain, Expr, Offset, Simulation};
use lbm_notice::{Notice, NoticeKind};
use lbm_setup::Setup;

use crate::heat_balance::balance;
use crate::observer::Observer;
use crate::readings::{Quantity, Readings};
use crate::surface::Contact;

pub struct EndFlows {
    ends: Vec<(String, Contact)>,
    mass: Vec<(Offset, Expr)>,
    pressure: Expr,
    reference_pressure: f64,
}

impl EndFlows {
    pub fn new(solution: &Solution, setup: &Setup) -> Self {
        let contact = |solid| {
            let links = solution.flow.lattice.offsets().to_vec();
            Contact::new(
                &setup.boundaries,
                vec![Surface::Solid(solid)],
                links,
                [0.0, f64::INFINITY],
            )
        };
        Self {
            ends: setup.ends.iter().map(|end| (end.name.clone(), contact(end.number))).collect(),
            mass: solution.mass.clone(),
            pressure: solution.pressure,
            reference_pressure: setup.reference_pressure(),
        }
    }
}

impl Observer for EndFlows {
    fn quantities(&self) -> Vec<Quantity> {
        let own = self.ends.iter().flat_map(|(name, _)| {
            [("flow_rate", Dimension::FLOW_RATE), ("pressure", Dimension::PRESSURE)]
                .map(|(key, dimension)| Quantity::scalar(&["ends", name, key], dimension))
        });
        own.chain([Quantity::scalar(&["ends", "imbalance"], Dimension::NONE)]).collect()
    }

    fn measure(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<f64>, Error> {
        let (mut values, mut flows) = (Vec::new(), Vec::new());
        for (name, contact) in &self.ends {
            let cells: Vec<Cell> = contact.nodes(domain).map(|node| node.cell).collect();
            if cells.is_empty() {
                let message = format!(
                    "no fluid cell touches the vessel's end `{name}`; use a finer grid, or make the domain hold it"
                );
                return Err(Error::Input(message));
            }
            let flow = contact.total(simulation, domain, &self.mass)?;
            let pressure = simulation.sample_at(&[self.pressure], &cells)?[0].iter().sum::<f64>()
                / cells.len() as f64;
            values.extend([flow, pressure + self.reference_pressure]);
            flows.push(flow);
        }
        values.push(balance(&flows)[2]);
        Ok(values)
    }

    fn final_notice(&self, readings: &Readings) -> Option<Notice> {
        let imbalance =
            readings.get("ends.imbalance").filter(|it| (0.02..0.999).contains(&it.abs()))?;
        let message = format!(
            "inflow and outflow differ by {:.0} %: the flow has not settled, or interpolated walls leak on so coarse a grid",
            100.0 * imbalance.abs()
        );
        Some(Notice::new(NoticeKind::NotConverged, message))
    }
}
