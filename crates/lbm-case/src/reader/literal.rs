//! Values that the program writes into a document.

use crate::syntax::quote;
use crate::units::{Dimension, Units};

/// A default, or a value chosen later.
///
/// Numbers and booleans convert into one. So does a `&'static str`, which is taken as RON: `"F32"`,
/// `"[Vtk]"`, `"(0, 0)"`, `"()"`. For a string use [`Literal::text`].
#[derive(Clone, Debug)]
pub struct Literal {
    lattice: String,
    physical: String,
}

/// As a physical case has it.
impl std::fmt::Display for Literal {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.physical)
    }
}

impl Literal {
    /// Any RON, such as the name of a variant.
    pub fn ron(text: impl Into<String>) -> Self {
        let text = text.into();
        Self { lattice: text.clone(), physical: text }
    }

    /// A string.
    pub fn text(text: &str) -> Self {
        Self::ron(quote(text))
    }

    /// A finite value in the units of the case: SI if it is physical. Angles are in radians.
    pub fn quantity(value: f64, dimension: Dimension) -> Self {
        let with_unit = format!("\"{value:?} {}\"", dimension.si_unit());
        match dimension {
            Dimension::NONE => value.into(),
            Dimension::ANGLE => Self::ron(with_unit),
            _ => Self { lattice: format!("{value:?}"), physical: with_unit },
        }
    }

    /// A tuple of quantities.
    pub fn vector(components: &[f64], dimension: Dimension) -> Self {
        let join = |units| {
            let items =
                components.iter().map(|&value| Self::quantity(value, dimension).into_ron(units));
            format!("({})", items.collect::<Vec<_>>().join(", "))
        };
        Self { lattice: join(Units::Lattice), physical: join(Units::Physical) }
    }

    pub(super) fn into_ron(self, units: Units) -> String {
        match units {
            Units::Lattice => self.lattice,
            Units::Physical => self.physical,
        }
    }
}

impl From<&'static str> for Literal {
    fn from(ron: &'static str) -> Self {
        Self::ron(ron)
    }
}

macro_rules! literal_from {
    ($($scalar:ty),*) => {$(
        impl From<$scalar> for Literal {
            fn from(value: $scalar) -> Self {
                Self::ron(format!("{value:?}"))
            }
        }
    )*};
}

literal_from!(bool, f64, i32, i64, u32, u64, usize);
