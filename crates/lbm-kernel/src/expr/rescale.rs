//! Populations that are stored times a power of two, at next to no cost.
//!
//! Such a factor can move through sums and products without a change in rounding. So it is moved to
//! where it merges with a coefficient that is there anyway. Other products may then be fused with
//! their sums, which changes last bits.

use super::rewrite::rewritten;
use super::{Binary, Expr, ExprNode, Unary};
use crate::{Source, Target};

/// Products of stored values could overflow if a smaller factor were taken out of them.
const MIN_FACTOR: f64 = 1e-12;
/// How many sums deep a factor is pushed.
const DEPTH: usize = 3;

/// Rewrites the writes of a stage for ports that hold their values times `scale`.
pub(crate) fn with_ports_times(writes: &[(Target, Expr)], scale: f64) -> Vec<(Target, Expr)> {
    let new = rewritten(writes.iter().map(|&(_, value)| value), |expr| match expr.node() {
        ExprNode::Read(Source::Port { .. }) => expr / scale,
        _ => factored(expr),
    });
    let write = |&(target, value): &(Target, Expr)| match target {
        Target::Port { .. } => {
            (target, absorbed(new[&value], scale, DEPTH).unwrap_or_else(|| new[&value] * scale))
        }
        _ => (target, new[&value]),
    };
    writes.iter().map(write).collect()
}

/// A power of two and the rest, if the expression is their product.
fn split(expr: Expr) -> Option<(f64, Expr)> {
    let &ExprNode::Binary(Binary::Mul, factor, rest) = expr.node() else { return None };
    let has_no_mantissa = |factor: &f64| factor.to_bits() << 12 == 0;
    Some((factor.as_constant().filter(has_no_mantissa)?, rest))
}

/// Takes a power of two out of both operands of the last operation, if it can.
fn factored(expr: Expr) -> Expr {
    match *expr.node() {
        ExprNode::Unary(Unary::Neg, inner) => -factored(inner),
        ExprNode::Binary(operation, a, b) => match (operation, split(a), split(b)) {
            (Binary::Add, Some((p, a)), Some((q, b))) if p == q => (a + b) * p,
            (Binary::Sub, Some((p, a)), Some((q, b))) if p == q => (a - b) * p,
            (Binary::Mul, Some((p, a)), Some((q, b))) if p * q > MIN_FACTOR => a * b * (p * q),
            _ => expr,
        },
        _ => expr,
    }
}

/// The expression times a factor, if each of its terms has a coefficient to take that up.
fn absorbed(expr: Expr, factor: f64, depth: usize) -> Option<Expr> {
    let term = |term: Expr| absorbed(term, factor, depth.checked_sub(1)?);
    match *expr.node() {
        ExprNode::Unary(Unary::Neg, inner) => Some(-absorbed(inner, factor, depth)?),
        ExprNode::Binary(Binary::Mul, coefficient, _) if coefficient.is_uniform() => {
            Some(expr * factor)
        }
        ExprNode::Binary(Binary::Add, a, b) => Some(term(a)? + term(b)?),
        ExprNode::Binary(Binary::Sub, a, b) => Some(term(a)? - term(b)?),
        _ => None,
    }
}
