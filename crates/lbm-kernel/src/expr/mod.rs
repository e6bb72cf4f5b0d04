//! Expressions: handles into a shared graph, built by ordinary arithmetic.

mod algebra;
mod graph;
mod handles;
mod operation;
mod rescale;
mod rewrite;

pub use graph::Expr;
pub(crate) use graph::{ExprNode, operands_first};
pub use handles::{Column, Field, List, Parameter, PopulationSet, Source, Target};
pub use operation::{Binary, Unary};
pub(crate) use rescale::with_ports_times;

impl Expr {
    /// The constant 0.
    pub fn zero() -> Self {
        Self::from(0.0)
    }

    /// The number of time steps completed before the current one.
    pub fn time() -> Self {
        Parameter::TIME.value()
    }

    /// The centre of the node's cell along `axis`: its index plus ½.
    pub fn position(axis: usize) -> Self {
        assert!(axis < 3, "there are three axes");
        Self::read(Source::Position(axis))
    }

    pub(crate) fn read(source: Source) -> Self {
        Self::intern(ExprNode::Read(source))
    }

    /// The value, if it is known while the graph is built.
    pub fn as_constant(self) -> Option<f64> {
        match self.node() {
            ExprNode::Constant(bits) => Some(f64::from_bits(*bits)),
            _ => None,
        }
    }

    /// Whether this is the constant 0.
    pub fn is_zero(self) -> bool {
        self.as_constant() == Some(0.0)
    }

    /// `self * self`.
    pub fn squared(self) -> Self {
        self * self
    }

    /// A whole power, by repeated multiplication.
    pub fn powi(self, exponent: i32) -> Self {
        let (mut result, mut base, mut left) = (Self::from(1.0), self, exponent.unsigned_abs());
        while left > 0 {
            if left & 1 == 1 {
                result *= base;
            }
            base = base.squared();
            left >>= 1;
        }
        if exponent < 0 { 1.0 / result } else { result }
    }

    /// Any power.
    pub fn powf(self, exponent: impl Into<Self>) -> Self {
        let exponent = exponent.into();
        match exponent.as_constant() {
            Some(whole) if whole.fract() == 0.0 && whole.abs() <= 64.0 => self.powi(whole as i32),
            Some(0.5) => self.sqrt(),
            _ => algebra::binary(Binary::Pow, self, exponent),
        }
    }

    /// The angle from the x axis to the point (`x`, `self`), from −π to π; 0 at the origin.
    pub fn atan2(self, x: Self) -> Self {
        const HALVINGS: i32 = 4;
        // Half the angle from the nearer end of the axis, then halved until a short series is exact.
        let reach = (self.squared() + x.squared()).sqrt() + x.abs();
        let mut tangent = reach.equals(0.0).select(0.0, self / reach);
        for _ in 1..HALVINGS {
            tangent = tangent / (1.0 + (1.0 + tangent.squared()).sqrt());
        }
        let term = |sum: Self, index: i32| 1.0 / f64::from(2 * index + 1) - sum * tangent.squared();
        let angle = (0..8).rev().fold(Self::zero(), term) * tangent * 2_f64.powi(HALVINGS);
        let half_turn = self.lt(0.0).select(-std::f64::consts::PI, std::f64::consts::PI);
        x.lt(0.0).select(half_turn - angle, angle)
    }

    /// The smaller value; `other` if either is NaN.
    pub fn min(self, other: impl Into<Self>) -> Self {
        algebra::binary(Binary::Min, self, other.into())
    }

    /// The larger value; `other` if either is NaN.
    pub fn max(self, other: impl Into<Self>) -> Self {
        algebra::binary(Binary::Max, self, other.into())
    }

    /// The value held between `low` and `high`. NaN stays NaN, so divergence is not hidden.
    pub fn clamp(self, low: impl Into<Self>, high: impl Into<Self>) -> Self {
        high.into().min(low.into().max(self))
    }

    /// `self < other`.
    pub fn lt(self, other: impl Into<Self>) -> Condition {
        Condition(algebra::binary(Binary::Less, self, other.into()))
    }

    /// `self <= other`.
    pub fn le(self, other: impl Into<Self>) -> Condition {
        Condition(algebra::binary(Binary::LessOrEqual, self, other.into()))
    }

    /// `self > other`.
    pub fn gt(self, other: impl Into<Self>) -> Condition {
        other.into().lt(self)
    }

    /// `self >= other`.
    pub fn ge(self, other: impl Into<Self>) -> Condition {
        other.into().le(self)
    }

    /// `self == other`, node by node.
    pub fn equals(self, other: impl Into<Self>) -> Condition {
        Condition(algebra::binary(Binary::Equal, self, other.into()))
    }
}

macro_rules! functions {
    ($($name:ident $operation:ident $doc:literal,)*) => {
        impl Expr {$(
            #[doc = $doc]
            pub fn $name(self) -> Self {
                algebra::unary(Unary::$operation, self)
            }
        )*}
    };
}

functions! {
    abs Abs "The absolute value.",
    sqrt Sqrt "The square root.",
    floor Floor "The largest whole number not above the value.",
    sin Sin "The sine.",
    cos Cos "The cosine.",
    exp Exp "The exponential.",
    ln Ln "The natural logarithm.",
    tanh Tanh "The hyperbolic tangent.",
}

/// A truth value at each node. Combine conditions with `&`, `|` and `!`.
#[derive(Clone, Copy, Debug)]
pub struct Condition(Expr);

impl Condition {
    /// `then` where the condition holds and `otherwise` elsewhere. Both are computed, and a NaN
    /// in the one not chosen does no harm.
    pub fn select(self, then: impl Into<Expr>, otherwise: impl Into<Expr>) -> Expr {
        algebra::select(self.0, then.into(), otherwise.into())
    }
}

impl std::ops::BitAnd for Condition {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(algebra::binary(Binary::And, self.0, other.0))
    }
}

impl std::ops::BitOr for Condition {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(algebra::binary(Binary::Or, self.0, other.0))
    }
}

impl std::ops::Not for Condition {
    type Output = Self;
    fn not(self) -> Self {
        Self(algebra::unary(Unary::Not, self.0))
    }
}

/// Selects each of `then` or `otherwise`, as [`Condition::select`] does, but the work that only
/// `then` needs is skipped for groups of nodes in which the condition holds nowhere.
pub fn when(condition: Condition, then: &[Expr], otherwise: &[Expr]) -> Vec<Expr> {
    assert_eq!(then.len(), otherwise.len(), "each value needs its alternative");
    let block = Expr::intern(ExprNode::Block(condition.0, then.into()));
    let guarded = |index: usize| match condition.0.as_constant() {
        Some(_) => then[index],
        None => Expr::intern(ExprNode::Part(block, index)),
    };
    (0..then.len()).map(|index| condition.select(guarded(index), otherwise[index])).collect()
}

#[cfg(test)]
mod tests {
    use super::Expr;

    #[test]
    fn the_angle_of_a_point_is_right_in_every_quadrant() {
        for [x, y] in [[0.0, 0.0], [2.0, 1.0], [0.0, 3.0], [-1.0, 0.0], [-1.0, -1e-3], [1.0, -9.0]]
        {
            let angle = Expr::from(y).atan2(x.into()).as_constant().unwrap();
            assert!((angle - f64::atan2(y, x)).abs() < 2e-15, "{x}, {y}: {angle}");
        }
    }
}
