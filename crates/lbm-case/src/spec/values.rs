//! Single values: numbers, quantities, formulas, axes and raw RON.

use ron::value::RawValue;
use serde::{Deserialize, Serialize};

use super::record::choice;
use crate::{Document, Report};

/// A number, a quantity with its unit, or a formula.
///
/// Numbers convert into one, and so does text such as `"10 um"` or `"4*y*(1 - y)"`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct QuantitySpec(Written);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
enum Written {
    Unsigned(u64),
    Negative(i64),
    Float(f64),
    Text(String),
}

impl QuantitySpec {
    /// A quantity with every digit of its value.
    pub fn new(value: f64, unit: &str) -> Self {
        if value == 0.0 || (1e-3..1e6).contains(&value.abs()) {
            format!("{value} {unit}").into()
        } else {
            format!("{value:e} {unit}").into()
        }
    }

    /// A quantity with 12 significant digits, which drops those that round-off has added.
    pub fn rounded(value: f64, unit: &str) -> Self {
        Self::new(format!("{value:.11e}").parse().unwrap_or(value), unit)
    }
}

impl Default for QuantitySpec {
    /// Zero, which needs no unit.
    fn default() -> Self {
        Self(Written::Unsigned(0))
    }
}

/// A whole number is written without a decimal point.
impl From<f64> for QuantitySpec {
    fn from(value: f64) -> Self {
        let digits = value.to_string();
        (digits.parse::<u64>().map(Self::from))
            .or_else(|_| digits.parse::<i64>().map(Self::from))
            .unwrap_or(Self(Written::Float(value)))
    }
}

impl From<u64> for QuantitySpec {
    fn from(value: u64) -> Self {
        Self(Written::Unsigned(value))
    }
}

impl From<i64> for QuantitySpec {
    fn from(value: i64) -> Self {
        Self(u64::try_from(value).map_or(Written::Negative(value), Written::Unsigned))
    }
}

impl From<usize> for QuantitySpec {
    fn from(value: usize) -> Self {
        (value as u64).into()
    }
}

impl From<i32> for QuantitySpec {
    fn from(value: i32) -> Self {
        i64::from(value).into()
    }
}

impl From<String> for QuantitySpec {
    fn from(text: String) -> Self {
        Self(Written::Text(text))
    }
}

impl From<&str> for QuantitySpec {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

choice! {
    /// An axis of the domain.
    AxisSpec {
        /// The first axis.
        X,
        /// The second axis.
        Y,
        /// The third axis.
        Z,
    }
}

impl AxisSpec {
    /// The axes by their index.
    pub const ALL: [Self; 3] = [Self::X, Self::Y, Self::Z];
}

/// Any value, written as in a case file. Only `ron` can serialise it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct RawRon(Box<RawValue>);

impl RawRon {
    /// Checks the syntax of text such as `Section(axis: X, at: 90)`.
    pub fn new(text: &str) -> Result<Self, Report> {
        const NAME: &str = "the raw value";
        let plain = Document::parse(NAME, text)?.to_ron();
        let raw = RawValue::from_ron(plain.trim_end());
        raw.map(|raw| Self(raw.to_owned())).map_err(|error| Document::refusal(NAME, error, ""))
    }
}
