//! Stages lowered to straight-line code: the form that back ends translate.

mod fuse;
mod reorder;
mod schedule;

pub use crate::expr::{Binary, Unary};
use crate::{Parameter, Source, Stage, Target};

/// The result of the instruction with this index.
pub type Value = usize;

/// One operation on the nodes of a stage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Instruction {
    /// The entry of [`Program::uniforms`] with this index.
    Uniform(usize),
    /// Reads the input with this index. It precedes any store to the same place.
    Load(usize),
    /// Writes the output with this index.
    Store(usize, Value),
    /// An operation on one value.
    Unary(Unary, Value),
    /// An operation on two values.
    Binary(Binary, Value, Value),
    /// `±a * b ± addend`, rounded once.
    #[allow(missing_docs)]
    MulAdd { a: Value, b: Value, addend: Value, negate_product: bool, negate_addend: bool },
    /// The second value where the first is true, else the third.
    Select(Value, Value, Value),
    /// Opens a block that may be skipped if the value is false at every node at hand. Its results
    /// are then undefined, and are not selected.
    Enter(Value),
    /// Closes the innermost block.
    Leave,
}

impl Instruction {
    /// The values that it uses.
    pub fn operands(mut self) -> Vec<Value> {
        self.operands_mut().into_iter().map(|value| *value).collect()
    }

    /// The same instruction on other values.
    pub fn with_operands(mut self, new: impl Fn(Value) -> Value) -> Self {
        self.operands_mut().into_iter().for_each(|value| *value = new(*value));
        self
    }

    fn operands_mut(&mut self) -> Vec<&mut Value> {
        match self {
            Self::Uniform(_) | Self::Load(_) | Self::Leave => Vec::new(),
            Self::Store(_, a) | Self::Unary(_, a) | Self::Enter(a) => vec![a],
            Self::Binary(_, a, b) => vec![a, b],
            Self::MulAdd { a, b, addend: c, .. } | Self::Select(a, b, c) => vec![a, b, c],
        }
    }
}

/// One step of the calculation that is the same for all nodes. Indices refer to earlier steps.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Scalar {
    Constant(f64),
    Parameter(Parameter),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Select(usize, usize, usize),
}

/// A stage as a sequence of instructions, ordered to keep few values live.
///
/// Whatever is the same for all nodes is taken out, to be computed once per run of the stage, in f64.
#[derive(Clone, Debug)]
pub struct Program {
    inputs: Vec<Source>,
    outputs: Vec<Target>,
    scalars: Vec<Scalar>,
    uniforms: Vec<usize>,
    instructions: Vec<Instruction>,
}

impl Program {
    /// Lowers a stage. Outputs keep the order of its writes.
    pub fn new(stage: &Stage) -> Self {
        let mut program = schedule::lower(stage.writes());
        fuse::fuse(&mut program.instructions);
        program
    }

    /// What it reads.
    pub fn inputs(&self) -> &[Source] {
        &self.inputs
    }

    /// What it writes.
    pub fn outputs(&self) -> &[Target] {
        &self.outputs
    }

    /// The work per node.
    pub fn instructions(&self) -> &[Instruction] {
        &self.instructions
    }

    /// The instructions, in an order that suits a processor with few registers.
    pub fn reordered(&self) -> Vec<Instruction> {
        reorder::reorder(self)
    }

    /// The work that all nodes share.
    pub fn scalars(&self) -> &[Scalar] {
        &self.scalars
    }

    /// The indices of the scalars that instructions use.
    pub fn uniforms(&self) -> &[usize] {
        &self.uniforms
    }

    /// Whether the scalar with this index is a truth value.
    pub fn scalar_is_truth(&self, index: usize) -> bool {
        match self.scalars[index] {
            Scalar::Unary(operation, _) => operation == Unary::Not,
            Scalar::Binary(operation, ..) => operation.gives_truth(),
            _ => false,
        }
    }

    /// Whether the scalars can change from one run to the next.
    pub fn uses_parameters(&self) -> bool {
        self.scalars.iter().any(|scalar| matches!(scalar, Scalar::Parameter(_)))
    }

    /// Computes every scalar into `values`, with truth as 1 and 0.
    pub fn evaluate_scalars(&self, parameters: &[f64], values: &mut Vec<f64>) {
        values.clear();
        for scalar in &self.scalars {
            values.push(match *scalar {
                Scalar::Constant(value) => value,
                Scalar::Parameter(parameter) => parameters[parameter.index()],
                Scalar::Unary(operation, a) => operation.apply(values[a]),
                Scalar::Binary(operation, a, b) => operation.apply(values[a], values[b]),
                Scalar::Select(test, a, b) => values[if values[test] != 0.0 { a } else { b }],
            });
        }
    }

    /// Arithmetic instructions per node.
    pub fn operation_count(&self) -> usize {
        use Instruction::{Binary, MulAdd, Select, Unary};
        let is_arithmetic =
            |it: &&Instruction| matches!(it, Unary(..) | Binary(..) | MulAdd { .. } | Select(..));
        self.instructions.iter().filter(is_arithmetic).count()
    }
}

/// The instructions with the given indices, in that order, which must put operands first.
fn keep_in_order(code: &[Instruction], order: impl IntoIterator<Item = Value>) -> Vec<Instruction> {
    let mut renumbered = vec![0; code.len()];
    let keep = |(new, old): (Value, Value)| {
        let instruction = code[old].with_operands(|value| renumbered[value]);
        renumbered[old] = new;
        instruction
    };
    order.into_iter().enumerate().map(keep).collect()
}
