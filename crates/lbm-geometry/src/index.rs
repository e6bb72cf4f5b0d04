//! Finds the few among many shapes that lie near a point.

use std::array::from_fn;

use crate::{Bounds, Shape};

/// Boxes sorted into the bins of a uniform grid over a box of cells.
#[derive(Clone, Debug)]
pub struct BoundsIndex {
    size: [f64; 3],
    periodic: [bool; 3],
    counts: [i64; 3],
    bins: Vec<Vec<u32>>,
    /// The items that would fill too many bins.
    everywhere: Vec<u32>,
}

impl BoundsIndex {
    /// An empty index with bins for about so many items.
    pub fn new(size: [f64; 3], periodic: [bool; 3], items: usize) -> Self {
        const BINS_PER_ITEM: f64 = 4.0;
        const MIN_WIDTH: f64 = 2.0;
        let count = |width: f64| size.map(|length| ((length / width) as i64).max(1));
        let is_few = |width: &f64| {
            count(*width).iter().map(|&it| it as f64).product::<f64>()
                <= BINS_PER_ITEM * items.max(1) as f64
        };
        let mut widths = std::iter::successors(Some(MIN_WIDTH), |width| Some(1.1 * width));
        let counts = count(widths.find(is_few).expect("one bin is few enough"));
        let bins = vec![Vec::new(); counts.iter().product::<i64>() as usize];
        Self { size, periodic, counts, bins, everywhere: Vec::new() }
    }

    /// The number of the bin along an axis, which beyond a periodic face is yet to be wrapped.
    fn bin_along(&self, axis: usize, at: f64) -> i64 {
        let bin = (at / self.size[axis] * self.counts[axis] as f64).floor() as i64;
        if self.periodic[axis] { bin } else { bin.clamp(0, self.counts[axis] - 1) }
    }

    fn flat(&self, bin: [i64; 3]) -> usize {
        let [x, y, z] = from_fn(|axis| bin[axis].rem_euclid(self.counts[axis]));
        (x + self.counts[0] * (y + self.counts[1] * z)) as usize
    }

    /// Makes an item one of those [near](Self::near) every point within `margin` of its bounds.
    pub fn insert(&mut self, item: usize, bounds: Bounds, margin: f64) {
        const MAX_BINS_PER_ITEM: i64 = 1024;
        let [xs, ys, zs] = from_fn(|axis| {
            let (min, max) = (bounds.min[axis] - margin, bounds.max[axis] + margin);
            let (first, last) = (self.bin_along(axis, min), self.bin_along(axis, max));
            let is_part = min <= max && last.saturating_sub(first) < self.counts[axis];
            if is_part { first..=last } else { 0..=self.counts[axis] - 1 }
        });
        let bins: i64 = [&xs, &ys, &zs].map(|it| it.end() - it.start() + 1).iter().product();
        if bins > MAX_BINS_PER_ITEM {
            return self.everywhere.push(item as u32);
        }
        for z in zs {
            for y in ys.clone() {
                for x in xs.clone() {
                    let bin = self.flat([x, y, z]);
                    self.bins[bin].push(item as u32);
                }
            }
        }
    }

    /// The items that may reach a point, each once and in no particular order.
    pub fn near(&self, at: [f64; 3]) -> impl Iterator<Item = usize> + '_ {
        let bin = &self.bins[self.flat(from_fn(|axis| self.bin_along(axis, at[axis])))];
        bin.iter().chain(&self.everywhere).map(|&item| item as usize)
    }
}

/// A shape in a box of cells, whose distance costs no more for a union of many parts.
#[derive(Clone, Debug)]
pub struct IndexedShape {
    size: [f64; 3],
    periodic: [bool; 3],
    root: ShapeNode,
}

#[derive(Clone, Debug)]
enum ShapeNode {
    Plain(Shape),
    Union(Vec<ShapeNode>, BoundsIndex),
    Difference(Box<[ShapeNode; 2]>),
}

impl IndexedShape {
    /// The distance from the surface up to which [`Self::distance`] is exact.
    const EXACT_WITHIN: f64 = 1.0;

    /// Indexes the parts of its unions.
    pub fn new(shape: Shape, size: [f64; 3], periodic: [bool; 3]) -> Self {
        Self { size, periodic, root: ShapeNode::new(shape, size, periodic) }
    }

    /// [`Shape::periodic_distance`] within a cell of the surface. Further away it has the same sign.
    pub fn distance(&self, at: [f64; 3]) -> f64 {
        self.distance_of(&self.root, at)
    }

    fn distance_of(&self, node: &ShapeNode, at: [f64; 3]) -> f64 {
        match node {
            ShapeNode::Plain(shape) => shape.periodic_distance(at, self.size, self.periodic),
            ShapeNode::Union(parts, index) => {
                let distances = index.near(at).map(|part| self.distance_of(&parts[part], at));
                distances.fold(f64::INFINITY, f64::min)
            }
            ShapeNode::Difference(parts) => {
                self.distance_of(&parts[0], at).max(-self.distance_of(&parts[1], at))
            }
        }
    }
}

impl ShapeNode {
    fn new(shape: Shape, size: [f64; 3], periodic: [bool; 3]) -> Self {
        let node = |shape| Self::new(shape, size, periodic);
        match shape {
            Shape::Union(parts) => {
                let mut index = BoundsIndex::new(size, periodic, parts.len());
                for (number, part) in parts.iter().enumerate() {
                    index.insert(number, part.bounds(), IndexedShape::EXACT_WITHIN);
                }
                Self::Union(parts.into_iter().map(node).collect(), index)
            }
            Shape::Difference(kept, removed) => {
                Self::Difference([*kept, *removed].map(node).into())
            }
            primitive => Self::Plain(primitive),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scatter;

    fn point(number: i64, side: f64) -> [f64; 3] {
        from_fn(|axis| (1.2 * scatter([number, axis as i64, 0], 1) - 0.1) * side)
    }

    fn spheres(count: i64, side: f64) -> Vec<Shape> {
        (0..count).map(|it| Shape::Sphere { centre: point(it, side), radius: 3.0 }).collect()
    }

    #[test]
    fn the_distance_is_exact_near_the_surface_and_has_its_sign_elsewhere() {
        let (size, periodic) = ([60.0; 3], [true, false, true]);
        let floor = Shape::HalfSpace { point: [0.0, 0.0, 9.0], normal: [0.0, 0.0, 1.0] };
        let corner = Shape::Box { min: [-2.0; 3], max: [7.0; 3] };
        let pack = Shape::Union([spheres(300, 60.0), vec![floor, corner]].concat());
        let block = Shape::Box { min: [5.0; 3], max: [50.0; 3] };
        for shape in [pack.clone(), Shape::Difference(block.into(), pack.into())] {
            let indexed = IndexedShape::new(shape.clone(), size, periodic);
            for at in (1000..6000).map(|it| point(it, 60.0)) {
                let (found, exact) =
                    (indexed.distance(at), shape.periodic_distance(at, size, periodic));
                assert!(found == exact || (exact.abs() > 1.0 && found * exact > 0.0), "{at:?}");
            }
        }
    }

    #[test]
    fn a_point_has_as_few_candidates_among_many_shapes_as_among_few() {
        let candidates = |count: i64, side: f64| {
            let mut index = BoundsIndex::new([side; 3], [true; 3], count as usize);
            for (number, sphere) in spheres(count, side).iter().enumerate() {
                index.insert(number, sphere.bounds(), 1.0);
            }
            (0..1000).map(|it| index.near(point(-it - 1, side)).count()).sum::<usize>()
        };
        let (few, many) = (candidates(250, 60.0), candidates(16_000, 240.0));
        assert!(many < 2 * few && many < 10_000, "{few} {many}");
    }
}
