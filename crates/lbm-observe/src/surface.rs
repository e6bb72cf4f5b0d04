//! What passes between the fluid and its surfaces, link by link.
//!
//! In a rock most nodes lie beside a wall. So a node is kept in eight bytes, and values are sampled
//! for a batch of nodes at a time.

use std::cell::OnceCell;
use std::ops::Range;

use lbm_core::{Boundaries, Surface};
use lbm_exec::{Error, Need};
use lbm_kernel::{Cell, Domain, Expr, Offset, Simulation};

/// A node beside a surface.
#[derive(Clone, Copy)]
pub(crate) struct Beside {
    pub(crate) cell: Cell,
    /// A bit for each link that is cut.
    cuts: u32,
}

impl Beside {
    pub(crate) fn is_cut(self, link: usize) -> bool {
        self.cuts >> link & 1 == 1
    }
}

/// Such nodes, row by row.
#[derive(Default)]
struct Nodes {
    /// The y and z of each row that has any, and its stretch of `entries`.
    rows: Vec<([i64; 2], Range<usize>)>,
    /// The x and the cuts of each.
    entries: Vec<[u32; 2]>,
}

impl Nodes {
    fn get(&self, [y, z]: [i64; 2], index: usize) -> Beside {
        let [x, cuts] = self.entries[index];
        Beside { cell: [x.into(), y, z], cuts }
    }
}

/// The links that some surfaces cut, within a range of x.
pub(crate) struct Contact {
    pub(crate) boundaries: Boundaries,
    surfaces: Vec<Surface>,
    pub(crate) links: Vec<Offset>,
    between: [f64; 2],
    nodes: OnceCell<Nodes>,
}

/// How many cells to sample at a time. All ranks must call it.
pub(crate) fn batch_size(simulation: &dyn Simulation, domain: &Domain) -> Result<usize, Error> {
    /// A back end that keeps each batch compiles code for it too.
    const KEPT_BATCH: usize = 1 << 20;
    let is_kept = simulation.part().communicator().any(simulation.keeps_sampled_cells())?;
    Ok(if is_kept { KEPT_BATCH } else { small_batch(domain) })
}

fn small_batch(domain: &Domain) -> usize {
    (domain.node_count() / 512).clamp(1 << 10, 1 << 14)
}

impl Contact {
    pub(crate) fn new(
        boundaries: &Boundaries,
        mut surfaces: Vec<Surface>,
        links: Vec<Offset>,
        between: [f64; 2],
    ) -> Self {
        assert!(links.len() <= u32::BITS as usize, "a bit for each link");
        // It may have been picked from thousands, and so may each of thousands of contacts.
        surfaces.shrink_to_fit();
        Self { boundaries: boundaries.clone(), surfaces, links, between, nodes: OnceCell::new() }
    }

    /// About how many nodes it has, without finding them.
    pub(crate) fn estimate_count(&self, domain: &Domain) -> f64 {
        self.boundaries.estimate_cut_nodes(domain, &self.surfaces, &self.links)
    }

    /// The memory for so many nodes, and for a batch: cells, their slots and their values.
    pub(crate) fn memory(&self, domain: &Domain, count: f64) -> Need {
        let per_cell = 3 * size_of::<Cell>() + self.links.len() * 4 * size_of::<f64>();
        let batch = count.min(small_batch(domain) as f64);
        Need { held: count * size_of::<[u32; 2]>() as f64, transient: batch * per_cell as f64 }
    }

    fn found(&self, domain: &Domain) -> &Nodes {
        self.nodes.get_or_init(|| {
            let mut nodes = Nodes::default();
            for ([x, y, z], cuts) in self.boundaries.cut_nodes(domain, &self.surfaces, &self.links)
            {
                if !(self.between[0]..=self.between[1]).contains(&(x as f64 + 0.5)) {
                    continue;
                }
                let (bits, next) =
                    (cuts.iter().rev().map(|it| u32::from(it.is_some())), nodes.entries.len());
                let x = u32::try_from(x).expect("no side has 2^32 cells");
                nodes.entries.push([x, bits.fold(0, |all, bit| all << 1 | bit)]);
                match nodes.rows.last_mut() {
                    Some((row, entries)) if *row == [y, z] => entries.end += 1,
                    _ => nodes.rows.push(([y, z], next..next + 1)),
                }
            }
            nodes.entries.shrink_to_fit();
            nodes
        })
    }

    /// Its nodes, in the order of the domain's.
    pub(crate) fn nodes(&self, domain: &Domain) -> impl Iterator<Item = Beside> {
        let nodes = self.found(domain);
        nodes.rows.iter().flat_map(|(row, entries)| entries.clone().map(|it| nodes.get(*row, it)))
    }

    /// Its nodes in the order of x, and at each x in the order of the domain's.
    pub(crate) fn nodes_along_x(&self, domain: &Domain) -> impl Iterator<Item = Beside> {
        let nodes = self.found(domain);
        let mut left: Vec<Range<usize>> = nodes.rows.iter().map(|row| row.1.clone()).collect();
        let next_x = |left: &Range<usize>| left.clone().next().map(|it| nodes.entries[it][0]);
        let layer = move || {
            let x = left.iter().filter_map(next_x).min()?;
            let rows = nodes.rows.iter().zip(&mut left).filter(|it| next_x(it.1) == Some(x));
            Some(
                rows.filter_map(|(row, left)| Some(nodes.get(row.0, left.next()?)))
                    .collect::<Vec<_>>(),
            )
        };
        std::iter::from_fn(layer).flatten()
    }

    /// The circumference at a share of a link's length.
    pub(crate) fn ring_volume(&self, cell: Cell, link: Offset, share: f64) -> f64 {
        self.boundaries.ring_volume(cell[1] as f64 + 0.5 + share * f64::from(link[1]))
    }

    /// For each of some nodes, the sum over its cut links of what passes along them, times `factors`.
    pub(crate) fn passed_at<const N: usize>(
        &self,
        simulation: &mut dyn Simulation,
        nodes: &[Beside],
        per_area: &[(Offset, Expr)],
        factors: impl Fn(Offset) -> [f64; N],
    ) -> Result<Vec<[f64; N]>, Error> {
        let mut sums = vec![[0.0; N]; nodes.len()];
        if nodes.is_empty() || per_area.is_empty() {
            return Ok(sums);
        }
        let cells: Vec<Cell> = nodes.iter().map(|node| node.cell).collect();
        let values: Vec<Expr> = per_area.iter().map(|it| it.1).collect();
        for (&(link, _), values) in per_area.iter().zip(simulation.sample_at(&values, &cells)?) {
            let Some(index) = self.links.iter().position(|&it| it == link) else { continue };
            for ((node, value), sum) in nodes.iter().zip(values).zip(&mut sums) {
                if node.is_cut(index) {
                    let amount = value * self.ring_volume(node.cell, link, 0.5);
                    sum.iter_mut()
                        .zip(factors(link))
                        .for_each(|(sum, factor)| *sum += amount * factor);
                }
            }
        }
        Ok(sums)
    }

    /// Visits each node in turn, with [what has passed](Self::passed_at) there.
    pub(crate) fn for_each_passed<const N: usize>(
        &self,
        (simulation, domain): (&mut dyn Simulation, &Domain),
        per_area: &[(Offset, Expr)],
        factors: impl Fn(Offset) -> [f64; N],
        mut visit: impl FnMut(Cell, [f64; N]),
    ) -> Result<(), Error> {
        let (size, mut nodes) = (batch_size(simulation, domain)?, self.nodes(domain).peekable());
        while nodes.peek().is_some() {
            let batch: Vec<Beside> = nodes.by_ref().take(size).collect();
            let sums = self.passed_at(simulation, &batch, per_area, &factors)?;
            batch.iter().zip(sums).for_each(|(node, sum)| visit(node.cell, sum));
        }
        Ok(())
    }

    /// What passes along all its links together.
    pub(crate) fn total(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
        per_area: &[(Offset, Expr)],
    ) -> Result<f64, Error> {
        let mut total = EMPTY_SUM;
        self.for_each_passed((simulation, domain), per_area, |_| [1.0], |_, [it]| total += it)?;
        Ok(total)
    }
}

/// What [`Iterator::sum`] starts from. It keeps the sign of a zero.
pub(crate) const EMPTY_SUM: f64 = -0.0;
