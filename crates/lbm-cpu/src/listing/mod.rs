//! A program as this back end runs it, be it as generated code or in the interpreter.

mod series;

use lbm_kernel::program::{Binary, Instruction, Program, Unary, Value};

use crate::abi::{StreamAccess, StreamWiring};

/// How far a read is brought forward to join another at the same neighbour.
const MAX_HOIST: usize = 200;

/// An instruction of the kernel language, or one on the bits of a float.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operation {
    Basic(Instruction),
    /// The second value, with the exponent of the first in its lowest bits.
    Exponent(Value, Value),
    /// The value whose exponent is in the lowest bits of this one, and whose mantissa is 1.
    PowerOfTwo(Value),
}

impl Operation {
    pub(crate) fn operands(self) -> Vec<Value> {
        match self {
            Self::Basic(instruction) => instruction.operands(),
            Self::Exponent(a, b) => vec![a, b],
            Self::PowerOfTwo(a) => vec![a],
        }
    }

    pub(crate) fn has_result(self) -> bool {
        use Instruction::{Enter, Leave, Store};
        !matches!(self, Self::Basic(Store(..) | Enter(_) | Leave))
    }
}

pub(crate) struct Listing {
    pub(crate) operations: Vec<Operation>,
    /// The uniforms that follow those of the program.
    pub(crate) constants: Vec<f64>,
    first_constant: usize,
    /// The size of a value.
    pub(crate) value_bytes: usize,
}

impl Listing {
    pub(crate) fn new(program: &Program, wiring: &StreamWiring, value_bytes: usize) -> Self {
        let (code, first_constant) = (program.reordered(), program.uniforms().len());
        let mut listing =
            Self { operations: Vec::new(), constants: Vec::new(), first_constant, value_bytes };
        let neighbour = |instruction: Instruction| match instruction {
            Instruction::Load(input) => Some(wiring.access[wiring.inputs[input]])
                .filter(|access| matches!(access, StreamAccess::Gathered(_))),
            _ => None,
        };
        let is_in_block =
            |&at: &usize| !matches!(code[at], Instruction::Enter(_) | Instruction::Leave);
        let mut values: Vec<Option<Value>> = vec![None; code.len()];
        for (at, &instruction) in code.iter().enumerate() {
            if values[at].is_some() {
                continue;
            }
            let renumbered = instruction.with_operands(|it| values[it].expect("it comes first"));
            values[at] = Some(match renumbered {
                Instruction::Unary(Unary::Exp, x) => listing.exp(x),
                Instruction::Unary(Unary::Ln, x) => listing.ln(x),
                Instruction::Binary(Binary::Pow, x, y) => listing.pow(x, y),
                other => listing.push(other),
            });
            // Reads at one neighbour that follow each other look it up once.
            let Some(access) = neighbour(instruction) else { continue };
            for later in (at + 1..code.len()).take(MAX_HOIST).take_while(is_in_block) {
                if values[later].is_none() && neighbour(code[later]) == Some(access) {
                    values[later] = Some(listing.push(code[later]));
                }
            }
        }
        listing
    }

    fn push(&mut self, instruction: Instruction) -> Value {
        self.append(Operation::Basic(instruction))
    }

    fn append(&mut self, operation: Operation) -> Value {
        self.operations.push(operation);
        self.operations.len() - 1
    }

    fn constant(&mut self, value: f64) -> Value {
        let known = self.constants.iter().position(|&it| it == value);
        let place = known.unwrap_or_else(|| {
            self.constants.push(value);
            self.constants.len() - 1
        });
        self.push(Instruction::Uniform(self.first_constant + place))
    }
}
