//! Evaluates a formula of position somewhere other than at the node.

use std::collections::HashMap;

use super::{Binary, Expr, Node, algebra, operands_first};
use crate::Source;

impl Expr {
    /// The same calculation with [`Self::position`] moved by the given distance, for instance to
    /// where a link meets a wall. Fields and populations are still read at the node.
    pub fn displaced(self, by: [f64; 3]) -> Self {
        let mut moved: HashMap<Self, Self> = HashMap::new();
        for expr in operands_first([self]) {
            let replacement = match expr.node() {
                Node::Read(Source::Position(axis)) => expr + by[*axis],
                Node::Constant(_) | Node::Parameter(_) | Node::Read(_) => expr,
                Node::Unary(operation, a) => algebra::unary(*operation, moved[a]),
                Node::Binary(Binary::Add, a, b) => moved[a] + moved[b],
                Node::Binary(Binary::Sub, a, b) => moved[a] - moved[b],
                Node::Binary(Binary::Mul, a, b) => moved[a] * moved[b],
                Node::Binary(operation, a, b) => algebra::binary(*operation, moved[a], moved[b]),
                Node::Select(test, a, b) => algebra::select(moved[test], moved[a], moved[b]),
                Node::Block(test, values) => Self::intern(Node::Block(
                    moved[test],
                    values.iter().map(|it| moved[it]).collect(),
                )),
                Node::Part(block, index) => Self::intern(Node::Part(moved[block], *index)),
            };
            moved.insert(expr, replacement);
        }
        moved[&self]
    }
}
