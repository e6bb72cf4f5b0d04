//! Bodies among the cells of a box: the cells that they cover, their distances and their overlaps.

use std::array::from_fn;
use std::ops::Range;

use crate::{Body, Outline};

/// The indices of a cell. They may lie beyond the faces of the box.
type Cell = [i64; 3];

/// Surfaces may touch, to within this.
const SLACK: f64 = 0.25;

impl Body {
    /// No part of it lies further from its centre.
    pub fn outer_radius(&self) -> f64 {
        self.radius * if self.outline.is_round() { 1.0 } else { 5.0 }
    }

    /// The indices along each axis of the cells within `margin` of its bounds.
    pub fn spans_near(&self, margin: f64) -> [Range<i64>; 3] {
        let (centre, reach) = (self.centre, self.reach());
        from_fn(|axis| {
            if self.outline == Outline::Disc && axis == 2 {
                return 0..1;
            }
            let reach = margin + reach[axis];
            (centre[axis] - reach).floor() as i64..(centre[axis] + reach).ceil() as i64
        })
    }

    /// The cells within some spans, each with its offset from the body's centre.
    pub fn cells_in(
        &self,
        [xs, ys, zs]: [Range<i64>; 3],
    ) -> impl Iterator<Item = (Cell, [f64; 3])> + use<> {
        let (centre, is_flat) = (self.centre, self.outline == Outline::Disc);
        let rows = zs.flat_map(move |z| ys.clone().map(move |y| (y, z)));
        let cells = rows.flat_map(move |(y, z)| xs.clone().map(move |x| [x, y, z]));
        cells.map(move |cell| {
            (
                cell,
                from_fn(|a| if is_flat && a == 2 { 0.0 } else { cell[a] as f64 + 0.5 - centre[a] }),
            )
        })
    }

    /// The cells whose centres lie clearly inside it, each with its offset from the body's centre.
    pub fn inner_cells(&self) -> Vec<(Cell, [f64; 3])> {
        let distance = self.distance();
        self.cells_in(self.spans_near(0.0))
            .filter(|&(_, offset)| distance(offset) < -SLACK)
            .collect()
    }
}

/// A box of cells, some of whose axes are periodic.
#[derive(Clone, Copy, Debug)]
pub struct Room {
    size: [usize; 3],
    periodic: [bool; 3],
}

impl Room {
    /// The box with so many cells along each axis.
    pub fn new(size: [usize; 3], periodic: [bool; 3]) -> Self {
        Self { size, periodic }
    }

    /// From `from` to the nearest image of `to`.
    fn separation(&self, to: [f64; 3], from: [f64; 3]) -> [f64; 3] {
        from_fn(|axis| {
            let (direct, length) = (to[axis] - from[axis], self.size[axis] as f64);
            if self.periodic[axis] { direct - length * (direct / length).round() } else { direct }
        })
    }

    /// Whether any of a body's [inner cells](Body::inner_cells) lies clearly inside another body.
    pub fn overlap(&self, (body, inner_cells): (&Body, &[(Cell, [f64; 3])]), other: &Body) -> bool {
        let reach = body.outer_radius() + other.outer_radius();
        if self.separation(body.centre, other.centre).iter().any(|part| part.abs() > reach) {
            return false;
        }
        let distance = other.distance();
        inner_cells.iter().any(|(_, offset)| {
            let point = from_fn(|axis| body.centre[axis] + offset[axis]);
            distance(self.separation(point, other.centre)) < -SLACK
        })
    }

    /// Shares bodies among one group or more: each joins the one whose nearest member is furthest
    /// away. Also gives the narrowest gap within a group.
    pub fn group_apart(&self, bodies: Vec<Body>, groups: usize) -> (Vec<Vec<Body>>, f64) {
        let (mut groups, mut narrowest) = (vec![Vec::new(); groups], f64::INFINITY);
        for body in bodies {
            let gap = |other: &Body| {
                let separation = self.separation(body.centre, other.centre);
                separation.iter().map(|it| it * it).sum::<f64>().sqrt() - body.radius - other.radius
            };
            let gaps =
                groups.iter().map(|group| group.iter().map(gap).fold(f64::INFINITY, f64::min));
            let (chosen, gap) =
                gaps.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).expect("there is a group");
            groups[chosen].push(body);
            narrowest = narrowest.min(gap);
        }
        (groups, narrowest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn discs_overlap_through_a_periodic_face() {
        let [left, right] = [3.0, 35.0].map(|x| {
            let mut disc = Body::new(Outline::Disc, 6.0);
            disc.centre = [x, 20.0, 0.0];
            disc
        });
        let overlap = |periodic| {
            Room::new([40, 40, 1], [periodic; 3]).overlap((&left, &left.inner_cells()), &right)
        };
        assert!(overlap(true) && !overlap(false));
    }
}
