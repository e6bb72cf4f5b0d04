//! The collision of Spendlove, Xu, Schenkel, Seaton, Halliday and Gunn 2021, Table VI, on D3Q19.

use lbm_core::{Lattice, Populations};
use lbm_kernel::Expr;
use nalgebra::DMatrix;

/// The rates λ10, λ11, λ14 and λ17 of the moments above the stress, which relaxes at 1/τ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GhostRates(pub [f64; 4]);

const LATTICE: Lattice = Lattice::D3Q19;
/// The moments up to the stress.
const HYDRODYNAMIC: usize = 10;
/// Which rate each of the others has.
const RATE_OF_GHOST: [usize; 9] = [0, 1, 1, 1, 2, 2, 2, 3, 3];

/// The paper prints x²y twice, which would make the rows dependent; the first of them is xy².
fn moments(link: usize) -> [f64; 19] {
    let [x, y, z] = LATTICE.velocity(link);
    let g = if x * x + y * y + z * z == 1.0 { -2.0 } else { 1.0 };
    let lower = [1.0, x, y, z, x * x, y * y, z * z, x * y, x * z, y * z];
    let ghosts = [g, g * x, g * y, g * z, x * y * y, x * x * y, x * x * z, g * y * y, g * x * x];
    std::array::from_fn(
        |row| if row < HYDRODYNAMIC { lower[row] } else { ghosts[row - HYDRODYNAMIC] },
    )
}

impl GhostRates {
    /// What must be added to the result of a BGK collision that has relaxed `non_equilibrium` at 1/τ.
    pub(crate) fn correction(self, non_equilibrium: &Populations, tau: Expr) -> Populations {
        const ROUND_OFF: f64 = 1e-12;
        let rows = DMatrix::from_fn(19, 19, |row, link| moments(link)[row]);
        let inverse = rows.clone().try_inverse().expect("the moments are independent");
        let clean = |value: f64| if value.abs() < ROUND_OFF { 0.0 } else { value };
        let of_ghost = |(ghost, rate): (usize, usize)| {
            let row = HYDRODYNAMIC + ghost;
            let change =
                non_equilibrium.moment(|link| rows[(row, link)]) * (1.0 / tau - self.0[rate]);
            Populations::from_parts(LATTICE, |link| {
                let [along, against] = [link, LATTICE.opposite(link)].map(|it| inverse[(it, row)]);
                (change * clean((along + against) / 2.0), change * clean((along - against) / 2.0))
            })
        };
        RATE_OF_GHOST
            .into_iter()
            .enumerate()
            .map(of_ghost)
            .fold(non_equilibrium * 0.0, |sum, it| sum + it)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_moment_relaxes_at_its_own_rate() {
        let (rates, tau) = ([1.1, 1.3, 1.5, 1.7], 1.25);
        let non_equilibrium = Populations::from_fn(LATTICE, |link| (link as f64).sin().into());
        let relaxed = &non_equilibrium * (1.0 - 1.0 / tau)
            + GhostRates(rates).correction(&non_equilibrium, tau.into());
        for row in 0..19_usize {
            let rate =
                row.checked_sub(HYDRODYNAMIC).map_or(1.0 / tau, |it| rates[RATE_OF_GHOST[it]]);
            let [before, after] = [&non_equilibrium, &relaxed]
                .map(|f| f.moment(|link| moments(link)[row]).as_constant().unwrap());
            assert!((after - (1.0 - rate) * before).abs() < 1e-12, "moment {row}");
        }
    }
}
