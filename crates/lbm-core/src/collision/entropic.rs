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
        factors.fold(state.excess_density, |all, it| all * (1.0 + it) + it) * lattice.weight(link)
    })
}

/// ln(1 + x) in plain arithmetic, which vectorises and keeps the digits of a small x.
fn log_of_one_plus(x: Expr) -> Expr {
    let halved = x / (1.0 + (1.0 + x).sqrt());
    let t = halved / (2.0 + halved);
    let term = |sum: Expr, index: i32| sum * t.squared() + 4.0 / f64::from(2 * index + 1);
    t * (0..5).rev().fold(Expr::zero(), term)
}

/// The populations after the collision. It works link by link, since even and odd parts would save
/// nothing here.
pub(super) fn collide(
    f: &Populations,
    equilibrium: &Populations,
    source: &Populations,
    rate: Expr,
) -> Populations {
    let non_equilibrium =
        Populations::from_fn(f.lattice(), |link| f[link] - equilibrium[link] + source[link] * 0.5);
    let length = step(f, &non_equilibrium) * (0.5 * rate);
    Populations::from_fn(f.lattice(), |link| {
        f[link] + source[link] - non_equilibrium[link] * length
    })
}

/// α, the root near 2 of H(f − α `non_equilibrium`) = H(f), where H is least at the equilibrium.
fn step(f: &Populations, non_equilibrium: &Populations) -> Expr {
    /// Up to this share of a population, the series is right to 1e-6.
    const SERIES_REACH: f64 = 0.05;
    const NEWTON_STEPS: usize = 3;
    let lattice = f.lattice();
    let whole = |link: usize| f[link] + lattice.weight(link);
    let shares: Vec<Expr> =
        lattice.links().map(|link| -non_equilibrium[link] / whole(link)).collect();

    // Σ f yⁿ for n from 2 to 5. Short chains of additions run side by side.
    let sum = |power: usize| {
        let term = |link: usize| {
            let (first, y) = (-non_equilibrium[link], shares[link]);
            let third = first * y.squared();
            [first * y, third, third * y, third * y.squared()][power - 2]
        };
        let terms: Vec<Expr> = lattice.links().map(term).collect();
        terms.chunks(5).map(|chain| chain.iter().copied().sum::<Expr>()).sum::<Expr>()
    };
    let largest = shares.iter().map(|y| y.squared()).reduce(Expr::max).unwrap_or(Expr::zero());
    let inverse = 1.0 / (sum(2) + 1e-30);
    let [b2, b3, b4] =
        [(3, -3.0), (4, 6.0), (5, -10.0)].map(|(power, by)| sum(power) * inverse / by);
    let series = 2.0 - 4.0 * b3 - 11.0 * b4 + b2 * (28.0 * b3 - 1.0 + b2 * (4.0 - 17.0 * b2));

    // No population may become negative.
    let longest = 0.99 / shares.iter().fold(Expr::from(0.25), |max, &y| max.max(-y));
    let mut alpha = longest.min(2.0);
    for _ in 0..NEWTON_STEPS {
        let (mut value, mut slope) = (Expr::zero(), Expr::zero());
        for (link, &y) in shares.iter().enumerate() {
            let logarithm = log_of_one_plus(alpha * y);
            value += whole(link) * (logarithm - alpha * y);
            slope += non_equilibrium[link] * (log_of_one_plus(y) - logarithm);
        }
        alpha = longest.min((-value / slope).max(1.0));
    }
    when(largest.gt(SERIES_REACH * SERIES_REACH), &[alpha], &[series])[0]
}
