//! The moments and rates of the multiple-relaxation-time collision.

use lbm_kernel::Expr;

use crate::{Lattice, Populations};

/// The rates that do not set the shear viscosity. Those left out are Sailfish's (Januszewski and
/// Kostur 2014). It has none for D3Q27, where we use D3Q19's for moments of the same kind.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MrtRates {
    /// For the trace of the stress; it sets the bulk viscosity.
    pub bulk: Option<f64>,
    /// For all moments above the second order.
    pub higher: Option<f64>,
}

#[derive(Clone, Copy)]
enum Rate {
    Conserved,
    Bulk(f64),
    /// The stress in this row and column.
    Shear(usize, usize),
    Higher(f64),
}

type Polynomial = fn(f64, f64, f64, f64) -> f64;

/// Polynomials in x, y, z and r = x² + y² + z², in the order in which they are orthogonalised.
/// Those that the earlier ones already span on a lattice drop out.
fn polynomials(lattice: Lattice) -> Vec<(Polynomial, Rate)> {
    let (bulk, fourth, flux, third) = match lattice {
        Lattice::D2Q9 => (1.63, 1.14, 1.9, 1.9),
        Lattice::D3Q15 => (1.6, 1.2, 1.6, 1.2),
        Lattice::D3Q19 | Lattice::D3Q27 => (1.19, 1.4, 1.2, 1.98),
        // Tölke and Krafczyk 2008, eq. 7.
        Lattice::D3Q13 => (1.0, 1.0, 1.0, 1.0),
        Lattice::D2Q7 | Lattice::D2Q13 => panic!("MRT needs a Cartesian lattice, not {lattice}"),
    };
    let groups: [(&[Polynomial], Rate); 9] = [
        (&[|_, _, _, _| 1.0, |x, _, _, _| x, |_, y, _, _| y, |_, _, z, _| z], Rate::Conserved),
        (&[|_, _, _, r| r], Rate::Bulk(bulk)),
        (&[|_, _, _, r| r * r], Rate::Higher(fourth)),
        (&[|x, _, _, r| x * r, |_, y, _, r| y * r, |_, _, z, r| z * r], Rate::Higher(flux)),
        (&[|x, _, _, r| 3.0 * x * x - r, |_, y, z, _| y * y - z * z], Rate::Shear(0, 0)),
        (&[|x, y, _, _| x * y, |_, y, z, _| y * z, |x, _, z, _| x * z], Rate::Shear(0, 1)),
        (
            &[
                |x, y, z, _| x * (y * y - z * z),
                |x, y, z, _| y * (z * z - x * x),
                |x, y, z, _| z * (x * x - y * y),
                |x, y, z, _| x * y * z,
            ],
            Rate::Higher(third),
        ),
        (
            &[
                |x, _, _, r| (3.0 * x * x - r) * r,
                |_, y, z, r| (y * y - z * z) * r,
                |x, y, _, r| x * y * r,
                |_, y, z, r| y * z * r,
                |x, _, z, r| x * z * r,
                |_, _, _, r| r * r * r,
            ],
            Rate::Higher(fourth),
        ),
        (
            &[|x, _, _, r| x * r * r, |_, y, _, r| y * r * r, |_, _, z, r| z * r * r],
            Rate::Higher(flux),
        ),
    ];
    groups.iter().flat_map(|&(group, rate)| group.iter().map(move |&it| (it, rate))).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// An orthogonal basis, by Gram-Schmidt.
fn basis(lattice: Lattice) -> Vec<(Vec<f64>, Rate)> {
    const ROUND_OFF: f64 = 1e-10;
    let mut basis: Vec<(Vec<f64>, Rate)> = Vec::new();
    for (polynomial, rate) in polynomials(lattice) {
        let at = |[x, y, z]: [f64; 3]| polynomial(x, y, z, x * x + y * y + z * z);
        let mut row: Vec<f64> = lattice.links().map(|link| at(lattice.velocity(link))).collect();
        for (earlier, _) in &basis {
            let share = dot(&row, earlier) / dot(earlier, earlier);
            if share.abs() > ROUND_OFF {
                row.iter_mut().zip(earlier).for_each(|(value, earlier)| *value -= share * earlier);
            }
        }
        row.iter_mut().filter(|value| value.abs() < ROUND_OFF).for_each(|value| *value = 0.0);
        if dot(&row, &row) > 0.0 {
            basis.push((row, rate));
        }
    }
    assert_eq!(basis.len(), lattice.links().len(), "the polynomials span the lattice");
    basis
}

impl MrtRates {
    /// M⁻¹ S M applied to populations that have no mass or momentum.
    pub(super) fn relaxed_part(self, non_equilibrium: &Populations, tau: Expr) -> Populations {
        let lattice = non_equilibrium.lattice();
        let relaxed = |(row, rate): (Vec<f64>, Rate)| {
            let rate = match rate {
                Rate::Conserved => Expr::zero(),
                Rate::Bulk(default) => self.bulk.unwrap_or(default).into(),
                Rate::Shear(..) if lattice != Lattice::D3Q13 => 1.0 / tau,
                Rate::Shear(row, column) => {
                    lattice.stress_speed_squared(row, column)
                        / lattice.stress_per_strain_rate(tau, row, column)
                }
                Rate::Higher(default) => self.higher.unwrap_or(default).into(),
            };
            let change = non_equilibrium.moment(|link| row[link]) * (rate / dot(&row, &row));
            Populations::from_parts(lattice, |link| {
                let (along, against) = (row[link], row[lattice.opposite(link)]);
                (change * ((along + against) / 2.0), change * ((along - against) / 2.0))
            })
        };
        basis(lattice).into_iter().map(relaxed).reduce(|sum, part| sum + part).expect("has moments")
    }
}
