//! The parts of a time step.

use std::sync::Arc;

use crate::{Column, Domain, Expr, Field, List, Parameter, PopulationSet, Reduce, Target};

/// A pure function of one node and its neighbours, applied to all nodes or to those of a list.
///
/// Every read sees the state before the stage. A stage may not read at a neighbour what it writes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Stage {
    name: String,
    list: Option<List>,
    writes: Vec<(Target, Expr)>,
}

impl Stage {
    /// A stage over all nodes.
    pub fn bulk(name: &str) -> Self {
        Self { name: name.into(), list: None, writes: Vec::new() }
    }

    /// A stage over the cells of a list.
    pub fn over(list: List, name: &str) -> Self {
        Self { list: Some(list), ..Self::bulk(name) }
    }

    /// The bulk stage that hands the caller a reduction of each expression.
    pub fn reducing(terms: &[(Reduce, Expr)]) -> Self {
        let writes = terms.iter().map(|&(how, value)| (Target::Reduce(how, None), value)).collect();
        Self { writes, ..Self::bulk("reduce") }
    }

    /// The bulk stage that hands the caller the values of each expression.
    pub fn sampling(values: &[Expr]) -> Self {
        let writes = values.iter().map(|&value| (Target::Sample, value)).collect();
        Self { writes, ..Self::bulk("sample") }
    }

    /// Writes a value anywhere that a stage can.
    pub fn write(&mut self, target: Target, value: Expr) {
        if target.source().is_some() {
            self.writes.retain(|(earlier, _)| *earlier != target);
        }
        self.writes.push((target, value));
    }

    /// Sets the population that leaves along `link` at the next streaming.
    pub fn set_outgoing(&mut self, set: &PopulationSet, link: usize, value: Expr) {
        self.write(Target::Port { set: set.index(), link }, value);
    }

    /// Sets the population that moves along `link` and is about to collide.
    pub fn set_incoming(&mut self, set: &PopulationSet, link: usize, value: Expr) {
        self.write(set.incoming_port(link), value);
    }

    /// Sets a field at the node.
    pub fn set(&mut self, field: Field, value: Expr) {
        self.write(Target::Field(field), value);
    }

    /// Sets a number of the list's entry.
    pub fn set_column(&mut self, column: Column, value: Expr) {
        self.write(Target::Column(column), value);
    }

    /// Reduces a value over the stage's nodes into a parameter, which later stages can read.
    pub fn reduce(&mut self, how: Reduce, value: Expr, into: Parameter) {
        self.write(Target::Reduce(how, Some(into)), value);
    }

    /// The name, for messages and generated code.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The list that it runs over, unless it is a bulk stage.
    pub fn list(&self) -> Option<List> {
        self.list
    }

    /// What it writes, in the order given.
    pub fn writes(&self) -> &[(Target, Expr)] {
        &self.writes
    }
}

type NativeBody = dyn Fn(&Domain, &mut [Vec<f64>]) + Send + Sync;

/// Plain Rust on whole fields, for work that is not local, such as a Poisson solve.
#[derive(Clone)]
pub struct Native {
    fields: Vec<Field>,
    written: usize,
    body: Arc<NativeBody>,
}

impl Native {
    /// `body` gets the values at all nodes of `writes` and then of `reads`, and changes the former.
    pub fn new(
        writes: &[Field],
        reads: &[Field],
        body: impl Fn(&Domain, &mut [Vec<f64>]) + Send + Sync + 'static,
    ) -> Self {
        Self { fields: [writes, reads].concat(), written: writes.len(), body: Arc::new(body) }
    }

    /// The fields that [`Self::run`] takes, in order.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// The fields that it changes: the first of [`Self::fields`].
    pub fn written(&self) -> &[Field] {
        &self.fields[..self.written]
    }

    /// Does the work.
    pub fn run(&self, domain: &Domain, values: &mut [Vec<f64>]) {
        (self.body)(domain, values);
    }
}

/// One thing that a scheme does.
#[derive(Clone)]
pub enum Action {
    /// Runs a bulk or list stage.
    Stage(Stage),
    /// Moves the population set with this index along its links.
    Stream(usize),
    /// Runs plain Rust.
    Native(Native),
}

impl From<Stage> for Action {
    fn from(stage: Stage) -> Self {
        Self::Stage(stage)
    }
}

impl From<Native> for Action {
    fn from(native: Native) -> Self {
        Self::Native(native)
    }
}
