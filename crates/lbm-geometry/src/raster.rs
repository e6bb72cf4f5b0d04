//! Shapes sampled at cell centres.

use std::ops::Range;

use crate::{Bounds, Shape};

impl Shape {
    /// [`Self::signed_distance`] in a box of cells: from the nearest image along `periodic` axes,
    /// and with no surface where the side of a box lies on a face.
    pub fn periodic_distance(&self, mut at: [f64; 3], size: [f64; 3], periodic: [bool; 3]) -> f64 {
        let distance = |part: &Self| part.periodic_distance(at, size, periodic);
        match self {
            Self::Union(parts) => return parts.iter().map(distance).fold(f64::INFINITY, f64::min),
            Self::Difference(kept, removed) => return distance(kept).max(-distance(removed)),
            _ => {}
        }
        let Bounds { mut min, mut max } = self.bounds();
        for axis in 0..3 {
            let (length, middle) = (size[axis], (min[axis] + max[axis]) / 2.0);
            if periodic[axis] && middle.is_finite() {
                at[axis] -= length * ((at[axis] - middle) / length).round();
            }
            let spans = max[axis] - min[axis] >= length;
            let [reaches_lower, reaches_upper] =
                if periodic[axis] { [spans; 2] } else { [min[axis] <= 0.0, max[axis] >= length] };
            if reaches_lower {
                min[axis] = f64::NEG_INFINITY;
            }
            if reaches_upper {
                max[axis] = f64::INFINITY;
            }
        }
        match self {
            Self::Box { .. } => Self::Box { min, max }.signed_distance(at),
            _ => self.signed_distance(at),
        }
    }

    /// Which cells have their centre strictly inside the shape.
    ///
    /// Along a `periodic` axis, a box, sphere, circle or cylinder that leaves by one face comes
    /// back through the other. One that has no end along that axis is not repeated along it.
    pub fn rasterise(&self, size: [usize; 3], periodic: [bool; 3]) -> Vec<bool> {
        let mut mask = vec![false; size.iter().product()];
        self.visit_cells(size, periodic, |cell| mask[cell] = true);
        mask
    }

    /// Calls `inside` at least once with the index of each cell that [`Self::rasterise`] marks. Its
    /// time grows with the shape's bounds, not with the box.
    pub fn visit_cells(
        &self,
        size: [usize; 3],
        periodic: [bool; 3],
        mut inside: impl FnMut(usize),
    ) {
        let raster = Raster { size, periodic, window: size.map(|cells| 0..cells) };
        let mut inside = |[x, y, z]: [usize; 3]| inside(x + size[0] * (y + size[1] * z));
        if size[2] == 1 {
            raster.visit(&self.flattened(), false, &mut inside);
        } else {
            raster.visit(self, false, &mut inside);
        }
    }
}

struct Raster {
    size: [usize; 3],
    periodic: [bool; 3],
    /// The cells that are looked at.
    window: [Range<usize>; 3],
}

impl Raster {
    /// Cells along `axis` among which are all that the shape covers.
    fn span(&self, shape: &Shape, axis: usize) -> Range<usize> {
        let spans: Vec<Range<usize>> = match shape {
            Shape::Union(parts) => parts.iter().map(|part| self.span(part, axis)).collect(),
            Shape::Difference(kept, _) => return self.span(kept, axis),
            _ => self.samples(shape, axis).into_iter().map(|(cell, _)| cell..cell + 1).collect(),
        };
        let hull = |a: Range<usize>, b: Range<usize>| a.start.min(b.start)..a.end.max(b.end);
        spans.into_iter().filter(|span| !span.is_empty()).reduce(hull).unwrap_or(0..0)
    }

    /// Calls `inside` at least once with each cell of the shape.
    fn visit(&self, shape: &Shape, with_surface: bool, inside: &mut dyn FnMut([usize; 3])) {
        match shape {
            Shape::Union(parts) => {
                parts.iter().for_each(|part| self.visit(part, with_surface, inside));
            }
            Shape::Difference(kept, removed) => {
                let window = [0, 1, 2].map(|axis| self.span(kept, axis));
                let [xs, ys, zs] = window.clone();
                let index = |[x, y, z]: [usize; 3]| {
                    x - xs.start + xs.len() * (y - ys.start + ys.len() * (z - zs.start))
                };
                let mut is_removed = vec![false; xs.len() * ys.len() * zs.len()];
                let part = Self { window, ..*self };
                part.visit(removed, !with_surface, &mut |cell| is_removed[index(cell)] = true);
                part.visit(kept, with_surface, &mut |cell| {
                    if !is_removed[index(cell)] {
                        inside(cell);
                    }
                });
            }
            primitive => self.visit_primitive(primitive, with_surface, inside),
        }
    }

    fn visit_primitive(
        &self,
        shape: &Shape,
        with_surface: bool,
        inside: &mut dyn FnMut([usize; 3]),
    ) {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| self.samples(shape, axis));
        for &(k, z) in &zs {
            for &(j, y) in &ys {
                for &(i, x) in &xs {
                    let distance = shape.signed_distance([x, y, z]);
                    if distance < 0.0 || (with_surface && distance == 0.0) {
                        inside([i, j, k]);
                    }
                }
            }
        }
    }

    /// The cells along `axis` that the shape may cover, each with the coordinate to test it at.
    fn samples(&self, shape: &Shape, axis: usize) -> Vec<(usize, f64)> {
        if axis == 2 && self.size[2] == 1 {
            return self.window[2].clone().map(|cell| (cell, 0.0)).collect();
        }
        let bounds = shape.bounds();
        let (min, max) = (bounds.min[axis], bounds.max[axis]);
        let cells = self.size[axis] as i64;
        let window: Range<i64> = if self.periodic[axis] && min.is_finite() && max.is_finite() {
            // The image nearest to a cell decides, except for a slanted cylinder, which may
            // wind round the box. The window keeps a huge shape from costing more than that.
            let slanted = matches!(shape, Shape::Cylinder { axis: direction, .. }
                if direction.iter().filter(|&&d| d != 0.0).count() > 1);
            let reach = if slanted { 8 * cells } else { cells / 2 + 1 };
            let middle = ((min + max) / 2.0) as i64;
            middle.saturating_sub(reach)..middle.saturating_add(reach)
        } else {
            0..cells
        };
        let start = window.start.max(min.floor() as i64);
        let end = window.end.min(max.ceil() as i64);
        (start..end)
            .filter_map(|i| Some((i.checked_rem_euclid(cells)? as usize, i as f64 + 0.5)))
            .filter(|(cell, _)| self.window[axis].contains(cell))
            .collect()
    }
}
