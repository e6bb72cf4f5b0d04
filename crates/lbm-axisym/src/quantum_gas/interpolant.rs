//! A smooth function of one number, as a polynomial that a kernel can evaluate.

use lbm_kernel::Expr;

/// Newton's form of the polynomial through some points.
pub(super) struct Interpolant {
    /// Each has its abscissa and its divided difference.
    terms: Vec<[f64; 2]>,
    range: [f64; 2],
}

impl Interpolant {
    /// Chebyshev's points between two ends, from which a curve follows a smooth function closely.
    pub(super) fn places([low, high]: [f64; 2]) -> impl Iterator<Item = f64> {
        const COUNT: i32 = 10;
        (0..COUNT).map(move |index| {
            let angle = std::f64::consts::PI * (f64::from(index) + 0.5) / f64::from(COUNT);
            low + (high - low) * (1.0 - angle.cos()) / 2.0
        })
    }

    /// The points rise along x.
    pub(super) fn through(points: impl Iterator<Item = [f64; 2]>) -> Self {
        let mut terms: Vec<[f64; 2]> = points.collect();
        let range = [terms[0][0], terms[terms.len() - 1][0]];
        terms.iter_mut().for_each(|term| term[0] = (term[0] - range[0]) / (range[1] - range[0]));
        for order in 1..terms.len() {
            for index in (order..terms.len()).rev() {
                let run = terms[index][0] - terms[index - order][0];
                terms[index][1] = (terms[index][1] - terms[index - 1][1]) / run;
            }
        }
        Self { terms, range }
    }

    /// Beyond its points it keeps the value of the nearest.
    pub(super) fn at(&self, x: Expr) -> Expr {
        let x = ((x - self.range[0]) / (self.range[1] - self.range[0])).clamp(0.0, 1.0);
        self.terms.iter().rev().fold(Expr::zero(), |sum, &[at, term]| sum * (x - at) + term)
    }
}
