//! Shapes, voxel masks and their connectivity.
//!
//! Sizes are `[x, y, z]`, arrays run x fastest, and axes are numbered 0, 1, 2. Cell `i` spans
//! `i..i + 1` and has its centre at `i + ½`. A size with one slice (`z == 1`) is two-dimensional.
#![forbid(unsafe_code)]

mod balls;
mod body;
mod clusters;
mod contour;
mod dilation;
mod error;
mod form;
mod grey;
mod index;
mod invasion;
mod level_set;
mod mesh;
mod morphology;
mod pack;
mod packing;
mod placing;
mod random;
mod raster;
mod round_core;
mod shape;
mod shared;
mod throat;
mod vector;
mod volume;
mod voxels;

pub use balls::Beyond;
pub use body::{Body, Outline};
pub use clusters::{Clusters, Path};
pub use contour::Contour;
pub use error::GeometryError;
pub use form::Form;
pub use grey::Histogram;
pub use index::{BoundsIndex, IndexedShape};
pub use invasion::Invasion;
pub use level_set::{direction, enter_level_set};
pub use mesh::{End, Hit, Mesh, Solidified};
pub use morphology::Filling;
pub use pack::GrainPack;
pub use packing::Packing;
pub use placing::Room;
pub use random::scatter;
pub use round_core::RoundCore;
pub use shape::{Bounds, Shape};
pub use shared::{SharedVolume, SharedVoxels, Window};
pub use volume::Volume;
pub use voxels::{Voxels, dimensions};
