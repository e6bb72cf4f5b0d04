//! Brings forward the instructions that free registers.
//!
//! Depth-first order finishes one sum before it starts the next, and so keeps all the terms of the
//! second waiting. Here each step takes, of the next few instructions that are ready, the one that
//! leaves the fewest values live, with a preference for the earlier.

use super::{Instruction, Program, Value, keep_in_order};

/// How many instructions are looked at.
const HORIZON: usize = 32;
/// How many places one moves forward to spare one live value.
const PLACES_PER_VALUE: isize = 5;

pub(super) fn reorder(program: &Program) -> Vec<Instruction> {
    let code = &program.instructions;
    let mut order = Order::new(program);
    let is_edge = |it: &Instruction| matches!(it, Instruction::Enter(_) | Instruction::Leave);
    // Nothing moves into a block or out of one.
    for stretch in code.split_inclusive(is_edge) {
        let all = order.placed.len()..order.placed.len() + stretch.len();
        let mut rest = all.clone().filter(|&at| !is_fetch(code[at]) && !is_edge(&code[at]));
        let mut next: Vec<Value> = rest.by_ref().take(HORIZON).collect();
        let best = |order: &Order, next: &[Value]| {
            let ready = (0..next.len()).filter(|&place| order.is_ready(next[place]));
            ready.min_by_key(|&place| place as isize + order.growth(next[place]) * PLACES_PER_VALUE)
        };
        while let Some(place) = best(&order, &next) {
            order.place(next.remove(place));
            next.extend(rest.next());
        }
        all.for_each(|at| order.place(at));
    }
    keep_in_order(code, order.placed)
}

/// These are placed just before their first user.
fn is_fetch(instruction: Instruction) -> bool {
    matches!(instruction, Instruction::Load(_) | Instruction::Uniform(_))
}

struct Order<'a> {
    code: &'a [Instruction],
    /// The distinct operands of each instruction.
    operands: Vec<Vec<Value>>,
    /// For a store, the load of what it overwrites.
    overwritten: Vec<Option<Value>>,
    users_left: Vec<usize>,
    is_placed: Vec<bool>,
    placed: Vec<Value>,
}

impl<'a> Order<'a> {
    fn new(program: &'a Program) -> Self {
        let code = &program.instructions[..];
        let distinct = |instruction: &Instruction| {
            let mut operands = instruction.operands();
            operands.sort_unstable();
            operands.dedup();
            operands
        };
        let overwritten = |instruction: &Instruction| {
            let &Instruction::Store(output, _) = instruction else { return None };
            let source = program.outputs[output].source()?;
            let input = program.inputs.iter().position(|&input| input == source)?;
            code.iter().position(|&it| it == Instruction::Load(input))
        };
        let operands: Vec<Vec<Value>> = code.iter().map(distinct).collect();
        let mut users_left = vec![0; code.len()];
        operands.iter().flatten().for_each(|&value| users_left[value] += 1);
        let (overwritten, is_placed) =
            (code.iter().map(overwritten).collect(), vec![false; code.len()]);
        Self { code, operands, overwritten, users_left, is_placed, placed: Vec::new() }
    }

    fn is_ready(&self, at: Value) -> bool {
        self.operands[at].iter().all(|&value| self.is_placed[value] || is_fetch(self.code[value]))
    }

    /// How many more values are live after an instruction. Uniforms need no register.
    fn growth(&self, at: Value) -> isize {
        let change = |&value: &Value| match self.code[value] {
            Instruction::Uniform(_) => 0,
            _ => isize::from(!self.is_placed[value]) - isize::from(self.users_left[value] == 1),
        };
        let result = !matches!(self.code[at], Instruction::Store(..));
        self.operands[at].iter().map(change).sum::<isize>() + isize::from(result)
    }

    fn place(&mut self, at: Value) {
        if std::mem::replace(&mut self.is_placed[at], true) {
            return;
        }
        self.overwritten[at].into_iter().for_each(|load| self.place(load));
        for value in std::mem::take(&mut self.operands[at]) {
            self.users_left[value] -= 1;
            self.place(value);
        }
        self.placed.push(at);
    }
}
