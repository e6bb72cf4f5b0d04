//! The Qian-Sheng equations in two dimensions (Care, Halliday, Good and Lishchuk 2003).
//!
//! A symmetric tensor without trace is the vector of its xx and xy components. The order tensor is
//! then q = S (cos 2θ, sin 2θ).

use lbm_kernel::{Expr, Tensor, Vector};

/// The constants of a liquid crystal, named as in the paper, at a density of 1.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Material {
    pub mu1: f64,
    pub mu2: f64,
    pub beta1: f64,
    pub beta4: f64,
    /// Only a pressure in two dimensions, but it enters the relaxation times of scheme H.
    pub beta5: f64,
    pub alpha: f64,
    pub gamma: f64,
    /// L₁ + L₂/2.
    pub elasticity: f64,
}

/// The traceless part of a symmetric tensor.
pub(super) fn traceless(tensor: Tensor) -> Vector {
    let off_diagonal = tensor[0][1] + tensor[1][0];
    Vector([tensor[0][0] - tensor[1][1], off_diagonal, Expr::zero()]) * 0.5
}

/// The symmetric, traceless tensor that has these xx and xy components.
pub(super) fn unfolded(pair: Vector) -> Tensor {
    let row = |a, b| Vector([a, b, Expr::zero()]);
    Tensor([row(pair[0], pair[1]), row(pair[1], -pair[0]), Vector::zero()])
}

/// The order tensor of a given size and angle.
pub(super) fn aligned(order: Expr, angle: Expr) -> Vector {
    Vector([(2.0 * angle).cos(), (2.0 * angle).sin(), Expr::zero()]) * order
}

impl Material {
    /// The order at rest (eq. 62); 0 in the isotropic phase.
    pub fn rest_order(&self) -> f64 {
        (-self.alpha / (8.0 * self.gamma)).max(0.0).sqrt()
    }

    /// The viscosity that the populations supply (eq. 53; eq. 15 has 2 for the 4).
    pub fn isotropic_viscosity(&self) -> f64 {
        0.5 * (self.beta4 - self.mu2 * self.mu2 / (4.0 * self.mu1))
    }

    /// The rate at which the order returns to `order`.
    pub fn stiffness(&self, order: f64) -> f64 {
        (self.alpha + 24.0 * self.gamma * order * order).abs() / self.mu1
    }

    /// The molecular field (eqs. 9 and 12). `applied` is b (cos 2θ, sin 2θ) of the applied field.
    pub(super) fn molecular_field(&self, q: Vector, laplacian: Vector, applied: Vector) -> Vector {
        laplacian * self.elasticity - q * (self.alpha + 8.0 * self.gamma * q.dot(q))
            + applied * 0.25
    }

    /// The rate of change of q along the flow (eq. 16). `gradient[a][b]` is ∂_a u_b.
    pub(super) fn rate(&self, q: Vector, h: Vector, gradient: Tensor) -> Vector {
        let turning = Vector([-q[1], q[0], Expr::zero()]) * (gradient[0][1] - gradient[1][0]);
        (h - traceless(gradient) * (0.5 * self.mu2)) * (1.0 / self.mu1) + turning
    }

    /// The stress beyond the isotropic and the elastic one (eqs. 15 and 35). Its divergence is taken
    /// on the first index.
    pub(super) fn stress(&self, q: Vector, h: Vector, gradient: Tensor) -> Tensor {
        let stretching = 2.0 * self.beta1 * q.dot(traceless(gradient));
        let mut stress = unfolded(h * (0.5 * self.mu2 / self.mu1) + q * stretching);
        let torque = 2.0 * (q[0] * h[1] - q[1] * h[0]);
        stress.0[0].0[1] -= torque;
        stress.0[1].0[0] += torque;
        stress
    }
}
