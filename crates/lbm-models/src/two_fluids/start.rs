//! The start of a two-fluid case: where the fluids are, and the pressure that holds them.

use std::sync::Arc;

use lbm_case::{Dimension, Reader};
use lbm_geometry::Shape;
use lbm_kernel::{BackendError, Cell, Domain, Reduce, Total};
use lbm_multiphase::{DensityModel, Start, TwoFluids};
use lbm_setup::{Geometry, Grid, Setup};

use crate::patches::{self, Extent, Initial, Patch};

impl Initial {
    /// The diameter of the smallest round drop, in the units of the case.
    pub(super) fn smallest_drop(&self) -> Option<f64> {
        let diameter = |patch: &Patch| match &patch.extent {
            Extent::Shape(shape) => round(shape).map(|(_, radius, _)| 2.0 * radius),
            _ => None,
        };
        self.patches.iter().filter_map(diameter).min_by(f64::total_cmp)
    }

    pub(super) fn build(
        &self,
        model: &TwoFluids,
        is_balanced: bool,
        setup: &Setup,
        geometry: &Geometry,
        reader: &Reader,
    ) -> Start {
        let grid = setup.grid;
        let patches = self.in_cells(&grid, geometry, reader);
        // Where gravity is periodic or varies, nothing says which part of it a pressure should hold.
        let weight = |fluid: &lbm_multiphase::Fluid| {
            [0, 1, 2].map(|axis| {
                fluid.acceleration[axis]
                    .as_constant()
                    .filter(|_| !grid.periodic[axis])
                    .unwrap_or(0.0)
                    * fluid.density
            })
        };
        let painter = Painter {
            grid,
            patches,
            beta: model.recolouring.beta().filter(|_| is_balanced),
            tension: model.surface_tension,
            weights: model.fluids.each_ref().map(weight),
            light_fluid: (model.density_model == DensityModel::InterfaceForce)
                .then(|| usize::from(model.fluids[1].density < model.fluids[0].density)),
        };
        let given = self.pressure.clone();
        let (unit, reference) =
            (setup.scale.factor(Dimension::PRESSURE), setup.reference_pressure());
        Arc::new(move |domain, fractions, pressures| {
            painter.paint(
                domain,
                fractions,
                (is_balanced && given.is_none()).then_some(&mut *pressures),
            )?;
            if let Some(formula) = &given {
                domain.fill(pressures, |cell| {
                    formula.evaluate(patches::place(&grid, cell), 0.0) / unit - reference
                });
            }
            Ok(())
        })
    }
}

/// The centre, radius and sum of curvatures of a round shape.
fn round(shape: &Shape) -> Option<([f64; 3], f64, f64)> {
    match *shape {
        Shape::Circle { centre: [x, y], radius } => Some(([x, y, 0.0], radius, 1.0 / radius)),
        Shape::Sphere { centre, radius } => Some((centre, radius, 2.0 / radius)),
        _ => None,
    }
}

/// The patches in lattice units.
struct Painter {
    grid: Grid,
    patches: Vec<Patch>,
    /// Of the tanh profile; `None` for sharp edges.
    beta: Option<f64>,
    tension: f64,
    /// The force per volume on each fluid that the pressure is to hold.
    weights: [[f64; 3]; 2],
    /// The fluid whose pressure must be near 0, since its lattice density is the more sensitive.
    light_fluid: Option<usize>,
}

impl Painter {
    fn centre(&self, cell: Cell) -> [f64; 3] {
        patches::centre(&self.grid, cell)
    }

    fn coverage(&self, patch: &Patch, cell: Cell) -> f64 {
        patch.coverage(&self.grid, self.beta, cell)
    }

    /// Round drops hold their Laplace pressure, and float in a background whose layers hold their weight.
    fn paint(
        &self,
        domain: &Domain,
        fractions: &mut [f64],
        pressures: Option<&mut [f64]>,
    ) -> Result<(), BackendError> {
        let drop_of = |patch: &Patch| {
            if let Extent::Shape(shape) = &patch.extent { round(shape) } else { None }
        };
        let cover = |fractions: &mut [f64], chosen: &(dyn Fn(&Patch) -> bool + Sync)| {
            domain.fill(fractions, |cell| {
                let patches = self.patches.iter().filter(|patch| chosen(patch));
                patches.fold(0.0, |below, it| {
                    below + (it.fluid as f64 - below) * self.coverage(it, cell)
                })
            });
        };
        let Some(pressures) = pressures else {
            cover(fractions, &|_| true);
            return Ok(());
        };
        cover(fractions, &|patch| drop_of(patch).is_none());
        let heads =
            (0..3).map(|axis| self.head(domain, fractions, axis)).collect::<Result<Vec<_>, _>>()?;
        let head_at = |at: [f64; 3]| -> f64 {
            (0..3)
                .map(|axis| heads[axis][(at[axis].max(0.0) as usize).min(heads[axis].len() - 1)])
                .sum()
        };
        let drops_end =
            self.patches.iter().rposition(|it| drop_of(it).is_some()).map_or(0, |it| it + 1);
        domain.fill(pressures, |cell| {
            let (at, mut fraction) = (self.centre(cell), 0.0);
            let mut pressure = head_at(at);
            for patch in &self.patches[..drops_end] {
                let (coverage, fluid) = (self.coverage(patch, cell), patch.fluid as f64);
                if let Some((centre, _, curvature)) = drop_of(patch) {
                    let own_head: f64 = (0..3)
                        .map(|axis| self.weights[patch.fluid][axis] * (at[axis] - centre[axis]))
                        .sum();
                    // A circle about the axis is a sphere.
                    let is_sphere = self.grid.has_axis() && centre[1] == 0.0;
                    let curvature = if is_sphere { 2.0 * curvature } else { curvature };
                    let inside = head_at(centre) + own_head + self.tension * curvature;
                    pressure += (inside - pressure) * coverage * (fluid - fraction).abs();
                }
                fraction += (fluid - fraction) * coverage;
            }
            pressure
        });
        if drops_end > 0 {
            cover(fractions, &|_| true);
        }

        let say = |fraction: f64| {
            self.light_fluid.map_or(1.0, |light| (1.0 - (light as f64 - fraction).abs()).powi(200))
        };
        let mut sums = [(); 2].map(|()| Total::new(Reduce::Sum));
        for (say, pressure) in fractions.iter().map(|&fraction| say(fraction)).zip(&*pressures) {
            sums[0].add(say * pressure);
            sums[1].add(say);
        }
        domain.team().combine(&mut sums)?;
        let level = sums[0].result() / sums[1].result().max(1e-300);
        pressures.iter_mut().for_each(|pressure| *pressure -= level);
        Ok(())
    }

    /// The pressure of each layer along an axis that holds the mean weight of the layers before it.
    fn head(
        &self,
        domain: &Domain,
        fractions: &[f64],
        axis: usize,
    ) -> Result<Vec<f64>, BackendError> {
        let ([first, second], mut pressure) = (self.weights.map(|weight| weight[axis]), 0.0);
        if first == 0.0 && second == 0.0 {
            return Ok(vec![0.0]);
        }
        // For each layer, the sum of the fractions and the number of nodes.
        let mut sums = vec![Total::new(Reduce::Sum); 2 * self.grid.size[axis]];
        for (cell, &fraction) in domain.nodes().zip(fractions) {
            sums[2 * cell[axis] as usize].add(fraction);
            sums[2 * cell[axis] as usize + 1].add(1.0);
        }
        domain.team().combine(&mut sums)?;
        let at_centre = |layer: &[Total]| {
            let weight = first + (second - first) * layer[0].result() / layer[1].result().max(1.0);
            pressure += weight;
            pressure - weight / 2.0
        };
        Ok(sums.chunks(2).map(at_centre).collect())
    }
}
