//! The separate drops of one fluid: their size, motion and shape.

use std::f64::consts::PI;

use lbm_case::Dimension;
use lbm_exec::{Error, Need};
use lbm_kernel::{Domain, Expr, Items, Reduce, Simulation, Total};
use lbm_setup::{AXES, Grid};
use nalgebra::{DMatrix, Matrix3, Vector3};

use crate::labels::{Label, label};
use crate::observer::{Observer, Table};
use crate::readings::Quantity;

pub(crate) struct Drops {
    pub(crate) name: String,
    pub(crate) grid: Grid,
    /// The fluid's fraction, the area of interface, and the components of the velocity.
    pub(crate) fields: Vec<Expr>,
}

/// Sums over a drop, each weighted by the fluid's fraction but for the area.
struct Sums {
    volume: f64,
    area: f64,
    position: Vector3<f64>,
    spread: Matrix3<f64>,
    velocity: Vector3<f64>,
}

impl Drops {
    /// The drops, the largest first.
    fn find(&self, simulation: &mut dyn Simulation) -> Result<Vec<Sums>, Error> {
        const TERMS: usize = 17;
        let fields = simulation.sample_part(&self.fields, Items::Nodes)?;
        let (part, origin) = (simulation.part(), Vector3::from(self.grid.origin()));
        let labels = label(part, self.grid, &fields[0])?;
        let distinct = |mut drops: Vec<f64>| {
            drops.dedup();
            drops.sort_by(f64::total_cmp);
            drops.dedup();
            drops
        };
        let own = distinct(labels.iter().flatten().map(|label| label.drop as f64).collect());
        let all = distinct(part.communicator().share_numbers(&own)?.concat());
        let mut totals = vec![Total::new(Reduce::Sum); TERMS * all.len()];
        for (node, label) in labels.iter().enumerate().filter_map(|(node, it)| Some((node, (*it)?)))
        {
            let at = Vector3::from(self.grid.unwrapped_centre(label.cell)) + origin;
            let volume = self.grid.cell_volume(at.y);
            let (spread, velocity) = (at * at.transpose(), fields[2..].iter().map(|it| it[node]));
            let weighted = [1.0].iter().chain(&at).chain(&spread).copied().chain(velocity);
            let terms =
                [fields[1][node]].into_iter().chain(weighted.map(|it| it * fields[0][node]));
            let first = TERMS * all.partition_point(|&drop| drop < label.drop as f64);
            totals[first..]
                .iter_mut()
                .zip(terms)
                .for_each(|(total, term)| total.add(term * volume));
        }
        part.communicator().combine(&mut totals)?;
        let sums = |totals: &[Total]| {
            let sums: Vec<f64> = totals.iter().map(Total::result).collect();
            Sums {
                area: sums[0],
                volume: sums[1],
                position: Vector3::from_column_slice(&sums[2..5]),
                spread: Matrix3::from_column_slice(&sums[5..14]),
                velocity: Vector3::from_column_slice(&sums[14..]),
            }
        };
        let mut drops: Vec<Sums> = totals.chunks(TERMS).map(sums).collect();
        drops.sort_by(|a, b| b.volume.total_cmp(&a.volume));
        Ok(drops)
    }

    /// The name, dimension and number of components of what [`Self::describe`] gives.
    fn columns(&self) -> [(&'static str, Dimension, usize); 8] {
        let axes = self.grid.dimensions;
        [
            ("volume", self.grid.volume(), 1),
            ("radius", Dimension::LENGTH, 1),
            ("centroid", Dimension::LENGTH, axes),
            ("velocity", Dimension::VELOCITY, axes),
            ("deformation", Dimension::NONE, 1),
            ("tilt", Dimension::ANGLE, 1),
            ("roundness", Dimension::NONE, 1),
            ("axis_ratio", Dimension::NONE, 1),
        ]
    }

    /// Deformation is Taylor's (L − B)/(L + B), the axis ratio L/B, and tilt the angle of L from x
    /// towards y, all of the ellipsoid with the drop's second moments.
    /// Roundness is the area of a ball of its volume over its own.
    fn describe(&self, sums: &Sums) -> Vec<f64> {
        let (mut centroid, mut velocity) =
            (sums.position / sums.volume, sums.velocity / sums.volume);
        let (mut axes, mut spread) =
            (self.grid.dimensions, sums.spread / sums.volume - centroid * centroid.transpose());
        if self.grid.is_revolved() {
            // The whole body is centred on the axis, and y and z share its r².
            let across = sums.spread[(1, 1)] / sums.volume / 2.0;
            spread = Matrix3::from_diagonal(&Vector3::new(spread[(0, 0)], across, across));
            (axes, centroid.y, velocity.y) = (3, 0.0, 0.0);
        }
        let radius =
            if axes == 2 { (sums.volume / PI).sqrt() } else { (0.75 * sums.volume / PI).cbrt() };
        let lengths = DMatrix::from_fn(axes, axes, |a, b| spread[(a, b)])
            .symmetric_eigenvalues()
            .map(|it| it.max(0.0).sqrt());
        let deformation = (lengths.max() - lengths.min()) / (lengths.max() + lengths.min());
        let tilt = (2.0 * spread[(0, 1)]).atan2(spread[(0, 0)] - spread[(1, 1)]) / 2.0;
        let mut values = vec![sums.volume, radius];
        values.extend(
            (0..self.grid.dimensions)
                .map(|axis| centroid[axis].rem_euclid(self.grid.extent()[axis])),
        );
        values.extend((0..self.grid.dimensions).map(|axis| velocity[axis]));
        values.extend([deformation, tilt, axes as f64 * sums.volume / radius / sums.area]);
        values.push(lengths.max() / lengths.min());
        values
    }
}

impl Observer for Drops {
    fn table_name(&self) -> Option<&str> {
        Some(&self.name)
    }

    /// The number of drops, then the largest one.
    fn quantities(&self) -> Vec<Quantity> {
        let quantity = |(key, dimension, components)| match components {
            1 => Quantity::scalar(&[&self.name, key], dimension),
            _ => Quantity::vector(&[&self.name, key], dimension, components),
        };
        [("count", Dimension::NONE, 1)].into_iter().chain(self.columns()).map(quantity).collect()
    }

    fn memory(&self, nodes: f64, _: Option<&Domain>) -> Need {
        let per_node = self.fields.len() * size_of::<f64>() + size_of::<Option<Label>>();
        Need::transient(nodes * per_node as f64)
    }

    fn measure(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Vec<f64>, Error> {
        let drops = self.find(simulation)?;
        let none = || vec![f64::NAN; self.columns().iter().map(|&(.., width)| width).sum()];
        Ok([
            vec![drops.len() as f64],
            drops.first().map_or_else(none, |largest| self.describe(largest)),
        ]
        .concat())
    }

    fn table(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Option<Table>, Error> {
        let names =
            |(key, dimension, components): (&str, Dimension, usize)| -> Vec<(String, Dimension)> {
                let name =
                    |axis| if components == 1 { key.into() } else { format!("{key}.{axis}") };
                AXES[..components].iter().map(|axis| (name(axis), dimension)).collect()
            };
        let rows = self.find(simulation)?.iter().map(|drop| self.describe(drop)).collect();
        Ok(Some(Table {
            name: self.name.clone(),
            columns: self.columns().into_iter().flat_map(names).collect(),
            rows,
        }))
    }
}
