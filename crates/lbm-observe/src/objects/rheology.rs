//! A suspension between two parallel walls: its viscosity, and its profiles across the gap.

use lbm_case::{Dimension, Read, Record, Value};
use lbm_core::Boundary;
use lbm_exec::{Error, Need};
use lbm_kernel::{Domain, Expr, Face, Reduce, Simulation};
use lbm_setup::Grid;

use super::objects_of;
use crate::context::Make;
use crate::observer::{Observer, Table};
use crate::readings::Quantity;

struct SuspensionRheology {
    name: String,
    across: usize,
    /// The velocity along the flow, and the share of the objects.
    fields: [Expr; 2],
    viscosity: f64,
    forcing: Forcing,
    counts_layers: bool,
}

enum Forcing {
    /// A body force per mass.
    Force(Expr),
    /// The speeds of the lower and the upper wall.
    Walls([Expr; 2]),
}

pub(crate) fn read_rheology(keys: Record, grid: Read<Grid>) -> Read<Make> {
    let [along, across] = [("along", "X"), ("across", "Y")]
        .map(|(key, axis)| Grid::read_axis(keys.or(key, axis), Grid::axes(grid)));
    let layering = keys.optional("layering", Value::boolean);
    let (along, across, grid, counts_layers) = (along?, across?, grid?, layering? == Some(true));
    Ok(Box::new(move |context| {
        let objects = objects_of(context)?;
        let refuse =
            |message: &str, help: &str| Err(context.reader.error(context.span, message, help));
        let boundary =
            |face: Face| context.setup.boundaries.iter().find(|it| it.0 == face).map(|it| it.1);
        let speeds = [false, true].map(|upper| match boundary(Face { axis: across, upper }) {
            None | Some(Boundary::Wall) => Some(Expr::zero()),
            Some(Boundary::Velocity(velocity)) if velocity[across].is_zero() => {
                Some(velocity[along])
            }
            _ => None,
        });
        let is_open = |axis: usize| {
            let is_mirror =
                |upper| matches!(boundary(Face { axis, upper }), Some(Boundary::Mirror));
            grid.periodic[axis] || (axis != along && is_mirror(false) && is_mirror(true))
        };
        let is_slit = (0..grid.dimensions).all(|axis| (axis == across) != is_open(axis));
        let ([Some(lower), Some(upper)], true) =
            (speeds, is_slit && along != across && context.geometry.voxels().is_none())
        else {
            let help =
                "it needs walls on both faces of `across`, periodic faces elsewhere, and no solids";
            return refuse("this is no flow between parallel walls", help);
        };
        let forcing = match (objects.acceleration[along], lower == upper) {
            (force, true) if !force.is_zero() && lower.is_zero() => Forcing::Force(force),
            (force, false) if force.is_zero() => Forcing::Walls([lower, upper]),
            _ => {
                let help = "give either an `acceleration` or moving walls along `along`";
                return refuse("a viscosity needs one thing that drives the flow", help);
            }
        };
        let fields = [objects.velocity[along], objects.slots.dispersed()];
        Ok(Box::new(SuspensionRheology {
            name: context.name.into(),
            across,
            fields,
            viscosity: objects.viscosity,
            forcing,
            counts_layers,
        }))
    }))
}

/// The n for which u ∝ 1 − |y/H|^(1 + 1/n), with the same mean, fits best (Spencer, Halliday and Care
/// 2011, section 4b).
fn power_law_index(speeds: &[f64]) -> f64 {
    let count = speeds.len() as f64;
    let mean = speeds.iter().sum::<f64>() / count;
    let misfit = |n: f64| -> f64 {
        let exact = |layer: usize| {
            let y = ((2.0 * layer as f64 + 1.0) / count - 1.0).abs();
            mean * (2.0 * n + 1.0) / (n + 1.0) * (1.0 - y.powf(1.0 + 1.0 / n))
        };
        speeds.iter().enumerate().map(|(layer, speed)| (speed - exact(layer)).powi(2)).sum()
    };
    let (mut low, mut high) = (0.01, 4.0);
    for _ in 0..50 {
        let third = (high - low) / 3.0;
        if misfit(low + third) < misfit(high - third) { high -= third } else { low += third }
    }
    if mean == 0.0 { f64::NAN } else { low }
}

/// The mean distance from a wall at which the concentration first reaches half its mean, and the number
/// of peaks that stand out by a quarter of that mean.
fn layering(shares: &[f64]) -> [f64; 2] {
    let mean = shares.iter().sum::<f64>() / shares.len() as f64;
    let depth = |from_wall: Vec<f64>| {
        let Some(at) = from_wall.iter().position(|&it| it > mean / 2.0) else { return f64::NAN };
        let before = from_wall[at.saturating_sub(1)];
        if at == 0 {
            0.0
        } else {
            at as f64 - 0.5 + (mean / 2.0 - before) / (from_wall[at] - before)
        }
    };
    let (mut peaks, mut extreme, mut is_rising) = (0.0, 0.0_f64, true);
    for &share in shares.iter().chain(&[0.0]) {
        extreme = if is_rising { extreme.max(share) } else { extreme.min(share) };
        if (share - extreme).abs() > mean / 4.0 {
            (peaks, extreme, is_rising) = (peaks + f64::from(is_rising), share, !is_rising);
        }
    }
    [f64::midpoint(depth(shares.into()), depth(shares.iter().rev().copied().collect())), peaks]
}

impl SuspensionRheology {
    /// The mean of each field over each layer.
    fn profiles(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let layers = domain.size()[self.across];
        let profile = |values: Vec<f64>| {
            let (mut means, weight) = (vec![0.0; layers], layers as f64 / values.len() as f64);
            domain
                .nodes()
                .zip(values)
                .for_each(|(cell, it)| means[cell[self.across] as usize] += it * weight);
            means
        };
        Ok(simulation.sample(&self.fields)?.into_iter().map(profile).collect())
    }
}

impl Observer for SuspensionRheology {
    fn table_name(&self) -> Option<&str> {
        Some(&self.name)
    }

    fn quantities(&self) -> Vec<Quantity> {
        let index = matches!(self.forcing, Forcing::Force(_))
            .then_some(("power_law_index", Dimension::NONE));
        let viscosities = [
            ("relative_viscosity", Dimension::NONE),
            ("effective_viscosity", Dimension::DYNAMIC_VISCOSITY),
        ];
        viscosities
            .into_iter()
            .chain(index)
            .chain(
                [("wall_layer", Dimension::LENGTH), ("layers", Dimension::NONE)]
                    .into_iter()
                    .filter(|_| self.counts_layers),
            )
            .map(|(key, it)| Quantity::scalar(&[&self.name, key], it))
            .collect()
    }

    fn memory(&self, nodes: f64, _: Option<&Domain>) -> Need {
        Need::sampling(self.fields.len(), nodes)
    }

    fn measure(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<f64>, Error> {
        let profiles = self.profiles(simulation, domain)?;
        let (speeds, layers) = (&profiles[0], self.counts_layers.then(|| layering(&profiles[1])));
        let (width, nodes) = (speeds.len() as f64, domain.node_count() as f64);
        let mut mean =
            |value: Expr| simulation.reduce(&[(Reduce::Sum, value)]).map(|it| it[0] / nodes);
        let (relative, index) = match self.forcing {
            Forcing::Force(force) => {
                let alone = mean(force)? * width * width / (12.0 * self.viscosity);
                (alone * width / speeds.iter().sum::<f64>(), Some(power_law_index(speeds)))
            }
            // The carrier lines the walls, so its shear rate over their first half cell gives the stress.
            Forcing::Walls([lower, upper]) => {
                let (lower, upper) = (mean(lower)?, mean(upper)?);
                let at_walls = (speeds[0] - lower) + (upper - speeds[speeds.len() - 1]);
                (at_walls * width / (upper - lower), None)
            }
        };
        Ok([relative, relative * self.viscosity]
            .into_iter()
            .chain(index)
            .chain(layers.into_iter().flatten())
            .collect())
    }

    fn track(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
    ) -> Result<Option<Table>, Error> {
        let profiles = self.profiles(simulation, domain)?;
        let columns = [
            ("position", Dimension::LENGTH),
            ("velocity", Dimension::VELOCITY),
            ("concentration", Dimension::NONE),
        ];
        let row = |layer: usize| vec![layer as f64 + 0.5, profiles[0][layer], profiles[1][layer]];
        Ok(Some(Table {
            name: self.name.clone(),
            columns: columns.map(|(name, dimension)| (name.into(), dimension)).into(),
            rows: (0..profiles[0].len()).map(row).collect(),
        }))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn three_layers_leave_the_walls_clear() {
        let shares = [0.0, 0.0, 0.5, 0.1, 0.6, 0.55, 0.6, 0.15, 0.5, 0.0, 0.0, 0.0];
        assert_eq!(super::layering(&shares), [2.25, 3.0]);
    }

    #[test]
    fn the_index_of_an_exact_profile_is_found() {
        for n in [0.4, 1.0] {
            let speed = |layer: i32| {
                1.0 - (f64::from(2 * layer + 1) / 200.0 - 1.0).abs().powf(1.0 + 1.0 / n)
            };
            let found = super::power_law_index(&(0..200).map(speed).collect::<Vec<_>>());
            assert!((found - n).abs() < 1e-3, "{found}");
        }
    }
}
