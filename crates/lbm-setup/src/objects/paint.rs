//! The share of each object in each cell at the start.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use lbm_core::slots::Paint;
use lbm_geometry::{Body, Form, Shape};
use lbm_kernel::{Cell, Domain};

use super::place::Object;
use crate::grid::Grid;

/// Smaller shares are left to the carrier.
const FAINTEST: f64 = 1e-8;

pub struct Painter {
    grid: Grid,
    pub objects: Vec<Object>,
    /// The β of the profile (1 + tanh(β × depth))/2.
    sharpness: f64,
    /// For each body of each object in turn, the shift of its profile.
    shifts: OnceLock<Vec<f64>>,
    masses: OnceLock<Vec<f64>>,
}

impl Painter {
    pub fn new(grid: Grid, objects: Vec<Object>, sharpness: f64) -> Arc<Self> {
        Arc::new(Self {
            grid,
            objects,
            sharpness,
            shifts: OnceLock::new(),
            masses: OnceLock::new(),
        })
    }

    fn share(&self, distance: f64) -> f64 {
        1.0 / (1.0 + (2.0 * self.sharpness * distance).exp())
    }

    /// A form with an edge as wide as that of a body.
    fn softened(&self, form: &Form) -> Form {
        form.blurred(PI * PI / (12.0 * self.sharpness * self.sharpness))
    }

    /// The area with which an object with a `shape` is painted, its mirror images included.
    pub fn starting_area(&self, object: &Object) -> f64 {
        object.form.as_ref().map_or(f64::NAN, |it| self.softened(it).area())
    }

    /// How far from an object's surface its share is still painted.
    fn margin(&self) -> f64 {
        -FAINTEST.ln() / (2.0 * self.sharpness)
    }

    /// The cells within some spans that a body touches, with their distances from its surface.
    fn touched(&self, body: &Body, spans: [Range<i64>; 3]) -> impl Iterator<Item = (Cell, f64)> {
        let (distance, margin) = (body.distance(), self.margin());
        let near = body.cells_in(spans).map(move |(cell, offset)| (cell, distance(offset)));
        near.filter(move |it| it.1 < margin)
    }

    /// The profile is shifted until its sum is the body's volume.
    fn shift(&self, body: &Body) -> f64 {
        const NEWTON_STEPS: usize = 3;
        let cells = self.touched(body, body.spans_near(self.margin()));
        let (distances, mut shift): (Vec<f64>, _) = (cells.map(|it| it.1).collect(), 0.0);
        for _ in 0..NEWTON_STEPS {
            let shares = distances.iter().map(|distance| self.share(distance + shift));
            let (volume, spread) =
                shares.fold((0.0, 0.0), |sums, c| (sums.0 + c, sums.1 + c * (1.0 - c)));
            shift += (volume - body.volume()) / (2.0 * self.sharpness * spread);
        }
        shift
    }

    /// The index of each cell that a body touches, with its label and share, in order. They are
    /// found a layer at a time, since the margins of many bodies cover the box many times over.
    fn strokes(&self) -> impl Iterator<Item = (i64, usize, f64)> {
        let ([nx, ny, nz], across) = (self.grid.size.map(|it| it as i64), self.grid.dimensions - 1);
        let labelled = self.objects.iter().zip(1..);
        let forms = labelled
            .clone()
            .filter_map(|(it, label)| Some((self.softened(it.form.as_ref()?), label)));
        let index = move |cell: Cell| {
            let [x, y, z] = self.grid.wrapped(cell);
            let is_inside = (0..nx).contains(&x) && (0..ny).contains(&y) && (0..nz).contains(&z);
            is_inside.then_some(x + nx * (y + ny * z))
        };
        let mut of_forms = vec![Vec::new(); self.grid.size[across]];
        for (form, label) in forms {
            for (at, share) in form
                .cells()
                .filter_map(|it| Some((index(it.0)?, it.1)))
                .filter(|it| it.1 > FAINTEST)
            {
                of_forms[(at / (nx * ny)) as usize].push((at, label, share));
            }
        }
        let labelled = labelled.filter(|it| it.0.form.is_none());
        let bodies = labelled.flat_map(|(it, label)| it.bodies.iter().map(move |it| (it, label)));
        let shifts =
            self.shifts.get_or_init(|| bodies.clone().map(|it| self.shift(it.0)).collect());
        let mut layers = vec![Vec::new(); self.grid.size[across]];
        for ((body, label), &shift) in bodies.zip(shifts) {
            for at in body.spans_near(self.margin())[across].clone() {
                let wrapped = self.grid.wrapped([at; 3])[across];
                layers
                    .get_mut(wrapped as usize)
                    .into_iter()
                    .for_each(|it| it.push((body, label, shift, at)));
            }
        }
        layers.into_iter().zip(of_forms).flat_map(move |(bodies, mut strokes)| {
            for (body, label, shift, at) in bodies {
                let mut spans = body.spans_near(self.margin());
                spans[across] = at..at + 1;
                for (cell, distance) in self.touched(body, spans) {
                    strokes.extend(index(cell).map(|at| (at, label, self.share(distance + shift))));
                }
            }
            strokes.sort_unstable_by_key(|&(cell, label, share)| (cell, label, share.to_bits()));
            strokes
        })
    }

    /// About how many cells each object touches, its mirror images included.
    pub fn estimate_cells(&self) -> Vec<f64> {
        const POINTS: usize = 1024;
        let (grid, margin) = (&self.grid, self.margin());
        let grown =
            |body: &Body| body.volume() * (1.0 + margin / body.radius).powi(grid.dimensions as i32);
        let of_object = |object: &Object| {
            let Some(shape) = &object.region else { return object.bodies.iter().map(grown).sum() };
            let points = grid.spread_offsets(POINTS).map(|at| at.map(|it| it / grid.cell_size()));
            let is_touched =
                |&at: &[f64; 3]| shape.periodic_distance(at, grid.extent(), grid.periodic) < margin;
            grid.cell_count() as f64 * points.filter(is_touched).count() as f64 / POINTS as f64
        };
        let max_cells = |object: &Object| grid.cell_count() as f64 / object.share_in_box();
        self.objects.iter().map(|it| f64::min(of_object(it), max_cells(it))).collect()
    }

    /// Visits the cells that objects touch, with labels and shares, the largest first. Bodies cover
    /// regions, and later regions earlier ones.
    fn visit(&self, mut visit: impl FnMut(Cell, &[(usize, f64)])) {
        let [nx, ny, nz] = self.grid.size.map(|it| it as i64);
        let regions = self
            .objects
            .iter()
            .zip(1..)
            .filter_map(|(it, label)| Some((it.region.as_ref()?, label)));
        let (regions, mut strokes): (Vec<_>, _) = (regions.collect(), self.strokes().peekable());
        let mut held: Vec<(usize, f64)> = Vec::new();
        for index in 0..nx * ny * nz {
            held.clear();
            while let Some((_, label, share)) = strokes.next_if(|it| it.0 == index) {
                match held.last_mut() {
                    Some(last) if last.0 == label => last.1 += share,
                    _ => held.push((label, share)),
                }
            }
            let total: f64 = held.iter().map(|it| it.1).sum();
            held.iter_mut().for_each(|it| it.1 /= total.max(1.0));
            let (cell, left) =
                ([index % nx, index / nx % ny, index / (nx * ny)], 1.0 - total.min(1.0));
            self.share_out(cell, left, &regions, &mut held);
            held.retain(|it| it.1 > FAINTEST);
            held.sort_by(|a, b| b.1.total_cmp(&a.1));
            if !held.is_empty() {
                visit(cell, &held);
            }
        }
    }

    /// Gives the regions what bodies leave of a cell.
    fn share_out(
        &self,
        cell: Cell,
        mut left: f64,
        regions: &[(&Shape, usize)],
        held: &mut Vec<(usize, f64)>,
    ) {
        let (grid, mut centre) = (&self.grid, self.grid.centre(cell));
        centre[grid.dimensions..].fill(0.0);
        let distance =
            |shape: &Shape, at| shape.periodic_distance(at, grid.extent(), grid.periodic);
        let is_near = |it: &&(&Shape, usize)| (self.sharpness * distance(it.0, centre)).abs() < 3.0;
        if regions.len() < 2 || regions.iter().filter(is_near).count() < 2 {
            for &(shape, label) in regions.iter().rev() {
                let share = left * self.share(distance(shape, centre));
                held.push((label, share));
                left -= share;
            }
            return;
        }
        // Two soft edges, one over the other, would leave carrier in a seam. Points that are spread as the
        // slope of the profile is tell who owns the neighbourhood.
        let count: usize = if grid.dimensions == 2 { 24 } else { 8 };
        let offset =
            |at: usize| ((2 * at + 1) as f64 / count as f64 - 1.0).atanh() / self.sharpness;
        let (first, points) = (held.len(), count.pow(grid.dimensions as u32));
        held.extend(regions.iter().map(|it| (it.1, 0.0)));
        for point in 0..points {
            let mut at = centre;
            (0..grid.dimensions).for_each(|a| at[a] += offset(point / count.pow(a as u32) % count));
            if let Some(owner) = regions.iter().rposition(|it| distance(it.0, at) < 0.0) {
                held[first + owner].1 += left / points as f64;
            }
        }
    }

    pub fn paint(self: &Arc<Self>) -> Paint {
        let painter = Arc::clone(self);
        Arc::new(move |domain, set| {
            painter
                .visit(|cell, held| domain.node(cell).into_iter().for_each(|node| set(node, held)));
        })
    }

    /// The mass of each object in the box at the start, when the density is 1.
    pub fn masses(&self, domain: &Domain) -> &[f64] {
        self.masses.get_or_init(|| {
            let mut masses = vec![0.0; self.objects.len()];
            self.visit(|cell, held| {
                if domain.is_fluid(cell) {
                    for (label, share) in held.iter() {
                        masses[label - 1] += share;
                    }
                }
            });
            masses
        })
    }
}
