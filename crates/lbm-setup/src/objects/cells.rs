//! The cells round a body.

use std::array::from_fn;
use std::ops::Range;

use lbm_geometry::{Body, Outline};
use lbm_kernel::Cell;

/// The cells within `margin` of a body's bounds. They may lie beyond the faces of the box.
pub(super) fn spans_near(body: &Body, margin: f64) -> [Range<i64>; 3] {
    let (centre, reach, is_flat) = (body.centre, body.reach(), body.outline == Outline::Disc);
    from_fn(|axis| match is_flat {
        true if axis == 2 => 0..1,
        _ => {
            let reach = margin + reach[axis];
            (centre[axis] - reach).floor() as i64..(centre[axis] + reach).ceil() as i64
        }
    })
}

/// The cells within some spans, each with its offset from the centre of a body.
pub(super) fn cells_in(
    body: &Body,
    [xs, ys, zs]: [Range<i64>; 3],
) -> impl Iterator<Item = (Cell, [f64; 3])> + use<> {
    let (centre, is_flat) = (body.centre, body.outline == Outline::Disc);
    let rows = zs.flat_map(move |z| ys.clone().map(move |y| (y, z)));
    let cells = rows.flat_map(move |(y, z)| xs.clone().map(move |x| [x, y, z]));
    cells.map(move |cell| {
        (cell, from_fn(|a| if is_flat && a == 2 { 0.0 } else { cell[a] as f64 + 0.5 - centre[a] }))
    })
}
