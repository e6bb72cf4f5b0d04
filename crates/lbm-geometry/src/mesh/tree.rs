//! Nested boxes of triangles, in which a link finds the one that it meets.

use std::ops::Range;

use super::{Mesh, Vertex};

/// Where a step meets a surface.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Hit {
    /// The share of the step before it.
    pub fraction: f64,
    /// The unit normal, on the side that the step goes to.
    pub normal: [f64; 3],
    /// The place in [`Mesh::ends`] of the hole that it passes through, if any.
    pub end: Option<usize>,
}

/// A complete binary tree: node n has the children 2n + 1 and 2n + 2, which halve its triangles.
#[derive(Debug)]
pub(super) struct BoundingTree {
    triangles: Vec<u32>,
    boxes: Vec<[Vertex; 2]>,
}

const LEAF: usize = 8;
/// Lets no step slip between two triangles.
const SLACK: f64 = 1e-6;

pub(super) fn bounds(points: impl Iterator<Item = Vertex>) -> [Vertex; 2] {
    let far = Vertex::repeat(f64::INFINITY);
    points.fold([far, -far], |[min, max], point| [min.inf(&point), max.sup(&point)])
}

fn children(node: usize, range: Range<usize>) -> [(usize, Range<usize>); 2] {
    let middle = range.start + range.len() / 2;
    [(2 * node + 1, range.start..middle), (2 * node + 2, middle..range.end)]
}

impl BoundingTree {
    pub(super) fn bytes(triangles: usize) -> usize {
        let boxes = 2 * triangles.div_ceil(LEAF).next_power_of_two();
        triangles * size_of::<u32>() + boxes * size_of::<[Vertex; 2]>()
    }

    pub(super) fn new(mesh: &Mesh) -> Self {
        let count = mesh.triangles.len();
        let mut centres: Vec<(u32, Vertex)> =
            (0..count).map(|it| (it as u32, mesh.corners(it).iter().sum())).collect();
        let mut boxes =
            vec![bounds(std::iter::empty()); 2 * count.div_ceil(LEAF).next_power_of_two()];
        let mut waiting = vec![(0, 0..count)];
        while let Some((node, range)) = waiting.pop() {
            let own = &mut centres[range.clone()];
            if own.len() <= LEAF {
                boxes[node] =
                    bounds(own.iter().flat_map(|&(triangle, _)| mesh.corners(triangle as usize)));
                continue;
            }
            let [min, max] = bounds(own.iter().map(|&(_, centre)| centre));
            let axis = (max - min).imax();
            own.select_nth_unstable_by(range.len() / 2, |(_, a), (_, b)| {
                a[axis].total_cmp(&b[axis])
            });
            waiting.extend(children(node, range));
        }
        for node in (1..boxes.len()).rev() {
            let ([low, high], parent) = (boxes[node], &mut boxes[(node - 1) / 2]);
            *parent = [parent[0].inf(&low), parent[1].sup(&high)];
        }
        Self { triangles: centres.into_iter().map(|(triangle, _)| triangle).collect(), boxes }
    }

    pub(super) fn first_hit(&self, mesh: &Mesh, from: Vertex, step: Vertex) -> Option<Hit> {
        let [low, high] = bounds([from, from + step].into_iter());
        let (mut waiting, mut nearest) = (vec![(0, 0..self.triangles.len())], None::<(f64, usize)>);
        while let Some((node, range)) = waiting.pop() {
            let [min, max] = self.boxes[node];
            if (min - high).max() > SLACK || (low - max).max() > SLACK {
                continue;
            } else if range.len() > LEAF {
                waiting.extend(children(node, range));
                continue;
            }
            for triangle in self.triangles[range].iter().map(|&it| it as usize) {
                let [a, b, c] = mesh.corners(triangle).map(|corner| corner - from);
                let sides = [b.cross(&c), c.cross(&a), a.cross(&b)].map(|it| it.dot(&step));
                let whole: f64 = sides.iter().sum();
                let fraction = a.dot(&b.cross(&c)) / whole;
                let is_met = sides.iter().all(|side| side / whole >= -SLACK)
                    && (-SLACK..=1.0 + SLACK).contains(&fraction);
                if is_met && nearest.is_none_or(|(closest, _)| fraction < closest) {
                    nearest = Some((fraction, triangle));
                }
            }
        }
        nearest.map(|(fraction, triangle)| {
            let normal = mesh.area(triangle).normalize();
            let end = mesh.fans.iter().position(|fan| fan.contains(&triangle));
            Hit {
                fraction: fraction.clamp(0.0, 1.0),
                normal: (normal * normal.dot(&step).signum()).into(),
                end,
            }
        })
    }
}
