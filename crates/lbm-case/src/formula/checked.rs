//! Terms with their dimensions, and the rules for combining them.

use std::ops::Range;

use super::FormulaError;
use super::term::{Binary, Comparison, Term, Unary};
use crate::units::Dimension;

pub(super) struct Checked {
    pub term: Term,
    /// `None` for a bare zero, which fits any dimension.
    pub dimension: Option<Dimension>,
    pub range: Range<usize>,
}

type Outcome = Result<Checked, FormulaError>;

impl Checked {
    pub(super) fn new(term: Term, dimension: Option<Dimension>, range: Range<usize>) -> Outcome {
        let term = term.folded();
        if term.constant().is_some_and(|value| !value.is_finite()) {
            let help = "look for a division by zero, an overflow, or a root or logarithm of a negative number";
            return Err(FormulaError::new(range, "this has no finite value", help));
        }
        Ok(Self { term, dimension, range })
    }

    /// The dimension of two terms that are added, compared or chosen between.
    fn shared_dimension(&self, other: &Self) -> Result<Option<Dimension>, FormulaError> {
        match (self.dimension, other.dimension) {
            (Some(a), Some(b)) if a != b => Err(FormulaError::new(
                self.range.start..other.range.end,
                format!("this mixes {a} with {b}"),
                "give both sides the same kind of unit",
            )),
            (a, b) => Ok(a.or(b)),
        }
    }

    fn require_plain(&self) -> Result<Option<Dimension>, FormulaError> {
        match self.dimension {
            None | Some(Dimension::NONE | Dimension::ANGLE) => Ok(Some(Dimension::NONE)),
            Some(found) => Err(FormulaError::new(
                self.range.clone(),
                format!("this must be a plain number, but is {found}"),
                format!("divide it by a reference value, such as (1 {})", found.si_unit()),
            )),
        }
    }

    fn dimension_to_power(&self, power: f64) -> Result<Option<Dimension>, FormulaError> {
        let Some(base) = self.dimension else {
            return Ok((power <= 0.0).then_some(Dimension::NONE));
        };
        base.powf(power).map(Some).ok_or_else(|| {
            let message = format!("{base} to the power {power} has no unit");
            FormulaError::new(self.range.clone(), message, "divide it by a reference value first")
        })
    }

    pub(super) fn unary(self, operation: Unary, range: Range<usize>) -> Outcome {
        let dimension = match operation {
            Unary::Negate | Unary::Abs => self.dimension,
            Unary::Sqrt => self.dimension_to_power(0.5)?,
            Unary::Power(power) => self.dimension_to_power(power.into())?,
            _ => self.require_plain()?,
        };
        Self::new(Term::Unary(operation, Box::new(self.term)), dimension, range)
    }

    pub(super) fn binary(self, operation: Binary, other: Self) -> Outcome {
        const MAX_WHOLE_POWER: f64 = 64.0;
        let range = self.range.start..other.range.end;
        let both = self.dimension.zip(other.dimension);
        let dimension = match operation {
            Binary::Multiply => both.map(|(a, b)| (a * b).absorb_angle()),
            Binary::Divide => both.map(|(a, b)| (a / b).absorb_angle()),
            Binary::Power => {
                other.require_plain()?;
                match other.term.constant() {
                    // A product is faster than exp and ln, and is defined for negative bases.
                    Some(power) if power.fract() == 0.0 && power.abs() <= MAX_WHOLE_POWER => {
                        return self.unary(Unary::Power(power as i32), range);
                    }
                    Some(power) => self.dimension_to_power(power)?,
                    None => self.require_plain()?,
                }
            }
            _ => {
                // A phase may add a plain number to an angle.
                let is_phase =
                    [(Dimension::NONE, Dimension::ANGLE), (Dimension::ANGLE, Dimension::NONE)]
                        .map(Some)
                        .contains(&both);
                if is_phase { Some(Dimension::NONE) } else { self.shared_dimension(&other)? }
            }
        };
        Self::new(Term::Binary(operation, Box::new([self.term, other.term])), dimension, range)
    }

    pub(super) fn choose(
        comparison: Comparison,
        operands: [Self; 4],
        range: Range<usize>,
    ) -> Outcome {
        let [left, right, yes, no] = &operands;
        left.shared_dimension(right)?;
        let dimension = yes.shared_dimension(no)?;
        let terms = Box::new(operands.map(|operand| operand.term));
        Self::new(Term::If(comparison, terms), dimension, range)
    }
}
