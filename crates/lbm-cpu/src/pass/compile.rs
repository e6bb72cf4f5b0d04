//! Makes a pass of a stage: binds its data, compiles it, and tries the code.

use std::sync::Mutex;
use std::sync::atomic::AtomicU16;

use lbm_kernel::{BackendError, Field, Layout, Stage, Target, Total};

use super::ahead::Lookahead;
use super::place::{Place, bind};
use super::{Pass, ThreadScratch};
use crate::abi::{Stream, StreamWiring, lower};
use crate::kernel::Kernel;
use crate::listing::Listing;
use crate::memory::SharedArray;
use crate::state::CpuState;
use crate::stored::StoredFloat;
use crate::{InstructionSet, trial};

type Trial<'a, T> = dyn Fn(&Kernel<T>, &Listing, &StreamWiring) -> Result<bool, BackendError> + 'a;

fn field_of(target: &Target) -> Option<Field> {
    if let Target::Field(field) = *target { Some(field) } else { None }
}

impl<S: StoredFloat> Pass<S> {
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
}

#[cfg(test)]
mod tests {
    use lbm_kernel::{Closure, Domain, Scheme};

    use std::sync::Arc;

    use super::*;
    use crate::pass::Tiles;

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
