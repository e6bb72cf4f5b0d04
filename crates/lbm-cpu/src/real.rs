//! The floating-point types that stages compute in.

use std::ops::Neg;

/// `f32` or `f64`. All bits zero is the number 0.
pub(crate) trait Real:
    Copy + PartialEq + Neg<Output = Self> + Send + Sync + 'static
{
    const SIGN_BIT: Self;
    const ALL_BUT_SIGN_BIT: Self;
    const ALL_BITS: Self;
    const MIN_POSITIVE: Self;

    fn narrow(value: f64) -> Self;
    fn widen(self) -> f64;
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    /// `carrier` with the exponent of this value in its lowest bits.
    fn exponent_in(self, carrier: Self) -> Self;
    /// The value whose exponent is in the lowest bits of this one, and whose mantissa is 1.
    fn power_of_two(self) -> Self;
}

macro_rules! real {
    ($float:ty) => {
        impl Real for $float {
            const SIGN_BIT: Self = -0.0;
            const ALL_BUT_SIGN_BIT: Self = Self::from_bits(!0 >> 1);
            const ALL_BITS: Self = Self::from_bits(!0);
            const MIN_POSITIVE: Self = <$float>::MIN_POSITIVE;

            #[inline(always)]
            fn narrow(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn widen(self) -> f64 {
                self.into()
            }

            #[inline(always)]
            fn mul_add(self, factor: Self, addend: Self) -> Self {
                <$float>::mul_add(self, factor, addend)
            }

            #[inline(always)]
            fn exponent_in(self, carrier: Self) -> Self {
                Self::from_bits(self.to_bits() >> (Self::MANTISSA_DIGITS - 1) | carrier.to_bits())
            }

            #[inline(always)]
            fn power_of_two(self) -> Self {
                Self::from_bits(self.to_bits() << (Self::MANTISSA_DIGITS - 1))
            }
        }
    };
}

real!(f32);
real!(f64);
