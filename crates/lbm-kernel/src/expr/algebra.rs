//! Arithmetic on expressions, simplified as it is recorded.
//!
//! Signs move outwards and operands take a fixed order, so `a - b` shares its node with `b - a`,
//! and a link's terms are shared with those of the opposite link.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use super::{Binary, Expr, ExprNode, Unary};

pub(super) fn unary(operation: Unary, a: Expr) -> Expr {
    match (operation, a.as_constant(), a.node()) {
        (_, Some(value), _) => operation.apply(value).into(),
        (Unary::Neg, _, ExprNode::Unary(Unary::Neg, inner)) => *inner,
        (Unary::Abs, _, ExprNode::Unary(Unary::Neg, inner)) => unary(Unary::Abs, *inner),
        _ => Expr::intern(ExprNode::Unary(operation, a)),
    }
}

pub(super) fn binary(operation: Binary, a: Expr, b: Expr) -> Expr {
    match (operation, a.as_constant(), b.as_constant()) {
        (_, Some(a), Some(b)) => operation.apply(a, b).into(),
        (Binary::And | Binary::Or, None, Some(_)) => binary(operation, b, a),
        (Binary::And, Some(0.0), _) | (Binary::Or, Some(1.0), _) => a,
        (Binary::And | Binary::Or, Some(_), _) => b,
        _ => Expr::intern(ExprNode::Binary(operation, a, b)),
    }
}

pub(super) fn select(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    match condition.as_constant() {
        Some(0.0) => otherwise,
        Some(_) => then,
        None if then == otherwise => then,
        None => Expr::intern(ExprNode::Select(condition, then, otherwise)),
    }
}

/// Whether the expression carries a minus sign, and the expression without it.
fn unsigned(a: Expr) -> (bool, Expr) {
    match (a.as_constant(), a.node()) {
        (Some(value), _) if value < 0.0 => (true, (-value).into()),
        (_, ExprNode::Unary(Unary::Neg, inner)) => (true, *inner),
        _ => (false, a),
    }
}

fn signed(negative: bool, a: Expr) -> Expr {
    if negative { -a } else { a }
}

fn ordered(a: Expr, b: Expr) -> (Expr, Expr) {
    if a.fingerprint() <= b.fingerprint() { (a, b) } else { (b, a) }
}

/// `p` and `q`, if one expression is `p + q` and the other `p - q`.
fn sum_and_difference(sum: Expr, difference: Expr) -> Option<(Expr, Expr)> {
    match (sum.node(), difference.node()) {
        (ExprNode::Binary(Binary::Add, p, q), ExprNode::Binary(Binary::Sub, r, s))
            if (p, q) == (r, s) =>
        {
            Some((*p, *q))
        }
        _ => None,
    }
}

fn add(a: Expr, b: Expr) -> Expr {
    if a.is_zero() || b.is_zero() {
        return if a.is_zero() { b } else { a };
    }
    let ((a_negative, a), (b_negative, b)) = (unsigned(a), unsigned(b));
    signed(a_negative, if a_negative == b_negative { sum(a, b) } else { difference(a, b) })
}

fn sum(a: Expr, b: Expr) -> Expr {
    if a == b {
        return a * 2.0;
    }
    if let Some((p, _)) = sum_and_difference(a, b).or_else(|| sum_and_difference(b, a)) {
        return p * 2.0;
    }
    let (a, b) = ordered(a, b);
    binary(Binary::Add, a, b)
}

fn difference(a: Expr, b: Expr) -> Expr {
    if a == b {
        return Expr::zero();
    }
    if let Some((_, q)) = sum_and_difference(a, b) {
        return q * 2.0;
    }
    if let Some((_, q)) = sum_and_difference(b, a) {
        return q * -2.0;
    }
    let (first, second) = ordered(a, b);
    signed(first != a, binary(Binary::Sub, first, second))
}

fn multiply(a: Expr, b: Expr) -> Expr {
    let ((a_negative, a), (b_negative, b)) = (unsigned(a), unsigned(b));
    // The factor that varies least comes first, where a further factor can merge with it.
    let variation = |factor: Expr| (factor.as_constant().is_none(), !factor.is_uniform());
    let (a, b) = ordered(a, b);
    let (a, b) = if variation(a) <= variation(b) { (a, b) } else { (b, a) };
    let product = match (a.as_constant(), b.node()) {
        (Some(0.0), _) => a,
        (Some(1.0), _) => b,
        (_, ExprNode::Binary(Binary::Mul, factor, rest))
            if a.is_uniform() && factor.is_uniform() && !rest.is_uniform() =>
        {
            (a * *factor) * *rest
        }
        _ => binary(Binary::Mul, a, b),
    };
    signed(a_negative != b_negative, product)
}

fn divide(a: Expr, b: Expr) -> Expr {
    if a.is_zero() && !b.is_zero() {
        return a;
    }
    if b.is_uniform() && !a.is_uniform() {
        return a * (1.0 / b);
    }
    if b.as_constant() == Some(1.0) {
        return a;
    }
    let ((a_negative, a), (b_negative, b)) = (unsigned(a), unsigned(b));
    signed(a_negative != b_negative, binary(Binary::Div, a, b))
}

impl Neg for Expr {
    type Output = Self;
    fn neg(self) -> Self {
        unary(Unary::Neg, self)
    }
}

macro_rules! operator {
    ($name:ident $method:ident $(, $assign:ident $assign_method:ident)? => $body:expr) => {
        impl<T: Into<Expr>> $name<T> for Expr {
            type Output = Expr;
            fn $method(self, other: T) -> Expr {
                $body(self, other.into())
            }
        }

        impl $name<Expr> for f64 {
            type Output = Expr;
            fn $method(self, other: Expr) -> Expr {
                Expr::from(self).$method(other)
            }
        }

        $(impl<T: Into<Expr>> $assign<T> for Expr {
            fn $assign_method(&mut self, other: T) {
                *self = self.$method(other);
            }
        })?
    };
}

operator!(Add add, AddAssign add_assign => add);
operator!(Sub sub, SubAssign sub_assign => |a, b: Expr| add(a, -b));
operator!(Mul mul, MulAssign mul_assign => multiply);
operator!(Div div => divide);

impl Sum for Expr {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::zero(), add)
    }
}

#[cfg(test)]
mod tests {
    use crate::Expr;

    #[test]
    fn constants_fold_and_neutral_terms_vanish() {
        let x = Expr::position(0);
        assert_eq!((Expr::from(2.0) * 3.0 - 1.0).as_constant(), Some(5.0));
        assert_eq!(x * 1.0 + 0.0 * x.sin(), x);
        assert_eq!((x * 2.0) / 2.0, x);
    }

    #[test]
    fn opposite_links_share_their_terms() {
        let (x, y) = (Expr::position(0), Expr::position(1));
        assert_eq!(x - y, -(y - x));
        assert_eq!((x - y).squared(), (y - x).squared());
        assert_eq!(((x + y) + (x - y)) / 2.0, x);
        assert_eq!(((x + y) - (x - y)) / 2.0, y);
    }
}
