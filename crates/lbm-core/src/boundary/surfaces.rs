//! Which face or solid a link runs into, and where.

use std::fmt::Debug;

use lbm_kernel::{Cell, Domain, Face, Offset};

use super::{Boundaries, Boundary};

/// A part of the fluid's boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Surface {
    /// A face of the box.
    Face(Face),
    /// The solid with this number.
    Solid(usize),
}

/// The meeting of a link and a surface.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Cut {
    /// What the link meets.
    pub surface: Surface,
    /// The share of the link that lies in the fluid.
    pub fraction: f64,
    /// The unit normal, pointing out of the fluid.
    pub normal: [f64; 3],
}

impl Cut {
    /// A cut with all its parts.
    pub fn new(surface: Surface, fraction: f64, normal: [f64; 3]) -> Self {
        Self { surface, fraction, normal }
    }

    /// The link's component along the normal. Over the links along the axes, these add up to the
    /// true area of a staircase.
    pub fn facing(&self, link: Offset) -> f64 {
        (0..3).map(|axis| self.normal[axis] * f64::from(link[axis])).sum::<f64>().max(0.0)
    }
}

/// The solids as they were before they became cells.
pub trait Solids: Debug + Send + Sync {
    /// How many there are.
    fn count(&self) -> usize;

    /// The cut of a link from a node to a solid cell.
    fn cut(&self, cell: Cell, link: Offset) -> Cut;
}

impl Boundaries {
    /// Every face that is not periodic, and every solid.
    pub fn surfaces(&self, dimensions: usize) -> Vec<Surface> {
        let faces =
            (0..dimensions).flat_map(|axis| [false, true].map(|upper| Face { axis, upper }));
        let faces = faces.filter(|&face| !matches!(self.on(face), Boundary::Periodic));
        let solids = 0..self.solids.as_ref().map_or(0, |solids| solids.count());
        faces.map(Surface::Face).chain(solids.map(Surface::Solid)).collect()
    }

    /// Where a link from a node leaves the fluid. In a corner it belongs to a wall rather than to
    /// an open face, and to an open face rather than to a mirror.
    pub fn cut(&self, domain: &Domain, cell: Cell, link: Offset) -> Option<Cut> {
        let (mut inside, mut crossed) = (link, None);
        for axis in 0..3 {
            let (index, length) = (cell[axis] + i64::from(link[axis]), domain.size()[axis] as i64);
            let face = Face { axis, upper: index >= length };
            let rank = match self.on(face) {
                _ if (0..length).contains(&index) => continue,
                Boundary::Periodic => continue,
                _ if self.is_wall(Surface::Face(face)) => 0,
                Boundary::Mirror => 2,
                _ => 1,
            };
            inside[axis] = 0;
            crossed = crossed.filter(|&(best, _)| best <= rank).or(Some((rank, face)));
        }
        let is_blocked = !domain.is_fluid(Domain::neighbour(cell, inside));
        match (crossed, &self.solids) {
            (None, Some(solids)) if is_blocked => Some(solids.cut(cell, link)),
            (Some((1.., _)), Some(solids)) if is_blocked => {
                Some(Cut { fraction: 0.5, ..solids.cut(cell, inside) })
            }
            (Some((_, face)), _) => {
                let outward = |axis| if axis == face.axis { face.outward().into() } else { 0.0 };
                Some(Cut::new(Surface::Face(face), 0.5, [0, 1, 2].map(outward)))
            }
            (None, _) => None,
        }
    }

    /// The nodes that have one of `links` cut by one of `surfaces`, with those cuts.
    pub fn cuts(
        &self,
        domain: &Domain,
        surfaces: &[Surface],
        links: &[Offset],
    ) -> Vec<(Cell, Vec<Option<Cut>>)> {
        let own =
            |cell, link| self.cut(domain, cell, link).filter(|it| surfaces.contains(&it.surface));
        let with_cuts = |cell: Cell| {
            let is_cut = links.iter().any(|&link| own(cell, link).is_some());
            is_cut.then(|| (cell, links.iter().map(|&link| own(cell, link)).collect()))
        };
        match surfaces {
            &[Surface::Face(face)] => {
                domain.nodes_on(face).into_iter().filter_map(with_cuts).collect()
            }
            _ => domain.nodes().filter_map(with_cuts).collect(),
        }
    }
}
