//! Pictures, animations and plots of lbm.
//!
//! Arrays run x fastest, and masks are `true` in the fluid. Every file is written whole or not at all.
#![forbid(unsafe_code)]

mod animation;
mod canvas;
mod chart;
mod colour_bar;
mod file;
mod markup;
mod mask;
mod picture;
mod plot;
mod scale;
mod scene;

pub use animation::write_animation;
pub use chart::series_charts;
pub use colour_bar::ColourMap;
pub use file::{WriteError, write_atomically};
pub use markup::escape_markup;
pub use picture::Picture;
pub use plot::{Curve, Plot, write_plots};
pub use scene::{Body, Paint, Scene};

/// What the writers of `lbm-io` share with those of this crate.
#[doc(hidden)]
pub mod writing {
    pub use crate::file::{invalid, stream_atomically};
    pub use crate::mask::{check_grid, count_fluid};
}
