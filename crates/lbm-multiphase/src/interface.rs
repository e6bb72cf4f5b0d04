//! The normal, area and curvature of the interface.

use lbm_core::{Lattice, Populations};
use lbm_kernel::{Expr, Field, Scheme, Stage, Vector, when};

use crate::DensityModel;
use crate::colour::{Colour, STORED_OFFSET, Transport};
use crate::density::Composition;
use crate::vector_field::VectorField;

/// How the gradient of the colour is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Gradient {
    /// Over all links, by their weights (Zahid and Cunningham 2025, eqs. 31 and 32).
    Isotropic,
    /// Over all links alike (Reis and Phillips 2007, eq. 22). Its spurious currents are some thirty
    /// times as large.
    Original,
    /// From the node's own populations (Halliday, Hollis and Care 2007, eq. C12). That gives the
    /// direction; the size, which the paper finds a quarter off, is that of the tanh profile.
    Local,
}

/// The field whose gradient is taken. The two differ only if the lattice densities do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Indicator {
    /// The second fluid's share of the volume.
    VolumeFraction,
    /// The second fluid's density less that of the first, as in the papers on the α model.
    DensityDifference,
}

/// The gradient of a field, with the given weight for each link.
pub(crate) fn gradient_of(lattice: Lattice, field: Field, weight: impl Fn(usize) -> f64) -> Vector {
    let norm: f64 =
        lattice.links().map(|link| weight(link) * lattice.velocity(link)[0].powi(2)).sum();
    lattice.gradient(|at| field.at(at), |link| weight(link) / norm)
}

pub(crate) struct ColourInterface {
    pub(crate) lattice: Lattice,
    gradient: Gradient,
    indicator: Indicator,
    /// Rises by 1 from the first fluid to the second, from [`STORED_OFFSET`].
    pub(crate) marker: Field,
    /// Points into the second fluid; 0 away from the interface.
    pub(crate) normal: VectorField,
    /// The area of interface per volume: the size of the marker's gradient.
    pub(crate) area: Field,
    /// No interface work is done where c (1 − c) is at most this.
    pub(crate) cutoff: f64,
}

impl ColourInterface {
    pub(crate) fn new(
        scheme: &mut Scheme,
        node: &Composition,
        colour: &Colour,
        gradient: Gradient,
        indicator: Indicator,
        cutoff: f64,
    ) -> Self {
        let marker = match node.model {
            DensityModel::Alpha { .. } => scheme.field("marker"),
            _ => colour.stored,
        };
        let normal = VectorField::new(scheme, "normal", node.lattice.dimensions());
        Self {
            lattice: node.lattice,
            gradient,
            indicator,
            marker,
            normal,
            area: scheme.field("area"),
            cutoff,
        }
    }

    /// Makes the stage that finds a node's colour set its marker too, unless they are one field.
    pub(crate) fn mark(&self, stage: &mut Stage, node: &Composition) {
        let DensityModel::Alpha { .. } = node.model else { return };
        let [first, second] = node.fluids.map(|fluid| fluid.density);
        let marker = match self.indicator {
            Indicator::VolumeFraction => node.volume_fraction(),
            Indicator::DensityDifference => {
                (node.density() * (2.0 * node.colour - 1.0) + first) / (first + second)
            }
        };
        stage.set(self.marker, marker + STORED_OFFSET);
    }

    /// The values where a cell of this colour is part of the interface, and 0 elsewhere.
    pub(crate) fn within(&self, colour: Expr, values: &[Expr]) -> Vec<Expr> {
        if self.cutoff == 0.0 {
            return values.to_vec();
        }
        when((colour * (1.0 - colour)).gt(self.cutoff), values, &vec![Expr::zero(); values.len()])
    }

    /// The stage that finds the normal and the area.
    pub(crate) fn orient(&self, colour: &Colour, f: &Populations, profile_area: Expr) -> Stage {
        /// Smaller gradients are rounding noise.
        const MIN_GRADIENT: f64 = 1e-12;
        let lattice = self.lattice;
        let gradient = match (self.gradient, &colour.transport) {
            (Gradient::Local, Transport::Streamed(set)) => {
                f.first_moment() * colour.value()
                    - Populations::incoming(lattice, set).first_moment()
            }
            (Gradient::Original, _) => gradient_of(lattice, self.marker, |_| 1.0),
            _ => gradient_of(lattice, self.marker, |link| lattice.weight(link)),
        };
        let size = gradient.norm();
        let [x, y, z] = (gradient * size.gt(MIN_GRADIENT).select(1.0 / size, 0.0)).0;
        let area = if self.gradient == Gradient::Local { profile_area } else { size };
        let values = self.within(colour.value(), &[x, y, z, area]);
        let mut stage = Stage::bulk("orient the interface");
        self.normal.set(&mut stage, Vector([values[0], values[1], values[2]]));
        stage.set(self.area, values[3]);
        stage
    }

    /// Minus the divergence of the normal along the interface (Lishchuk, Care and Halliday 2003,
    /// eqs. 16-18): positive for a drop of the second fluid.
    pub(crate) fn curvature(&self, colour: Expr) -> Expr {
        let (lattice, normal) = (self.lattice, self.normal.here());
        let term = |(link, ahead, behind)| {
            let e = Vector::from(lattice.velocity(link));
            let along_interface = e - normal * normal.dot(e);
            along_interface.dot(self.normal.at(behind) - self.normal.at(ahead))
                * lattice.weight(link)
        };
        self.within(
            colour,
            &[lattice.pairs().map(term).sum::<Expr>() / lattice.sound_speed_squared()],
        )[0]
    }
}
