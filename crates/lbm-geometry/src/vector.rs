//! Arithmetic on points and directions.

use std::array::from_fn;

pub(crate) type Coordinates = [f64; 3];

/// a + `factor` b.
pub(crate) fn add(a: Coordinates, b: Coordinates, factor: f64) -> Coordinates {
    from_fn(|axis| a[axis] + factor * b[axis])
}

pub(crate) fn cross(a: Coordinates, b: Coordinates) -> Coordinates {
    from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}

pub(crate) fn dot(a: Coordinates, b: Coordinates) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(crate) fn norm(a: Coordinates) -> f64 {
    dot(a, a).sqrt()
}

pub(crate) fn unit(a: Coordinates) -> Coordinates {
    let length = norm(a);
    a.map(|v| v / length)
}
