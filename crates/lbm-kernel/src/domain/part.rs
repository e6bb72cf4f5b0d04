//! The part of a domain that one rank holds.

use std::sync::Arc;

use super::block::bisect;
use super::{Block, Cell, Closure, Domain, Face};
use crate::BackendError;
use crate::bits::RankedBits;
use crate::communicator::Communicator;

/// Nodes that follow each other both in one block and in another.
#[derive(Clone, Copy, Debug)]
pub struct SharedRun {
    /// The number of the first in the other block.
    pub there: usize,
    /// The number of the first in this part.
    pub here: usize,
    /// The number of nodes.
    pub length: usize,
}

impl Domain {
    /// This rank's part, when the ranks share the nodes evenly. `axes` are those of the
    /// cuts in turn; if it is empty, they are chosen to keep the exchange small.
    pub fn split(&self, communicator: &Communicator, axes: &[usize]) -> Result<Self, BackendError> {
        let count = communicator.count();
        if count == 1 {
            return Ok(self.clone());
        }
        let blocks = bisect(self, Block::whole(self.size), count, axes, 0).ok_or_else(|| {
            BackendError::Unsupported(format!(
                "the domain is too small to be shared among {count} ranks; use fewer"
            ))
        })?;
        let block = blocks[communicator.rank()];
        let cells = block.rows().flat_map(|[y, z]| block.span(0).map(move |x| [x, y, z]));
        let members =
            cells.enumerate().filter(|&(_, cell)| self.has_fluid_in(cell)).map(|(index, _)| index);
        let held = Arc::new(RankedBits::from_members(block.cell_count(), members));
        Ok(Self {
            block,
            wanted: block,
            held,
            blocks: blocks.into(),
            communicator: communicator.clone(),
            ..self.clone()
        })
    }

    /// The domain with all its nodes.
    pub fn whole(&self) -> Self {
        let block = Block::whole(self.size);
        let (held, blocks) = (Arc::clone(&self.fluid), Arc::new([block]));
        Self {
            block,
            wanted: block,
            held,
            blocks,
            communicator: Communicator::default(),
            ..self.clone()
        }
    }

    /// The whole domain, as the lists of this part are to see it.
    pub(crate) fn for_lists(&self) -> Self {
        Self { wanted: self.block, ..self.whole() }
    }

    /// The cells whose entries a list keeps, with those beyond the walls that they touch. A list may
    /// leave out the others, to save time and memory.
    pub fn wanted(&self) -> Block {
        self.wanted
    }

    /// Whether other ranks hold the rest of it.
    pub fn is_split(&self) -> bool {
        self.blocks.len() > 1
    }

    /// The ranks that share it.
    pub fn communicator(&self) -> &Communicator {
        &self.communicator
    }

    /// An older name of [`Self::communicator`].
    pub fn team(&self) -> &Communicator {
        self.communicator()
    }

    /// The cells that this rank holds.
    pub fn block(&self) -> Block {
        self.block
    }

    /// The cells that each rank holds.
    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// A cell beyond a face belongs with the nearest in the box.
    fn nearest_in_box(&self, cell: Cell) -> Cell {
        [0, 1, 2].map(|axis| cell[axis].clamp(0, self.size[axis] as i64 - 1))
    }

    /// Whether this rank holds the cell, be it fluid, solid or beyond a face.
    #[inline]
    pub fn owns(&self, cell: Cell) -> bool {
        self.block.contains(self.nearest_in_box(cell))
    }

    /// The rank that holds the cell.
    pub fn rank_of(&self, cell: Cell) -> usize {
        let cell = self.nearest_in_box(cell);
        self.blocks.iter().position(|block| block.contains(cell)).expect("the blocks tile the box")
    }

    /// Tells whether something within `reach` of a cell may be another rank's.
    pub fn near_cut(&self, reach: [usize; 3]) -> impl Fn(Cell) -> bool + use<> {
        let clear = [0, 1, 2].map(|axis| {
            let (span, reach) = (self.block.span(axis), reach[axis] as i64);
            let is_periodic = self.closure(Face { axis, upper: true }) == Closure::Periodic;
            let is_shifted = axis == 1 && self.row_shift != 0 && self.is_split();
            let wraps = is_periodic && (self.block.size[axis] < self.size[axis] || is_shifted);
            let [lower, upper] = [span.start > 0, span.end < self.size[axis] as i64];
            let start = if wraps || lower { span.start + reach } else { i64::MIN };
            start..if wraps || upper { span.end - reach } else { i64::MAX }
        });
        move |cell| !(0..3).all(|axis| clear[axis].contains(&cell[axis]))
    }

    /// The fluid cells of the whole box that come before a cell of it, or before the end of a row.
    fn fluid_before(&self, [x, y, z]: Cell) -> usize {
        let [nx, ny, _] = self.size;
        self.fluid.rank(x as usize + nx * (y as usize + ny * z as usize))
    }

    /// The number of fluid cells in a block of the box.
    pub fn nodes_in(&self, block: Block) -> usize {
        let along = block.span(0);
        let in_row = |[y, z]: [i64; 2]| {
            self.fluid_before([along.end, y, z]) - self.fluid_before([along.start, y, z])
        };
        block.rows().map(in_row).sum()
    }

    /// The nodes that this part has in common with a block of the box, in order.
    pub fn shared_with(&self, other: Block) -> Vec<SharedRun> {
        let (along, own) = (other.span(0), self.block.span(0));
        let (first, end) = (along.start.max(own.start), along.end.min(own.end));
        let (mut runs, mut before) = (Vec::<SharedRun>::new(), 0);
        if first >= end {
            return runs;
        }
        for [y, z] in other.rows() {
            let count = |from, to| self.fluid_before([to, y, z]) - self.fluid_before([from, y, z]);
            if let Some(index) = self.block.index([first, y, z]) {
                let (there, here) = (before + count(along.start, first), self.held.rank(index));
                let length = count(first, end);
                match runs.last_mut() {
                    Some(last)
                        if [last.there, last.here].map(|it| it + last.length) == [there, here] =>
                    {
                        last.length += length;
                    }
                    _ => runs.push(SharedRun { there, here, length }),
                }
            }
            before += count(along.start, along.end);
        }
        runs.retain(|run| run.length > 0);
        runs
    }

    /// The values at all nodes of the whole domain, from those at each rank's. All ranks must call it.
    pub fn assemble(&self, own: Vec<f64>) -> Result<Vec<f64>, BackendError> {
        if !self.is_split() {
            return Ok(own);
        }
        let (whole, mut all) = (self.whole(), vec![0.0; self.fluid.count()]);
        for (&block, values) in self.blocks.iter().zip(self.communicator.share_numbers(&own)?) {
            for SharedRun { there, here, length } in whole.shared_with(block) {
                all[here..here + length].copy_from_slice(&values[there..there + length]);
            }
        }
        Ok(all)
    }

    /// The values at this rank's nodes, from those at all nodes of the whole domain.
    pub fn own_share(&self, all: &[f64]) -> Vec<f64> {
        let runs = self.shared_with(Block::whole(self.size));
        runs.iter().flat_map(|run| &all[run.there..run.there + run.length]).copied().collect()
    }
}
