//! The heat that passes through walls that lie on nodes.

use lbm_case::Dimension;
use lbm_exec::Error;
use lbm_kernel::{Cell, Domain, Expr, Face, Reduce, Simulation};
use lbm_setup::{Grid, face_name};

use crate::heat_balance::balance;
use crate::model::HeatScale;
use crate::observer::Observer;
use crate::readings::Quantity;

pub struct WallHeat {
    pub grid: Grid,
    pub scale: HeatScale,
    pub temperature: Expr,
    /// The warming of the fluid by its own sources.
    pub source: Expr,
    /// The faces that are not insulated.
    pub faces: Vec<Face>,
    /// The difference in temperature that Nusselt numbers are built on.
    pub difference: Option<f64>,
}

impl WallHeat {
    /// The area of a wall, and the integral over it of the fall in temperature into the fluid.
    fn fall(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
        face: Face,
    ) -> Result<[f64; 2], Error> {
        let nodes = domain.nodes_on(face);
        let inwards = |&node: &Cell| {
            [0, 1, 2].map(|depth| {
                let mut cell = node;
                cell[face.axis] -= depth * i64::from(face.outward());
                cell
            })
        };
        let cells: Vec<Cell> = nodes.iter().flat_map(inwards).collect();
        let values = simulation.sample_at(&[self.temperature], &cells)?.remove(0);
        let mut sums = [0.0; 2];
        for (index, (node, line)) in nodes.iter().zip(values.chunks(3)).enumerate() {
            let ring = |inner| std::f64::consts::TAU * (node[1] as f64 + 0.5 + inner);
            let share = if index % (nodes.len() - 1) == 0 { 0.5 } else { 1.0 };
            let area = share * self.grid.inner_radius().map_or(1.0, ring);
            sums =
                [sums[0] + area, sums[1] + area * (1.5 * line[0] - 2.0 * line[1] + 0.5 * line[2])];
        }
        Ok(sums)
    }
}

impl Observer for WallHeat {
    fn quantities(&self) -> Vec<Quantity> {
        let power = Dimension::PRESSURE * self.grid.volume() / Dimension::TIME;
        let temperatures = ["mean_temperature", "min_temperature", "max_temperature"]
            .map(|name| Quantity::scalar(&["heat", name], Dimension::TEMPERATURE));
        let walls = self.faces.iter().flat_map(|&face| {
            [("heat_flow", power), ("nusselt", Dimension::NONE)].map(|(name, dimension)| {
                Quantity::scalar(&["heat", face_name(face), name], dimension)
            })
        });
        let imbalance = Quantity::scalar(&["heat", "imbalance"], Dimension::NONE);
        temperatures.into_iter().chain(walls).chain([imbalance]).collect()
    }

    fn measure(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<f64>, Error> {
        let (volume, HeatScale { reference, capacity, diffusivity }) =
            (self.grid.node_volume(), self.scale);
        let sums = simulation.reduce(&[
            (Reduce::Sum, volume * self.temperature / self.grid.box_volume()),
            (Reduce::Min, self.temperature),
            (Reduce::Max, self.temperature),
            (Reduce::Sum, volume * self.source),
        ])?;
        let mut values: Vec<f64> = sums[..3].iter().map(|it| it + reference).collect();
        let mut flows = vec![sums[3]];
        for &face in &self.faces {
            let [area, fall] = self.fall(simulation, domain, face)?;
            let across = (self.grid.size[face.axis] - 1) as f64;
            let nusselt =
                (fall / area).abs() * across / self.difference.unwrap_or(sums[2] - sums[1]);
            flows.push(diffusivity * fall);
            values.extend([capacity * diffusivity * fall, nusselt]);
        }
        values.push(balance(&flows)[2]);
        Ok(values)
    }
}
