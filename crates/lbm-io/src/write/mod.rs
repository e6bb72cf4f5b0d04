//! Result files.

pub(crate) mod fields;
pub(crate) mod mesh;
mod numpy;
pub(crate) mod series;
pub(crate) mod vtk;
mod vtk_array;
