//! Dimensions, the names of units, and the scale between SI and the lattice.

mod dimension;
mod scale;
mod symbols;

pub use dimension::Dimension;
pub use scale::Scale;
pub(crate) use symbols::{CELSIUS, Unit, superscript, unknown_unit_help};

/// How the values of a case are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Units {
    /// Plain numbers, in cells and time steps.
    Lattice,
    /// Every dimensional value carries its unit, and is read into SI.
    Physical,
}
