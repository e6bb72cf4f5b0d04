//! Storage for a population set that streams in place, without moving a value.
//!
//! Storage belongs to links, not to nodes. A link between two nodes has two slots, one for the port
//! at either end, and streaming makes the ends change slots: the *parity* flips. This is the
//! esoteric twist of Geier and Schönherr (2017). A link that is *cut*, by a solid or by a face of
//! the box, has one slot in a separate array. Left alone, that is half-way bounce-back. Periodic
//! faces and mirrors swap pairs of those slots, and so do two ranks.
//!
//! In the sparse layout the open links of one direction are stored in node order. A shift keeps that
//! order, so the nodes at both ends find their slots one after another, and a bit per port takes
//! the place of a neighbour table.

use rayon::prelude::*;

use super::{Lanes, TILE, TileMask};
use crate::bits::Ones;
use crate::threads::install;
use crate::{Layout, PopulationSet};

/// The ports of one tile along one link.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct LinkRecord {
    /// The nodes whose link is cut.
    pub cut: TileMask,
    /// The slot of the first cut port. The others follow it.
    pub first_cut: usize,
    /// The place of the first open port, counted from [`LinkStorage::open_base`]. In the sparse
    /// layout the other open ports follow it. In the dense layout it is the place of lane 0, and
    /// every lane has one, cut or not.
    pub first_open: usize,
}

/// The slot of every port of a population set, within one array.
#[derive(Debug)]
pub struct LinkStorage {
    layout: Layout,
    /// The start of each link's open slots at parity 0 and at parity 1.
    bases: Vec<[usize; 2]>,
    records: Vec<LinkRecord>,
    swaps: Vec<[usize; 2]>,
    cut_count: usize,
    slot_count: usize,
}

impl LinkStorage {
    /// Lays out a population set. `None` if a mirror would reflect a link onto one that the set lacks.
    pub fn new(lanes: &Lanes, set: &PopulationSet) -> Option<Self> {
        install(|| Self::lay_out(lanes, set))
    }

    fn lay_out(lanes: &Lanes, set: &PopulationSet) -> Option<Self> {
        let links = set.links();
        let mut records = vec![LinkRecord::default(); lanes.tile_count() * links.len()];
        let (open_links, all_links) =
            (lanes.domain().open_links(links), u64::MAX >> (64 - links.len()));
        // Values that never move have no link to cut.
        let moves = links != [[0; 3]];
        if moves {
            records.par_chunks_mut(links.len()).enumerate().for_each(|(tile, records)| {
                lanes.for_each_node(tile, |lane, cell| {
                    for link in Ones::from_word(&[all_links & !open_links(cell)], 0) {
                        records[link].cut.insert(lane);
                    }
                });
            });
        }

        let mut open_counts = vec![0; links.len()];
        let mut slot_count = 0;
        for (tile, records) in records.chunks_mut(links.len()).enumerate() {
            let nodes = lanes.nodes_in(tile).1.count();
            for (record, open_count) in records.iter_mut().zip(&mut open_counts) {
                (record.first_cut, record.first_open) = (slot_count, *open_count);
                slot_count += record.cut.count();
                *open_count += match lanes.layout() {
                    Layout::Dense => TILE,
                    Layout::Sparse => nodes - record.cut.count(),
                };
            }
        }

        let cut_count = slot_count;
        let mut bases = vec![[0; 2]; links.len()];
        let mut allocate = |length: usize| {
            // Arrays that start at the same place in a page would compete for the same cache sets.
            const PAGE: usize = 1024;
            const STAGGER: usize = 48;
            let start = slot_count.next_multiple_of(16);
            slot_count = start + (length + TILE).next_multiple_of(PAGE) + STAGGER;
            start
        };
        for link in 0..links.len() {
            let opposite = set.opposite(link);
            let step = match lanes.layout() {
                Layout::Dense => lanes.dense_step(links[link]),
                Layout::Sparse => 0,
            };
            let margin = step.unsigned_abs().next_multiple_of(16);
            let mut array = || allocate(open_counts[link] + 2 * margin) + margin;
            if link == opposite {
                bases[link] = [array(); 2];
            } else if link < opposite {
                bases[link] = [array(), array()];
                bases[opposite] = [1, 0].map(|at| bases[link][at].wrapping_add_signed(-step));
            }
        }

        let mut storage =
            Self { layout: lanes.layout(), bases, records, swaps: vec![], cut_count, slot_count };
        if moves {
            storage.swaps = storage.find_swaps(lanes, set)?;
        }
        Some(storage)
    }

    fn find_swaps(&self, lanes: &Lanes, set: &PopulationSet) -> Option<Vec<[usize; 2]>> {
        let domain = lanes.domain();
        let is_interior = domain.interior(set.links());
        let swaps_of = |tile: usize| {
            let mut swaps = Vec::new();
            lanes.for_each_node(tile, |lane, cell| {
                if is_interior(cell) {
                    return;
                }
                for (link, record) in self.records(tile).iter().enumerate() {
                    if !record.cut.contains(lane) {
                        continue;
                    }
                    let far_end = domain.follow(cell, set.links()[link]);
                    if let Some((arrival, moving)) =
                        far_end.filter(|&(cell, _)| domain.holds_node(cell))
                    {
                        let here = self.slot(tile * TILE + lane, link, 0);
                        let port = lanes.lane(arrival).zip(set.link(moving.map(|step| -step)));
                        swaps.push(port.map(|(lane, link)| [here, self.slot(lane, link, 0)]));
                    }
                }
            });
            // Both ends of a link find the pair; one of them keeps it.
            swaps.into_iter().filter(|pair| pair.is_none_or(|[here, there]| here < there))
        };
        let mut swaps: Vec<[usize; 2]> = (0..lanes.tile_count())
            .into_par_iter()
            .flat_map_iter(swaps_of)
            .collect::<Option<_>>()?;
        swaps.par_sort_unstable();
        swaps.shrink_to_fit();
        Some(swaps)
    }

    /// The length of the array. It includes room for a whole tile beyond any port.
    pub fn slot_count(&self) -> usize {
        self.slot_count
    }

    /// The number of cut ports, whose slots come first.
    pub fn cut_count(&self) -> usize {
        self.cut_count
    }

    /// The records of a tile, one for each link.
    #[inline]
    pub fn records(&self, tile: usize) -> &[LinkRecord] {
        &self.records[tile * self.bases.len()..][..self.bases.len()]
    }

    /// The slot from which a link's open ports are counted, at parity 0 or 1.
    #[inline]
    pub fn open_base(&self, link: usize, parity: usize) -> usize {
        self.bases[link][parity]
    }

    /// Whether the open ports along a link leave no slots for the cut ones between them.
    pub fn is_packed(&self, link: usize) -> bool {
        // Only the link that leads nowhere, and is never cut, has one array for both parities.
        self.layout == Layout::Sparse && self.bases[link][0] != self.bases[link][1]
    }

    /// The slot that holds a node's port between stages.
    pub fn slot(&self, lane: usize, link: usize, parity: usize) -> usize {
        self.slots(lane, link)[parity]
    }

    /// [`Self::slot`] at parity 0 and at parity 1.
    #[inline]
    pub fn slots(&self, lane: usize, link: usize) -> [usize; 2] {
        let (record, lane) = (&self.records(lane / TILE)[link], lane % TILE);
        let place = match self.layout {
            _ if record.cut.contains(lane) => return [record.first_cut + record.cut.rank(lane); 2],
            Layout::Dense => record.first_open + lane,
            Layout::Sparse => record.first_open + lane - record.cut.rank(lane),
        };
        self.bases[link].map(|base| base + place)
    }

    /// The pairs of slots whose contents streaming exchanges. No slot is in two pairs.
    pub fn swaps(&self) -> &[[usize; 2]] {
        &self.swaps
    }

    /// The memory that the tables take.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.records[..]) + size_of_val(&self.swaps[..])
    }
}
