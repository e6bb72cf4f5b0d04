//! A scheme that has been loaded: its steps, and the queries between them.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use lbm_kernel::split::{Halo, HaloPayload};
use lbm_kernel::{
    BackendError, Cell, Domain, Expr, Items, Layout, List, Parameter, Precision, Reduce, Scheme,
    Simulation, Stage, Target,
};

use crate::pass::{Pass, Tiles};
use crate::state::{CpuState, HostList};
use crate::step::{Chain, PreparedAction, refresh};
use crate::stored::StoredFloat;
use crate::{Cpu, release_free_memory};

/// The cells that are bound at a time for sampling. Each takes 16 bytes for each port that is read.
const SAMPLED_AT_ONCE: usize = 4096;

pub(crate) struct CpuSimulation<S: StoredFloat> {
    cpu: Cpu,
    scheme: Scheme,
    state: CpuState<S>,
    halo: Halo,
    step: Vec<PreparedAction<S>>,
    /// Stages compiled for callers.
    queries: HashMap<Stage, Chain<S>>,
    /// The passes that sample whichever cells they are bound to.
    samplers: HashMap<Stage, Pass<S>>,
}

impl<S: StoredFloat> CpuSimulation<S> {
    /// Call it inside the thread pool.
    pub(crate) fn new(
        cpu: &Cpu,
        scheme: &Scheme,
        domain: Arc<Domain>,
        precision: Precision,
        layout: Layout,
    ) -> Result<Self, BackendError> {
        scheme.check()?;
        let (communicator, mut state) = (
            domain.communicator().clone(),
            CpuState::new(scheme, domain, layout, cpu.instruction_set)?,
        );
        release_free_memory();
        let routes = state.sets.iter().map(|set| &set.route);
        let mut halo = Halo::new(&communicator, scheme, precision, routes, &state.sites);
        for action in scheme.start_actions().chunks(1) {
            let mut start = PreparedAction::all(action, false, &mut state, cpu.instruction_set)?;
            communicator.meet()?;
            start.iter_mut().try_for_each(|action| action.run(&mut state, &mut halo))?;
        }
        let step =
            PreparedAction::all(scheme.step_actions(), true, &mut state, cpu.instruction_set)?;
        let placed: HashSet<usize> = step
            .iter()
            .flat_map(PreparedAction::passes)
            .filter_map(Pass::list_with_positions)
            .collect();
        for (index, list) in state.lists.iter_mut().enumerate() {
            if !placed.contains(&index) {
                list.cells = Vec::new();
            }
        }
        release_free_memory();
        let (cpu, scheme) = (cpu.clone(), scheme.clone());
        Ok(Self {
            cpu,
            scheme,
            state,
            halo,
            step,
            queries: HashMap::new(),
            samplers: HashMap::new(),
        })
    }

    /// Runs a stage once, and gives its pass with the results.
    fn query(&mut self, stage: Stage) -> Result<&mut Pass<S>, BackendError> {
        let Self { cpu, scheme, state, halo, queries, .. } = self;
        cpu.pool.install(|| {
            let chain = match queries.entry(stage) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => {
                    let (stage, list) = (new.key(), new.key().list());
                    scheme.check_stage(stage)?;
                    list.map_or(Ok(()), |list| state.recall_cells(scheme, list, stage))?;
                    let index = list.map(List::index);
                    let pass = Pass::new(stage, index, false, state, cpu.instruction_set)?;
                    let chain = Chain::new(pass, HaloPayload::needed_by(stage));
                    new.insert(chain)
                }
            };
            chain.passes[0].make_room_for_samples(state)?;
            state.lanes.domain().communicator().meet()?;
            chain.run(state, halo)?;
            Ok(&mut chain.passes[0])
        })
    }

    /// Runs a sampling stage over some cells. Its code is kept, but no table.
    fn sample_cells(
        &mut self,
        stage: Stage,
        cells: &[Cell],
    ) -> Result<Vec<Vec<f64>>, BackendError> {
        let Self { cpu, scheme, state, halo, samplers, .. } = self;
        cpu.pool.install(|| {
            let list = state.lists.len() - 1;
            state.lists[list] = HostList::sampled(&[]);
            if !samplers.contains_key(&stage) {
                scheme.check_stage(&stage)?;
                let pass = Pass::new(&stage, Some(list), false, state, cpu.instruction_set)?;
                samplers.insert(stage.clone(), pass);
            }
            let pass = samplers.get_mut(&stage).expect("it was just compiled");
            state.lanes.domain().communicator().meet()?;
            refresh(state, halo, &HaloPayload::needed_by(&stage))?;
            let mut results: Vec<Vec<f64>> =
                stage.writes().iter().map(|_| Vec::with_capacity(cells.len())).collect();
            // The last round has no cell, and frees the tables.
            for cells in cells.chunks(SAMPLED_AT_ONCE).chain([&[][..]]) {
                state.lists[list] = HostList::sampled(cells);
                pass.rebind(&stage, state)?;
                pass.make_room_for_samples(state)?;
                pass.begin(state);
                pass.run(state, Tiles::All);
                results.iter_mut().zip(pass.take_samples()).for_each(|(all, new)| all.extend(new));
            }
            Ok(results)
        })
    }
}

impl<S: StoredFloat> Simulation for CpuSimulation<S> {
    fn advance(&mut self, steps: u64) -> Result<(), BackendError> {
        let Self { cpu, state, halo, step, .. } = self;
        cpu.pool.install(|| {
            state.lanes.domain().communicator().meet()?;
            for _ in 0..steps {
                step.iter_mut().try_for_each(|action| action.run(state, halo))?;
                state.parameters[Parameter::TIME.index()] += 1.0;
                state.activity.iter_mut().for_each(|activity| activity.end_step());
            }
            Ok(())
        })
    }

    fn parameter(&self, parameter: Parameter) -> f64 {
        self.state.parameters[parameter.index()]
    }

    fn set_parameter(&mut self, parameter: Parameter, value: f64) {
        self.state.parameters[parameter.index()] = value;
    }

    fn apply(&mut self, stage: &Stage) -> Result<(), BackendError> {
        self.state.wake_all();
        self.query(stage.clone()).map(drop)
    }

    fn reduce(&mut self, terms: &[(Reduce, Expr)]) -> Result<Vec<f64>, BackendError> {
        Ok(self.query(Stage::reducing(terms))?.reduced())
    }

    fn part(&self) -> &Domain {
        self.state.lanes.domain()
    }

    fn sample_part(
        &mut self,
        values: &[Expr],
        items: Items<'_>,
    ) -> Result<Vec<Vec<f64>>, BackendError> {
        let stage = Stage::sampling(values);
        let pass = match items {
            Items::Nodes => self.query(stage),
            Items::Cells(cells) => return self.sample_cells(stage, cells),
            Items::List(list) => self.query(stage.on(list)),
        };
        Ok(pass?.take_samples())
    }

    fn keeps_sampled_cells(&self) -> bool {
        false
    }

    fn store_part(
        &mut self,
        list: Option<List>,
        target: Target,
        values: &[f64],
    ) -> Result<(), BackendError> {
        let Self { cpu, scheme, state, halo, .. } = self;
        let stage = Stage::storing(list, target);
        scheme.check_store(&stage, values.len(), state.item_count(list.map(List::index)))?;
        cpu.pool.install(|| {
            state.lanes.domain().communicator().meet()?;
            refresh(state, halo, &HaloPayload::needed_by(&stage))?;
            if let Target::Field(field) = target {
                halo.outdate(HaloPayload::Field(field));
            }
            match list {
                Some(list) => state.write_listed(scheme, list, target, values)?,
                None => state.write(target, values),
            }
            Ok(())
        })
    }

    fn bytes(&self) -> u64 {
        (self.state.bytes() + self.step.iter().map(PreparedAction::bytes).sum::<usize>()) as u64
    }

    fn traffic(&self) -> [u64; 2] {
        self.halo.traffic()
    }
}
