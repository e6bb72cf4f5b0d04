//! Expressions as nested formulas, in which what is shared is named once.

use std::collections::{HashMap, HashSet};

use super::names::Names;
use super::text::Text;
use crate::Expr;
use crate::expr::{Binary, ExprNode, Unary};

/// A wider formula has its widest operands named.
const MAX_WIDTH: usize = 80;

/// The value that a part of a block stands for. A block only says what may be skipped.
fn unguarded(mut expr: Expr) -> Expr {
    while let &ExprNode::Part(block, index) = expr.node() {
        expr = block.node().operands()[1 + index];
    }
    expr
}

/// The operands that show in print. A square shows its one.
fn operands(expr: Expr) -> Vec<Expr> {
    match *expr.node() {
        ExprNode::Binary(Binary::Mul, a, b) if a == b => vec![unguarded(a)],
        ref node => node.operands().into_iter().map(unguarded).collect(),
    }
}

/// The nodes below `root` that are not yet `seen`, each after its operands, from left to right.
/// Long sums make deep graphs, so the walk keeps its own stack.
fn new_nodes(root: Expr, seen: &mut HashSet<Expr>) -> Vec<Expr> {
    let (mut order, mut pending) = (Vec::new(), vec![(root, false)]);
    while let Some((expr, has_operands)) = pending.pop() {
        if has_operands {
            order.push(expr);
        } else if seen.insert(expr) {
            pending.push((expr, true));
            pending.extend(operands(expr).into_iter().rev().map(|operand| (operand, false)));
        }
    }
    order
}

/// Whether a name would be no easier to read than the expression.
fn is_simple(expr: Expr) -> bool {
    match *expr.node() {
        ExprNode::Unary(Unary::Neg, inner) => inner.height() == 0,
        _ => expr.height() == 0,
    }
}

struct Formulas<'a> {
    names: &'a Names<'a>,
    texts: HashMap<Expr, Text>,
    named: HashSet<Expr>,
    lines: Vec<String>,
}

impl Formulas<'_> {
    fn text(&self, expr: Expr) -> Text {
        let of = |operand: Expr| &self.texts[&unguarded(operand)];
        match *expr.node() {
            ExprNode::Constant(bits) => Text::constant(f64::from_bits(bits)),
            ExprNode::Parameter(parameter) => Text::name(self.names.parameter(parameter)),
            ExprNode::Read(source) => Text::name(self.names.source(source)),
            ExprNode::Unary(operation, a) => Text::unary(operation, of(a)),
            ExprNode::Binary(Binary::Mul, a, b) if a == b => of(a).squared(),
            ExprNode::Binary(operation, a, b) => Text::binary(operation, of(a), of(b)),
            ExprNode::Select(test, a, b) => {
                let function = if unguarded(a) == a { "select" } else { "when" };
                Text::call(function, &[of(test), of(a), of(b)])
            }
            ExprNode::Block(..) | ExprNode::Part(..) => {
                unreachable!("only their values are walked")
            }
        }
    }

    fn give_name(&mut self, expr: Expr) {
        self.named.insert(expr);
        let name = format!("v{}", self.named.len());
        self.lines.push(format!("{name} = {}", self.texts[&expr]));
        self.texts.insert(expr, Text::name(name));
    }

    fn add(&mut self, expr: Expr, is_shared: bool) {
        let mut inline = operands(expr);
        inline.sort_by_key(|operand| self.texts[operand].width());
        while self.text(expr).width() > MAX_WIDTH
            && let Some(widest) = inline.pop()
        {
            if !is_simple(widest) && !self.named.contains(&widest) {
                self.give_name(widest);
            }
        }
        self.texts.insert(expr, self.text(expr));
        if is_shared && !is_simple(expr) {
            self.give_name(expr);
        }
    }
}

/// A line for each value, which follows the given text. Before it come the names that it needs.
pub(super) fn formulas(names: &Names<'_>, values: &[(String, Expr)]) -> Vec<String> {
    let (mut seen, mut uses) = (HashSet::new(), HashMap::<Expr, usize>::new());
    let nodes: Vec<_> = values.iter().map(|&(_, root)| new_nodes(root, &mut seen)).collect();
    let roots = values.iter().map(|&(_, root)| root);
    for used in nodes.iter().flatten().copied().flat_map(operands).chain(roots) {
        *uses.entry(used).or_default() += 1;
    }
    let mut formulas =
        Formulas { names, texts: HashMap::new(), named: HashSet::new(), lines: Vec::new() };
    for ((start, root), nodes) in values.iter().zip(nodes) {
        nodes.into_iter().for_each(|expr| formulas.add(expr, uses[&expr] > 1));
        formulas.lines.push(format!("{start}{}", formulas.texts[root]));
    }
    formulas.lines
}
