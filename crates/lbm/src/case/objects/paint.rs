//! The share of each object in each cell at the start.

use std::sync::{Arc, OnceLock};

use lbm_core::slots::Paint;
use lbm_geometry::Body;
use lbm_kernel::{Cell, Domain};

use super::Object;
use super::place::cells_near;
use crate::case::Grid;

/// Smaller shares are left to the carrier.
const FAINTEST: f64 = 1e-8;

pub(crate) struct Painter {
    grid: Grid,
    pub(crate) objects: Vec<Object>,
    /// The β of the profile (1 + tanh(β × depth))/2.
    sharpness: f64,
    masses: OnceLock<Vec<f64>>,
}

impl Painter {
    pub(crate) fn new(grid: Grid, objects: Vec<Object>, sharpness: f64) -> Arc<Self> {
        Arc::new(Self { grid, objects, sharpness, masses: OnceLock::new() })
    }

    fn share(&self, distance: f64) -> f64 {
        1.0 / (1.0 + (2.0 * self.sharpness * distance).exp())
    }

    /// The profile is shifted until its sum is the body's volume.
    fn cover(&self, body: &Body) -> Vec<(Cell, f64)> {
        const NEWTON_STEPS: usize = 3;
        let (distance, margin) = (body.distance(), -FAINTEST.ln() / (2.0 * self.sharpness));
        let near = cells_near(body, margin).map(|(cell, offset)| (cell, distance(offset)));
        let mut cells: Vec<(Cell, f64)> = near.filter(|it| it.1 < margin).collect();
        let mut shift = 0.0;
        for _ in 0..NEWTON_STEPS {
            let shares = cells.iter().map(|it| self.share(it.1 + shift));
            let (volume, spread) =
                shares.fold((0.0, 0.0), |sums, c| (sums.0 + c, sums.1 + c * (1.0 - c)));
            shift += (volume - body.volume()) / (2.0 * self.sharpness * spread);
        }
        cells.iter_mut().for_each(|it| it.1 = self.share(it.1 + shift));
        cells
    }

    /// Visits the cells that objects touch, with labels and shares, the largest first. Bodies cover
    /// regions, and later regions earlier ones.
    fn visit(&self, mut visit: impl FnMut(Cell, &[(usize, f64)])) {
        let [nx, ny, nz] = self.grid.size.map(|it| it as i64);
        let mut strokes: Vec<(i64, usize, f64)> = Vec::new();
        for (object, label) in self.objects.iter().zip(1..) {
            for (cell, share) in object.bodies.iter().flat_map(|body| self.cover(body)) {
                let [x, y, z] = self.grid.wrapped(cell);
                if (0..nx).contains(&x) && (0..ny).contains(&y) && (0..nz).contains(&z) {
                    strokes.push((x + nx * (y + ny * z), label, share));
                }
            }
        }
        strokes.sort_unstable_by_key(|&(cell, label, share)| (cell, label, share.to_bits()));
        let regions = self
            .objects
            .iter()
            .zip(1..)
            .filter_map(|(it, label)| Some((it.region.as_ref()?, label)));
        let (regions, mut strokes): (Vec<_>, _) =
            (regions.collect(), strokes.into_iter().peekable());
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
            let (cell, mut left) =
                ([index % nx, index / nx % ny, index / (nx * ny)], 1.0 - total.min(1.0));
            for &(shape, label) in regions.iter().rev() {
                let mut at = self.grid.centre(cell);
                at[self.grid.dimensions..].fill(0.0);
                let share = left
                    * self.share(shape.periodic_distance(
                        at,
                        self.grid.extent(),
                        self.grid.periodic,
                    ));
                held.push((label, share));
                left -= share;
            }
            held.retain(|it| it.1 > FAINTEST);
            held.sort_by(|a, b| b.1.total_cmp(&a.1));
            if !held.is_empty() {
                visit(cell, &held);
            }
        }
    }

    pub(crate) fn paint(self: &Arc<Self>) -> Paint {
        let painter = Arc::clone(self);
        Arc::new(move |domain, set| {
            painter
                .visit(|cell, held| domain.node(cell).into_iter().for_each(|node| set(node, held)));
        })
    }

    /// The mass of each object in the box at the start, when the density is 1.
    pub(crate) fn masses(&self, domain: &Domain) -> &[f64] {
        self.masses.get_or_init(|| {
            let mut masses = vec![0.0; self.objects.len()];
            self.visit(|cell, held| {
                for (label, share) in held.iter().filter(|_| domain.is_fluid(cell)) {
                    masses[label - 1] += share;
                }
            });
            masses
        })
    }
}
