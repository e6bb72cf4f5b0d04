//! Numbers, quantities and formulas, and their ranges.

use std::ops::{Bound, RangeBounds};

use super::{Read, Value};
use crate::diagnostic::Span;
use crate::formula::Formula;
use crate::syntax::Kind;
use crate::units::{Dimension, Units};

/// Beyond 2^53 a float no longer tells one whole number from the next.
const LARGEST_EXACT_INTEGER: f64 = (1u64 << 53) as f64;

impl Value<'_> {
    /// Requires the number read next, or each one of a list or tuple, to lie in `range`. The range
    /// is in the units of the result.
    pub fn within(self, range: impl RangeBounds<f64>) -> Self {
        Self { bounds: (range.start_bound().cloned(), range.end_bound().cloned()), ..self }
    }

    /// Requires the number read next to be greater than `limit`.
    pub fn above(self, limit: f64) -> Self {
        Self { bounds: (Bound::Excluded(limit), self.bounds.1), ..self }
    }

    /// Requires the number read next to be greater than zero.
    pub fn positive(self) -> Self {
        self.above(0.0)
    }

    /// Reads a whole number, which may be written `1e5` or `"64*64"`.
    pub fn integer<T: TryFrom<i128>>(self) -> Read<T> {
        let value = self.number()?;
        let refuse =
            |problem: &str, help| self.error(format!("{} {problem}", self.subject()), help);
        let whole = match self.tree()[self.node?].kind {
            Kind::Integer(whole) => Some(whole),
            _ if value.fract() != 0.0 => {
                return Err(refuse("must be a whole number", format!("try {}", value.round())));
            }
            _ => (value.abs() <= LARGEST_EXACT_INTEGER).then_some(value as i128),
        };
        whole.and_then(|whole| T::try_from(whole).ok()).ok_or_else(|| match T::try_from(-1) {
            Err(_) if value < 0.0 => refuse("must not be negative", "use 0 or more".into()),
            _ => refuse("is too large", "use a number nearer to zero".into()),
        })
    }

    /// Reads a number without dimension, which may be written `"1/6"` or `"5 %"`.
    pub fn number(self) -> Read<f64> {
        self.quantity(Dimension::NONE)
    }

    /// Reads an angle in `deg` or `rad`, and gives radians.
    pub fn angle(self) -> Read<f64> {
        self.quantity(Dimension::ANGLE)
    }

    /// Reads a quantity: in SI if the case is physical, else as written.
    pub fn quantity(self, dimension: Dimension) -> Read<f64> {
        Ok(self.quantity_of(&[dimension])?.0)
    }

    /// Reads a quantity that is a difference or a scale, and so has no zero of its own as degC has.
    pub fn difference(self, dimension: Dimension) -> Read<f64> {
        let (value, text) = (self.quantity(dimension)?, self.as_written()?);
        let count: usize = crate::units::CELSIUS.iter().map(|it| text.matches(it).count()).sum();
        if dimension == Dimension::TEMPERATURE && count == 1 {
            return Err(self.error(
                format!("{} is a difference of temperatures", self.subject()),
                "give it in K",
            ));
        }
        Ok(value)
    }

    /// Reads a quantity of any `accepted` dimension and tells which. In a lattice case, and for a
    /// bare zero, that is the first.
    pub fn quantity_of(self, accepted: &[Dimension]) -> Read<(f64, Dimension)> {
        let (formula, dimension) = self.formula_of(accepted)?;
        let value = formula.constant().ok_or_else(|| {
            self.error(format!("{} must be constant", self.subject()), "leave out x, y, z and t")
        })?;
        Ok((value, dimension))
    }

    /// Reads a formula in x, y, z and t, or a constant. Only a constant is checked for its range.
    pub fn formula(self, dimension: Dimension) -> Read<Formula> {
        Ok(self.formula_of(&[dimension])?.0)
    }

    fn formula_of(self, accepted: &[Dimension]) -> Read<(Formula, Dimension)> {
        let node = self.node?;
        // `sin(x)` in an override parses as a variant.
        if self.name().is_some() && !self.tree().is_none(node) {
            self.restore_quotes();
        }
        let (text, origin) = match &self.tree()[node].kind {
            Kind::Integer(value) => (value.to_string(), None),
            Kind::Float(value) => (format!("{value:?}"), None),
            Kind::Text { text, origin } => (text.clone(), *origin),
            _ => {
                let help = "write a number, or a quantity or formula in double quotes";
                return Err(self.mismatch("a number", help));
            }
        };
        let parsed = Formula::parse_any(&text, accepted, self.reader.units, &self.subject());
        let (formula, dimension) = parsed.map_err(|error| {
            let whole = self.span();
            let span = origin.map_or(whole, |origin| Span {
                start: origin + error.range.start,
                end: origin + error.range.end,
                ..whole
            });
            self.reader.error(span, error.message, error.help)
        })?;
        if formula.uses_radius() && !self.reader.has_radius.get() {
            let help = "use x and y, or add `axisymmetric: true` to the domain";
            return Err(self.error("only an axisymmetric domain has a radius `r`", help));
        }
        match formula.constant() {
            Some(value) if !self.bounds.contains(&value) => {
                let range = self.describe_bounds(dimension);
                let message = format!("{} is out of range", self.subject());
                Err(self.error(message, format!("it must be {range}")))
            }
            _ => Ok((formula, dimension)),
        }
    }

    fn describe_bounds(self, dimension: Dimension) -> String {
        let show = |limit: f64| {
            let number = |value: f64| format!("{value:?}").trim_end_matches(".0").to_owned();
            match dimension {
                Dimension::ANGLE => {
                    format!("{} deg", number((limit.to_degrees() * 1e6).round() / 1e6))
                }
                Dimension::NONE => number(limit),
                _ if limit == 0.0 || self.reader.units == Units::Lattice => number(limit),
                _ => format!("{} {}", number(limit), dimension.si_unit()),
            }
        };
        let side = |bound, included, excluded| match bound {
            Bound::Included(limit) => Some(format!("{included} {}", show(limit))),
            Bound::Excluded(limit) => Some(format!("{excluded} {}", show(limit))),
            Bound::Unbounded => None,
        };
        let lower = side(self.bounds.0, "at least", "greater than");
        let upper = side(self.bounds.1, "at most", "less than");
        lower.into_iter().chain(upper).collect::<Vec<_>>().join(" and ")
    }
}
