//! Arithmetic on points and directions.

use std::array::from_fn;

pub(crate) type Point = [f64; 3];

/// a + `factor` b.
pub(crate) fn add(a: Point, b: Point, factor: f64) -> Point {
    from_fn(|axis| a[axis] + factor * b[axis])
}

pub(crate) fn cross(a: Point, b: Point) -> Point {
    from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}

pub(crate) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(crate) fn norm(a: Point) -> f64 {
    dot(a, a).sqrt()
}

pub(crate) fn unit(a: Point) -> Point {
    let length = norm(a);
    a.map(|v| v / length)
}
