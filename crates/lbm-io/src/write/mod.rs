//! Result files.

pub(crate) mod animation;
pub(crate) mod atomic;
mod canvas;
pub(crate) mod chart;
mod colour_bar;
pub(crate) mod fields;
pub(crate) mod markup;
pub(crate) mod mesh;
mod numpy;
pub(crate) mod picture;
pub(crate) mod plot;
mod scale;
pub(crate) mod scene;
pub(crate) mod series;
pub(crate) mod vtk;
mod vtk_array;

/// The error for arguments that contradict each other.
fn invalid(message: String) -> std::io::Error {
    std::io::Error::new(std::io::ErrorKind::InvalidInput, message)
}
