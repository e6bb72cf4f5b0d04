//! Soft matter: vesicles and red blood cells without a mesh.
//!
//! A membrane is the diffuse interface of one colour. A force along its normal gives it tension,
//! stiffness in bending and a fixed total area. All is in lattice units.
#![forbid(unsafe_code)]

mod mrt;
mod surface;
mod vesicles;

pub use mrt::GhostRates;
pub use surface::Surfaces;
pub use vesicles::{Membrane, Suspension, Vesicles};
