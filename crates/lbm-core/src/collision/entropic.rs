//! The entropic collision (Januszewski and Kostur 2014, eqs. 5-7).

use lbm_kernel::{Expr, when};

use crate::{Lattice, Moments, Populations};

/// The state of least H, less the weights. It is a product over the axes, each factor taken less 1
/// to keep its digits. Eq. 5 lacks the 3 under its first root.
pub(super) fn equilibrium(lattice: Lattice, state: Moments) -> Populations {
    let factor = |axis: usize, step: f64| {
        let u = state.velocity[axis];
        let root = 3.0 * u.squared() / (1.0 + (1.0 + 3.0 * u.squared()).sqrt());
        if step == 0.0 { -root } else { 2.0 * root + 3.0 * step * u }
    };
    Populations::from_fn(lattice, |link| {
        let factors =
            (0..lattice.dimensions()).map(|axis| factor(axis, lattice.velocity(link)[axis]));
        factors.fold(state.excess_density, |all, it| all + it + all * it) * lattice.weight(link)
    })
}

/// ln(1 + x) in plain arithmetic, which vectorises and keeps the digits of a small x.
fn log_of_one_plus(x: Expr) -> Expr {
    let halved = x / (1.0 + (1.0 + x).sqrt());
    let t = halved / (2.0 + halved);
    let term = |sum: Expr, index: i32| sum * t.squared() + 4.0 / f64::from(2 * index + 1);
    t * (0..5).rev().fold(Expr::zero(), term)
}

/// α, the root near 2 of H(f − α `excess`) = H(f), where H is least at the equilibrium.
pub(super) fn step(f: &Populations, excess: &Populations) -> Expr {
    /// Up to this share of a population, the series is right to 1e-6.
    const SERIES_REACH: f64 = 0.05;
    const NEWTON_STEPS: usize = 3;
    let lattice = f.lattice();
    let whole = |link: usize| f[link] + lattice.weight(link);
    let shares: Vec<Expr> = lattice.links().map(|link| -excess[link] / whole(link)).collect();

    // Σ f yⁿ for n from 2 to 5, and the largest y².
    let (mut sums, mut largest) =
        ([Expr::from(1e-30), Expr::zero(), Expr::zero(), Expr::zero()], Expr::zero());
    for (link, &y) in shares.iter().enumerate() {
        let second = -excess[link] * y;
        let fourth = second * y.squared();
        sums = [sums[0] + second, sums[1] + second * y, sums[2] + fourth, sums[3] + fourth * y];
        largest = largest.max(y.squared());
    }
    let [b2, b3, b4] =
        [(1, -3.0), (2, 6.0), (3, -10.0)].map(|(power, by)| sums[power] * (1.0 / sums[0]) / by);
    let series = 2.0 - 4.0 * b3 - 11.0 * b4 + b2 * (28.0 * b3 - 1.0 + b2 * (4.0 - 17.0 * b2));

    // No population may become negative.
    let longest = 0.99 / shares.iter().fold(Expr::from(0.25), |most, &y| most.max(-y));
    let mut alpha = longest.min(2.0);
    for _ in 0..NEWTON_STEPS {
        let (mut value, mut slope) = (Expr::zero(), Expr::zero());
        for (link, &y) in shares.iter().enumerate() {
            let logarithm = log_of_one_plus(alpha * y);
            value += whole(link) * (logarithm - alpha * y);
            slope += excess[link] * (log_of_one_plus(y) - logarithm);
        }
        alpha = longest.min((-value / slope).max(1.0));
    }
    when(largest.gt(SERIES_REACH * SERIES_REACH), &[alpha], &[series])[0]
}
