//! Colour-gradient models of two immiscible fluids, as parts that combine.
//!
//! One set of populations carries the flow of both fluids. *Colour*, the share of the second fluid
//! in a node's populations, marks where each is. From it come the interface's normal, the tension
//! that acts there, and the segregation that keeps the interface sharp. All is in lattice units.
#![forbid(unsafe_code)]

mod colour;
mod density;
mod interface;
mod many_fluids;
mod mass_balance;
mod open_faces;
mod recolouring;
mod tension;
mod two_fluids;
mod viscosity;
mod walls;
mod wetting;

pub use density::{DensityModel, Fluid};
pub use interface::{Gradient, Indicator};
pub use many_fluids::{Emulsion, ManyFluids, Normals};
pub use open_faces::Opening;
pub use recolouring::Recolouring;
pub use tension::Tension;
pub use two_fluids::{Mixture, Start, TwoFluids};
pub use viscosity::Blend;
pub use wetting::{Wetting, WettingMethod};
