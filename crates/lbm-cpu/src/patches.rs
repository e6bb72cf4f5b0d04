//! The cut ports of the dense layout, listed tile by tile.
//!
//! A cut port is stored apart, but its dense slot is free for its node to use in passing. So a
//! kernel can run on the dense arrays if the cut ports are copied in before it and out after it.
//! One flat list makes that a single loop, with no walk over each link's mask.

use lbm_kernel::BackendError;
use lbm_kernel::layout::{LinkStorage, TILE};

use crate::memory::prefetch;
use crate::tables::{check_gather, check_scatter};

/// From so many on, ports that follow each other are copied at once. Most lie on faces of the box.
pub(crate) const MIN_RUN: usize = 16;

/// Cut ports of one link, in lanes that follow each other.
#[derive(Clone, Copy)]
struct Patch {
    link: u8,
    lane: u8,
    /// Their number less one.
    further: u8,
}

pub(crate) struct Patches {
    /// In the order of the cut slots.
    patches: Vec<Patch>,
    /// The first patch and the first cut slot of each tile, and the ends of the last.
    starts: Vec<[usize; 2]>,
    /// The slot of each link's lane 0, at either parity. Any byte is an index.
    bases: Box<[[usize; 256]; 2]>,
}

impl Patches {
    pub(crate) fn new(storage: &LinkStorage, tiles: usize) -> Result<Self, BackendError> {
        const { assert!(TILE <= 256) };
        let mut all =
            Self { patches: Vec::new(), starts: vec![[0; 2]], bases: [[0; 256]; 2].into() };
        let mut cuts = 0;
        for tile in 0..tiles {
            for (link, record) in storage.records(tile).iter().enumerate() {
                for run in record.cut.runs() {
                    let length = if run.len() < MIN_RUN { 1 } else { run.len() };
                    let patch = |lane| Patch {
                        link: link as u8,
                        lane: lane as u8,
                        further: (length - 1) as u8,
                    };
                    cuts += run.len();
                    all.patches.extend(run.step_by(length).map(patch));
                }
                (0..2).for_each(|at| all.bases[at][link] = storage.open_base(link, at));
            }
            all.starts.push([all.patches.len(), cuts]);
        }
        all.patches.shrink_to_fit();
        check_gather("patches", cuts.checked_sub(1).into_iter(), storage.cut_count())?;
        all.check(storage).map(|()| all)
    }

    /// Each cut slot must have a dense slot of its own.
    fn check(&self, storage: &LinkStorage) -> Result<(), BackendError> {
        self.bases.iter().try_for_each(|bases| {
            let dense = self.starts.windows(2).enumerate().flat_map(|(tile, ends)| {
                self.patches[ends[0][0]..ends[1][0]].iter().flat_map(move |patch| {
                    let first =
                        tile * TILE + bases[usize::from(patch.link)] + usize::from(patch.lane);
                    first..=first + usize::from(patch.further)
                })
            });
            check_scatter("patches", dense, storage.slot_count())
        })
    }

    /// Copies the cut ports of a tile to their dense slots, or back.
    ///
    /// # Safety
    /// `slots` are those of the storage, and the tile is this thread's alone.
    #[inline]
    pub(crate) unsafe fn copy<S: Copy, const IS_BACK: bool>(
        &self,
        tile: usize,
        parity: usize,
        slots: *mut S,
    ) {
        let ([first, cut], bases) = (self.starts[tile], &self.bases[parity]);
        let (mut cut, lanes) = (slots.wrapping_add(cut), slots.wrapping_add(tile * TILE));
        for &Patch { link, lane, further } in &self.patches[first..self.starts[tile + 1][0]] {
            let dense = lanes.wrapping_add(bases[usize::from(link)] + usize::from(lane));
            let (from, to) = if IS_BACK { (dense, cut) } else { (cut, dense) };
            // SAFETY: both stretches are this tile's, and cut slots come before all others.
            unsafe {
                if further == 0 {
                    *to = *from;
                } else {
                    to.copy_from_nonoverlapping(from, usize::from(further) + 1);
                }
            }
            cut = cut.wrapping_add(usize::from(further) + 1);
        }
    }

    /// Fetches the list and the cut slots of the tile after this one.
    #[inline]
    pub(crate) fn prefetch_next<S>(&self, tile: usize, slots: *const S) {
        if let Some(&[[first, first_cut], [end, cut_end]]) = self.starts.get(tile + 1..tile + 3) {
            prefetch(self.patches[first..].as_ptr(), end - first);
            prefetch(slots.wrapping_add(first_cut), cut_end - first_cut);
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.patches[..]) + size_of_val(&self.starts[..])
    }
}
