//! The tree of a formula, and its value as a number or as a kernel expression.

use lbm_kernel::Expr;

use super::Variable;
use super::series::Series;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Term {
    Constant(f64),
    /// A measured value. It is not folded, so a division by it is no mistake of the formula.
    Named(f64),
    Variable(Variable),
    /// `r`, another name for y.
    Radius,
    Series(Series),
    Unary(Unary, Box<Term>),
    Binary(Binary, Box<[Term; 2]>),
    /// The two sides of the comparison, then the values if it holds and if not.
    If(Comparison, Box<[Term; 4]>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unary {
    Negate,
    Abs,
    Floor,
    Sqrt,
    Sin,
    Cos,
    Tan,
    Exp,
    Ln,
    Log10,
    Tanh,
    Power(i32),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Comparison {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// `f64` and `Expr` have the same methods but share no trait; this keeps one table for both.
macro_rules! evaluator {
    ($name:ident, $number:ty, $select:ident) => {
        pub(super) fn $name(&self, variables: &[$number; 4]) -> $number {
            match self {
                Self::Constant(value) | Self::Named(value) => <$number>::from(*value),
                Self::Variable(variable) => variables[*variable as usize],
                Self::Radius => variables[Variable::Y as usize],
                Self::Series(series) => series.$name(variables[Variable::T as usize]),
                Self::Unary(operation, operand) => {
                    let a = operand.$name(variables);
                    match operation {
                        Unary::Negate => -a,
                        Unary::Abs => a.abs(),
                        Unary::Floor => a.floor(),
                        Unary::Sqrt => a.sqrt(),
                        Unary::Sin => a.sin(),
                        Unary::Cos => a.cos(),
                        Unary::Tan => a.sin() / a.cos(),
                        Unary::Exp => a.exp(),
                        Unary::Ln => a.ln(),
                        Unary::Log10 => a.ln() / std::f64::consts::LN_10,
                        Unary::Tanh => a.tanh(),
                        Unary::Power(power) => a.powi(*power),
                    }
                }
                Self::Binary(operation, operands) => {
                    let (a, b) = (operands[0].$name(variables), operands[1].$name(variables));
                    match operation {
                        Binary::Add => a + b,
                        Binary::Subtract => a - b,
                        Binary::Multiply => a * b,
                        Binary::Divide => a / b,
                        Binary::Power => a.powf(b),
                        Binary::Min => a.min(b),
                        Binary::Max => a.max(b),
                    }
                }
                Self::If(comparison, operands) => {
                    comparison.$select(operands.each_ref().map(|term| term.$name(variables)))
                }
            }
        }
    };
}

impl Comparison {
    fn select_number(self, [a, b, yes, no]: [f64; 4]) -> f64 {
        let holds = match self {
            Self::Less => a < b,
            Self::LessOrEqual => a <= b,
            Self::Greater => a > b,
            Self::GreaterOrEqual => a >= b,
        };
        if holds { yes } else { no }
    }

    fn select_expr(self, [a, b, yes, no]: [Expr; 4]) -> Expr {
        let holds = match self {
            Self::Less => a.lt(b),
            Self::LessOrEqual => a.le(b),
            Self::Greater => a.gt(b),
            Self::GreaterOrEqual => a.ge(b),
        };
        holds.select(yes, no)
    }
}

impl Term {
    evaluator!(to_number, f64, select_number);
    evaluator!(to_expr, Expr, select_expr);

    fn operands(&self) -> &[Term] {
        match self {
            Self::Constant(_)
            | Self::Named(_)
            | Self::Variable(_)
            | Self::Radius
            | Self::Series(_) => &[],
            Self::Unary(_, operand) => std::slice::from_ref(operand),
            Self::Binary(_, operands) => &operands[..],
            Self::If(_, operands) => &operands[..],
        }
    }

    pub(super) fn uses(&self, variable: Variable) -> bool {
        match self {
            Self::Variable(own) => *own == variable,
            Self::Radius => variable == Variable::Y,
            Self::Series(_) => variable == Variable::T,
            _ => self.operands().iter().any(|term| term.uses(variable)),
        }
    }

    pub(super) fn uses_radius(&self) -> bool {
        *self == Self::Radius || self.operands().iter().any(Self::uses_radius)
    }

    pub(super) fn constant(&self) -> Option<f64> {
        match self {
            Self::Constant(value) => Some(*value),
            _ => None,
        }
    }

    /// Replaces an operation on constants by its value.
    pub(super) fn folded(self) -> Self {
        let is_constant = !self.operands().is_empty()
            && self.operands().iter().all(|term| term.constant().is_some());
        if is_constant { Self::Constant(self.to_number(&[0.0; 4])) } else { self }
    }
}
