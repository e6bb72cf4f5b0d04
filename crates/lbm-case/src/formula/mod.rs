//! Formulas in x, y, z and t. A quantity such as "10 um" is the simplest one.

mod checked;
mod parser;
mod series;
mod term;

use std::fmt;
use std::ops::Range;

use lbm_kernel::Expr;

use crate::suggest::alternatives;
use crate::units::{Dimension, Units};
use term::Term;

/// What a formula may depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    /// The first coordinate.
    X,
    /// The second coordinate.
    Y,
    /// The third coordinate.
    Z,
    /// The time.
    T,
}

/// A function of position and time. Its arguments and its value are in the units of the case.
///
/// It is written with `x y z t pi`, `+ - * / ^`, brackets, `sin cos tan exp ln log log10 sqrt abs
/// tanh floor min max`, and `if(a < b, then, otherwise)` with `< <= > >=`. `log` is the natural
/// logarithm. A unit binds to the number or bracket before it: `1/2 s` is 1/(2 s).
#[derive(Clone, Debug, PartialEq)]
pub struct Formula(Term);

/// Why a text is not the formula or quantity that was asked for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FormulaError {
    /// What is wrong.
    pub message: String,
    /// How to mend it.
    pub help: String,
    /// The bytes of the text that are at fault.
    pub range: Range<usize>,
}

impl FormulaError {
    fn new(range: Range<usize>, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { message: message.into(), help: help.into(), range }
    }
}

impl fmt::Display for FormulaError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; {}", self.message, self.help)
    }
}

impl std::error::Error for FormulaError {}

/// Reads a quantity such as `5.345um` or `30deg`, from a command-line flag for example, into SI.
pub fn parse_quantity(text: &str, dimension: Dimension) -> Result<f64, FormulaError> {
    let (formula, _) = Formula::parse_any(text, &[dimension], Units::Physical, "the value")?;
    formula.constant().ok_or_else(|| {
        FormulaError::new(0..text.len(), "the value must be constant", "leave out x, y, z and t")
    })
}

/// A value that [`calculate`] knows by name, such as `probes.up.pressure`. It need not be finite.
pub type Named = (String, f64, Dimension);

/// Works out a formula in named values, which take the place of x, y, z and t.
pub fn calculate(
    text: &str,
    dimension: Dimension,
    units: Units,
    named: &[Named],
) -> Result<f64, FormulaError> {
    let parsed = parser::parse(text, units, named)?;
    let (formula, _) = Formula::fit(parsed, text, &[dimension], units, "the quantity")?;
    Ok(formula.evaluate([f64::NAN; 3], f64::NAN))
}

impl Formula {
    /// Parses a formula whose value has the given dimension.
    pub fn parse(text: &str, dimension: Dimension, units: Units) -> Result<Self, FormulaError> {
        Ok(Self::parse_any(text, &[dimension], units, "the value")?.0)
    }

    /// Parses a formula of any `accepted` dimension and tells which. Where the text cannot tell
    /// (a bare zero, a lattice case) that is the first.
    pub(crate) fn parse_any(
        text: &str,
        accepted: &[Dimension],
        units: Units,
        subject: &str,
    ) -> Result<(Self, Dimension), FormulaError> {
        Self::fit(parser::parse(text, units, &[])?, text, accepted, units, subject)
    }

    fn fit(
        parsed: checked::Checked,
        text: &str,
        accepted: &[Dimension],
        units: Units,
        subject: &str,
    ) -> Result<(Self, Dimension), FormulaError> {
        let as_written = |dimension: Dimension| match units {
            Units::Lattice if dimension != Dimension::ANGLE => Dimension::NONE,
            _ => dimension,
        };
        let fits = |d: &&Dimension| parsed.dimension.is_none_or(|found| found == as_written(**d));
        if let Some(&dimension) = accepted.iter().find(fits) {
            return Ok((Self(parsed.term), dimension));
        }
        let expected = alternatives(accepted.iter().map(Dimension::to_string));
        let examples: Vec<String> =
            accepted.iter().flat_map(|d| as_written(*d).usual_units()).collect();
        let (message, help) = match parsed.dimension.filter(|&found| found != Dimension::NONE) {
            None => {
                let text = text.trim();
                let is_number = text.parse::<f64>().is_ok();
                let bare = if is_number { text.into() } else { format!("({text})") };
                let mends = alternatives(examples.iter().map(|unit| format!("\"{bare} {unit}\"")));
                (
                    format!("{subject} is {expected} and needs a unit"),
                    format!("write it like {mends}"),
                )
            }
            Some(found) => (
                format!("{subject} must be {expected}, but this is {found}"),
                match &examples[..] {
                    [] => "leave out the unit".into(),
                    _ => format!("use a unit such as {}", alternatives(examples)),
                },
            ),
        };
        Err(FormulaError::new(0..text.len(), message, help))
    }

    /// The function of t that is linear between rows of a time and a value. Beyond them it keeps its
    /// first and last value, or repeats with the given period.
    ///
    /// # Panics
    /// Unless there are two rows or more, and their times rise.
    pub fn series(rows: Vec<[f64; 2]>, period: Option<f64>) -> Self {
        Self(Term::Series(series::Series::new(rows, period)))
    }

    /// The first time of a series, and its last or the end of its period. `None` for any other.
    pub fn time_span(&self) -> Option<[f64; 2]> {
        match &self.0 {
            Term::Series(series) => Some(series.span()),
            _ => None,
        }
    }

    /// Whether the formula mentions `r`, which stands for y.
    pub(crate) fn uses_radius(&self) -> bool {
        self.0.uses_radius()
    }

    /// Whether the formula mentions `variable`.
    pub fn uses(&self, variable: Variable) -> bool {
        self.0.uses(variable)
    }

    /// The value, if the formula mentions no variable.
    pub fn constant(&self) -> Option<f64> {
        self.0.constant()
    }

    /// The value at one place and time. It may be infinite or NaN there.
    pub fn evaluate(&self, [x, y, z]: [f64; 3], time: f64) -> f64 {
        self.0.to_number(&[x, y, z, time])
    }

    /// The formula in the kernel language. Arguments and result are in the units of the case.
    pub fn to_expr(&self, [x, y, z]: [Expr; 3], time: Expr) -> Expr {
        self.0.to_expr(&[x, y, z, time])
    }
}

impl From<f64> for Formula {
    fn from(value: f64) -> Self {
        Self(Term::Constant(value))
    }
}
