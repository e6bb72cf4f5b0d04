//! A scheme that has been loaded: its steps, and the queries between them.

use std::collections::HashMap;
use std::sync::Arc;

use lbm_kernel::split::{Cargo, Halo};
use lbm_kernel::{
    BackendError, Cell, Domain, Entries, Expr, Items, Layout, List, Parameter, Precision, Reduce,
    Scheme, Simulation, Stage, Target,
};

use crate::Cpu;
use crate::pass::Pass;
use crate::state::{ListData, State};
use crate::step::{Chain, Prepared, refresh};
use crate::stored::Stored;

pub(crate) struct CpuSimulation<S: Stored> {
    cpu: Cpu,
    scheme: Scheme,
    state: State<S>,
    halo: Halo,
    step: Vec<Prepared<S>>,
    /// Stages compiled for callers, with the cells that they run over if not the stage's own.
    queries: HashMap<(Stage, Option<Vec<Cell>>), Chain<S>>,
}

impl<S: Stored> CpuSimulation<S> {
    /// Call it inside the thread pool.
    pub(crate) fn new(
        cpu: &Cpu,
        scheme: &Scheme,
        domain: Arc<Domain>,
        precision: Precision,
        layout: Layout,
    ) -> Result<Self, BackendError> {
        scheme.check()?;
        let (team, mut state) = (domain.team().clone(), State::new(scheme, domain, layout)?);
        let routes = state.sets.iter().map(|set| &set.route);
        let mut halo = Halo::new(&team, scheme, precision, routes, &state.sites);
        for action in scheme.start_actions().chunks(1) {
            let mut start = Prepared::all(action, false, &mut state, cpu.instruction_set)?;
            team.meet()?;
            start.iter_mut().try_for_each(|action| action.run(&mut state, &mut halo))?;
        }
        let step = Prepared::all(scheme.step_actions(), true, &mut state, cpu.instruction_set)?;
        for (index, list) in state.lists.iter_mut().enumerate() {
            if !step.iter().flat_map(Prepared::passes).any(|pass| pass.needs_cells_of(index)) {
                list.cells = Vec::new();
            }
        }
        let (cpu, scheme) = (cpu.clone(), scheme.clone());
        Ok(Self { cpu, scheme, state, halo, step, queries: HashMap::new() })
    }

    /// Runs a stage once, and gives its pass with the results.
    fn query(
        &mut self,
        stage: Stage,
        cells: Option<&[Cell]>,
    ) -> Result<&mut Pass<S>, BackendError> {
        let Self { cpu, scheme, state, halo, queries, .. } = self;
        let key = (stage, cells.map(<[Cell]>::to_vec));
        cpu.pool.install(|| {
            if !queries.contains_key(&key) {
                let (stage, mut list) = (&key.0, key.0.list().map(List::index));
                scheme.check_stage(stage)?;
                if let Some(list) = stage.list() {
                    state.recall_cells(scheme, list, stage);
                }
                if let Some(cells) = cells {
                    list = Some(state.lists.len());
                    state.lists.push(ListData::new(Entries::new(cells.into(), Vec::new()))?);
                }
                let pass = Pass::new(stage, list, false, state, cpu.instruction_set)?;
                queries.insert(key.clone(), Chain::new(pass, Cargo::needed_by(stage)));
            }
            let chain = queries.get_mut(&key).expect("it was just compiled");
            chain.passes[0].make_room_for_samples(state)?;
            state.lanes.domain().team().meet()?;
            chain.run(state, halo)?;
            Ok(&mut chain.passes[0])
        })
    }
}

impl<S: Stored> Simulation for CpuSimulation<S> {
    fn advance(&mut self, steps: u64) -> Result<(), BackendError> {
        let Self { cpu, state, halo, step, .. } = self;
        cpu.pool.install(|| {
            state.lanes.domain().team().meet()?;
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
        self.query(stage.clone(), None).map(drop)
    }

    fn reduce(&mut self, terms: &[(Reduce, Expr)]) -> Result<Vec<f64>, BackendError> {
        Ok(self.query(Stage::reducing(terms), None)?.reduced())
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
            Items::Nodes => self.query(stage, None),
            Items::Cells(cells) => self.query(stage, Some(cells)),
            Items::List(list) => self.query(stage.on(list), None),
        };
        Ok(pass?.take_samples())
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
            state.lanes.domain().team().meet()?;
            refresh(state, halo, &Cargo::needed_by(&stage))?;
            if let Target::Field(field) = target {
                halo.outdate(Cargo::Field(field));
            }
            match list {
                Some(list) => state.write_listed(scheme, list, target, values)?,
                None => state.write(target, values),
            }
            Ok(())
        })
    }

    fn bytes(&self) -> u64 {
        (self.state.bytes() + self.step.iter().map(Prepared::bytes).sum::<usize>()) as u64
    }

    fn traffic(&self) -> [u64; 2] {
        self.halo.traffic()
    }
}
