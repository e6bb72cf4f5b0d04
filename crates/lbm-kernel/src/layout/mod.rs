//! Where the data of a scheme lives in memory. For back ends.
//!
//! A bulk stage runs over *lanes*, in tiles of [`TILE`]. In the sparse layout the lanes are the
//! nodes. In the dense layout they are all cells of the box and its halo, and results in lanes
//! that are not nodes mean nothing.

mod lanes;
mod links;
mod memory;
pub(crate) mod route;
mod sites;

pub use lanes::{Lanes, TileMask};
pub use links::{LinkRecord, LinkStorage};
pub use sites::{Image, Sites};

/// Lanes per tile: the populations of a tile fit the first-level cache.
pub const TILE: usize = 256;
