//! The differential geometry of each colour's surface, by four nested stencils.

use lbm_core::slots::{Absent, SlotVectors, Slots};
use lbm_kernel::{Expr, Field, Scheme, Stage, Tensor, Vector};

/// What each slot knows of its colour's surface.
#[derive(Clone, Debug)]
pub struct Surfaces {
    normal: SlotVectors,
    area: Vec<Field>,
    mean: Vec<Field>,
    gaussian: Vec<Field>,
    /// The gradient of the mean curvature along the surface.
    slope: SlotVectors,
}

/// The divergence along the surface of the vector whose gradient has these rows.
fn surface_divergence(gradient: Tensor, normal: Vector) -> Expr {
    gradient.trace() - normal.dot(gradient.dot(normal))
}

fn tensor(rows: &[Vector]) -> Tensor {
    Tensor([rows[0], rows[1], rows[2]])
}

impl Surfaces {
    pub(crate) fn new(scheme: &mut Scheme, slots: &Slots) -> Self {
        Self {
            normal: slots.vectors(scheme, "normal"),
            area: slots.scalars(scheme, "area"),
            mean: slots.scalars(scheme, "mean curvature"),
            gaussian: slots.scalars(scheme, "Gaussian curvature"),
            slope: slots.vectors(scheme, "slope of curvature"),
        }
    }

    /// The unit normal, which points outwards.
    pub fn normal(&self, slot: usize) -> Vector {
        self.normal.here(slot)
    }

    /// The area of surface in the node.
    pub fn area(&self, slot: usize) -> Expr {
        self.area[slot].here()
    }

    /// The mean curvature: −1/R on a sphere.
    pub fn mean_curvature(&self, slot: usize) -> Expr {
        self.mean[slot].here()
    }

    /// The Gaussian curvature: 1/R² on a sphere.
    pub fn gaussian_curvature(&self, slot: usize) -> Expr {
        self.gaussian[slot].here()
    }

    /// Makes a stage set normals and areas from the gradients of the shares, and gives the areas
    /// (Spendlove et al. 2021, eq. 10).
    pub(crate) fn orient(
        &self,
        stage: &mut Stage,
        slots: &Slots,
        gradients: &[Vector],
    ) -> Vec<Expr> {
        /// Smaller gradients are rounding noise.
        const MIN_GRADIENT: f64 = 1e-12;
        let values = slots.map(4, |slot| {
            let area = gradients[slot].norm();
            let [x, y, z] = (gradients[slot] * area.gt(MIN_GRADIENT).select(-1.0 / area, 0.0)).0;
            vec![x, y, z, area]
        });
        for (slot, it) in values.iter().enumerate() {
            self.normal.set(stage, slot, Vector([it[0], it[1], it[2]]));
            stage.set(self.area[slot], it[3]);
        }
        values.iter().map(|it| it[3]).collect()
    }

    /// The invariants of B = P (∇n + ∇nᵀ) P / 2, with P = I − n n. They equal eqs. 54-62 of
    /// Spendlove et al. 2021, and need no local frame.
    pub(crate) fn curvature(&self, slots: &Slots) -> Stage {
        let gradients = slots.gradients(self.normal.fields(), Absent::Own);
        let values = slots.map(2, |slot| {
            let (gradient, n) = (tensor(&gradients[slot]), self.normal.here(slot));
            let symmetric = (gradient + gradient.transposed()) * 0.5;
            let across = symmetric.dot(n);
            let trace = symmetric.trace() - n.dot(across);
            let squared =
                symmetric.contract(symmetric) - 2.0 * across.dot(across) + n.dot(across).squared();
            vec![trace * -0.5, (trace.squared() - squared) * 0.5]
        });
        let mut stage = Stage::bulk("find the curvature");
        for (slot, it) in values.iter().enumerate() {
            stage.set(self.mean[slot], it[0]);
            stage.set(self.gaussian[slot], it[1]);
        }
        stage
    }

    /// The stage that finds the surface gradient of the mean curvature (Spendlove et al. 2021, eq. 34).
    pub(crate) fn slope(&self, slots: &Slots) -> Stage {
        let fields: Vec<_> = self.mean.iter().map(|&field| vec![field]).collect();
        let gradients = slots.gradients(&fields, Absent::Own);
        let values = slots.map(3, |slot| {
            let (gradient, n) = (gradients[slot][0], self.normal.here(slot));
            (gradient - n * n.dot(gradient)).0.into()
        });
        let mut stage = Stage::bulk("find the slope of the curvature");
        for (slot, it) in values.iter().enumerate() {
            self.slope.set(&mut stage, slot, Vector([it[0], it[1], it[2]]));
        }
        stage
    }

    /// The surface Laplacian of each slot's mean curvature (Spendlove et al. 2021, eqs. 33 and 37).
    pub(crate) fn laplacians(&self, slots: &Slots) -> Vec<Expr> {
        let gradients = slots.gradients(self.slope.fields(), Absent::Own);
        let of_slot =
            |slot: usize| surface_divergence(tensor(&gradients[slot]), self.normal.here(slot));
        (0..slots.count()).map(of_slot).collect()
    }
}
