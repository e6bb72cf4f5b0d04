//! The parts that lattice Boltzmann models share, and the single-phase model made of them.
//!
//! Everything here is in lattice units and only records expressions; a back end runs them.
//! Populations are stored less their weight, f − w, so that f32 keeps the digits of small
//! deviations from rest.
#![forbid(unsafe_code)]

mod boundary;
mod collision;
mod equilibrium;
mod flow;
mod forcing;
mod lattice;
mod populations;
mod single_phase;
pub mod slots;

pub use boundary::{Boundaries, Boundary, Inflow, PressureRule, Profile, ramp};
pub use collision::{Collision, MrtRates};
pub use equilibrium::{Equilibrium, Moments};
pub use flow::Flow;
pub use forcing::{Forced, Forcing};
pub use lattice::Lattice;
pub use populations::Populations;
pub use single_phase::SinglePhase;
