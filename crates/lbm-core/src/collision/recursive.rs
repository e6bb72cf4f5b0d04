//! The Hermite moments above the second, from the velocity and the stress.

use lbm_kernel::{Expr, Tensor};

use crate::{Lattice, Populations};

/// The populations of one Hermite polynomial that hold a given moment; none if the lattice lacks it.
fn mode(lattice: Lattice, polynomial: impl Fn([f64; 3]) -> f64, moment: Expr) -> Populations {
    let value = |link: usize| polynomial(lattice.velocity(link));
    let norm: f64 = lattice.links().map(|link| lattice.weight(link) * value(link).powi(2)).sum();
    Populations::from_parts(lattice, |link| {
        let scale = if norm < 1e-12 { 0.0 } else { lattice.weight(link) / (2.0 * norm) };
        let (along, against) = (value(link), value(lattice.opposite(link)));
        (moment * (scale * (along + against)), moment * (scale * (along - against)))
    })
}

/// The populations of the higher moments: their equilibrium parts, and those that follow from the
/// non-equilibrium `stress`.
pub(super) fn higher_moments(equilibrium: &Populations, stress: Tensor) -> Populations {
    let (lattice, density) = (equilibrium.lattice(), 1.0 + equilibrium.sum());
    let u = equilibrium.first_moment() * (1.0 / density);
    let square = |e: [f64; 3], a: usize| e[a] * e[a] - 1.0 / 3.0;
    let third = |a: usize, b: usize| {
        u[b] * (density * u[a].squared() + stress[a][a]) + 2.0 * u[a] * stress[a][b]
    };
    let mut modes = Vec::new();
    for b in 0..lattice.dimensions() {
        if lattice.dimensions() == 2 {
            modes.push(mode(lattice, |e| square(e, 1 - b) * e[b], third(1 - b, b)));
            continue;
        }
        // Without corner links, only the sum and the difference are orthogonal.
        let (a, c) = ((b + 1) % 3, (b + 2) % 3);
        for sign in [1.0, -1.0] {
            let polynomial = |e: [f64; 3]| (square(e, a) + sign * square(e, c)) * e[b];
            modes.push(mode(lattice, polynomial, third(a, b) + sign * third(c, b)));
        }
    }
    if lattice.dimensions() == 3 {
        let sheared: Expr = (0..3).map(|a| u[a] * stress[(a + 1) % 3][(a + 2) % 3]).sum();
        modes.push(mode(lattice, |[x, y, z]| x * y * z, density * u[0] * u[1] * u[2] + sheared));
    }
    let planes: &[[usize; 2]] = match lattice {
        Lattice::D2Q9 => &[[0, 1]],
        Lattice::D3Q27 => &[[0, 1], [1, 2], [0, 2]],
        _ => &[],
    };
    for &[a, b] in planes {
        let fourth =
            u[b] * (third(a, b) + 2.0 * u[a] * stress[a][b]) + u[a].squared() * stress[b][b];
        modes.push(mode(lattice, |e| square(e, a) * square(e, b), fourth));
    }
    modes.into_iter().reduce(|sum, mode| sum + mode).expect("a lattice has third moments")
}
