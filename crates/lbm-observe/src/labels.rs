//! Tells which drop each node belongs to. Each rank works on its own nodes, and the result does not
//! depend on how the domain is cut.

use std::collections::VecDeque;

use lbm_exec::Error;
use lbm_kernel::{Cell, Domain, Offset};
use lbm_setup::Grid;

/// A node's claim to belong to a drop.
#[derive(Clone, Copy)]
pub(crate) struct Label {
    /// The place in the box of the first cell of the drop's core.
    pub(crate) drop: i64,
    /// The steps from that cell, or for a node beyond the core from the core.
    distance: i64,
    /// The node's cell, continued through periodic faces so that the drop stays in one piece.
    pub(crate) cell: Cell,
}

/// Spreads labels over the nodes that may take them. Each keeps the best that reaches it, so the
/// order in which they arrive is of no account.
struct Flood<'a> {
    part: &'a Domain,
    grid: Grid,
    steps: Vec<Offset>,
    labels: Vec<Option<Label>>,
    /// The labels on their way to each rank.
    parcels: Vec<Vec<u8>>,
}

/// The nodes that a flood enters, and what makes one label better than another there.
struct Rule<'a> {
    is_open: &'a dyn Fn(usize) -> bool,
    order: fn(&Label) -> ([i64; 2], Cell),
}

/// A drop's core is a face-connected set of nodes that are more than half its fluid. The rest of
/// its interface goes with the nearest core. Drops may reach through periodic faces.
/// All ranks must call it.
pub(crate) fn label(
    part: &Domain,
    grid: Grid,
    fraction: &[f64],
) -> Result<Vec<Option<Label>>, Error> {
    /// Less of the fluid than this is stray colour.
    const FAINTEST: f64 = 1e-5;
    let step = |index: usize| {
        [0, 1, 2].map(|axis| if axis == index / 2 { 2 * (index as i32 % 2) - 1 } else { 0 })
    };
    let mut steps: Vec<Offset> = (0..2 * grid.dimensions).map(step).collect();
    if grid.is_hexagonal() {
        steps.extend([[-1, 1, 0], [1, -1, 0]]);
    }
    let (labels, parcels) =
        (vec![None; fraction.len()], vec![Vec::new(); part.communicator().count()]);
    let mut flood = Flood { part, grid, steps, labels, parcels };

    let is_core = |node: usize| fraction[node] > 0.5;
    let cores = Rule { is_open: &is_core, order: |it| ([it.drop, it.distance], it.cell) };
    let [nx, ny, _] = grid.size.map(|length| length as i64);
    for (_, cell) in part.nodes().enumerate().filter(|&(node, _)| is_core(node)) {
        let drop = cell[0] + nx * (cell[1] + ny * cell[2]);
        flood.spread(VecDeque::from([Label { drop, distance: 0, cell }]), &cores);
    }
    flood.settle(&cores)?;

    let is_rim = |node: usize| !is_core(node) && fraction[node] > FAINTEST;
    let rims = Rule { is_open: &is_rim, order: |it| ([it.distance, it.drop], it.cell) };
    let beside_cores = (flood.labels.iter().flatten())
        .flat_map(|&label| flood.onward(Label { distance: 0, ..label }))
        .filter(|label| part.node(flood.wrapped(label.cell)).is_none_or(is_rim));
    flood.spread(beside_cores.collect(), &rims);
    flood.settle(&rims)?;
    Ok(flood.labels)
}

impl Flood<'_> {
    fn wrapped(&self, cell: Cell) -> Cell {
        if self.grid.is_hexagonal() { self.part.original(cell).0 } else { self.grid.wrapped(cell) }
    }

    fn onward(&self, Label { drop, distance, cell }: Label) -> impl Iterator<Item = Label> {
        self.steps.iter().map(move |&step| Label {
            drop,
            distance: distance + 1,
            cell: Domain::neighbour(cell, step),
        })
    }

    fn spread(&mut self, mut queue: VecDeque<Label>, rule: &Rule<'_>) {
        while let Some(label) = queue.pop_front() {
            let cell = self.wrapped(label.cell);
            let is_better = |known: Label| (rule.order)(&label) < (rule.order)(&known);
            match self.part.node(cell) {
                Some(node) if (rule.is_open)(node) && self.labels[node].is_none_or(is_better) => {
                    self.labels[node] = Some(label);
                    queue.extend(self.onward(label));
                }
                None if !self.part.owns(cell) => {
                    let words = [label.drop, label.distance].into_iter().chain(label.cell);
                    self.parcels[self.part.rank_of(cell)].extend(words.flat_map(i64::to_le_bytes));
                }
                _ => {}
            }
        }
    }

    /// Passes labels between the ranks until none has any to pass.
    fn settle(&mut self, rule: &Rule<'_>) -> Result<(), Error> {
        let communicator = self.part.communicator();
        while communicator.any(self.parcels.iter().any(|parcel| !parcel.is_empty()))? {
            let parcels =
                std::mem::replace(&mut self.parcels, vec![Vec::new(); communicator.count()]);
            let read = |words: &[[u8; 8]; 5]| {
                let [drop, distance, x, y, z] = words.map(i64::from_le_bytes);
                Label { drop, distance, cell: [x, y, z] }
            };
            let bytes = communicator.deliver(parcels)?.concat();
            let mut arrived: Vec<Label> =
                bytes.as_chunks().0.as_chunks().0.iter().map(read).collect();
            arrived.sort_by_key(rule.order);
            self.spread(arrived.into(), rule);
        }
        Ok(())
    }
}
