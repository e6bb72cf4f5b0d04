//! When the saturation under a constant pressure has settled.

/// `saturations` are evenly spaced in time, over the whole step of pressure so far.
///
/// The last quarter may differ from the one before by the tolerance, but only if the change is dying
/// away. A meniscus that creeps along a pore keeps its pace, however slow, and is waited for.
pub(super) fn has_settled(saturations: &[f64], tolerance: f64) -> bool {
    const SLOWING: f64 = 0.8;
    const NEGLIGIBLE: f64 = 0.02;
    let length = saturations.len() / 4;
    if length == 0 {
        return false;
    }
    let mut means = saturations.rchunks(length).map(|it| it.iter().sum::<f64>() / length as f64);
    let [last, third, second] = [(); 3].map(|()| means.next().unwrap_or(f64::NAN));
    let (now, before) = ((last - third).abs(), (third - second).abs());
    now <= NEGLIGIBLE * tolerance || (now <= tolerance && now <= SLOWING * before)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_change_that_dies_away_has_settled_and_a_steady_creep_has_not() {
        let settles = |at: fn(f64) -> f64| {
            super::has_settled(
                &(0..40).map(|it| at(f64::from(it) / 40.0)).collect::<Vec<_>>(),
                0.005,
            )
        };
        assert!(settles(|time| 0.5 + 0.3 * (-10.0 * time).exp()));
        assert!(settles(|_| 0.5));
        assert!(!settles(|time| 0.5 + 0.3 * (-2.0 * time).exp()));
        assert!(!settles(|time| 0.5 - 0.004 * time));
    }
}
