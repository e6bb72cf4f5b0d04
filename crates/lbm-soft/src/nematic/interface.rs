//! Drops of an isotropic fluid in the nematic (Care, Halliday, Good and Lishchuk 2003, section VI B).
//!
//! The order goes on through a drop, but exerts no stress there.

use lbm_core::{Lattice, Populations};
use lbm_kernel::{Expr, Field, PopulationSet, Scheme, Stage, Tensor, Vector};

use super::material::{traceless, unfolded};
use super::stencil::{OnWall, PlaneField, WallStencil};

/// The isotropic fluid, and the energy σ + W k·Q·k of its surface with the normal k.
#[derive(Clone, Copy, Debug)]
pub struct Drops {
    /// σ.
    pub surface_tension: f64,
    /// W. If it is positive, the director prefers to lie in the surface.
    pub anchoring_energy: f64,
    /// The distance from the surface at the start, negative in a drop.
    pub distance: Expr,
}

/// The β of the segregation.
const SHARPNESS: f64 = 0.7;

pub(super) struct DropInterface {
    drops: Drops,
    lattice: Lattice,
    /// The nematic's part of the populations.
    pub(super) set: PopulationSet,
    /// The nematic's share of the node.
    pub(super) fraction: Field,
    surface_stress: [PlaneField; 2],
    /// The area per volume, and the normal into the nematic.
    pub(super) area: Expr,
    normal: Vector,
}

impl DropInterface {
    pub(super) fn new(
        scheme: &mut Scheme,
        (drops, lattice): (Drops, Lattice),
        stencil: &WallStencil,
    ) -> Self {
        /// Far from the surface the normal fades, and does not follow the noise.
        const FAINT_SLOPE: f64 = 1e-6;
        let fraction = scheme.field("nematic fraction");
        let gradient = stencil.gradient(fraction, OnWall::Level);
        Self {
            drops,
            lattice,
            set: scheme.populations("nematic", lattice.offsets()),
            fraction,
            surface_stress: [0, 1].map(|row| PlaneField::new(scheme, "surface stress", &[row])),
            area: gradient.norm(),
            normal: gradient * (1.0 / (gradient.norm() + FAINT_SLOPE)),
        }
    }

    fn projector(&self) -> Tensor {
        Tensor::identity(2) - self.normal.outer(self.normal)
    }

    pub(super) fn start(&self, stage: &mut Stage, f: &Populations) {
        let fraction = 0.5 + 0.5 * (SHARPNESS * self.drops.distance).tanh();
        stage.set(self.fraction, fraction);
        Populations::from_fn(self.lattice, |link| fraction * (f[link] + self.lattice.weight(link)))
            .set_incoming(stage, &self.set);
    }

    /// What the surface adds to the molecular field (eqs. 70 and 76, with k into the nematic).
    pub(super) fn molecular_field(&self, elastic_gradient: Tensor) -> Vector {
        const MIN_FRACTION: f64 = 1e-3;
        let anchoring = traceless(self.normal.outer(self.normal)) * self.drops.anchoring_energy;
        (elastic_gradient.transposed().dot(self.normal) - anchoring)
            * (self.area / self.fraction.here().max(MIN_FRACTION))
    }

    /// Makes a stage find the stress in the surface (eq. 71).
    pub(super) fn set_stress(&self, stage: &mut Stage, q: Vector) {
        let (Drops { surface_tension, anchoring_energy, .. }, k) = (self.drops, self.normal);
        let turned = unfolded(q).dot(k) * anchoring_energy;
        let stress = self.projector() * (surface_tension + turned.dot(k))
            - self.projector().dot(turned).outer(k) * 2.0;
        (0..2).for_each(|row| self.surface_stress[row].set(stage, stress[row]));
    }

    /// The divergence of the surface stress along the surface (eqs. 74 and 75).
    pub(super) fn force(&self, stencil: &WallStencil) -> Vector {
        let term = |row: usize| {
            let gradients = stencil.gradients(self.surface_stress[row], OnWall::Level);
            gradients.transposed().dot(self.projector()[row])
        };
        (0..2).map(term).sum::<Vector>() * self.area
    }

    /// Gives the nematic its part of what leaves (Halliday, Hollis and Care 2007, eq. 38).
    pub(super) fn segregate(&self, stage: &mut Stage, post_collision: &Populations, density: Expr) {
        let fraction = self.fraction.here();
        let segregation = self.normal * (SHARPNESS * density * fraction * (1.0 - fraction));
        let part = |link: usize| {
            let shift = fraction + segregation.dot(self.lattice.velocity(link));
            fraction * post_collision[link] + shift * self.lattice.weight(link)
        };
        Populations::from_fn(self.lattice, part).set_outgoing(stage, &self.set);
    }

    pub(super) fn set_fraction(&self, stage: &mut Stage, density: Expr) {
        stage.set(self.fraction, Populations::incoming(self.lattice, &self.set).sum() / density);
    }
}
