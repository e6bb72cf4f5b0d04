//! Reductions whose result does not depend on the order of the terms, and so neither on the
//! layout nor on the number of threads.

use lbm_kernel::Reduce;

/// Exponents per bin. A shifted mantissa then has at most 84 bits, which leaves room for 2^43 terms.
const BIN_WIDTH: u64 = 32;
const BINS: usize = 2048 / BIN_WIDTH as usize;

/// A running sum, minimum or maximum. Sums are kept exactly, in integers.
#[derive(Clone)]
pub(crate) struct Accumulator {
    how: Reduce,
    bins: [i128; BINS],
    /// The extreme value; for a sum, the sum of the terms that are not finite.
    value: f64,
}

impl Accumulator {
    pub(crate) fn new(how: Reduce) -> Self {
        let value = match how {
            Reduce::Sum => 0.0,
            Reduce::Min => f64::INFINITY,
            Reduce::Max => f64::NEG_INFINITY,
        };
        Self { how, bins: [0; BINS], value }
    }

    #[inline]
    pub(crate) fn add(&mut self, term: f64) {
        match self.how {
            Reduce::Sum if term.is_finite() => {
                let bits = term.to_bits();
                let exponent = bits >> 52 & 0x7ff;
                let mantissa = (bits & ((1 << 52) - 1) | u64::from(exponent != 0) << 52) as i64;
                let mantissa = if term < 0.0 { -mantissa } else { mantissa };
                let exponent = exponent.max(1);
                self.bins[(exponent / BIN_WIDTH) as usize] +=
                    i128::from(mantissa) << (exponent % BIN_WIDTH);
            }
            Reduce::Sum => self.value += term,
            Reduce::Min if term < self.value || term.is_nan() => self.value = term,
            Reduce::Max if term > self.value || term.is_nan() => self.value = term,
            Reduce::Min | Reduce::Max => {}
        }
    }

    /// Takes over the terms of another accumulator, and empties it.
    pub(crate) fn drain(&mut self, other: &mut Self) {
        self.bins.iter_mut().zip(&other.bins).for_each(|(bin, part)| *bin += part);
        self.add(other.value);
        *other = Self::new(self.how);
    }

    pub(crate) fn result(&self) -> f64 {
        let bin_value = |(index, &bin): (usize, &i128)| {
            // Two factors, since 2^-1075 itself underflows.
            let exponent = index as i32 * BIN_WIDTH as i32 - 1075;
            bin as f64 * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2)
        };
        // Largest first, so that bins which cancel do so before small ones are rounded against them.
        let finite: f64 = self.bins.iter().enumerate().rev().map(bin_value).sum();
        self.value + finite
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reduce(how: Reduce, terms: &[f64]) -> f64 {
        let mut accumulator = Accumulator::new(how);
        terms.iter().for_each(|&term| accumulator.add(term));
        accumulator.result()
    }

    #[test]
    fn sums_lose_nothing_to_cancellation() {
        assert_eq!(reduce(Reduce::Sum, &[1e300, 0.25, -1e300, 3.0]), 3.25);
        assert_eq!(reduce(Reduce::Sum, &[5e-324, 5e-324]), 1e-323);
    }

    #[test]
    fn a_nan_survives_every_reduction() {
        for how in [Reduce::Sum, Reduce::Min, Reduce::Max] {
            assert!(reduce(how, &[1.0, f64::NAN, -2.0, 5.0]).is_nan());
        }
    }
}
