//! Shapes, voxel masks and their connectivity.
//!
//! Sizes are `[x, y, z]`, arrays run x fastest, and axes are numbered 0, 1, 2. Cell `i` spans
//! `i..i + 1` and has its centre at `i + ½`. A size with one slice (`z == 1`) is two-dimensional.
#![forbid(unsafe_code)]

mod balls;
mod body;
mod clusters;
mod contour;
mod error;
mod index;
mod invasion;
mod level_set;
mod mesh;
mod pack;
mod packing;
mod placing;
mod random;
mod raster;
mod shape;
mod throat;
mod vector;
mod voxels;

pub use balls::Beyond;
pub use body::{Body, Outline};
pub use clusters::Clusters;
pub use contour::Contour;
pub use error::GeometryError;
pub use index::{BoundsIndex, IndexedShape};
pub use invasion::Invasion;
pub use level_set::{direction, enter_level_set};
pub use mesh::{End, Hit, Mesh, Solidified};
pub use pack::GrainPack;
pub use packing::Packing;
pub use placing::Room;
pub use random::scatter;
pub use shape::{Bounds, Shape};
pub use voxels::{Voxels, dimensions};
