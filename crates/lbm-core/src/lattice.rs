//! Velocity sets.

use std::array::from_fn;
use std::fmt;
use std::sync::LazyLock;

use lbm_kernel::{Expr, Face, Offset, Tensor, Vector};

/// A set of velocities with their weights. Link 0 is at rest; the others follow in opposite pairs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Lattice {
    D2Q9,
    D3Q15,
    D3Q19,
    D3Q27,
    D2Q7,
    D2Q13,
    /// Links along the diagonals of faces, which reach every other cell (Tölke and Krafczyk 2008).
    /// It needs the MRT collision and a [half lattice](lbm_kernel::Domain::thinned).
    D3Q13,
}

struct VelocitySet {
    offsets: Vec<Offset>,
    velocities: Vec<[f64; 3]>,
    weights: Vec<f64>,
    sound_speed_squared: f64,
}

impl VelocitySet {
    /// Links to cells of the surrounding square or cube, with a weight for each squared length.
    fn cubic(dimensions: usize, weights: [f64; 4]) -> Self {
        let squared = |offset: &Offset| offset.iter().map(|step| step * step).sum::<i32>() as usize;
        let mut forward: Vec<Offset> = (14..27)
            .map(|index| [index % 3 - 1, index / 3 % 3 - 1, index / 9 - 1])
            .filter(|offset| weights[squared(offset)] > 0.0 && (dimensions == 3 || offset[2] == 0))
            .collect();
        forward.sort_by_key(squared);
        let pairs = forward.into_iter().flat_map(|offset| [offset, offset.map(|step| -step)]);
        let offsets: Vec<Offset> = [[0; 3]].into_iter().chain(pairs).collect();
        Self {
            velocities: offsets.iter().map(|offset| offset.map(f64::from)).collect(),
            weights: offsets.iter().map(|offset| weights[squared(offset)]).collect(),
            offsets,
            sound_speed_squared: 1.0 / 3.0,
        }
    }

    /// A weight for the link at rest, for six of length 1 and, if given, for six of length √3.
    fn hexagonal(weights: &[f64], sound_speed_squared: f64) -> Self {
        const SHELLS: [[Offset; 3]; 2] =
            [[[1, 0, 0], [0, 1, 0], [-1, 1, 0]], [[1, 1, 0], [-1, 2, 0], [-2, 1, 0]]];
        let moving = SHELLS.into_iter().zip(&weights[1..]).flat_map(|(shell, &weight)| {
            shell.into_iter().flat_map(move |it| [(it, weight), (it.map(|step| -step), weight)])
        });
        let (offsets, weights): (Vec<Offset>, _) =
            [([0; 3], weights[0])].into_iter().chain(moving).unzip();
        let velocity = |offset: &Offset| {
            let [along, rows, _] = offset.map(f64::from);
            [along + rows / 2.0, rows * Lattice::HEXAGONAL_ROW_SPACING, 0.0]
        };
        Self {
            velocities: offsets.iter().map(velocity).collect(),
            offsets,
            weights,
            sound_speed_squared,
        }
    }
}

impl Lattice {
    /// The lattices on square and cubic grids.
    pub const CARTESIAN: [Self; 4] = [Self::D2Q9, Self::D3Q15, Self::D3Q19, Self::D3Q27];

    /// The lattices whose rows each lie half a cell further along x than the row below. Boundary
    /// rules and the MRT collision do not hold on them.
    pub const HEXAGONAL: [Self; 2] = [Self::D2Q7, Self::D2Q13];

    /// The distance between the rows of a hexagonal lattice, √3/2.
    pub const HEXAGONAL_ROW_SPACING: f64 = 0.866_025_403_784_438_6;

    fn table(self) -> &'static VelocitySet {
        // Qian, d'Humières and Lallemand 1992.
        static TABLES: LazyLock<[VelocitySet; 7]> = LazyLock::new(|| {
            [
                VelocitySet::cubic(2, [4.0 / 9.0, 1.0 / 9.0, 1.0 / 36.0, 0.0]),
                VelocitySet::cubic(3, [2.0 / 9.0, 1.0 / 9.0, 0.0, 1.0 / 72.0]),
                VelocitySet::cubic(3, [1.0 / 3.0, 1.0 / 18.0, 1.0 / 36.0, 0.0]),
                VelocitySet::cubic(3, [8.0 / 27.0, 2.0 / 27.0, 1.0 / 54.0, 1.0 / 216.0]),
                // Lishchuk, Care and Halliday 2003, Table I.
                VelocitySet::hexagonal(&[1.0 / 2.0, 1.0 / 12.0], 1.0 / 4.0),
                VelocitySet::hexagonal(&[11.0 / 25.0, 9.0 / 100.0, 1.0 / 300.0], 3.0 / 10.0),
                VelocitySet::cubic(3, [1.0 / 2.0, 0.0, 1.0 / 24.0, 0.0]),
            ]
        });
        &TABLES[self as usize]
    }

    /// The number of dimensions: 2 or 3.
    pub fn dimensions(self) -> usize {
        if self == Self::D2Q9 || self.is_hexagonal() { 2 } else { 3 }
    }

    /// Whether it is one of [`Self::HEXAGONAL`].
    pub fn is_hexagonal(self) -> bool {
        Self::HEXAGONAL.contains(&self)
    }

    /// The numbers of its links.
    pub fn links(self) -> std::ops::Range<usize> {
        0..self.offsets().len()
    }

    /// The step in cell indices along each link.
    pub fn offsets(self) -> &'static [Offset] {
        &self.table().offsets
    }

    /// The velocity of a link.
    pub fn velocity(self, link: usize) -> [f64; 3] {
        self.table().velocities[link]
    }

    /// The weight of a link.
    pub fn weight(self, link: usize) -> f64 {
        self.table().weights[link]
    }

    /// The link that points the other way.
    pub fn opposite(self, link: usize) -> usize {
        if link == 0 { 0 } else { ((link - 1) ^ 1) + 1 }
    }

    /// The first link of each opposite pair, with the offsets of both.
    pub fn pairs(self) -> impl Iterator<Item = (usize, Offset, Offset)> {
        let firsts = self.links().filter(move |&link| link < self.opposite(link));
        firsts.map(move |link| (link, self.offsets()[link], self.offsets()[self.opposite(link)]))
    }

    /// The gradient of what `value` gives at each offset, by central differences. The weights must
    /// make Σ w e e the identity.
    pub fn gradient(self, value: impl Fn(Offset) -> Expr, weight: impl Fn(usize) -> f64) -> Vector {
        let term = |(link, ahead, behind)| {
            Vector::from(self.velocity(link)) * ((value(ahead) - value(behind)) * weight(link))
        };
        self.pairs().map(term).sum()
    }

    /// What a link gains, on bouncing back, for each unit of wall speed against it.
    pub fn wall_gain(self, link: usize) -> f64 {
        2.0 * self.weight(link) / self.sound_speed_squared()
    }

    /// The links that point out through a face.
    pub fn links_through(self, face: Face) -> Vec<usize> {
        self.links().filter(|&link| self.offsets()[link][face.axis] == face.outward()).collect()
    }

    /// The square of the speed of sound: pressure is this times density.
    pub fn sound_speed_squared(self) -> f64 {
        self.table().sound_speed_squared
    }

    /// The viscosity of each part of the stress is this times its τ − ½. On D3Q13 the parts differ.
    pub(crate) fn stress_speed_squared(self, row: usize, column: usize) -> f64 {
        match self {
            Self::D3Q13 if row == column => 0.25,
            Self::D3Q13 => 0.5,
            _ => self.sound_speed_squared(),
        }
    }

    /// For each component, the non-equilibrium stress over −ρ (∇u + ∇uᵀ).
    pub(crate) fn stress_per_strain_rate(self, tau: Expr, row: usize, column: usize) -> Expr {
        let cs2 = self.sound_speed_squared();
        tau * cs2 + 0.5 * (self.stress_speed_squared(row, column) - cs2)
    }

    /// The multiple of the identity that has the same trace.
    pub fn isotropic_part(self, tensor: Tensor) -> Tensor {
        Tensor::identity(self.dimensions()) * (tensor.trace() / self.dimensions() as f64)
    }

    /// The strain rate less its trace, from the non-equilibrium stress (Wang 2015, eq. 5.7).
    pub fn shear(self, stress: Tensor, density: Expr, tau: Expr) -> Tensor {
        let isotropic = self.isotropic_part(stress);
        let part = |a, b| {
            (stress - isotropic)[a][b] * (-0.5 / (density * self.stress_per_strain_rate(tau, a, b)))
        };
        Tensor(from_fn(|a| Vector(from_fn(|b| part(a, b)))))
    }

    /// The relaxation time τ that gives a kinematic viscosity.
    pub fn relaxation_time(self, viscosity: impl Into<Expr>) -> Expr {
        viscosity.into() / self.sound_speed_squared() + 0.5
    }
}

impl fmt::Display for Lattice {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, out)
    }
}
