//! Surface tension.

use lbm_core::{Lattice, Populations};
use lbm_kernel::{Expr, Vector};

/// How the tension acts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tension {
    /// A force in proportion to the interface's curvature (Lishchuk, Care and Halliday 2003). Its
    /// spurious currents are the smaller, and it holds contact angles far better.
    Curvature,
    /// A stress along the interface (Reis and Phillips 2007, eq. 26). It conserves momentum exactly.
    Perturbation,
}

/// The change in the populations that gives a tension, where `strength` is the tension times the
/// interface's area per volume, over τ.
pub(crate) fn perturbation(lattice: Lattice, normal: Vector, strength: Expr) -> Populations {
    let cs2 = lattice.sound_speed_squared();
    let isotropic = |link: usize| match (lattice, link) {
        // The papers' own values, on which their spurious currents depend.
        (Lattice::D2Q9, 0) => -4.0 / 27.0,
        (Lattice::D2Q9, 1..=4) => 2.0 / 27.0,
        (Lattice::D2Q9, _) => 5.0 / 108.0,
        _ => cs2 * (3.0 * lattice.weight(link) - 2.0 * f64::from(link == 0)),
    };
    let scale = strength / (2.0 * cs2 * cs2);
    Populations::from_parts(lattice, |link| {
        let along = normal.dot(lattice.velocity(link)).squared() * lattice.weight(link);
        ((along - isotropic(link)) * scale, Expr::zero())
    })
}
