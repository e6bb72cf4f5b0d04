//! Where something is going on, so that stages which may sleep can skip the rest.
//!
//! The block's rows are cut into *segments* of a few cells, with a bit for each. A *group* of
//! consecutive lanes runs if any segment that it has a cell in is awake. In a rock those lie far
//! apart, so a group wakes only the segments from its first woken lane to its last.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use lbm_kernel::layout::{Lanes, TILE};
use lbm_kernel::split::Block;
use lbm_kernel::{Cell, Closure, Domain, Face};
use rayon::prelude::*;

use crate::abi::LANE_MULTIPLE;

/// The cells of a segment.
const SEGMENT: usize = 4;
const GROUPS_PER_TILE: usize = TILE / LANE_MULTIPLE;

/// The first and the last of some segments. The first is the greater if there is none.
type Span = [u32; 2];

/// The segments of a group.
#[derive(Clone, Copy)]
struct Group {
    span: Span,
    /// A bit for each of the first 64 that it has a cell in.
    occupied: u64,
}

/// The groups of a list or of the nodes, in whole tiles.
pub(crate) struct Groups {
    groups: Vec<Group>,
    /// The span of each tile.
    tiles: Vec<Span>,
    /// For each node how far its segment is from its group's first, up to 255. Empty for a list, whose
    /// cells may come in any order.
    distances: Vec<[u8; LANE_MULTIPLE]>,
}

impl Group {
    const EMPTY: Self = Self { span: [u32::MAX, 0], occupied: 0 };

    fn of(segments: impl Iterator<Item = u32> + Clone) -> Self {
        let widen = |[first, last]: Span, it: u32| [first.min(it), last.max(it)];
        let span = segments.clone().fold(Self::EMPTY.span, widen);
        let bits = segments.map(|it| 1_u64.checked_shl(it - span[0]).unwrap_or(0));
        Self { span, occupied: bits.fold(0, |all, bit| all | bit) }
    }
}

impl Groups {
    fn new(groups: Vec<Group>, distances: Vec<[u8; LANE_MULTIPLE]>) -> Self {
        let widen = |[first, last]: Span, it: &Group| [first.min(it.span[0]), last.max(it.span[1])];
        let span = |groups: &[Group]| groups.iter().fold(Group::EMPTY.span, widen);
        Self { tiles: groups.chunks(GROUPS_PER_TILE).map(span).collect(), groups, distances }
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.groups[..])
            + size_of_val(&self.tiles[..])
            + size_of_val(&self.distances[..])
    }
}

pub(crate) struct Activity {
    block: Block,
    reach: [usize; 3],
    wraps: [bool; 3],
    row_words: usize,
    /// The segments woken in this step, and in the last.
    woken: [Vec<AtomicU64>; 2],
    /// The segments near cells of which this rank knows nothing, or whose neighbours are hard to find.
    sleepless: Vec<u64>,
    /// The sleepless segments, and those within reach of a woken one.
    awake: Vec<u64>,
    passing: Vec<u64>,
    is_outdated: bool,
}

/// The words that hold the bits of a span, each with a mask.
#[inline]
fn words([first, last]: Span) -> impl Iterator<Item = (usize, u64)> {
    (first / 64..last / 64 + 1).map(move |word| {
        let from = if word == first / 64 { u64::MAX << (first % 64) } else { u64::MAX };
        let to = if word == last / 64 { u64::MAX >> (63 - last % 64) } else { u64::MAX };
        (word as usize, from & to)
    })
}

impl Activity {
    /// All is awake at first. `None` if the segments cannot cover this block or this reach.
    pub(crate) fn new(domain: &Domain, reach: [usize; 3]) -> Option<Self> {
        let block = domain.block();
        let row_words = block.size[0].div_ceil(SEGMENT * 64);
        let length = row_words * block.size[1] * block.size[2];
        if reach[0] > SEGMENT || u32::try_from(length * 64).is_err() {
            return None;
        }
        let is_periodic = |axis| domain.closure(Face { axis, upper: true }) == Closure::Periodic;
        let mut activity = Self {
            block,
            reach,
            wraps: [0, 1, 2].map(is_periodic),
            row_words,
            woken: [(); 2].map(|()| (0..length).map(|_| u64::MAX.into()).collect()),
            sleepless: vec![0; length],
            awake: vec![0; length],
            passing: vec![0; length],
            is_outdated: true,
        };
        let (near_cut, rows) = (domain.near_cut(reach), block.span(1));
        let unshifted = rows.start + reach[1] as i64..rows.end - reach[1] as i64;
        if !domain.is_split() && domain.row_shift() == 0 {
            return Some(activity);
        }
        for [y, z] in block.rows() {
            let is_shifted = domain.row_shift() != 0 && !unshifted.contains(&y);
            for cell in block.span(0).map(|x| [x, y, z]).filter(|&it| is_shifted || near_cut(it)) {
                let segment = activity.segment(cell) as usize;
                activity.sleepless[segment / 64] |= 1 << (segment % 64);
            }
        }
        Some(activity)
    }

    /// A cell beyond a wall counts as the nearest in the block.
    fn segment(&self, cell: Cell) -> u32 {
        let Block { start, size } = self.block;
        let [x, y, z] = [0, 1, 2]
            .map(|axis| (cell[axis] - start[axis] as i64).clamp(0, size[axis] as i64 - 1) as usize);
        ((y + size[1] * z) * self.row_words * 64 + x / SEGMENT) as u32
    }

    /// The groups of a bulk stage.
    pub(crate) fn groups_of_lanes(&self, lanes: &Lanes) -> Groups {
        let mut groups = vec![Group::EMPTY; lanes.tile_count() * GROUPS_PER_TILE];
        let mut distances = vec![[0; LANE_MULTIPLE]; groups.len()];
        let tiles =
            groups.par_chunks_mut(GROUPS_PER_TILE).zip(distances.par_chunks_mut(GROUPS_PER_TILE));
        tiles.enumerate().for_each(|(tile, (groups, distances))| {
            let mut segments = [None; TILE];
            lanes.for_each_node(tile, |lane, cell| segments[lane] = Some(self.segment(cell)));
            for (at, segments) in segments.as_chunks::<LANE_MULTIPLE>().0.iter().enumerate() {
                groups[at] = Group::of(segments.iter().flatten().copied());
                let distance = |segment: u32| (segment - groups[at].span[0]).min(255) as u8;
                distances[at] = segments.map(|it| it.map_or(0, distance));
            }
        });
        Groups::new(groups, distances)
    }

    /// The groups of a list's entries.
    pub(crate) fn groups_of_cells(&self, cells: &[Cell]) -> Groups {
        let group = |cells: &[Cell]| Group::of(cells.iter().map(|&cell| self.segment(cell)));
        let mut groups: Vec<Group> = cells.par_chunks(LANE_MULTIPLE).map(group).collect();
        groups.resize(groups.len().next_multiple_of(GROUPS_PER_TILE), Group::EMPTY);
        Groups::new(groups, Vec::new())
    }

    /// Wakes some lanes of a group, at least one. It takes effect after [`Self::outdate`] and
    /// [`Self::update`].
    #[inline]
    pub(crate) fn wake(&self, all: &Groups, group: usize, lanes: u16) {
        let mut span = all.groups[group].span;
        if let Some(distances) = all.distances.get(group) {
            let [from, to] =
                [lanes.trailing_zeros(), lanes.ilog2()].map(|it| distances[it as usize]);
            let last = if to == u8::MAX { span[1] } else { span[0] + u32::from(to) };
            span = [span[0] + u32::from(from), last];
        }
        for (word, mask) in words(span) {
            if self.woken[0][word].load(Relaxed) & mask != mask {
                self.woken[0][word].fetch_or(mask, Relaxed);
            }
        }
    }

    pub(crate) fn outdate(&mut self) {
        self.is_outdated = true;
    }

    /// For data that has changed in a way that no stage knows of.
    pub(crate) fn wake_all(&mut self) {
        self.woken[0].iter_mut().for_each(|word| *word.get_mut() = u64::MAX);
        self.outdate();
    }

    pub(crate) fn end_step(&mut self) {
        self.woken.swap(0, 1);
        self.woken[0].iter_mut().for_each(|word| *word.get_mut() = 0);
        self.outdate();
    }

    /// A bit for each group of a tile that is awake.
    #[inline]
    pub(crate) fn awake_among(&self, all: &Groups, tile: usize) -> u32 {
        /// Looking through more words takes longer than looking at each group.
        const FEW_WORDS: usize = 48;
        let [first, last] = all.tiles[tile].map(|segment| segment as usize / 64);
        let near = self.awake.get(first..last + 1).unwrap_or_default();
        if near.len() <= FEW_WORDS && near.iter().all(|&word| word == 0) {
            return 0;
        }
        let is_awake = |&Group { span: [first, last], occupied }: &Group| {
            if last.saturating_sub(first) >= u64::BITS {
                return words([first, last]).any(|(word, mask)| self.awake[word] & mask != 0);
            }
            let word = |at: u32| u128::from(self.awake.get(at as usize).copied().unwrap_or(0));
            ((word(first / 64) | word(first / 64 + 1) << 64) >> (first % 64)) as u64 & occupied != 0
        };
        let groups = all.groups[tile * GROUPS_PER_TILE..][..GROUPS_PER_TILE].iter();
        groups.rev().fold(0, |awake, group| awake << 1 | u32::from(is_awake(group)))
    }

    /// Spreads the woken segments by the reach, one axis after another.
    pub(crate) fn update(&mut self) {
        if !std::mem::take(&mut self.is_outdated) {
            return;
        }
        let Self { block, reach, wraps, row_words, woken: [now, before], awake, passing, .. } =
            self;
        for (word, (now, before)) in passing.iter_mut().zip(now.iter_mut().zip(before)) {
            *word = *now.get_mut() | *before.get_mut();
        }
        awake.iter_mut().zip(&*passing).for_each(|(to, word)| *to = word | word << 1 | word >> 1);
        if *row_words > 1 {
            // A bit may pass into the next row, which only wakes a little more.
            awake[1..].iter_mut().zip(&*passing).for_each(|(to, left)| *to |= left >> 63);
            awake.iter_mut().zip(&passing[1..]).for_each(|(to, right)| *to |= right << 63);
        }
        // The last segment of a row may be shorter than the reach.
        let last = ((block.size[0] - 1) / SEGMENT) as u32;
        let ends = [[0, 0], [last.saturating_sub(1), last]];
        let rows = awake.chunks_mut(*row_words).zip(passing.chunks(*row_words));
        for (to, row) in rows.take_while(|_| wraps[0]) {
            for (from, onto) in [(ends[0], ends[1]), (ends[1], ends[0])] {
                if words(from).any(|(word, mask)| row[word] & mask != 0) {
                    words(onto).for_each(|(word, mask)| to[word] |= mask);
                }
            }
        }
        let layer = *row_words * block.size[1];
        for (to, from) in passing.chunks_mut(layer).zip(awake.chunks(layer)) {
            spread(from, to, *row_words, reach[1], wraps[1]);
        }
        spread(passing, awake, layer, reach[2], wraps[2]);
        awake.iter_mut().zip(&self.sleepless).for_each(|(word, sleepless)| *word |= sleepless);
    }

    pub(crate) fn bytes(&self) -> usize {
        5 * size_of_val(&self.awake[..])
    }
}

/// Makes each slab of `width` words the union of those within `reach` of it.
fn spread(from: &[u64], to: &mut [u64], width: usize, reach: usize, wraps: bool) {
    to.copy_from_slice(from);
    let length = from.len();
    let mut add = |onto: Range<usize>, first: usize| {
        to[onto].iter_mut().zip(&from[first..]).for_each(|(word, other)| *word |= other);
    };
    for shift in (1..=reach).map(|slabs| slabs * width).filter(|&shift| shift < length) {
        add(0..length - shift, shift);
        add(shift..length, 0);
        if wraps {
            add(length - shift..length, 0);
            add(0..shift, length - shift);
        }
    }
}
