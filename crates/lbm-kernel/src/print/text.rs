//! The text of one operation, with the brackets that it needs.

use std::fmt;

use crate::expr::{Binary, Unary};

/// How tightly the outermost operation of a text binds, the loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Logic,
    Comparison,
    Sum,
    Product,
    Power,
    Atom,
}

#[derive(Clone)]
pub(super) struct Text {
    text: String,
    precedence: Precedence,
}

impl Text {
    pub(super) fn name(text: String) -> Self {
        Self { text, precedence: Precedence::Atom }
    }

    /// The shortest digits that give the number back, or a fraction such as 1/36 that does.
    pub(super) fn constant(value: f64) -> Self {
        const MAX_DENOMINATOR: u16 = 1000;
        const MAX_PLAIN_LENGTH: usize = 8;
        let is_moderate = value == 0.0 || (1e-4..1e7).contains(&value.abs());
        let digits = if is_moderate { value.to_string() } else { format!("{value:e}") };
        let is_exact = |denominator: &f64| (value * denominator).round() / denominator == value;
        if is_moderate
            && digits.len() > MAX_PLAIN_LENGTH
            && let Some(denominator) = (2..=MAX_DENOMINATOR).map(f64::from).find(is_exact)
        {
            let text = format!("{}/{denominator}", (value * denominator).round());
            return Self { text, precedence: Precedence::Product };
        }
        let precedence = if value < 0.0 { Precedence::Product } else { Precedence::Atom };
        Self { text: digits, precedence }
    }

    pub(super) fn call(function: &str, arguments: &[&Self]) -> Self {
        let arguments: Vec<&str> = arguments.iter().map(|it| it.text.as_str()).collect();
        Self::name(format!("{function}({})", arguments.join(", ")))
    }

    pub(super) fn unary(operation: Unary, a: &Self) -> Self {
        let function = match operation {
            Unary::Neg => {
                let text = format!("-{}", a.within(a.precedence >= Precedence::Product));
                return Self { text, precedence: Precedence::Product };
            }
            Unary::Abs => "abs",
            Unary::Sqrt => "sqrt",
            Unary::Floor => "floor",
            Unary::Sin => "sin",
            Unary::Cos => "cos",
            Unary::Exp => "exp",
            Unary::Ln => "ln",
            Unary::Tanh => "tanh",
            Unary::Not => "not",
        };
        Self::call(function, &[a])
    }

    pub(super) fn squared(&self) -> Self {
        let text = format!("{}^2", self.within(self.precedence == Precedence::Atom));
        Self { text, precedence: Precedence::Power }
    }

    pub(super) fn binary(operation: Binary, a: &Self, b: &Self) -> Self {
        let (sign, precedence) = match operation {
            Binary::Min => return Self::call("min", &[a, b]),
            Binary::Max => return Self::call("max", &[a, b]),
            Binary::Pow => return Self::call("pow", &[a, b]),
            Binary::Add => ("+", Precedence::Sum),
            Binary::Sub => ("-", Precedence::Sum),
            Binary::Mul => ("*", Precedence::Product),
            Binary::Div => ("/", Precedence::Product),
            Binary::Less => ("<", Precedence::Comparison),
            Binary::LessOrEqual => ("<=", Precedence::Comparison),
            Binary::Equal => ("==", Precedence::Comparison),
            Binary::And => ("and", Precedence::Logic),
            Binary::Or => ("or", Precedence::Logic),
        };
        // A sum rounds alike either way round, and one that grows to the right needs no brackets.
        let swaps =
            operation == Binary::Add && b.precedence == precedence && a.precedence > precedence;
        let (a, b) = if swaps { (b, a) } else { (a, b) };
        let chains = precedence >= Precedence::Sum && a.precedence == precedence;
        let (a, b) =
            (a.within(chains || a.precedence > precedence), b.within(b.precedence > precedence));
        Self { text: format!("{a} {sign} {b}"), precedence }
    }

    /// The text as an operand: in brackets, unless it binds tightly enough.
    fn within(&self, binds_enough: bool) -> String {
        if binds_enough { self.text.clone() } else { format!("({})", self.text) }
    }

    pub(super) fn width(&self) -> usize {
        self.text.chars().count()
    }
}

impl fmt::Display for Text {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}
