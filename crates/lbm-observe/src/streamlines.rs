//! The pattern of a two-dimensional flow: its stream function, and the flow along its axis.

use lbm_case::{Dimension, Read, Record};
use lbm_exec::{Error, Need};
use lbm_kernel::{Cell, Domain, Expr, Simulation};
use lbm_setup::Grid;

use crate::context::Make;
use crate::observer::{Observer, Table};
use crate::readings::Quantity;

/// ψ = ∫ r u_x dr from the lower face, or ∫ u_x dy in the plane.
struct StreamFunction {
    name: String,
    grid: Grid,
    axial: Expr,
}

/// The axial velocity on the axis.
struct Axis {
    name: String,
    /// The rows beside the axis, with their weights.
    rows: Vec<f64>,
    axial: Expr,
}

pub(crate) fn read_stream_function(keys: Record, grid: Read<Grid>) -> Read<Make> {
    let grid = grid?;
    if grid.dimensions != 2 || grid.is_hexagonal() {
        return Err(keys.error("a stream function needs a square grid in 2D", ""));
    }
    Ok(Box::new(move |it| {
        Ok(Box::new(StreamFunction { name: it.name.into(), grid, axial: it.model.velocity[0] }))
    }))
}

pub(crate) fn read_axis(keys: Record, grid: Read<Grid>) -> Read<Make> {
    let grid = grid?;
    if !grid.has_axis() || grid.size[1] < 2 {
        return Err(keys.error("the domain has no axis", "use a `Line`"));
    }
    // Near the axis u_x is linear in r².
    let rows = if grid.is_axis_on_nodes() { vec![1.0] } else { vec![9.0 / 8.0, -1.0 / 8.0] };
    Ok(Box::new(move |it| {
        Ok(Box::new(Axis { name: it.name.into(), rows: rows.clone(), axial: it.model.velocity[0] }))
    }))
}

/// The shift and the gain from the middle one of three values to the vertex of their parabola.
pub(crate) fn vertex([before, here, after]: [f64; 3]) -> (f64, f64) {
    let shift = (before - after) / (2.0 * (before - 2.0 * here + after));
    if shift.abs() <= 0.5 { (shift, (after - before) * shift / 4.0) } else { (0.0, 0.0) }
}

/// [`vertex`] at an index, or nothing at the ends.
fn refined(values: &[f64], index: usize, stride: usize) -> (f64, f64) {
    match (index.checked_sub(stride), values.get(index + stride)) {
        (Some(before), Some(&after)) => vertex([values[before], values[index], after]),
        _ => (0.0, 0.0),
    }
}

fn place_of_largest(values: &[f64], sign: f64) -> usize {
    let known = (0..values.len()).filter(|&index| !values[index].is_nan());
    known.max_by(|&a, &b| (sign * values[a]).total_cmp(&(sign * values[b]))).unwrap_or(0)
}

impl StreamFunction {
    /// On the upper face of each cell, y fastest.
    fn values(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<f64>, Error> {
        let [nx, ny, _] = self.grid.size;
        let per_radian = self.grid.circumference(1.0);
        let flux =
            simulation.sample(&[self.axial * self.grid.node_volume() / per_radian])?.remove(0);
        let mut values = vec![0.0; nx * ny];
        for (cell, flux) in domain.nodes().zip(flux) {
            values[cell[0] as usize * ny + cell[1] as usize] = flux;
        }
        for column in values.chunks_mut(ny) {
            (1..ny).for_each(|row| column[row] += column[row - 1]);
        }
        Ok(values)
    }

    fn dimension(&self) -> Dimension {
        self.grid.volume() / Dimension::TIME
    }

    fn position(&self, index: usize) -> [f64; 2] {
        let ny = self.grid.size[1];
        let [x, y, _] = self.grid.origin();
        [(index / ny) as f64 + 0.5 + x, (index % ny) as f64 + 1.0 + y]
    }
}

impl Observer for StreamFunction {
    fn table_name(&self) -> Option<&str> {
        Some(&self.name)
    }

    fn quantities(&self) -> Vec<Quantity> {
        let extreme = |name: &str| {
            [
                Quantity::scalar(&[&self.name, name], self.dimension()),
                Quantity::vector(&[&self.name, &format!("{name}_at")], Dimension::LENGTH, 2),
            ]
        };
        let cells = Quantity::scalar(&[&self.name, "cells"], Dimension::NONE);
        ["min", "max"].into_iter().flat_map(extreme).chain([cells]).collect()
    }

    fn memory(&self, nodes: f64, _: Option<&Domain>) -> Need {
        Need::sampling(1, nodes + self.grid.cell_count() as f64)
    }

    fn measure(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<f64>, Error> {
        /// Weaker eddies, such as those of corners, are not counted.
        const MIN_SHARE: f64 = 0.02;
        let (values, ny) = (self.values(simulation, domain)?, self.grid.size[1]);
        let mut results = Vec::new();
        for sign in [-1.0, 1.0] {
            let index = place_of_largest(&values, sign);
            let (along, across) = (
                refined(&values, index, ny),
                refined(&values[index / ny * ny..][..ny], index % ny, 1),
            );
            let [x, y] = self.position(index);
            results.extend([values[index] + along.1 + across.1, x + along.0, y + across.0]);
        }
        let threshold = MIN_SHARE * results[0].abs().max(results[3].abs());
        let strongest =
            |column: &[f64]| column.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs()));
        let mut senses: Vec<bool> = values
            .chunks(ny)
            .filter_map(strongest)
            .filter(|it| it.abs() > threshold)
            .map(|it| it > 0.0)
            .collect();
        senses.dedup();
        results.push(senses.len() as f64);
        Ok(results)
    }

    fn table(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
    ) -> Result<Option<Table>, Error> {
        let row = |(index, value)| [&self.position(index)[..], &[value]].concat();
        let columns = [
            ("x", Dimension::LENGTH),
            ("y", Dimension::LENGTH),
            ("stream_function", self.dimension()),
        ];
        Ok(Some(Table {
            name: self.name.clone(),
            columns: columns.map(|(name, dimension)| (name.into(), dimension)).into(),
            rows: self.values(simulation, domain)?.into_iter().enumerate().map(row).collect(),
        }))
    }
}

impl Axis {
    const POINTS: [&str; 4] = ["first", "second", "third", "fourth"];

    /// NaN in solids.
    fn values(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<f64>, Error> {
        let column = |x: usize| (0..self.rows.len()).map(move |row| [x as i64, row as i64, 0]);
        let open: Vec<usize> =
            (0..domain.size()[0]).filter(|&x| column(x).all(|it| domain.is_fluid(it))).collect();
        let cells: Vec<Cell> = open.iter().flat_map(|&x| column(x)).collect();
        let mut values = vec![f64::NAN; domain.size()[0]];
        if !cells.is_empty() {
            let speeds = simulation.sample_at(&[self.axial], &cells)?.remove(0);
            for (&x, speeds) in open.iter().zip(speeds.chunks(self.rows.len())) {
                values[x] =
                    speeds.iter().zip(&self.rows).map(|(speed, weight)| speed * weight).sum();
            }
        }
        Ok(values)
    }
}

impl Observer for Axis {
    fn table_name(&self) -> Option<&str> {
        Some(&self.name)
    }

    fn quantities(&self) -> Vec<Quantity> {
        let own = [
            ("min_velocity", Dimension::VELOCITY),
            ("min_at", Dimension::LENGTH),
            ("max_velocity", Dimension::VELOCITY),
            ("max_at", Dimension::LENGTH),
            ("stagnation_points", Dimension::NONE),
        ];
        let points = Self::POINTS
            .map(|name| Quantity::scalar(&[&self.name, "stagnation", name], Dimension::LENGTH));
        own.map(|(name, dimension)| Quantity::scalar(&[&self.name, name], dimension))
            .into_iter()
            .chain(points)
            .collect()
    }

    fn measure(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<f64>, Error> {
        /// A reversal weaker than this share of the peak speed is taken for noise.
        const MIN_SHARE: f64 = 2e-3;
        let values = self.values(simulation, domain)?;
        let mut results = Vec::new();
        for sign in [-1.0, 1.0] {
            let index = place_of_largest(&values, sign);
            let (shift, gain) = refined(&values, index, 1);
            results.extend([values[index] + gain, index as f64 + 0.5 + shift]);
        }
        let threshold = MIN_SHARE * results[0].abs().max(results[2].abs());
        let (mut points, mut sense, mut crossing) = (Vec::new(), None, f64::NAN);
        for (index, &value) in values.iter().enumerate() {
            let before = values[index.saturating_sub(1)];
            if (before < 0.0) != (value < 0.0) {
                crossing = index as f64 - 0.5 + before / (before - value);
            }
            if value.is_nan() {
                sense = None;
            } else if value.abs() > threshold && sense.replace(value > 0.0) == Some(value < 0.0) {
                points.push(crossing);
            }
        }
        results.push(points.len() as f64);
        points.resize(Self::POINTS.len(), f64::NAN);
        Ok([results, points].concat())
    }

    fn table(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
    ) -> Result<Option<Table>, Error> {
        let values =
            self.values(simulation, domain)?.into_iter().enumerate().filter(|it| !it.1.is_nan());
        Ok(Some(Table {
            name: self.name.clone(),
            columns: vec![
                ("x".into(), Dimension::LENGTH),
                ("velocity.x".into(), Dimension::VELOCITY),
            ],
            rows: values.map(|(index, value)| vec![index as f64 + 0.5, value]).collect(),
        }))
    }
}
