//! What every run of a liquid crystal reports: its order, its viscosity and its defects.

use std::f64::consts::{PI, TAU};

use lbm_case::Dimension;
use lbm_exec::{Error, Need};
use lbm_kernel::{Cell, Domain, Expr, Reduce, Simulation};
use lbm_setup::Grid;
use lbm_soft::LiquidCrystal;

use crate::observer::{Observer, Table};
use crate::readings::Quantity;

pub struct Director {
    pub grid: Grid,
    pub crystal: LiquidCrystal,
    /// The density of the case, in lattice units.
    pub density: f64,
}

impl Director {
    fn presence(&self) -> Expr {
        self.crystal.interface.map_or(1.0.into(), |[fraction, _]| fraction)
    }

    /// The x, y and charge of each group of four nodes round which the director turns, and the
    /// nematic's largest share of those nodes.
    fn defects(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
    ) -> Result<Vec<[f64; 4]>, Error> {
        const CORNERS: [[i32; 3]; 4] = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]];
        let [xx, xy] = self.crystal.order;
        let values = simulation.sample(&[xy.atan2(xx), self.presence()])?;
        let defect = |cell: Cell| {
            let mut nodes = [0; 4];
            for (node, corner) in nodes.iter_mut().zip(CORNERS) {
                let (original, reversed) = domain.original(Domain::neighbour(cell, corner));
                if reversed != [false; 3] {
                    return None;
                }
                *node = domain.node(original)?;
            }
            let turn = |side: usize| {
                (values[0][nodes[(side + 1) % 4]] - values[0][nodes[side]] + PI).rem_euclid(TAU)
                    - PI
            };
            let charge = ((0..4).map(turn).sum::<f64>() / TAU).round() / 2.0;
            let [near, far] =
                [0, 2].map(|it| self.grid.unwrapped_centre(Domain::neighbour(cell, CORNERS[it])));
            let [x, y] =
                [0, 1].map(|axis| f64::midpoint(near[axis], far[axis]) % self.grid.extent()[axis]);
            let presence = nodes.iter().map(|&node| values[1][node]).fold(0.0, f64::max);
            (charge != 0.0).then_some([x, y, charge, presence])
        };
        Ok(domain.nodes().filter_map(defect).collect())
    }
}

/// A defect deeper in a drop than this lies where the order has no meaning.
const MIN_PRESENCE: f64 = 0.05;

impl Observer for Director {
    fn table_name(&self) -> Option<&str> {
        Some("defects")
    }

    fn quantities(&self) -> Vec<Quantity> {
        [
            (["nematic", "order"], Dimension::NONE),
            (["nematic", "min_order"], Dimension::NONE),
            (["nematic", "angle"], Dimension::ANGLE),
            (["nematic", "apparent_viscosity"], Dimension::DYNAMIC_VISCOSITY),
            (["defects", "count"], Dimension::NONE),
            (["defects", "charge"], Dimension::NONE),
        ]
        .map(|(path, dimension)| Quantity::scalar(&path, dimension))
        .into()
    }

    fn memory(&self, nodes: f64, _: Option<&Domain>) -> Need {
        Need::sampling(2, nodes)
    }

    fn measure(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<f64>, Error> {
        let (presence, [xx, xy]) = (self.presence(), self.crystal.order);
        let order = (xx.squared() + xy.squared()).sqrt();
        let mut terms = vec![(Reduce::Min, presence.gt(0.5).select(order, f64::from(f32::MAX)))];
        let weighted = [1.0.into(), order, xx, xy].map(|it| it * presence);
        terms.extend(
            weighted.into_iter().chain(self.crystal.dissipation).map(|it| (Reduce::Sum, it)),
        );
        let sums = simulation.reduce(&terms)?;
        let defects = self.defects(simulation, domain)?;
        Ok(vec![
            sums[2] / sums[1],
            sums[0],
            sums[4].atan2(sums[3]) / 2.0,
            self.density * sums[5] / sums[6],
            defects.iter().filter(|it| it[3] > MIN_PRESENCE).count() as f64,
            defects.iter().fold(0.0, |sum, it| sum + it[2]),
        ])
    }

    fn table(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
    ) -> Result<Option<Table>, Error> {
        let columns =
            [("x", Dimension::LENGTH), ("y", Dimension::LENGTH), ("charge", Dimension::NONE)];
        let defects = self.defects(simulation, domain)?;
        Ok(Some(Table {
            name: "defects".into(),
            columns: columns.map(|(name, dimension)| (name.into(), dimension)).into(),
            rows: defects
                .iter()
                .filter(|it| it[3] > MIN_PRESENCE)
                .map(|it| it[..3].to_vec())
                .collect(),
        }))
    }
}
