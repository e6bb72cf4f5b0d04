//! A stage bound to the data of a simulation, and its run over all tiles.

mod ahead;
mod compile;
mod place;
mod run;
mod tile;

use std::ops::Range;
use std::sync::atomic::AtomicU16;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ahead::Lookahead;
use lbm_kernel::layout::TILE;
use lbm_kernel::program::Program;
use lbm_kernel::split::{Halo, HaloPayload};
use lbm_kernel::{BackendError, Field, Target, Total};
use place::{Binding, Place};

use crate::InstructionSet;
use crate::abi::{LANE_MULTIPLE, Stream, StreamAccess, WINDOWS_BYTES};
use crate::activity::Groups;
use crate::kernel::Kernel;
use crate::memory::{SampleBuffer, SharedArray};
use crate::state::CpuState;
use crate::stored::StoredFloat;

/// The values from one buffer to the next: a tile, and a gap that spreads them over the cache's sets.
const BUFFER: usize = TILE + 16;

/// Which tiles of a pass to run.
#[derive(Clone, Copy)]
pub(crate) enum Tiles<'a> {
    All,
    /// These, in rising order.
    Listed(&'a [usize]),
}

pub(crate) struct Pass<S: StoredFloat> {
    kernel: Kernel<S::Real>,
    instruction_set: InstructionSet,
    /// The index of the list that it runs over.
    list: Option<usize>,
    /// One for each stream of the kernel.
    bindings: Vec<Binding>,
    /// The indices of the bindings that need work for each tile, and for one in which only nodes are run.
    moving: Vec<usize>,
    moving_without_gaps: Vec<usize>,
    /// Whether it runs over the lanes of the dense layout.
    is_dense: bool,
    /// How the kernel reaches packed ports.
    packed_access: StreamAccess,
    /// The population sets whose ports it uses at every node, and whether it writes any.
    sets: Vec<(usize, bool)>,
    written: Vec<Field>,
    workers: Vec<Mutex<ThreadScratch<S::Real>>>,
    /// The values of the `Sample` outputs, while the pass runs.
    samples: Vec<SampleBuffer>,
    /// The results of the `Reduce` outputs.
    totals: Vec<Total>,
    /// The groups of its lanes, if the pass wakes or sleeps.
    groups: Option<Arc<Groups>>,
    may_sleep: bool,
    /// For a bulk stage that may sleep, a bit for each group of each tile that it has last run.
    ran: Vec<AtomicU16>,
    /// What is fetched for the groups that are awake, if the pass skips work in the others.
    lookahead: Option<Lookahead>,
}

/// What one thread needs for itself.
struct ThreadScratch<T> {
    streams: Vec<Stream<T>>,
    /// A tile of lanes for each stream, then the windows of each, then the kernel's workspace.
    buffers: SharedArray<T>,
    accumulators: Vec<Total>,
}

// SAFETY: the pointers in `streams` are set anew for each task, by the thread that uses them.
unsafe impl<T: Send> Send for ThreadScratch<T> {}

fn lock<T>(worker: &Mutex<T>) -> MutexGuard<'_, T> {
    worker.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<S: StoredFloat> Pass<S> {
    /// The values of a worker's buffers that each stream takes.
    const ROOM_PER_STREAM: usize = BUFFER + WINDOWS_BYTES / size_of::<S::Real>();

    pub(crate) fn program(&self) -> &Program {
        self.kernel.program()
    }

    /// The index of the list that it runs over.
    pub(crate) fn list(&self) -> Option<usize> {
        self.list
    }

    /// Comes before the tiles are run, and [`Self::finish`] after each has run once.
    pub(crate) fn begin(&mut self, state: &mut CpuState<S>) {
        self.kernel.set_parameters(&state.parameters);
        if (self.may_sleep || self.lookahead.is_some())
            && let Some(activity) = &mut state.activity
        {
            activity.update();
        }
    }

    pub(crate) fn run(&self, state: &mut CpuState<S>, which: Tiles<'_>) {
        let tiles = match (which, self.list) {
            (Tiles::Listed(tiles), _) => tiles.len(),
            (Tiles::All, Some(list)) => state.lists[list].length.div_ceil(TILE),
            (Tiles::All, None) => state.lanes.tile_count(),
        };
        let (state, cost) = (&*state, TILE * self.kernel.program().instructions().len());
        state.pool.share_out(tiles, cost, |thread_index, places| {
            let mut worker = lock(&self.workers[thread_index]);
            // SAFETY: this function holds the state exclusively and gives each tile to one task. The
            // stage was checked, so a tile writes only its own nodes' data, which no other tile reads.
            let mut run =
                |tiles: Range<usize>| unsafe { self.run_tiles(state, tiles, &mut worker) };
            match which {
                Tiles::All => run(places),
                Tiles::Listed(tiles) => (tiles[places].chunk_by(|tile, next| tile + 1 == *next))
                    .for_each(|tiles| run(tiles[0]..tiles[0] + tiles.len())),
            }
        });
    }

    pub(crate) fn finish(
        &mut self,
        state: &mut CpuState<S>,
        halo: &mut Halo,
    ) -> Result<(), BackendError> {
        let outputs = self.kernel.program().outputs();
        let reductions = || {
            outputs.iter().filter_map(|target| match *target {
                Target::Reduce(how, into) => Some((how, into)),
                _ => None,
            })
        };
        for (index, (total, (how, _))) in self.totals.iter_mut().zip(reductions()).enumerate() {
            *total = Total::new(how);
            self.workers.iter().for_each(|it| total.drain(&mut lock(it).accumulators[index]));
        }
        state.lanes.domain().communicator().combine(&mut self.totals)?;
        for (total, (_, into)) in self.totals.iter().zip(reductions()) {
            into.into_iter().for_each(|it| state.parameters[it.index()] = total.result());
        }
        let first_lane = state.sites.first_lane();
        let has_run = |site: usize| {
            let lane = site.wrapping_sub(first_lane);
            let ran = self.ran.get(lane / TILE).map_or(0, |ran| ran.load(Relaxed));
            self.ran.is_empty() || ran >> (lane % TILE / LANE_MULTIPLE) & 1 == 1
        };
        state.refresh_images(&self.written, has_run);
        self.written.iter().for_each(|&field| halo.outdate(HaloPayload::Field(field)));
        if self.bindings.last().is_some_and(|last| matches!(last.place, Place::Wake)) {
            state.activity.iter_mut().for_each(|activity| activity.outdate());
        }
        Ok(())
    }

    /// The index of its list, if running it reads that list's cells.
    pub(crate) fn list_with_positions(&self) -> Option<usize> {
        let is_position = |binding: &Binding| matches!(binding.place, Place::Position { .. });
        if self.bindings.iter().any(is_position) { self.list } else { None }
    }

    /// The results of the reductions in the last run.
    pub(crate) fn reduced(&self) -> Vec<f64> {
        self.totals.iter().map(Total::result).collect()
    }

    /// Makes the next run keep its `Sample` outputs.
    pub(crate) fn make_room_for_samples(
        &mut self,
        state: &CpuState<S>,
    ) -> Result<(), BackendError> {
        let outputs = self.kernel.program().outputs().iter().filter(|&&it| it == Target::Sample);
        let arrays = outputs.map(|_| SampleBuffer::zeroed(state.item_count(self.list)));
        self.samples = arrays.collect::<Result<_, _>>()?;
        Ok(())
    }

    /// The `Sample` outputs of the last run.
    pub(crate) fn take_samples(&mut self) -> Vec<Vec<f64>> {
        self.samples.drain(..).map(SampleBuffer::into_values).collect()
    }
}
