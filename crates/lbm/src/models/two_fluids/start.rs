//! The `initial` list of a two-fluid case: where the fluids are, and the pressure that holds them.

use std::sync::Arc;

use lbm_case::{Dimension, Formula, Read, Reader, Span, Value};
use lbm_geometry::{Shape, scatter};
use lbm_kernel::{BackendError, Cell, Domain, Reduce, Total};
use lbm_multiphase::{DensityModel, Start, TwoFluids};

use super::{Names, read_fluid_name};
use crate::case::{Grid, Setting, read_shape};
use crate::models::{read_formula, read_vector_formula};

#[derive(Clone)]
enum Extent {
    Shape(Shape),
    /// The share of each cell, as a formula of position.
    Fraction(Formula),
    /// Whole cells, picked with this chance and seed.
    Random(f64, u64),
}

/// Later patches cover earlier ones.
#[derive(Clone)]
struct Patch {
    fluid: usize,
    extent: Extent,
    span: Span,
}

pub(super) struct Initial {
    patches: Vec<Patch>,
    pub(super) velocity: [Formula; 3],
    pub(super) pressure: Option<Formula>,
}

impl Initial {
    pub(super) fn read(value: Value, names: Names, grid: Read<Grid>) -> Read<Self> {
        const EXTENTS: [&str; 3] = ["shape", "fraction", "random"];
        let mut initial =
            Self { patches: Vec::new(), velocity: [0.0; 3].map(Formula::from), pressure: None };
        let mut has_flow = false;
        let mut entry = |value: Value| {
            let keys = value.record();
            let velocity =
                keys.optional("velocity", |it| read_vector_formula(it, grid, Dimension::VELOCITY));
            let pressure =
                keys.optional("pressure", |it| read_formula(it, grid, Dimension::PRESSURE));
            let shape =
                keys.optional("shape", |it| read_shape(it, Grid::axes(grid)).map(Extent::Shape));
            let fraction = keys.optional("fraction", |it| {
                read_formula(it.within(0.0..=1.0), grid, Dimension::NONE)
            });
            let random = keys.optional("random", |it| {
                let seed = keys.or("seed", 0).integer();
                Ok(Extent::Random(it.within(0.0..=1.0).number()?, seed?))
            });
            let has_extent = EXTENTS.iter().any(|key| keys.get(key).is_some());
            let fluid = match keys.get("fluid").is_some() || has_extent {
                true => keys
                    .require_any(&EXTENTS)
                    .and(read_fluid_name(keys.required("fluid"), names))
                    .map(Some),
                false => Ok(None),
            };
            keys.exclusive(&EXTENTS)?;
            let (velocity, pressure, extent) =
                (velocity?, pressure?, shape?.or(fraction?.map(Extent::Fraction)).or(random?));
            let sets_flow = velocity.is_some() || pressure.is_some();
            match fluid?.zip(extent) {
                Some((fluid, extent)) if !sets_flow => {
                    initial.patches.push(Patch { fluid, extent, span: value.span() })
                }
                None if !std::mem::replace(&mut has_flow, true) => {
                    initial.velocity = velocity.unwrap_or(initial.velocity.clone());
                    initial.pressure = pressure;
                }
                _ => {
                    let help = "give them one entry of their own: `(velocity: .., pressure: ..)`";
                    return Err(keys.error(
                        "the starting velocity and pressure hold for the whole domain",
                        help,
                    ));
                }
            }
            Ok(())
        };
        value.list(&mut entry)?;
        Ok(initial)
    }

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
        setting: &Setting,
        reader: &Reader,
    ) -> Start {
        let grid = setting.grid;
        let mut patches = self.patches.clone();
        for patch in &mut patches {
            let Extent::Shape(shape) = &mut patch.extent else { continue };
            *shape = shape.scaled(1.0 / grid.cell_size()).moved(grid.origin().map(|it| -it));
            if grid.cell_count() < 1 << 28
                && !shape
                    .rasterise(grid.extent().map(|it| it.round() as usize), grid.periodic)
                    .contains(&true)
            {
                let help = "it lies outside the domain or between the centres of cells";
                reader.warning(patch.span, "this shape covers no cell", help);
            }
            if grid.dimensions == 2 {
                *shape = shape.flattened();
            }
        }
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
            (setting.scale.factor(Dimension::PRESSURE), setting.reference_pressure());
        Arc::new(move |domain, fractions, pressures| {
            painter.paint(
                domain,
                fractions,
                (is_balanced && given.is_none()).then_some(&mut *pressures),
            )?;
            for (formula, (cell, pressure)) in
                given.iter().cycle().zip(domain.nodes().zip(pressures))
            {
                *pressure = formula.evaluate(painter.place(cell), 0.0) / unit - reference;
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
        let [x, y, z] = self.grid.centre(cell);
        [x, y, if self.grid.dimensions == 3 { z } else { 0.0 }]
    }

    /// [`Self::centre`] as the formulas of the case see it.
    fn place(&self, cell: Cell) -> [f64; 3] {
        [0, 1, 2].map(|axis| {
            (self.centre(cell)[axis] + self.grid.origin()[axis]) * self.grid.cell_size()
        })
    }

    /// How much of a cell a patch covers. A shape also comes back through periodic faces.
    fn coverage(&self, patch: &Patch, cell: Cell) -> f64 {
        let at = self.centre(cell);
        match &patch.extent {
            Extent::Fraction(formula) => formula.evaluate(self.place(cell), 0.0).clamp(0.0, 1.0),
            &Extent::Random(chance, seed) => f64::from(scatter(cell, seed) < chance),
            Extent::Shape(shape) => {
                let distance = shape.periodic_distance(at, self.grid.extent(), self.grid.periodic);
                self.beta.map_or(f64::from(distance < 0.0), |beta| {
                    (1.0 - (beta * distance).tanh()) / 2.0
                })
            }
        }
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
        let cover = |fractions: &mut [f64], chosen: &dyn Fn(&Patch) -> bool| {
            for (cell, fraction) in domain.nodes().zip(fractions) {
                let patches = self.patches.iter().filter(|patch| chosen(patch));
                *fraction = patches.fold(0.0, |below, it| {
                    below + (it.fluid as f64 - below) * self.coverage(it, cell)
                });
            }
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
        for (cell, pressure) in domain.nodes().zip(pressures.iter_mut()) {
            let (at, mut fraction) = (self.centre(cell), 0.0);
            *pressure = head_at(at);
            for patch in &self.patches {
                let (coverage, fluid) = (self.coverage(patch, cell), patch.fluid as f64);
                if let Some((centre, _, curvature)) = drop_of(patch) {
                    let own_head: f64 = (0..3)
                        .map(|axis| self.weights[patch.fluid][axis] * (at[axis] - centre[axis]))
                        .sum();
                    // A circle about the axis is a sphere.
                    let is_sphere = self.grid.has_axis() && centre[1] == 0.0;
                    let curvature = if is_sphere { 2.0 * curvature } else { curvature };
                    let inside = head_at(centre) + own_head + self.tension * curvature;
                    *pressure += (inside - *pressure) * coverage * (fluid - fraction).abs();
                }
                fraction += (fluid - fraction) * coverage;
            }
        }
        cover(fractions, &|_| true);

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
