//! The viscosity of a node that holds both fluids.

use lbm_kernel::Expr;

/// How the relaxation time passes from one fluid's to the other's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Blend {
    /// The mean of 1/viscosity (Zahid and Cunningham 2025, eq. 30). Exact for shear along the interface.
    Harmonic,
    /// The mean of the viscosity (Zahid and Cunningham 2025, eq. 29).
    Linear,
    /// Two parabolas in τ (Zahid and Cunningham 2025, eqs. 27 and 28, with the sign that makes
    /// them continuous).
    Grunau,
    /// Two parabolas in 1/τ (Leclaire, Reggio and Trépanier 2012, eqs. 13-15).
    ReisPhillips,
    /// No blend: each fluid's share of the populations relaxes at its own rate.
    Separate,
}

/// Reaches each fluid's value, with zero slope, where the phase field is 0.1 from the middle.
fn parabolas([first, second]: [Expr; 2], share: Expr) -> Expr {
    const REACH: f64 = 0.1;
    let (phase, middle) = (2.0 * share - 1.0, 2.0 * first * second / (first + second));
    let progress = (phase.abs() / REACH).min(1.0);
    middle + (phase.gt(0.0).select(second, first) - middle) * progress * (2.0 - progress)
}

impl Blend {
    /// The relaxation time where the second fluid has the given share.
    pub(crate) fn relaxation_time(self, taus: [Expr; 2], share: Expr) -> Expr {
        let [first, second] = taus;
        let mean = |first: Expr, second: Expr| first + (second - first) * share;
        match self {
            _ if first == second => first,
            Self::Harmonic => 0.5 + 1.0 / mean(1.0 / (first - 0.5), 1.0 / (second - 0.5)),
            Self::Linear => mean(first, second),
            Self::Grunau => parabolas(taus, share),
            Self::ReisPhillips => 1.0 / parabolas(taus.map(|tau| 1.0 / tau), share),
            Self::Separate => 1.0 / mean(1.0 / first, 1.0 / second),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tau(blend: Blend, share: f64) -> f64 {
        blend.relaxation_time([0.6, 2.0].map(Expr::from), share.into()).as_constant().unwrap()
    }

    #[test]
    fn every_blend_rises_without_a_jump_from_one_fluid_to_the_other() {
        for blend in
            [Blend::Harmonic, Blend::Linear, Blend::Grunau, Blend::ReisPhillips, Blend::Separate]
        {
            let taus: Vec<f64> =
                (0..=2000).map(|step| tau(blend, f64::from(step) / 2000.0)).collect();
            assert!((taus[0] - 0.6).abs() < 1e-12 && (taus[2000] - 2.0).abs() < 1e-12, "{blend:?}");
            assert!(
                taus.windows(2).all(|pair| (-1e-12..0.03).contains(&(pair[1] - pair[0]))),
                "{blend:?}"
            );
        }
    }

    #[test]
    fn the_middle_of_each_blend_is_its_mean() {
        assert!((tau(Blend::Harmonic, 0.5) - (0.5 + 2.0 / (1.0 / 0.1 + 1.0 / 1.5))).abs() < 1e-12);
        assert!((tau(Blend::Grunau, 0.5) - 2.0 * 0.6 * 2.0 / 2.6).abs() < 1e-12);
        assert!((tau(Blend::ReisPhillips, 0.5) - 1.3).abs() < 1e-12);
    }
}
