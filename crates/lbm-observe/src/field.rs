//! A field that observers can read.

use lbm_case::Dimension;
use lbm_kernel::Expr;

/// A field in lattice units, as observers read it.
#[derive(Clone, Debug)]
pub struct Observed {
    pub name: String,
    pub dimension: Dimension,
    pub value: Expr,
    /// Added afterwards in f64, since it may dwarf the value.
    pub offset: f64,
}

impl Observed {
    pub fn new(name: &str, dimension: Dimension, value: Expr) -> Self {
        Self { name: name.into(), dimension, value, offset: 0.0 }
    }

    /// Whether it changes sign across an axis of symmetry.
    pub(crate) fn is_odd(&self) -> bool {
        self.dimension == Dimension::VELOCITY && !self.name.ends_with('x')
    }
}
