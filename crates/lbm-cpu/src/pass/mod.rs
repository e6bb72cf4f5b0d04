//! A stage bound to the data of a simulation, and its run over all tiles.

mod place;
mod tile;

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use lbm_kernel::layout::TILE;
use lbm_kernel::program::Program;
use lbm_kernel::{BackendError, Stage, Target};
use place::{Binding, Place, bind};
use rayon::prelude::*;

use crate::InstructionSet;
use crate::kernel::{Kernel, Stream};
use crate::memory::Array;
use crate::reduction::Accumulator;
use crate::state::State;
use crate::stored::Stored;

/// Instructions times lanes that are worth waking a thread for: some ten microseconds.
const WORK_PER_TASK: usize = 400_000;
/// Tasks per thread, when there is work enough: a thread that is held up then delays little.
const TASKS_PER_THREAD: usize = 16;

pub(crate) struct Pass<S: Stored> {
    kernel: Kernel<S::Real>,
    instruction_set: InstructionSet,
    /// The index of the list that it runs over.
    list: Option<usize>,
    /// One for each stream of the kernel.
    bindings: Vec<Binding>,
    /// The population sets whose ports it uses at every node, and whether it writes any.
    sets: Vec<(usize, bool)>,
    workers: Vec<Mutex<Worker<S::Real>>>,
    /// The values of the `Sample` outputs, while the pass runs.
    samples: Vec<Array<f64>>,
    /// The results of the `Reduce` outputs.
    reduced: Vec<f64>,
}

/// What one thread needs for itself.
struct Worker<T> {
    streams: Vec<Stream<T>>,
    /// A tile of lanes for each stream, then the kernel's workspace.
    buffers: Array<T>,
    accumulators: Vec<Accumulator>,
}

// SAFETY: the pointers in `streams` are set anew for each tile, by the thread that uses them.
unsafe impl<T: Send> Send for Worker<T> {}

fn lock<T>(worker: &Mutex<T>) -> MutexGuard<'_, T> {
    worker.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<S: Stored> Pass<S> {
    /// Compiles a checked stage to run over the list with the given index, or else over all nodes.
    /// Call it, and [`Self::run`], inside the thread pool.
    pub(crate) fn new(
        stage: &Stage,
        list: Option<usize>,
        state: &mut State<S>,
        instruction_set: InstructionSet,
    ) -> Result<Self, BackendError> {
        let program = Program::new(stage);
        let (bindings, wiring) = bind(stage, &program, list, state)?;
        let accumulators: Vec<Accumulator> = (program.outputs().iter())
            .filter_map(|target| match target {
                Target::Reduce(how, _) => Some(Accumulator::new(*how)),
                _ => None,
            })
            .collect();
        let kernel = Kernel::new(program, wiring, instruction_set)?;
        let worker = |_| {
            let unset = Stream { data: std::ptr::null_mut(), side: std::ptr::null() };
            Ok(Mutex::new(Worker {
                streams: vec![unset; bindings.len()],
                buffers: Array::zeroed(bindings.len() * TILE + kernel.workspace())?,
                accumulators: accumulators.clone(),
            }))
        };
        let workers =
            (0..rayon::current_num_threads()).map(worker).collect::<Result<_, BackendError>>()?;
        let use_of = |index: usize| {
            let ports = bindings
                .iter()
                .filter(|it| matches!(it.place, Place::Port { set, .. } if set == index));
            ports.map(|port| port.is_written).max().map(|is_written| (index, is_written))
        };
        let sets = (0..state.sets.len()).filter_map(use_of).collect();
        let reduced = Vec::with_capacity(accumulators.len());
        Ok(Self {
            kernel,
            instruction_set,
            list,
            bindings,
            sets,
            workers,
            samples: Vec::new(),
            reduced,
        })
    }

    pub(crate) fn run(&mut self, state: &mut State<S>) {
        self.kernel.set_parameters(&state.parameters);
        let tiles = match self.list {
            Some(list) => state.lists[list].length.div_ceil(TILE),
            None => state.lanes.tile_count(),
        };
        let threads = self.workers.len();
        let work = tiles * TILE * self.kernel.program().instructions().len();
        let tasks = match work / WORK_PER_TASK {
            tasks if tasks < 4 * threads => tasks.min(threads),
            tasks => tasks.min(threads * TASKS_PER_THREAD) / threads * threads,
        };
        if tasks <= 1 || threads == 1 {
            self.run_tiles(state, 0..tiles);
        } else {
            let share = |task: usize| tiles * task / tasks..tiles * (task + 1) / tasks;
            (0..tasks).into_par_iter().for_each(|task| self.run_tiles(state, share(task)));
        }
        self.finish(state);
    }

    fn run_tiles(&self, state: &State<S>, tiles: Range<usize>) {
        let mut worker = lock(&self.workers[rayon::current_thread_index().unwrap_or(0)]);
        for tile in tiles {
            // SAFETY: `run` holds the state exclusively and gives each tile to one task. The stage
            // was checked, so a tile writes only its own nodes' data, which no other tile reads.
            unsafe { self.run_tile(state, tile, &mut worker) };
        }
    }

    fn finish(&mut self, state: &mut State<S>) {
        self.reduced.clear();
        for &target in self.kernel.program().outputs() {
            match target {
                Target::Field(field) => state.refresh_images(field),
                Target::Reduce(how, into) => {
                    let mut total = Accumulator::new(how);
                    for worker in &self.workers {
                        total.drain(&mut lock(worker).accumulators[self.reduced.len()]);
                    }
                    self.reduced.push(total.result());
                    if let Some(parameter) = into {
                        state.parameters[parameter.index()] = total.result();
                    }
                }
                _ => {}
            }
        }
    }

    /// Whether running it reads the cells of the list with this index.
    pub(crate) fn needs_cells_of(&self, list: usize) -> bool {
        let is_position = |binding: &Binding| matches!(binding.place, Place::Position { .. });
        self.list == Some(list) && self.bindings.iter().any(is_position)
    }

    /// The results of the reductions in the last run.
    pub(crate) fn reduced(&self) -> &[f64] {
        &self.reduced
    }

    /// Runs the pass and returns its `Sample` outputs.
    pub(crate) fn sample(&mut self, state: &mut State<S>) -> Result<Vec<Vec<f64>>, BackendError> {
        let length =
            self.list.map_or(state.lanes.domain().node_count(), |list| state.lists[list].length);
        let outputs = self.kernel.program().outputs().iter().filter(|&&it| it == Target::Sample);
        self.samples = outputs.map(|_| Array::zeroed(length)).collect::<Result<_, _>>()?;
        self.run(state);
        // SAFETY: the run is over, and the arrays are this function's own.
        let copy = |array: Array<f64>| (0..length).map(|at| unsafe { array.get(at) }).collect();
        Ok(self.samples.drain(..).map(copy).collect())
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bindings.iter().map(Binding::bytes).sum()
    }
}
