//! The kinetic energy of a flow, its enstrophy and its spectrum.

use std::f64::consts::TAU;

use lbm_case::{Dimension, Read, Record};
use lbm_exec::{Error, Need};
use lbm_kernel::{Cell, Closure, Domain, Simulation, Vector};
use lbm_setup::Grid;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use crate::context::Make;
use crate::observer::{Observer, Table};
use crate::oscillation::slope;
use crate::readings::Quantity;

struct Energy {
    name: String,
    grid: Grid,
    velocity: Vector,
}

/// The energy in shells of the wave number, whose unit is that of the longest wave.
struct Spectrum {
    of: Energy,
    /// The shells between which a slope is fitted.
    between: Option<Vec<usize>>,
    /// The axes between two mirrors, along which the box is half a period.
    is_mirrored: [bool; 3],
}

fn require_square_cells(keys: Record, grid: Read<Grid>) -> Read<Grid> {
    match grid? {
        grid if !grid.is_cartesian() => Err(keys.error(
            "this needs a plane or 3D domain with a node in the middle of each square cell",
            "",
        )),
        grid => Ok(grid),
    }
}

pub(crate) fn read_energy(keys: Record, grid: Read<Grid>) -> Read<Make> {
    let grid = require_square_cells(keys, grid)?;
    Ok(Box::new(move |it| {
        Ok(Box::new(Energy { name: it.name.into(), grid, velocity: it.model.velocity }))
    }))
}

pub(crate) fn read_spectrum(keys: Record, grid: Read<Grid>) -> Read<Make> {
    let between = keys.optional("between", |value| {
        let shells = value.components(2, |it| it.positive().integer::<usize>())?;
        if shells[0] < shells[1] && 2 * shells[1] <= grid?.size.into_iter().max().unwrap_or(0) {
            Ok(shells)
        } else {
            Err(value.error(
                "these must be two rising wave numbers, up to half the cells",
                "the longest wave is 1",
            ))
        }
    });
    let (grid, between) = (require_square_cells(keys, grid)?, between?);
    Ok(Box::new(move |it| {
        let is_mirrored = it.setup.boundaries.closures().map(|it| it == [Closure::Mirror; 2]);
        let repeats = |axis: usize| grid.periodic[axis] || is_mirrored[axis];
        if it.geometry.voxels().is_some() || !(0..grid.dimensions).all(repeats) {
            return Err(it.reader.error(
                it.span,
                "a spectrum needs a periodic box without solids",
                "an axis between two mirrors counts as periodic",
            ));
        }
        Ok(Box::new(Spectrum {
            of: Energy { name: it.name.into(), grid, velocity: it.model.velocity },
            between: between.clone(),
            is_mirrored,
        }))
    }))
}

impl Observer for Energy {
    fn quantities(&self) -> Vec<Quantity> {
        [("energy", Dimension::VELOCITY), ("enstrophy", Dimension::FREQUENCY)]
            .map(|(key, dimension)| Quantity::scalar(&[&self.name, key], dimension.powi(2)))
            .into()
    }

    fn memory(&self, nodes: f64, _: Option<&Domain>) -> Need {
        Need::sampling(self.grid.dimensions, nodes)
    }

    /// The means of u²/2 and ω²/2. Differences are of fourth order where there is room.
    fn measure(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<f64>, Error> {
        let axes = self.grid.dimensions;
        let u = simulation.sample(&self.velocity.0[..axes])?;
        let slope = |cell: Cell, node: usize, axis: usize, part: usize| {
            let at = |steps: i64| {
                let mut moved = cell;
                moved[axis] += steps;
                let (original, reversed) = domain.original(moved);
                Some(u[part][domain.node(original)?] * if reversed[part] { -1.0 } else { 1.0 })
            };
            match (at(-1), at(1)) {
                (Some(before), Some(after)) => {
                    let far = at(-2)
                        .zip(at(2))
                        .map(|(first, last)| (8.0 * (after - before) - (last - first)) / 12.0);
                    far.unwrap_or((after - before) / 2.0)
                }
                (before, after) => after.unwrap_or(u[part][node]) - before.unwrap_or(u[part][node]),
            }
        };
        let planes = &[[0, 1], [1, 2], [2, 0]][..2 * axes - 3];
        let squared_spin = |(node, cell): (usize, Cell)| {
            planes
                .iter()
                .map(|&[a, b]| (slope(cell, node, a, b) - slope(cell, node, b, a)).powi(2))
                .sum::<f64>()
        };
        let sums = [
            u.iter().flatten().map(|it| it * it).sum(),
            domain.nodes().enumerate().map(squared_spin).sum::<f64>(),
        ];
        Ok(sums.map(|sum| sum / (2.0 * domain.node_count() as f64)).into())
    }
}

impl Spectrum {
    /// The energy in each shell of wavenumbers. The shells add up to the mean of u²/2.
    fn shells(&self, simulation: &mut dyn Simulation) -> Result<Vec<f64>, Error> {
        let (size, mut planner) = (self.of.grid.size, FftPlanner::new());
        let periods = self.periods();
        let longest = periods.into_iter().max().unwrap_or(1);
        let mut shells = vec![0.0; longest + 1];
        for (part, &component) in self.of.velocity.0[..self.of.grid.dimensions].iter().enumerate() {
            let mut values: Vec<Complex64> = simulation
                .sample(&[component])?
                .remove(0)
                .into_iter()
                .map(Complex64::from)
                .collect();
            let count = values.len();
            // After the transform along the fastest axis, that becomes the slowest.
            for (axis, length) in size.into_iter().enumerate() {
                let transform = planner.plan_fft_forward(periods[axis]);
                if self.is_mirrored[axis] {
                    transform_halves(&*transform, &mut values, axis == part);
                } else {
                    transform.process(&mut values);
                }
                let rows = count / length;
                values =
                    (0..count).map(|index| values[index % rows * length + index / rows]).collect();
            }
            for (index, value) in values.iter().enumerate() {
                let modes = [index % size[0], index / size[0] % size[1], index / size[0] / size[1]];
                let modes =
                    [0, 1, 2].map(|it| modes[it] + usize::from(self.is_mirrored[it] && it == part));
                let wave = |axis: usize| {
                    (modes[axis].min(periods[axis] - modes[axis]) * longest) as f64
                        / periods[axis] as f64
                };
                // A mode of a mirrored axis stands for its negative too, and its period has twice the cells.
                let weight = |axis: usize| match (self.is_mirrored[axis], modes[axis] % size[axis])
                {
                    (false, _) => 1.0,
                    (true, 0) => 0.25,
                    (true, _) => 0.5,
                };
                let shell = (0..3).map(|axis| wave(axis).powi(2)).sum::<f64>().sqrt().round();
                shells[shell as usize] += (0..3).map(weight).product::<f64>() * value.norm_sqr()
                    / (2.0 * (count as f64).powi(2));
            }
        }
        Ok(shells)
    }

    fn wave_number(&self, shell: usize) -> f64 {
        TAU * shell as f64 / self.periods().into_iter().max().unwrap_or(1) as f64
    }

    fn periods(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.of.grid.size[axis] << usize::from(self.is_mirrored[axis]))
    }
}

/// Transforms rows that are half a period each. An even row gets its modes from 0, and an odd one from 1.
fn transform_halves(transform: &dyn Fft<f64>, values: &mut [Complex64], is_odd: bool) {
    let (length, sign) = (transform.len() / 2, if is_odd { -1.0 } else { 1.0 });
    for row in values.chunks_mut(length) {
        let mut whole: Vec<_> =
            row.iter().copied().chain(row.iter().rev().map(|it| it * sign)).collect();
        transform.process(&mut whole);
        row.copy_from_slice(&whole[usize::from(is_odd)..][..length]);
    }
}

impl Observer for Spectrum {
    fn table_name(&self) -> Option<&str> {
        Some(&self.of.name)
    }

    fn quantities(&self) -> Vec<Quantity> {
        self.between
            .iter()
            .map(|_| Quantity::scalar(&[&self.of.name, "slope"], Dimension::NONE))
            .collect()
    }

    fn memory(&self, nodes: f64, _: Option<&Domain>) -> Need {
        // Complex values, before and after they are transposed.
        Need::transient(nodes * (2 * size_of::<Complex64>()) as f64)
    }

    fn measure(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Vec<f64>, Error> {
        let Some(between) = &self.between else { return Ok(Vec::new()) };
        let shells = self.shells(simulation)?;
        let points: Vec<_> =
            (between[0]..=between[1]).map(|it| ((it as f64).ln(), shells[it].ln())).collect();
        Ok(vec![slope(&points)])
    }

    fn table(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Option<Table>, Error> {
        let mut shells = self.shells(simulation)?;
        shells.truncate(shells.iter().rposition(|&it| it > 0.0).map_or(1, |last| last + 1));
        let row = |(shell, energy): (usize, f64)| {
            vec![self.wave_number(shell), energy / self.wave_number(1)]
        };
        let columns = [
            ("wave_number", Dimension::LENGTH.powi(-1)),
            ("energy_density", Dimension::VELOCITY.powi(2) * Dimension::LENGTH),
        ];
        Ok(Some(Table {
            name: self.of.name.clone(),
            columns: columns.map(|(name, dimension)| (name.into(), dimension)).into(),
            rows: shells.into_iter().enumerate().map(row).collect(),
        }))
    }
}
