//! Segregation: sends each fluid back towards its own side of the interface.

use lbm_core::{Lattice, Populations};
use lbm_kernel::{Expr, Vector};

/// How the populations that leave a node are shared between the fluids.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Recolouring {
    /// By the link's component along the normal (Halliday, Hollis and Care 2007, eq. 38). The
    /// profile is tanh(β × distance).
    Formula { beta: f64 },
    /// By the cosine of its angle to the normal: operator II of Leclaire, Reggio and Trépanier 2012,
    /// eqs. 24 and 25.
    LatvaKokko { beta: f64 },
    /// Links are filled with the second fluid in the order of their component along the normal
    /// (Lishchuk, Care and Halliday 2003). Slow interfaces stick to the lattice.
    Numerical,
    /// Links are filled in the order of the cosine of their angle to the normal: operator I of
    /// Leclaire, Reggio and Trépanier 2012.
    Gunstensen,
}

impl Recolouring {
    /// β, for the operators that have one.
    pub fn beta(self) -> Option<f64> {
        match self {
            Self::Formula { beta } | Self::LatvaKokko { beta } => Some(beta),
            Self::Numerical | Self::Gunstensen => None,
        }
    }

    /// The vector whose product with the normal says how well a link points along it.
    pub(crate) fn direction(self, lattice: Lattice, link: usize) -> [f64; 3] {
        let e = lattice.velocity(link);
        match self {
            Self::LatvaKokko { .. } | Self::Gunstensen if link != 0 => {
                e.map(|part| part / e.iter().map(|it| it * it).sum::<f64>().sqrt())
            }
            _ => e,
        }
    }

    /// β c (1 − c): with the density, the strength of a formula's segregation.
    pub(crate) fn amplitude(self, colour: Expr) -> Expr {
        colour * (1.0 - colour) * self.beta().unwrap_or(0.0)
    }

    /// The second fluid's part of the populations `f`, which are given less their weights.
    pub(crate) fn second_fluid(
        self,
        f: &Populations,
        colour: Expr,
        density: Expr,
        normal: Vector,
    ) -> Populations {
        let lattice = f.lattice();
        let whole = |link: usize| f[link] + lattice.weight(link);
        let alignment = |link: usize| normal.dot(self.direction(lattice, link));
        if self.beta().is_some() {
            let segregation = self.amplitude(colour) * density;
            return Populations::from_fn(lattice, |link| {
                colour * whole(link) + segregation * alignment(link) * lattice.weight(link)
            });
        }
        // What a link gets follows from the room on the links ahead of it, so no sorting is needed.
        let mass = colour * (f.sum() + 1.0);
        let has_normal = normal.dot(normal).gt(0.0);
        let filled = |link: usize| {
            let ahead = lattice.links().filter(|&other| other != link).map(|other| {
                let (theirs, own) = (alignment(other), alignment(link));
                (if other < link { theirs.ge(own) } else { theirs.gt(own) })
                    .select(whole(other), 0.0)
            });
            has_normal.select(
                (mass - ahead.sum::<Expr>()).max(0.0).min(whole(link)),
                colour * whole(link),
            )
        };
        let moving: Expr = lattice.links().skip(1).map(filled).sum();
        Populations::from_fn(lattice, |link| if link == 0 { mass - moving } else { filled(link) })
    }
}
