//! Soft matter: vesicles and red blood cells without a mesh, and nematic liquid crystals.
//!
//! A membrane is the diffuse interface of one colour. A force along its normal gives it tension,
//! stiffness in bending and a fixed total area. All is in lattice units.
#![forbid(unsafe_code)]

mod mrt;
mod nematic;
mod surface;
mod vesicles;

pub use mrt::GhostRates;
pub use nematic::{Anchoring, Drops, LiquidCrystal, Material, Nematic, NematicScheme};
pub use surface::Surfaces;
pub use vesicles::{Membrane, Suspension, Vesicles};
