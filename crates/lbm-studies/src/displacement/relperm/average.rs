//! The mean of a quantity that fluctuates and may still drift.

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The mean over the second half of evenly spaced values, and its error bar: twice the standard error
/// of four blocks, or the drift from the first two to the last two if that is more.
pub(super) fn late_mean(values: &[f64]) -> (f64, f64) {
    let length = (values.len() / 8).max(1);
    let blocks: Vec<f64> = values.rchunks_exact(length).take(4).map(mean).collect();
    let (centre, (late, early)) = (mean(&blocks), blocks.split_at(blocks.len() / 2));
    let squares: Vec<f64> = blocks.iter().map(|it| (it - centre).powi(2)).collect();
    (centre, (2.0 * (mean(&squares) / 3.0).sqrt()).max((mean(late) - mean(early)).abs()))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_error_bar_covers_a_slow_approach_and_shrinks_with_fast_noise() {
        let of = |at: fn(f64) -> f64| {
            super::late_mean(&(0..80).map(|it| at(f64::from(it))).collect::<Vec<_>>())
        };
        let (mean, error) = of(|time| 1.0 - (-time / 12.0).exp());
        assert!((1.0 - mean) < error && error < 0.02, "{mean} {error}");
        let (mean, error) = of(|time| 1.0 + (2.0 * time).sin());
        assert!((1.0 - mean).abs() < error && error < 0.1, "{mean} {error}");
    }
}
