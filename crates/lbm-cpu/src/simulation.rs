//! Runs the actions of a scheme, and answers queries between steps.

use std::collections::HashMap;
use std::sync::Arc;

use lbm_kernel::{
    Action, BackendError, Cell, Domain, Entries, Expr, Layout, List, Native, Parameter, Reduce,
    Scheme, SchemeError, Simulation, Stage, Target,
};

use crate::pass::Pass;
use crate::state::{ListData, State};
use crate::stored::Stored;
use crate::{Cpu, InstructionSet};

/// An action, ready to run.
enum Prepared<S: Stored> {
    Pass(Box<Pass<S>>),
    Stream(usize),
    Native(Native, Vec<Vec<f64>>),
}

impl<S: Stored> Prepared<S> {
    fn new(
        action: &Action,
        state: &mut State<S>,
        instruction_set: InstructionSet,
    ) -> Result<Self, BackendError> {
        Ok(match action {
            Action::Stage(stage) => {
                let list = stage.list().map(List::index);
                Self::Pass(Box::new(Pass::new(stage, list, state, instruction_set)?))
            }
            Action::Stream(set) => Self::Stream(*set),
            Action::Native(native) => {
                let values = vec![0.0; state.lanes.domain().node_count()];
                Self::Native(native.clone(), vec![values; native.fields().len()])
            }
        })
    }

    fn run(&mut self, state: &mut State<S>) {
        match self {
            Self::Pass(pass) => pass.run(state),
            Self::Stream(set) => state.stream(*set),
            Self::Native(native, values) => {
                for (&field, values) in native.fields().iter().zip(values.iter_mut()) {
                    state.read_field(field, values);
                }
                native.run(state.lanes.domain(), values);
                for (&field, values) in native.written().iter().zip(values) {
                    state.write(Target::Field(field), values);
                }
            }
        }
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Pass(pass) => pass.bytes(),
            Self::Stream(_) => 0,
            Self::Native(_, values) => values.iter().map(|values| size_of_val(&values[..])).sum(),
        }
    }
}

pub(crate) struct CpuSimulation<S: Stored> {
    cpu: Cpu,
    scheme: Scheme,
    state: State<S>,
    step: Vec<Prepared<S>>,
    /// Stages compiled for callers, with the cells that they run over if not the stage's own.
    queries: HashMap<(Stage, Option<Vec<Cell>>), Pass<S>>,
}

impl<S: Stored> CpuSimulation<S> {
    /// Call it inside the thread pool.
    pub(crate) fn new(
        cpu: &Cpu,
        scheme: &Scheme,
        domain: Arc<Domain>,
        layout: Layout,
    ) -> Result<Self, BackendError> {
        scheme.check()?;
        let mut state = State::new(scheme, domain, layout)?;
        for action in scheme.start_actions() {
            Prepared::new(action, &mut state, cpu.instruction_set)?.run(&mut state);
        }
        let step: Vec<_> = (scheme.step_actions().iter())
            .map(|action| Prepared::new(action, &mut state, cpu.instruction_set))
            .collect::<Result<_, _>>()?;
        for (index, list) in state.lists.iter_mut().enumerate() {
            if !step
                .iter()
                .any(|action| matches!(action, Prepared::Pass(it) if it.needs_cells_of(index)))
            {
                list.cells = Vec::new();
            }
        }
        Ok(Self { cpu: cpu.clone(), scheme: scheme.clone(), state, step, queries: HashMap::new() })
    }

    fn query<R: Send>(
        &mut self,
        stage: Stage,
        cells: Option<&[Cell]>,
        run: impl FnOnce(&mut Pass<S>, &mut State<S>) -> Result<R, BackendError> + Send,
    ) -> Result<R, BackendError> {
        let Self { cpu, scheme, state, queries, .. } = self;
        let key = (stage, cells.map(<[Cell]>::to_vec));
        cpu.pool.install(|| {
            if let Some(pass) = queries.get_mut(&key) {
                return run(pass, state);
            }
            let (stage, cells) = &key;
            scheme.check_stage(stage)?;
            let mut list = stage.list().map(List::index);
            if let Some(index) =
                list.filter(|&it| state.lists[it].cells.len() < state.lists[it].length)
            {
                state.lists[index].cells =
                    scheme.entries(state.lanes.domain()).swap_remove(index).cells;
            }
            if let Some(cells) = cells {
                list = Some(state.lists.len());
                state.lists.push(ListData::new(Entries::new(cells.clone(), Vec::new()))?);
            }
            let pass = Pass::new(stage, list, state, cpu.instruction_set)?;
            run(queries.entry(key).or_insert(pass), state)
        })
    }
}

impl<S: Stored> Simulation for CpuSimulation<S> {
    fn advance(&mut self, steps: u64) -> Result<(), BackendError> {
        let Self { cpu, state, step, .. } = self;
        cpu.pool.install(|| {
            for _ in 0..steps {
                step.iter_mut().for_each(|action| action.run(state));
                state.parameters[Parameter::TIME.index()] += 1.0;
            }
        });
        Ok(())
    }

    fn parameter(&self, parameter: Parameter) -> f64 {
        self.state.parameters[parameter.index()]
    }

    fn set_parameter(&mut self, parameter: Parameter, value: f64) {
        self.state.parameters[parameter.index()] = value;
    }

    fn apply(&mut self, stage: &Stage) -> Result<(), BackendError> {
        self.query(stage.clone(), None, |pass, state| {
            pass.run(state);
            Ok(())
        })
    }

    fn reduce(&mut self, terms: &[(Reduce, Expr)]) -> Result<Vec<f64>, BackendError> {
        self.query(Stage::reducing(terms), None, |pass, state| {
            pass.run(state);
            Ok(pass.reduced().to_vec())
        })
    }

    fn sample(&mut self, values: &[Expr]) -> Result<Vec<Vec<f64>>, BackendError> {
        self.query(Stage::sampling(values), None, Pass::sample)
    }

    fn sample_at(
        &mut self,
        values: &[Expr],
        cells: &[Cell],
    ) -> Result<Vec<Vec<f64>>, BackendError> {
        self.query(Stage::sampling(values), Some(cells), Pass::sample)
    }

    fn store(&mut self, target: Target, values: &[f64]) -> Result<(), BackendError> {
        let mut stage = Stage::bulk("store");
        stage.write(target, Expr::zero());
        self.scheme.check_stage(&stage)?;
        if values.len() == self.state.lanes.domain().node_count()
            && self.state.write(target, values)
        {
            return Ok(());
        }
        Err(SchemeError::new(&stage, "needs a field or port, and a value for each node").into())
    }

    fn bytes(&self) -> u64 {
        (self.state.bytes() + self.step.iter().map(Prepared::bytes).sum::<usize>()) as u64
    }
}
