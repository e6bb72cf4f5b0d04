//! A stage bound to the data of a simulation, and its run over all tiles.

mod ahead;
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
use lbm_kernel::{BackendError, Field, Layout, Stage, Target, Total};
use place::{Binding, Place, bind};

use crate::abi::{LANE_MULTIPLE, Stream, StreamAccess, StreamWiring, WINDOWS_BYTES, lower};
use crate::activity::Groups;
use crate::kernel::Kernel;
use crate::listing::Listing;
use crate::memory::{SampleBuffer, SharedArray};
use crate::state::CpuState;
use crate::stored::StoredFloat;
use crate::{InstructionSet, trial};

/// The values from one buffer to the next: a tile, and a gap that spreads them over the cache's sets.
const BUFFER: usize = TILE + 16;

type Trial<'a, T> = dyn Fn(&Kernel<T>, &Listing, &StreamWiring) -> Result<bool, BackendError> + 'a;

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

fn field_of(target: &Target) -> Option<Field> {
    if let Target::Field(field) = *target { Some(field) } else { None }
}

fn lock<T>(worker: &Mutex<T>) -> MutexGuard<'_, T> {
    worker.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<S: StoredFloat> Pass<S> {
    /// The values of a worker's buffers that each stream takes.
    const ROOM_PER_STREAM: usize = BUFFER + WINDOWS_BYTES / size_of::<S::Real>();

    /// Compiles a checked stage to run over the list with the given index, or else over all nodes.
    /// Only a stage of the time step wakes or sleeps. Call it, and the rest, inside the thread pool.
    pub(crate) fn new(
        stage: &Stage,
        list: Option<usize>,
        is_step: bool,
        state: &mut CpuState<S>,
        instruction_set: InstructionSet,
    ) -> Result<Self, BackendError> {
        let trial = |kernel: &Kernel<S::Real>, listing: &Listing, wiring: &StreamWiring| {
            let agrees = trial::agrees::<S>(kernel, listing, wiring)?;
            // No test would notice otherwise.
            debug_assert!(agrees, "the {instruction_set} code for `{}` is wrong", stage.name());
            Ok(agrees)
        };
        Self::on_trial(stage, list, is_step, state, instruction_set, &trial)
    }

    /// The interpreter takes the place of generated code that fails the trial.
    fn on_trial(
        stage: &Stage,
        list: Option<usize>,
        is_step: bool,
        state: &mut CpuState<S>,
        instruction_set: InstructionSet,
        trial: &Trial<'_, S::Real>,
    ) -> Result<Self, BackendError> {
        let takes_part = is_step && (stage.may_sleep() || stage.wakes().is_some());
        let groups = takes_part.then(|| state.groups(list)).flatten();
        let (wakes, mut whole) =
            (if groups.is_some() { stage.wakes() } else { None }, stage.clone());
        wakes.into_iter().for_each(|wakes| whole.write(Target::Sample, wakes));
        let program = lower(&whole, S::IS_HALF);
        let packed_access = instruction_set.packed_access(S::IS_HALF);
        let (mut bindings, wiring) = bind(stage, &program, list, state, packed_access)?;
        if wakes.is_some()
            && let Some(last) = bindings.last_mut()
        {
            last.place = Place::Wake;
        }
        let accumulators: Vec<Total> = (program.outputs().iter())
            .filter_map(|target| match target {
                Target::Reduce(how, _) => Some(Total::new(*how)),
                _ => None,
            })
            .collect();
        let listing = Listing::new(&program, &wiring, size_of::<S::Real>());
        let mut kernel = Kernel::new(program, &listing, &wiring, instruction_set)?;
        kernel.set_parameters(&state.parameters);
        if instruction_set != InstructionSet::Interpreter && !trial(&kernel, &listing, &wiring)? {
            tracing::warn!(
                "on this processor the {instruction_set} code for `{}` gives wrong values, so the \
                 interpreter runs that stage; the results hold, but the run is slower",
                stage.name()
            );
            return Self::new(stage, list, is_step, state, InstructionSet::Interpreter);
        }
        let worker = |_| {
            let unset = Stream { data: std::ptr::null_mut(), side: std::ptr::null() };
            let first_spill = bindings.len() * Self::ROOM_PER_STREAM;
            let buffers = SharedArray::<S::Real>::zeroed(first_spill + kernel.workspace())?;
            // A masked load from a page that was never touched takes hundreds of cycles.
            // SAFETY: the workspace ends the array, which is new.
            unsafe { buffers.at(first_spill).write_bytes(0, kernel.workspace()) };
            Ok(Mutex::new(ThreadScratch {
                streams: vec![unset; bindings.len()],
                buffers,
                accumulators: accumulators.clone(),
            }))
        };
        let workers =
            (0..state.pool.thread_count()).map(worker).collect::<Result<_, BackendError>>()?;
        let use_of = |index: usize| {
            let ports = bindings.iter().filter(|it| it.set() == Some(index));
            ports.map(|port| port.is_written).max().map(|is_written| (index, is_written))
        };
        let sets = (0..state.sets.len()).filter_map(use_of).collect();
        let is_dense = list.is_none() && state.lanes.layout() == Layout::Dense;
        let gathers = bindings.iter().any(|it| matches!(it.place, Place::GatheredField { .. }));
        let groups = groups.or_else(|| (is_step && gathers).then(|| state.groups(list)).flatten());
        let may_sleep = stage.may_sleep() && groups.is_some();
        let moving =
            |has_gaps| (0..bindings.len()).filter(|&at| !bindings[at].is_fixed(has_gaps)).collect();
        let watched_tiles = if may_sleep && list.is_none() { state.lanes.tile_count() } else { 0 };
        Ok(Self {
            ran: (0..watched_tiles).map(|_| AtomicU16::new(0)).collect(),
            written: kernel.program().outputs().iter().filter_map(field_of).collect(),
            lookahead: (gathers && groups.is_some()).then(|| Lookahead::new(&bindings, may_sleep)),
            moving: moving(is_dense),
            moving_without_gaps: moving(false),
            is_dense,
            packed_access,
            kernel,
            instruction_set,
            list,
            bindings,
            sets,
            workers,
            samples: Vec::new(),
            totals: accumulators,
            may_sleep,
            groups,
        })
    }

    /// Binds it anew, after the cells of its list were replaced. `stage` is its own.
    pub(crate) fn rebind(
        &mut self,
        stage: &Stage,
        state: &mut CpuState<S>,
    ) -> Result<(), BackendError> {
        self.bindings = bind(stage, self.kernel.program(), self.list, state, self.packed_access)?.0;
        Ok(())
    }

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

#[cfg(test)]
mod tests {
    use lbm_kernel::{Closure, Domain, Scheme};

    use super::*;

    #[test]
    fn code_that_fails_its_trial_gives_way_to_the_interpreter() {
        let (mut scheme, mut stage) = (Scheme::new(), Stage::bulk("shift"));
        let [from, to] = ["from", "to"].map(|name| scheme.field(name));
        stage.set(to, from.at([1, 0, 0]));
        scheme.each_step(stage.clone());
        let domain = Arc::new(Domain::new([700, 1, 1], [[Closure::Wall; 2]; 3], None));
        let (best, mut values) =
            (InstructionSet::best(), (0..700).map(f64::from).collect::<Vec<_>>());
        lbm_kernel::threads::install(|| {
            let mut state = CpuState::<f32>::new(&scheme, domain, Layout::Sparse, best).unwrap();
            state.write(Target::Field(from), &values);
            let pass = Pass::on_trial(&stage, None, true, &mut state, best, &|_, _, _| Ok(false));
            let pass = pass.unwrap();
            assert_eq!(pass.instruction_set, InstructionSet::Interpreter);
            pass.run(&mut state, Tiles::All);
            state.read_field(to, &mut values);
        });
        assert!(values.into_iter().eq((1..700).chain([0]).map(f64::from)));
    }
}
