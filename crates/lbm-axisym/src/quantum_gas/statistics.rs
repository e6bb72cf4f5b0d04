//! The ideal quantum gas (Yang, Hung and Kuo 2011, eq. 2.9, whose sign is corrected here).

use std::f64::consts::PI;

/// How the particles share states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Statistics {
    BoseEinstein,
    MaxwellBoltzmann,
    FermiDirac,
}

impl Statistics {
    /// The fugacity at which the gas condenses; for the others, more than the lattice can carry.
    pub fn highest_fugacity(self) -> f64 {
        if self == Self::BoseEinstein { 1.0 } else { 1e6 }
    }

    /// g_{3/2} and g_{5/2}: the density and the pressure at a fugacity, in thermal units.
    pub fn integrals(self, fugacity: f64) -> [f64; 2] {
        const STEP: f64 = 0.004;
        const POINTS: i32 = 5000;
        let sign = match self {
            Self::BoseEinstein => 1.0,
            Self::MaxwellBoltzmann => return [fugacity; 2],
            Self::FermiDirac => -1.0,
        };
        // The trapezoid rule in the logarithm of the momentum resolves the peak of a Bose gas.
        let mut sums = [0.0; 2];
        for point in 0..POINTS {
            let momentum = (2.5 - STEP * f64::from(point)).exp();
            let energy = momentum * momentum;
            let share = fugacity / (energy.exp_m1() + 1.0 - sign * fugacity) * momentum.powi(3);
            sums = [sums[0] + share, sums[1] + share * energy];
        }
        [sums[0] * 4.0, sums[1] * 8.0 / 3.0].map(|sum| sum * STEP / PI.sqrt())
    }

    /// The fugacity at which a rising function of the integrals has a value; `None` if it never has.
    pub fn fugacity_where(self, rising: impl Fn([f64; 2]) -> f64, value: f64) -> Option<f64> {
        let at = |logarithm: f64| rising(self.integrals(logarithm.exp()));
        let (mut low, mut high) = (-80.0, self.highest_fugacity().ln());
        if !(at(low)..at(high)).contains(&value) {
            return None;
        }
        for _ in 0..56 {
            let middle = f64::midpoint(low, high);
            *(if at(middle) < value { &mut low } else { &mut high }) = middle;
        }
        Some(low.exp())
    }
}

#[cfg(test)]
mod tests {
    use super::Statistics::{BoseEinstein, FermiDirac};

    #[test]
    fn the_integrals_are_the_sums_of_their_series() {
        for (statistics, sign) in [(BoseEinstein, 1.0_f64), (FermiDirac, -1.0)] {
            for (integral, order) in statistics.integrals(0.7).into_iter().zip([1.5, 2.5]) {
                let term = |l: i32| sign.powi(l - 1) * 0.7_f64.powi(l) / f64::from(l).powf(order);
                assert!((integral - (1..200).map(term).sum::<f64>()).abs() < 1e-13);
            }
        }
        // ζ(3/2), and (1 − 2^(−3/2)) ζ(5/2).
        assert!((BoseEinstein.integrals(1.0)[0] - 2.612_375_3).abs() < 1e-6);
        assert!((FermiDirac.integrals(1.0)[1] - 0.867_199_9).abs() < 1e-6);
    }
}
