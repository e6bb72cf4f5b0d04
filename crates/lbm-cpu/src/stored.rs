//! The types that populations are stored in.

use half::f16;
use lbm_kernel::Precision;

use crate::real::Real;

/// What a value is multiplied by on its way into an `f16`.
const HALF_SCALE: f32 = Precision::F16_SCALE as f32;

/// `f16`, `f32` or `f64`. All bits zero is the number 0.
pub(crate) trait StoredFloat: Copy + Send + Sync + 'static {
    /// The type of fields and arithmetic.
    type Real: Real;

    const IS_HALF: bool = size_of::<Self>() == 2;

    fn from_real(value: Self::Real) -> Self;

    fn to_real(self) -> Self::Real;
}

impl<T: Real> StoredFloat for T {
    type Real = T;

    fn from_real(value: T) -> T {
        value
    }

    fn to_real(self) -> T {
        self
    }
}

impl StoredFloat for f16 {
    type Real = f32;

    fn from_real(value: f32) -> Self {
        Self::from_f32(value * HALF_SCALE)
    }

    fn to_real(self) -> f32 {
        self.to_f32() / HALF_SCALE
    }
}
