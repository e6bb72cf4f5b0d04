//! Records a calculation anew, with changes.

use std::collections::HashMap;

use super::{Binary, Expr, ExprNode, algebra, operands_first};
use crate::Source;

impl Expr {
    /// The same calculation with [`Self::position`] moved by the given distance, for instance to
    /// where a link meets a wall. Fields and populations are still read at the node.
    pub fn displaced(self, by: [f64; 3]) -> Self {
        let moved = rewritten([self], |expr| match expr.node() {
            ExprNode::Read(Source::Position(axis)) => expr + by[*axis],
            _ => expr,
        });
        moved[&self]
    }
}

/// What becomes of each node below the roots, if it is rebuilt on what has become of its operands,
/// and then given to `change`.
pub(super) fn rewritten(
    roots: impl IntoIterator<Item = Expr>,
    change: impl Fn(Expr) -> Expr,
) -> HashMap<Expr, Expr> {
    let mut new: HashMap<Expr, Expr> = HashMap::new();
    for expr in operands_first(roots) {
        let rebuilt = match expr.node() {
            ExprNode::Constant(_) | ExprNode::Parameter(_) | ExprNode::Read(_) => expr,
            ExprNode::Unary(operation, a) => algebra::unary(*operation, new[a]),
            ExprNode::Binary(Binary::Add, a, b) => new[a] + new[b],
            ExprNode::Binary(Binary::Sub, a, b) => new[a] - new[b],
            ExprNode::Binary(Binary::Mul, a, b) => new[a] * new[b],
            ExprNode::Binary(operation, a, b) => algebra::binary(*operation, new[a], new[b]),
            ExprNode::Select(test, a, b) => algebra::select(new[test], new[a], new[b]),
            ExprNode::Block(test, values) => {
                Expr::intern(ExprNode::Block(new[test], values.iter().map(|it| new[it]).collect()))
            }
            ExprNode::Part(block, index) => Expr::intern(ExprNode::Part(new[block], *index)),
        };
        // A node that has simplified to one of its operands must not be changed twice.
        let is_changed_already = rebuilt != expr && matches!(rebuilt.node(), ExprNode::Read(_));
        new.insert(expr, if is_changed_already { rebuilt } else { change(rebuilt) });
    }
    new
}
