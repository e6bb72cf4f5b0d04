//! What passes between the fluid and its surfaces, link by link.

use std::cell::OnceCell;

use lbm_core::{Boundaries, Cut, Surface};
use lbm_kernel::{Cell, Domain, Expr, Offset, Simulation};

use crate::Error;

/// A node beside a surface, and the cut of each link.
pub(super) type Beside = (Cell, Vec<Option<Cut>>);

/// The links that some surfaces cut, within a range of x.
pub(super) struct Contact {
    pub(super) boundaries: Boundaries,
    surfaces: Vec<Surface>,
    pub(super) links: Vec<Offset>,
    between: [f64; 2],
    nodes: OnceCell<Vec<Beside>>,
}

impl Contact {
    pub(super) fn new(
        boundaries: &Boundaries,
        surfaces: Vec<Surface>,
        links: Vec<Offset>,
        between: [f64; 2],
    ) -> Self {
        Self { boundaries: boundaries.clone(), surfaces, links, between, nodes: OnceCell::new() }
    }

    pub(super) fn nodes(&self, domain: &Domain) -> &[Beside] {
        self.nodes.get_or_init(|| {
            let mut nodes = self.boundaries.cuts(domain, &self.surfaces, &self.links);
            nodes.retain(|(cell, _)| {
                (self.between[0]..=self.between[1]).contains(&(cell[0] as f64 + 0.5))
            });
            nodes
        })
    }

    /// The circumference at a share of a link's length.
    pub(super) fn breadth(&self, cell: Cell, link: Offset, share: f64) -> f64 {
        self.boundaries.breadth(cell[1] as f64 + 0.5 + share * f64::from(link[1]))
    }

    /// For each node, the sum over its cut links of what passes along them, times `factors`.
    pub(super) fn passed<const N: usize>(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
        per_area: &[(Offset, Expr)],
        factors: impl Fn(Offset) -> [f64; N],
    ) -> Result<Vec<[f64; N]>, Error> {
        let nodes = self.nodes(domain);
        let mut sums = vec![[0.0; N]; nodes.len()];
        if nodes.is_empty() || per_area.is_empty() {
            return Ok(sums);
        }
        let cells: Vec<Cell> = nodes.iter().map(|node| node.0).collect();
        let values: Vec<Expr> = per_area.iter().map(|it| it.1).collect();
        for (&(link, _), values) in per_area.iter().zip(simulation.sample_at(&values, &cells)?) {
            let Some(index) = self.links.iter().position(|&it| it == link) else { continue };
            for (((cell, cuts), value), sum) in nodes.iter().zip(values).zip(&mut sums) {
                if cuts[index].is_some() {
                    let amount = value * self.breadth(*cell, link, 0.5);
                    sum.iter_mut()
                        .zip(factors(link))
                        .for_each(|(sum, factor)| *sum += amount * factor);
                }
            }
        }
        Ok(sums)
    }
}
