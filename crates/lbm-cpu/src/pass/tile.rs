//! The lanes of one tile, and where its ports are.
//!
//! Every `unsafe fn` here needs the tile's nodes to be this thread's alone.

use std::array::from_fn;
use std::ops::Range;
use std::slice;

use lbm_kernel::layout::TileMask;

use crate::abi::LANE_MULTIPLE;
use crate::memory::prefetch;
use crate::packing::Packed;
use crate::real::Real;
use crate::state::{CpuState, StoredSet};
use crate::stored::StoredFloat;

pub(super) struct Tile<'a, S: StoredFloat> {
    pub(super) state: &'a CpuState<S>,
    pub(super) index: usize,
    /// The tiles round it that this thread runs too.
    pub(super) own: &'a Range<usize>,
    /// The number of its first node or entry.
    pub(super) first: usize,
    /// Of the lanes that are run, those that are nodes or entries, and the others.
    pub(super) used: TileMask,
    pub(super) gaps: TileMask,
    /// The number of its nodes or entries, be they run or not.
    pub(super) count: usize,
    /// A bit for each group of lanes that is run.
    pub(super) groups: u32,
}

/// The lanes of some groups that are among `nodes`, and those that are not.
#[inline]
pub(super) fn used_and_gaps(nodes: TileMask, groups: u32) -> [TileMask; 2] {
    let lanes_of = |word: usize| {
        let group =
            |first: usize| u64::from(groups >> ((64 * word + first) / LANE_MULTIPLE) & 1) << first;
        (0..64).step_by(LANE_MULTIPLE).map(group).sum::<u64>() * ((1 << LANE_MULTIPLE) - 1)
    };
    [0, u64::MAX].map(|flip| TileMask(from_fn(|word| (nodes.0[word] ^ flip) & lanes_of(word))))
}

impl<S: StoredFloat> Tile<'_, S> {
    #[inline(always)]
    pub(super) fn ports(&self, set: usize, link: usize) -> Packed<'_, S> {
        let set = &self.state.sets[set];
        let record = &set.storage.records(self.index)[link];
        Packed {
            open: set.slots.at(set.storage.open_base(link, set.parity) + record.first_open),
            cut: set.slots.at(record.first_cut),
            is_cut: &record.cut,
            count: self.count,
        }
    }

    /// How many slots after the open ports along a link, and before the cut ones, are this thread's.
    #[inline(always)]
    pub(super) fn room_round(&self, set: usize, link: usize) -> [usize; 2] {
        let storage = &self.state.sets[set].storage;
        let first_open = |tile: usize| storage.records(tile)[link].first_open;
        let after = if self.own.end == self.state.lanes.tile_count() {
            usize::MAX
        } else {
            first_open(self.own.end) - first_open(self.index + 1)
        };
        let first_cut = |tile: usize, link: usize| storage.records(tile)[link].first_cut;
        [after, first_cut(self.index, link) - first_cut(self.own.start, 0)]
    }

    /// Makes a set's cut ports ready for the kernel, and fetches what the next tile needs, unless
    /// the kernel does.
    #[inline]
    pub(super) unsafe fn open_set(&self, set: usize, is_unpacked: bool) {
        let StoredSet { storage, slots, parity, patches, .. } = &self.state.sets[set];
        if let Some(patches) = patches {
            patches.prefetch_next(self.index, slots.at(0));
            // SAFETY: the caller's promise.
            unsafe { patches.copy::<S, false>(self.index, *parity, slots.at(0)) };
        } else if self.index + 2 < self.state.lanes.tile_count() {
            let [next, after] = [1, 2].map(|ahead| storage.records(self.index + ahead));
            prefetch(after.as_ptr(), after.len());
            if is_unpacked {
                prefetch(slots.at(next[0].first_cut), after[0].first_cut - next[0].first_cut);
            }
        }
    }

    /// Takes a dense set's cut ports back to their own slots.
    #[inline]
    pub(super) unsafe fn close_set(&self, set: usize) {
        if let StoredSet { slots, parity, patches: Some(patches), .. } = &self.state.sets[set] {
            // SAFETY: the caller's promise.
            unsafe { patches.copy::<S, true>(self.index, *parity, slots.at(0)) };
        }
    }

    /// The stretches of lanes that are run.
    #[inline]
    pub(super) fn stretches(&self) -> impl Iterator<Item = Range<usize>> + use<S> {
        let mut left = self.groups;
        std::iter::from_fn(move || {
            let start = (left != 0).then(|| left.trailing_zeros() as usize)?;
            let length = (left >> start).trailing_ones() as usize;
            left &= left + (1 << start);
            Some(start * LANE_MULTIPLE..(start + length) * LANE_MULTIPLE)
        })
    }

    /// Copies the lanes that are not nodes, which a kernel writes too.
    #[inline]
    pub(super) unsafe fn copy_gaps<T: Copy>(&self, from: *const T, to: *mut T) {
        for lane in self.gaps.lanes() {
            // SAFETY: the caller's promise that both hold a tile.
            unsafe { *to.add(lane) = *from.add(lane) };
        }
    }

    /// Copies the used lanes of a buffer, one after another, and gives their number.
    #[inline]
    pub(super) unsafe fn widen(&self, lanes: *const S::Real, to: *mut f64) -> usize {
        let mut rank = 0;
        for run in self.used.runs() {
            // SAFETY: the caller's promise of a tile, and of room for its used lanes.
            let (from, to) = unsafe {
                (
                    slice::from_raw_parts(lanes.add(run.start), run.len()),
                    slice::from_raw_parts_mut(to.add(rank), run.len()),
                )
            };
            to.iter_mut().zip(from).for_each(|(to, from)| *to = from.widen());
            rank += run.len();
        }
        rank
    }
}
