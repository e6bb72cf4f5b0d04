//! Flow in a body of revolution, solved on a D2Q9 lattice in the half-plane.
//!
//! x runs along the axis and y along the radius r. All is in lattice units.
#![forbid(unsafe_code)]

mod differences;
mod energy;
mod model;
mod node;
mod sources;
mod swirl;
mod weighted;
mod zhou;

pub use model::{Axisymmetric, Method};
pub use sources::SourceTerms;
pub use swirl::Swirl;
pub use zhou::ZhouFlow;

use lbm_core::Lattice;

const LATTICE: Lattice = Lattice::D2Q9;
