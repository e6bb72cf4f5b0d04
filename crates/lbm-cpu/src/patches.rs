//! The cut ports of the dense layout, listed tile by tile.
//!
//! A cut port is stored apart, but its dense slot is free for its node to use in passing. So a
//! kernel can run on the dense arrays if the cut ports are copied in before it and out after it.
//! One flat list makes that a single loop, with no walk over each link's mask.

use lbm_kernel::BackendError;
use lbm_kernel::layout::{LinkStorage, TILE};

use crate::memory::prefetch;
use crate::tables::{check_gather, check_scatter};

pub(crate) struct Patches {
    /// The link and lane of each cut slot.
    ports: Vec<[u8; 2]>,
    /// The first cut slot of each tile, and the end of the last.
    starts: Vec<usize>,
    /// The slot of each link's lane 0, at either parity. Any byte is an index.
    bases: Box<[[usize; 256]; 2]>,
}

impl Patches {
    pub(crate) fn new(storage: &LinkStorage, tiles: usize) -> Result<Self, BackendError> {
        const { assert!(TILE <= 256) };
        let mut patches = Self { ports: Vec::new(), starts: vec![0], bases: [[0; 256]; 2].into() };
        patches.ports.reserve_exact(storage.cut_count());
        for tile in 0..tiles {
            for (link, record) in storage.records(tile).iter().enumerate() {
                patches.ports.extend(record.cut.lanes().map(|lane| [link as u8, lane as u8]));
                (0..2).for_each(|at| patches.bases[at][link] = storage.open_base(link, at));
            }
            patches.starts.push(patches.ports.len());
        }
        patches.check(storage).map(|()| patches)
    }

    /// Each cut slot must exist, and have a dense slot of its own.
    fn check(&self, storage: &LinkStorage) -> Result<(), BackendError> {
        check_gather("patches", self.ports.len().checked_sub(1).into_iter(), storage.cut_count())?;
        self.bases.iter().try_for_each(|bases| {
            let dense = self.starts.windows(2).enumerate().flat_map(|(tile, ends)| {
                self.ports[ends[0]..ends[1]].iter().map(move |&[link, lane]| {
                    tile * TILE + bases[usize::from(link)] + usize::from(lane)
                })
            });
            check_scatter("patches", dense, storage.slot_count())
        })
    }

    /// Visits the cut slot and the dense slot of each cut port of a tile.
    #[inline]
    pub(crate) fn for_each<S>(
        &self,
        tile: usize,
        parity: usize,
        slots: *mut S,
        visit: impl Fn(*mut S, *mut S),
    ) {
        let (cut, bases) = (self.starts[tile]..self.starts[tile + 1], &self.bases[parity]);
        let lanes = slots.wrapping_add(tile * TILE);
        for (cut, &[link, lane]) in cut.clone().zip(&self.ports[cut]) {
            let dense = lanes.wrapping_add(bases[usize::from(link)] + usize::from(lane));
            visit(slots.wrapping_add(cut), dense);
        }
    }

    /// Fetches the list and the cut slots of the tile after this one.
    #[inline]
    pub(crate) fn prefetch_next<S>(&self, tile: usize, slots: *const S) {
        if let Some(&[first, end]) = self.starts.get(tile + 1..tile + 3) {
            prefetch(self.ports[first..].as_ptr(), end - first);
            prefetch(slots.wrapping_add(first), end - first);
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.ports[..]) + size_of_val(&self.starts[..])
    }
}
