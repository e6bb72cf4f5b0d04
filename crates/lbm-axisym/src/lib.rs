//! Flow in a body of revolution, solved on a D2Q9 lattice in the half-plane; flow in a
//! cavity or an annulus from its vorticity; and rarefied quantum gases in a pipe.
//!
//! x runs along the axis and y along the radius r. All is in lattice units.
#![forbid(unsafe_code)]

mod differences;
mod energy;
mod model;
mod node;
mod quantum_gas;
mod sources;
mod swirl;
mod vorticity;
mod weighted;
mod zhou;

pub use model::{Axisymmetric, Method};
pub use quantum_gas::{Gas, QuantumGas, Statistics};
pub use sources::SourceTerms;
pub use swirl::Swirl;
pub use vorticity::{Poisson, Subgrid, Vortical, VorticityFlow};
pub use zhou::ZhouFlow;

use lbm_core::Lattice;

const LATTICE: Lattice = Lattice::D2Q9;
