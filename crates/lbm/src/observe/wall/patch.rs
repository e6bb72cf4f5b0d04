//! The piece of wall beside one node, and the values of fields on it.

use lbm_core::Surface;
use lbm_kernel::{Cell, Domain, Expr, Simulation};

use crate::Error;
use crate::observe::surface::{Beside, Contact};

pub(super) struct Patch {
    pub(super) cell: Cell,
    /// In cells.
    pub(super) at: [f64; 3],
    /// It points out of the fluid.
    pub(super) normal: [f64; 3],
    pub(super) area: f64,
    /// Distances into the fluid, with the weights that extrapolate from them to the wall.
    depths: &'static [(f64, f64)],
}

impl Patch {
    /// `None` if only diagonal links reach the wall.
    pub(super) fn new(contact: &Contact, (cell, cuts): &Beside) -> Option<Self> {
        const ON_NODES: &[(f64, f64)] = &[(0.5, 15.0 / 8.0), (1.5, -10.0 / 8.0), (2.5, 3.0 / 8.0)];
        const BETWEEN_NODES: &[(f64, f64)] = &[(1.0, 2.0), (2.0, -1.0)];
        let straight = (contact.links.iter().zip(cuts))
            .filter(|(link, _)| link.iter().map(|step| step.abs()).sum::<i32>() == 1)
            .filter_map(|(&link, cut)| Some((link, (*cut)?)));
        let area: f64 = (straight.clone())
            .map(|(link, cut)| cut.facing(link) * contact.breadth(*cell, link, cut.fraction))
            .sum();
        let (link, cut) = straight.max_by(|a, b| a.1.facing(a.0).total_cmp(&b.1.facing(b.0)))?;
        (area > 0.0).then(|| Self {
            cell: *cell,
            at: [0, 1, 2]
                .map(|axis| cell[axis] as f64 + 0.5 + cut.fraction * f64::from(link[axis])),
            normal: cut.normal,
            area,
            depths: if matches!(cut.surface, Surface::Face(_)) { ON_NODES } else { BETWEEN_NODES },
        })
    }

    /// The nodes and weights that give a value on the wall.
    fn stencil(&self, domain: &Domain) -> Vec<(Cell, f64)> {
        let mut stencil = Vec::new();
        for &(depth, factor) in self.depths {
            let at = [0, 1, 2].map(|axis| self.at[axis] - depth * self.normal[axis] - 0.5);
            let corner = |corner: usize| {
                let cell =
                    [0, 1, 2].map(|axis| at[axis].floor() as i64 + (corner >> axis & 1) as i64);
                let weight: f64 =
                    (0..3).map(|axis| 1.0 - (at[axis] - cell[axis] as f64).abs()).product();
                let (cell, reversed) = domain.original(cell);
                (weight > 0.0 && reversed == [false; 3] && domain.node(cell).is_some())
                    .then_some((cell, weight))
            };
            let corners: Vec<(Cell, f64)> = (0..8).filter_map(corner).collect();
            let total: f64 = corners.iter().map(|it| it.1).sum();
            if corners.is_empty() {
                return vec![(self.cell, 1.0)];
            }
            stencil
                .extend(corners.into_iter().map(|(cell, weight)| (cell, factor * weight / total)));
        }
        stencil
    }
}

/// Each field on each patch, as a row for each patch.
pub(super) fn extrapolate<'a>(
    simulation: &mut dyn Simulation,
    domain: &Domain,
    fields: &[Expr],
    patches: impl Iterator<Item = &'a Patch>,
) -> Result<Vec<Vec<f64>>, Error> {
    let stencils: Vec<_> = patches.map(|patch| patch.stencil(domain)).collect();
    let cells: Vec<Cell> = stencils.iter().flatten().map(|it| it.0).collect();
    if cells.is_empty() {
        return Ok(Vec::new());
    }
    let (columns, mut first) = (simulation.sample_at(fields, &cells)?, 0);
    let row = |stencil: &Vec<(Cell, f64)>| {
        let own = first;
        first += stencil.len();
        let value = |column: &Vec<f64>| {
            stencil.iter().zip(&column[own..]).map(|(it, value)| it.1 * value).sum()
        };
        columns.iter().map(value).collect()
    };
    Ok(stencils.iter().map(row).collect())
}
