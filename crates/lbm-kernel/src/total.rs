//! Reductions whose result does not depend on the order of the terms, and so neither on the
//! layout nor on the number of threads or ranks.

use std::array::from_fn;

/// How values at many nodes become one number, in f64.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Reduce {
    Sum,
    Min,
    Max,
}

/// Exponents per bin. A shifted mantissa then has at most 84 bits, which leaves room for 2^43 terms.
const BIN_WIDTH: u64 = 32;
const BINS: usize = 2048 / BIN_WIDTH as usize;

/// A running sum, minimum or maximum. Sums are kept exactly, in integers.
#[derive(Clone, Debug)]
pub struct Total {
    how: Reduce,
    bins: [i128; BINS],
    /// The extreme value; for a sum, the sum of the terms that are not finite.
    value: f64,
}

impl Total {
    /// The total of no terms.
    pub fn new(how: Reduce) -> Self {
        let value = match how {
            Reduce::Sum => 0.0,
            Reduce::Min => f64::INFINITY,
            Reduce::Max => f64::NEG_INFINITY,
        };
        Self { how, bins: [0; BINS], value }
    }

    /// Adds a term.
    #[inline]
    pub fn add(&mut self, term: f64) {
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

    /// Adds all terms, and leaves rubbish in their place.
    ///
    /// Terms that are first rounded to a common grid add up exactly in f64, in vectors and in any
    /// order. What the rounding leaves is added in the same way (Rump, Ogita and Oishi 2008).
    pub fn add_all(&mut self, terms: &mut [f64]) {
        const LANES: usize = 8;
        const ROUNDS: usize = 4;
        let (vectors, _) = terms.as_chunks_mut::<LANES>();
        for _ in 0..if self.how == Reduce::Sum { ROUNDS } else { 0 } {
            // A sum of magnitudes is NaN if a term is, and 0 only if all are.
            let sizes = vectors
                .iter()
                .fold([0.0; LANES], |sizes, it| from_fn(|at| sizes[at] + it[at].abs()));
            let size: f64 = sizes.iter().sum();
            if size == 0.0 {
                let whole = vectors.len() * LANES;
                return terms[whole..].iter().for_each(|&term| self.add(term));
            }
            if !(1e-280..1e280).contains(&size) {
                break;
            }
            let grid = f64::from_bits(size.to_bits() & 0x7ff << 52) * 4.0;
            let mut sums = [0.0; LANES];
            for vector in vectors.iter_mut() {
                let rounded = vector.map(|term| (grid + term) - grid);
                (sums, *vector) =
                    (from_fn(|at| sums[at] + rounded[at]), from_fn(|at| vector[at] - rounded[at]));
            }
            self.add(sums.iter().sum());
        }
        terms.iter().for_each(|&term| self.add(term));
    }

    /// Takes over the terms of another total, and empties it.
    pub fn drain(&mut self, other: &mut Self) {
        self.bins.iter_mut().zip(&other.bins).for_each(|(bin, part)| *bin += part);
        self.add(other.value);
        *other = Self::new(self.how);
    }

    /// Appends its terms to a message, and empties it.
    pub(crate) fn drain_into_bytes(&mut self, bytes: &mut Vec<u8>) {
        let used = self.bins.iter().rev().fold(0_u64, |used, &bin| used << 1 | u64::from(bin != 0));
        bytes.extend(self.value.to_le_bytes().into_iter().chain(used.to_le_bytes()));
        bytes.extend(self.bins.iter().filter(|&&bin| bin != 0).flat_map(|bin| bin.to_le_bytes()));
        *self = Self::new(self.how);
    }

    /// Adds the terms that start a message, and moves past them.
    pub(crate) fn add_from_bytes(&mut self, bytes: &mut &[u8]) {
        fn take<const N: usize>(bytes: &mut &[u8]) -> [u8; N] {
            let (first, rest) = bytes.split_first_chunk().expect("all ranks share the same totals");
            *bytes = rest;
            *first
        }
        self.add(f64::from_le_bytes(take(bytes)));
        let used = u64::from_le_bytes(take(bytes));
        for bin in (0..BINS).filter(|bin| used >> bin & 1 == 1) {
            self.bins[bin] += i128::from_le_bytes(take(bytes));
        }
    }

    /// The sum, minimum or maximum.
    pub fn result(&self) -> f64 {
        // Carrying gives one form to one sum, however its terms were grouped.
        let digits = |sign: i128| {
            let mut carry = 0;
            let mut digits = self.bins.map(|bin| {
                let total = sign * bin + carry;
                carry = total >> BIN_WIDTH;
                total & ((1 << BIN_WIDTH) - 1)
            });
            digits[BINS - 1] += carry << BIN_WIDTH;
            digits
        };
        let sign = if digits(1)[BINS - 1] < 0 { -1 } else { 1 };
        let digit_value = |(index, digit): (usize, i128)| {
            // Two factors, since 2^-1075 itself underflows.
            let exponent = index as i32 * BIN_WIDTH as i32 - 1075;
            digit as f64 * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2)
        };
        let nonzero = digits(sign).into_iter().enumerate().filter(|&(_, digit)| digit != 0);
        let finite = sign as f64 * nonzero.map(digit_value).sum::<f64>();
        self.value + finite
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reduce(how: Reduce, terms: &[f64]) -> f64 {
        let mut total = Total::new(how);
        terms.iter().for_each(|&term| total.add(term));
        total.result()
    }

    #[test]
    fn sums_lose_nothing_to_cancellation() {
        assert_eq!(reduce(Reduce::Sum, &[1e300, 0.25, -1e300, 3.0]), 3.25);
        assert_eq!(reduce(Reduce::Sum, &[5e-324, 5e-324]), 1e-323);
    }

    #[test]
    fn adding_in_vectors_is_as_exact() {
        for spread in [0.0, 3.0, 200.0] {
            let term = |index: i32| {
                f64::from(index).sin() * 10_f64.powf(spread * f64::from(index * 7).cos())
            };
            let mut terms: Vec<f64> = (0..253).map(term).collect();
            let (expected, mut total) = (reduce(Reduce::Sum, &terms), Total::new(Reduce::Sum));
            total.add_all(&mut terms);
            assert_eq!(total.result(), expected);
        }
    }

    #[test]
    fn a_nan_survives_every_reduction() {
        for how in [Reduce::Sum, Reduce::Min, Reduce::Max] {
            assert!(reduce(how, &[1.0, f64::NAN, -2.0, 5.0]).is_nan());
        }
    }
}
