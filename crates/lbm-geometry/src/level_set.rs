//! Where a line meets a surface that is given by a function which is negative inside it.

/// The vector of length 1 along another, unless that has no length.
pub fn direction(vector: [f64; 3]) -> Option<[f64; 3]> {
    let length = vector.iter().map(|part| part * part).sum::<f64>().sqrt();
    length.is_normal().then(|| vector.map(|part| part / length))
}

/// The share of a step from outside a body into it that lies outside, and the normal into the body
/// there. `None` if `level` has no value on the way.
pub fn enter_level_set(
    level: impl Fn([f64; 3]) -> Option<f64>,
    from: [f64; 3],
    step: [f64; 3],
) -> Option<(f64, [f64; 3])> {
    const HALVINGS: usize = 30;
    const NUDGE: f64 = 1e-4;
    let along = |share: f64| [0, 1, 2].map(|axis| from[axis] + share * step[axis]);
    let (mut outside, mut inside) = (0.0, 1.0);
    for _ in 0..HALVINGS {
        let middle = (outside + inside) / 2.0;
        *(if level(along(middle))? < 0.0 { &mut inside } else { &mut outside }) = middle;
    }
    let fall = |axis: usize| {
        let moved = |by: f64| {
            let mut at = along(outside);
            at[axis] += by;
            level(at).unwrap_or(0.0)
        };
        moved(-NUDGE) - moved(NUDGE)
    };
    Some((outside, direction([0, 1, 2].map(fall)).or(direction(step))?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_enters_a_sphere_where_pythagoras_says() {
        let sphere = |[x, y, z]: [f64; 3]| Some(x.hypot(y).hypot(z) - 5.0);
        let (share, normal) = enter_level_set(sphere, [4.25, 3.0, 0.0], [-1.0, 0.0, 0.0]).unwrap();
        assert!((share - 0.25).abs() < 1e-8);
        assert!(
            normal.iter().zip([-0.8, -0.6, 0.0]).all(|(found, exact)| (found - exact).abs() < 1e-6)
        );
    }
}
