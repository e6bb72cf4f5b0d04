//! The parts that lattice Boltzmann models share, and the single-phase model made of them.
//!
//! Everything here is in lattice units and only records expressions; a back end runs them.
//! Populations are stored less their weight, f − w, so that f32 keeps the digits of small
//! deviations from rest.
#![forbid(unsafe_code)]

mod boundary;
mod brinkman;
mod carried;
mod collision;
mod equilibrium;
mod flow;
mod forcing;
mod heat;
mod lattice;
mod loads;
mod poisson;
mod populations;
mod revolved_flow;
mod rheology;
mod scalar;
mod shallow_water;
mod single_phase;
pub mod slots;
mod solution;
mod step;

pub use boundary::{
    Boundaries, Boundary, Cut, CutLink, CutLinks, Inflow, NodeRule, PressureRule, Profile, Rules,
    Solids, Surface, Walls, ramp,
};
#[doc(hidden)]
pub use boundary::{WallFactor, WallPacking};
pub use collision::{Collision, MrtRates};
pub use equilibrium::{Equilibrium, Moments};
pub use flow::Flow;
pub use forcing::{Forced, Forcing};
pub use heat::{Heat, HeatTransport, Thermal};
pub use lattice::Lattice;
#[doc(hidden)]
pub use loads::{Load, Loads, Reservoir};
pub use populations::Populations;
pub use revolved_flow::RevolvedFlow;
pub use rheology::{Rheology, ViscosityLaw};
pub use scalar::{Balance, Scalar, ScalarLattice};
pub use shallow_water::ShallowWater;
pub use single_phase::SinglePhase;
pub use solution::Solution;
pub use step::{BodyForce, Coupling, Couplings, Step};
