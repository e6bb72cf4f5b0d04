//! Puts the nodes of an expression graph in order, and inside the blocks that alone need them.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use super::{Instruction, Program, Scalar, Value};
use crate::expr::{ExprNode, operands_first};
use crate::{Expr, Target};

/// The blocks that enclose a node, outermost first.
type Scope = Vec<Expr>;

/// The innermost scope of each node that encloses all its uses.
fn scopes(order: &[Expr], writes: &[(Target, Expr)]) -> HashMap<Expr, Scope> {
    let mut scopes: HashMap<Expr, Scope> =
        writes.iter().map(|&(_, value)| (value, Scope::new())).collect();
    for &user in order.iter().rev() {
        for (place, operand) in user.node().operands().into_iter().enumerate() {
            let mut used_in = scopes[&user].clone();
            if matches!(user.node(), ExprNode::Block(..)) && place > 0 {
                used_in.push(user);
            }
            let scope = scopes.entry(operand).or_insert_with(|| used_in.clone());
            scope.truncate(scope.iter().zip(&used_in).take_while(|(a, b)| a == b).count());
        }
    }
    scopes
}

pub(super) fn lower(writes: &[(Target, Expr)]) -> Program {
    let order = operands_first(writes.iter().map(|&(_, value)| value));
    let mut lowering = Lowering {
        scopes: scopes(&order, writes),
        values: HashMap::new(),
        scalars: HashMap::new(),
        program: Program {
            inputs: Vec::new(),
            outputs: writes.iter().map(|&(target, _)| target).collect(),
            scalars: Vec::new(),
            uniforms: Vec::new(),
            instructions: Vec::new(),
        },
    };
    for (output, &(target, expr)) in writes.iter().enumerate() {
        let value = lowering.value(expr);
        let overwritten = target.source().map(Expr::read);
        if let Some(read) = overwritten.filter(|read| lowering.scopes.contains_key(read)) {
            lowering.value(read);
        }
        lowering.push(Instruction::Store(output, value));
    }
    lowering.program
}

struct Lowering {
    scopes: HashMap<Expr, Scope>,
    values: HashMap<Expr, Value>,
    scalars: HashMap<Expr, usize>,
    program: Program,
}

impl Lowering {
    fn push(&mut self, instruction: Instruction) -> Value {
        self.program.instructions.push(instruction);
        self.program.instructions.len() - 1
    }

    /// Emits whatever `root` still needs, depth first. Long sums make deep graphs, so the walk
    /// keeps its own stack.
    fn value(&mut self, root: Expr) -> Value {
        let mut pending = vec![root];
        while let Some(&expr) = pending.last() {
            if self.values.contains_key(&expr) {
                pending.pop();
                continue;
            }
            let mut needed = match expr.node() {
                _ if expr.is_uniform() => Vec::new(),
                ExprNode::Block(..) => self.needed_from_outside(expr),
                node => node.operands(),
            };
            needed.retain(|operand| !self.values.contains_key(operand));
            if needed.is_empty() {
                let value = self.emit(expr);
                self.values.insert(expr, value);
            }
            // The tallest operand goes first, so that the others wait in no register meanwhile.
            needed.sort_by_key(|operand| Reverse(operand.height()));
            pending.extend(needed.into_iter().rev());
        }
        self.values[&root]
    }

    /// The values that a block uses but does not own. They are computed before it opens.
    fn needed_from_outside(&self, block: Expr) -> Vec<Expr> {
        let (mut needed, mut seen) = (Vec::new(), HashSet::new());
        let mut pending = block.node().operands();
        while let Some(expr) = pending.pop() {
            if !seen.insert(expr) {
                continue;
            }
            if !self.scopes[&expr].contains(&block) {
                needed.push(expr);
            } else if !expr.is_uniform() {
                pending.extend(expr.node().operands());
            }
        }
        needed
    }

    fn emit(&mut self, expr: Expr) -> Value {
        let of = |operand: &Expr| self.values[operand];
        let instruction = match expr.node() {
            ExprNode::Read(source) => {
                self.program.inputs.push(*source);
                Instruction::Load(self.program.inputs.len() - 1)
            }
            ExprNode::Unary(operation, a) if !expr.is_uniform() => {
                Instruction::Unary(*operation, of(a))
            }
            ExprNode::Binary(operation, a, b) if !expr.is_uniform() => {
                Instruction::Binary(*operation, of(a), of(b))
            }
            ExprNode::Select(test, a, b) if !expr.is_uniform() => {
                Instruction::Select(of(test), of(a), of(b))
            }
            ExprNode::Block(condition, values) => {
                self.push(Instruction::Enter(of(condition)));
                for &value in values {
                    self.value(value);
                }
                Instruction::Leave
            }
            ExprNode::Part(block, index) => return of(&block.node().operands()[1 + index]),
            _ => {
                let scalar = self.scalar(expr);
                self.program.uniforms.push(scalar);
                Instruction::Uniform(self.program.uniforms.len() - 1)
            }
        };
        self.push(instruction)
    }

    fn scalar(&mut self, expr: Expr) -> usize {
        if let Some(&index) = self.scalars.get(&expr) {
            return index;
        }
        let scalar = match *expr.node() {
            ExprNode::Constant(bits) => Scalar::Constant(f64::from_bits(bits)),
            ExprNode::Parameter(parameter) => Scalar::Parameter(parameter),
            ExprNode::Unary(operation, a) => Scalar::Unary(operation, self.scalar(a)),
            ExprNode::Binary(operation, a, b) => {
                Scalar::Binary(operation, self.scalar(a), self.scalar(b))
            }
            ExprNode::Select(test, a, b) => {
                Scalar::Select(self.scalar(test), self.scalar(a), self.scalar(b))
            }
            ExprNode::Read(_) | ExprNode::Block(..) | ExprNode::Part(..) => {
                unreachable!("these vary by node")
            }
        };
        self.program.scalars.push(scalar);
        self.scalars.insert(expr, self.program.scalars.len() - 1);
        self.program.scalars.len() - 1
    }
}
