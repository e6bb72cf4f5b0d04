//! The separate drops of one fluid: their size, motion and shape.

use std::collections::VecDeque;
use std::f64::consts::PI;

use lbm_case::Dimension;
use lbm_kernel::{Cell, Domain, Expr, Simulation};
use nalgebra::{DMatrix, Matrix3, Vector3};

use super::{Observer, Quantity, Table};
use crate::Error;
use crate::case::{AXES, Grid};

pub(super) struct Drops {
    pub(super) name: String,
    pub(super) grid: Grid,
    /// The fluid's fraction, the area of interface, and the components of the velocity.
    pub(super) fields: Vec<Expr>,
}

/// Sums over a drop, each weighted by the fluid's fraction but for the area.
#[derive(Clone, Default)]
struct Sums {
    volume: f64,
    area: f64,
    position: Vector3<f64>,
    spread: Matrix3<f64>,
    velocity: Vector3<f64>,
}

impl Drops {
    /// A drop's core is a face-connected set of nodes that are more than half its fluid. The rest of
    /// its interface goes with the nearest core. Drops may reach through periodic faces.
    fn find(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<Sums>, Error> {
        /// Less of the fluid than this is stray colour.
        const FAINTEST: f64 = 1e-5;
        let fields = simulation.sample(&self.fields)?;
        let (fraction, mut is_taken) = (&fields[0], vec![false; domain.node_count()]);
        let mut steps: Vec<[i32; 3]> = (0..2 * self.grid.dimensions)
            .map(|index| {
                [0, 1, 2].map(|axis| if axis == index / 2 { 2 * (index as i32 % 2) - 1 } else { 0 })
            })
            .collect();
        if self.grid.is_hexagonal {
            steps.extend([[-1, 1, 0], [1, -1, 0]]);
        }
        let node_volume = self.grid.row_spacing();
        let node_at = |cell: Cell| {
            if self.grid.is_hexagonal {
                return domain.node(domain.original(cell).0);
            }
            let wrap = |axis: usize| {
                if self.grid.periodic[axis] {
                    cell[axis].rem_euclid(self.grid.size[axis] as i64)
                } else {
                    cell[axis]
                }
            };
            domain.node([0, 1, 2].map(wrap))
        };
        // Each entry has a drop, and a cell that is not wrapped, so that the drop stays in one piece.
        let mut flood = |drops: &mut Vec<Sums>, mut queue: VecDeque<(usize, Cell)>, least: f64| {
            let mut rim = VecDeque::new();
            while let Some((drop, cell)) = queue.pop_front() {
                let Some(node) = node_at(cell).filter(|&node| !is_taken[node]) else { continue };
                if fraction[node] <= least {
                    rim.push_back((drop, cell));
                    continue;
                }
                is_taken[node] = true;
                drops.resize(drops.len().max(drop + 1), Sums::default());
                let (sums, share) = (&mut drops[drop], fraction[node] * node_volume);
                let at = Vector3::from(self.grid.unwrapped_centre(cell));
                sums.volume += share;
                sums.area += fields[1][node] * node_volume;
                sums.position += at * share;
                sums.spread += at * at.transpose() * share;
                sums.velocity += Vector3::from_fn(|axis, _| fields[2 + axis][node]) * share;
                queue.extend(steps.iter().map(|&step| (drop, Domain::neighbour(cell, step))));
            }
            rim
        };
        let (mut drops, mut rims) = (Vec::new(), VecDeque::new());
        for (cell, _) in domain.nodes().zip(fraction).filter(|(_, share)| **share > 0.5) {
            let seed = VecDeque::from([(drops.len(), cell)]);
            rims.extend(flood(&mut drops, seed, 0.5));
        }
        flood(&mut drops, rims, FAINTEST);
        drops.sort_by(|a, b| b.volume.total_cmp(&a.volume));
        Ok(drops)
    }

    /// The name, dimension and number of components of what [`Self::describe`] gives.
    fn columns(&self) -> [(&'static str, Dimension, usize); 7] {
        let axes = self.grid.dimensions;
        [
            ("volume", self.grid.volume(), 1),
            ("radius", Dimension::LENGTH, 1),
            ("centroid", Dimension::LENGTH, axes),
            ("velocity", Dimension::VELOCITY, axes),
            ("deformation", Dimension::NONE, 1),
            ("tilt", Dimension::ANGLE, 1),
            ("roundness", Dimension::NONE, 1),
        ]
    }

    /// Deformation is Taylor's (L − B)/(L + B), and tilt the angle of L from x towards y, both of the
    /// ellipsoid with the drop's second moments. Roundness is the area of a ball of its volume over its own.
    fn describe(&self, sums: &Sums) -> Vec<f64> {
        let axes = self.grid.dimensions;
        let (centroid, velocity) = (sums.position / sums.volume, sums.velocity / sums.volume);
        let spread = sums.spread / sums.volume - centroid * centroid.transpose();
        let radius =
            if axes == 2 { (sums.volume / PI).sqrt() } else { (0.75 * sums.volume / PI).cbrt() };
        let lengths = DMatrix::from_fn(axes, axes, |a, b| spread[(a, b)])
            .symmetric_eigenvalues()
            .map(|it| it.max(0.0).sqrt());
        let deformation = (lengths.max() - lengths.min()) / (lengths.max() + lengths.min());
        let tilt = (2.0 * spread[(0, 1)]).atan2(spread[(0, 0)] - spread[(1, 1)]) / 2.0;
        let mut values = vec![sums.volume, radius];
        values.extend((0..axes).map(|axis| centroid[axis].rem_euclid(self.grid.extent()[axis])));
        values.extend((0..axes).map(|axis| velocity[axis]));
        values.extend([deformation, tilt, axes as f64 * sums.volume / radius / sums.area]);
        values
    }
}

impl Observer for Drops {
    /// The number of drops, then the largest one.
    fn quantities(&self) -> Vec<Quantity> {
        let quantity = |(key, dimension, components)| match components {
            1 => Quantity::scalar(&[&self.name, key], dimension),
            _ => Quantity::vector(&[&self.name, key], dimension, components),
        };
        [("count", Dimension::NONE, 1)].into_iter().chain(self.columns()).map(quantity).collect()
    }

    fn measure(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<f64>, Error> {
        let drops = self.find(simulation, domain)?;
        let none = || vec![f64::NAN; self.columns().iter().map(|column| column.2).sum()];
        Ok([
            vec![drops.len() as f64],
            drops.first().map_or_else(none, |largest| self.describe(largest)),
        ]
        .concat())
    }

    fn table(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
    ) -> Result<Option<Table>, Error> {
        let names =
            |(key, dimension, components): (&str, Dimension, usize)| -> Vec<(String, Dimension)> {
                let name =
                    |axis| if components == 1 { key.into() } else { format!("{key}.{axis}") };
                AXES[..components].iter().map(|axis| (name(axis), dimension)).collect()
            };
        let rows = self.find(simulation, domain)?.iter().map(|drop| self.describe(drop)).collect();
        Ok(Some(Table {
            name: self.name.clone(),
            columns: self.columns().into_iter().flat_map(names).collect(),
            rows,
        }))
    }
}
