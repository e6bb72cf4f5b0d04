//! The solids as they were before they became cells: which one a link meets, and where.

use std::sync::Arc;

use lbm_case::Formula;
use lbm_core::{Cut, Solids, Surface};
use lbm_geometry::{Mesh, Shape};
use lbm_kernel::{Cell, Domain, Offset};

use super::Grid;

#[derive(Debug)]
pub(super) enum Outline {
    /// In cells, from the corner of the box.
    Shape(Shape),
    Revolved(Revolved),
    /// In cells. Those that it covers are kept only if there is another solid.
    Mesh(Arc<Mesh>, Option<Vec<bool>>),
    /// An image or grains. Its cells are kept only if there is another such solid.
    Cells(Option<Vec<bool>>),
}

/// A wall whose radius is a formula of x, in the units of the case.
#[derive(Clone, Debug)]
pub(super) struct Revolved {
    pub(super) radius: Formula,
    /// Whether the solid lies beyond that radius, or within it.
    pub(super) is_tube: bool,
}

impl Revolved {
    /// The radius at `x` cells.
    pub(super) fn radius_at(&self, x: f64, grid: &Grid) -> f64 {
        let x = if grid.periodic[0] { x.rem_euclid(grid.extent()[0]) } else { x };
        self.radius.evaluate([x * grid.cell_size(), 0.0, 0.0], 0.0)
    }

    /// Negative in the solid. `at` is in cells.
    pub(super) fn level(&self, at: [f64; 3], grid: &Grid) -> f64 {
        let beyond = at[1] + grid.origin()[1] - self.radius_at(at[0], grid) / grid.cell_size();
        if self.is_tube { -beyond } else { beyond }
    }
}

#[derive(Debug)]
pub(super) struct Outlines {
    pub(super) grid: Grid,
    pub(super) solids: Vec<Outline>,
    /// The open ends, which count as further solids: each with its solid, and its hole in that.
    pub(super) ends: Vec<(usize, usize)>,
}

impl Outlines {
    /// A smooth function that is negative in the solid, if it has one.
    fn level(&self, solid: &Outline, mut at: [f64; 3]) -> Option<f64> {
        if self.grid.dimensions == 2 {
            at[2] = 0.0;
        }
        match solid {
            Outline::Shape(shape) => {
                Some(shape.periodic_distance(at, self.grid.extent(), self.grid.periodic))
            }
            Outline::Revolved(wall) => Some(wall.level(at, &self.grid)),
            Outline::Mesh(..) | Outline::Cells(_) => None,
        }
    }

    /// Whether a solid cell belongs to this solid.
    pub(super) fn holds(&self, solid: &Outline, cell: Cell) -> bool {
        let [nx, ny, _] = self.grid.size;
        let [x, y, z] = [0, 1, 2].map(|a| cell[a].rem_euclid(self.grid.size[a] as i64) as usize);
        match solid {
            Outline::Mesh(_, cells) | Outline::Cells(cells) => {
                cells.as_ref().is_none_or(|it| it[x + nx * (y + ny * z)])
            }
            _ => self.level(solid, self.grid.centre(cell)).is_some_and(|level| level < 0.0),
        }
    }

    /// The fraction and the normal where a link that ends in a smooth solid enters it.
    fn entry(&self, solid: &Outline, cell: Cell, link: Offset) -> Option<(f64, [f64; 3])> {
        const HALVINGS: usize = 30;
        const NUDGE: f64 = 1e-4;
        let along = |share: f64| {
            [0, 1, 2].map(|axis| self.grid.centre(cell)[axis] + share * f64::from(link[axis]))
        };
        let (mut outside, mut inside) = (0.0, 1.0);
        for _ in 0..HALVINGS {
            let middle = (outside + inside) / 2.0;
            *(if self.level(solid, along(middle))? < 0.0 { &mut inside } else { &mut outside }) =
                middle;
        }
        let fall = |axis: usize| {
            let moved = |by: f64| {
                let mut at = along(outside);
                at[axis] += by;
                self.level(solid, at).unwrap_or(0.0)
            };
            moved(-NUDGE) - moved(NUDGE)
        };
        Some((outside, unit([0, 1, 2].map(fall)).or(unit(link.map(f64::from)))?))
    }
}

fn unit(vector: [f64; 3]) -> Option<[f64; 3]> {
    let length = vector.iter().map(|part| part * part).sum::<f64>().sqrt();
    length.is_normal().then(|| vector.map(|part| part / length))
}

impl Solids for Outlines {
    fn count(&self) -> usize {
        self.solids.len() + self.ends.len()
    }

    fn cut(&self, cell: Cell, link: Offset) -> Cut {
        let target = Domain::neighbour(cell, link);
        let owners = || self.solids.iter().enumerate().filter(|(_, it)| self.holds(it, target));
        let smooth = owners().filter_map(|(index, solid)| {
            let Outline::Mesh(mesh, _) = solid else {
                return Some((index, self.entry(solid, cell, link)?));
            };
            let hit = mesh.first_hit(self.grid.centre(cell), link.map(f64::from))?;
            let end =
                self.ends.iter().position(|&(solid, hole)| solid == index && Some(hole) == hit.end);
            Some((end.map_or(index, |end| self.solids.len() + end), (hit.fraction, hit.normal)))
        });
        let (index, (fraction, normal)) =
            smooth.min_by(|a, b| a.1.0.total_cmp(&b.1.0)).unwrap_or_else(|| {
                let normal = unit(link.map(f64::from)).unwrap_or_default();
                (owners().next().map_or(0, |(index, _)| index), (0.5, normal))
            });
        Cut::new(Surface::Solid(index), fraction, normal)
    }
}
