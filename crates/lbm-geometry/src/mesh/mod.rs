//! Surfaces of triangles, with their holes closed.

mod edges;
mod rays;
mod tree;

use std::ops::Range;
use std::sync::OnceLock;

use nalgebra::{Rotation3, Unit, Vector3};
pub use rays::Solidified;
use tree::BoundingTree;
pub use tree::Hit;

use crate::Bounds;

type Vertex = Vector3<f64>;

/// A hole in a surface, such as the open end of a vessel.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct End {
    /// The middle of its rim.
    pub centre: [f64; 3],
    /// The unit normal, pointing out of the body.
    pub normal: [f64; 3],
    /// Its area, seen along that normal.
    pub area: f64,
    /// The edges of its rim.
    pub edges: usize,
}

/// A closed surface. Each hole of the given one has a fan of further triangles.
#[derive(Debug)]
pub struct Mesh {
    points: Vec<Vertex>,
    triangles: Vec<[u32; 3]>,
    /// The triangles of each fan, the largest first.
    fans: Vec<Range<usize>>,
    /// The edges that one triangle alone has.
    open_edges: usize,
    /// Whether all triangles turn the same way round.
    is_oriented: bool,
    tree: OnceLock<BoundingTree>,
    volume: OnceLock<f64>,
}

impl Mesh {
    /// About the memory that it takes, with the tree that its first ray builds.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.points[..])
            + size_of_val(&self.triangles[..])
            + BoundingTree::bytes(self.triangles.len())
    }

    /// Joins corners that are the same, or the same but for rounding, and closes the holes.
    pub fn new(corners: &[[[f64; 3]; 3]]) -> Self {
        let (points, triangles) = edges::weld(corners);
        let mut mesh = Self {
            points,
            triangles,
            fans: Vec::new(),
            open_edges: 0,
            is_oriented: true,
            tree: OnceLock::new(),
            volume: OnceLock::new(),
        };
        mesh.close();
        mesh
    }

    fn corners(&self, triangle: usize) -> [Vertex; 3] {
        self.triangles[triangle].map(|point| self.points[point as usize])
    }

    /// The normal of a triangle, as long as its area.
    fn area(&self, triangle: usize) -> Vertex {
        let [a, b, c] = self.corners(triangle);
        (b - a).cross(&(c - a)) / 2.0
    }

    fn signed_volume(&self) -> f64 {
        let cone = |triangle: usize| {
            (self.corners(triangle)[0] - self.points[0]).dot(&self.area(triangle))
        };
        (0..self.triangles.len()).map(cone).sum::<f64>() / 3.0
    }

    /// The volume within it, unless its triangles disagree on which side that is.
    pub fn volume(&self) -> Option<f64> {
        self.is_oriented.then(|| *self.volume.get_or_init(|| self.signed_volume().abs()))
    }

    /// The edges that bordered a hole.
    pub fn open_edges(&self) -> usize {
        self.open_edges
    }

    /// Its holes, the largest first.
    pub fn ends(&self) -> Vec<End> {
        let outwards = if self.fans.is_empty() { 1.0 } else { self.signed_volume().signum() };
        let end = |fan: &Range<usize>| {
            let area: Vertex = fan.clone().map(|triangle| self.area(triangle)).sum();
            let normal = area.try_normalize(0.0).unwrap_or_default() * outwards;
            End {
                centre: self.corners(fan.start)[2].into(),
                normal: normal.into(),
                area: area.norm(),
                edges: fan.len(),
            }
        };
        self.fans.iter().map(end).collect()
    }

    /// The smallest box that holds it.
    pub fn bounds(&self) -> Bounds {
        let [min, max] = tree::bounds(self.points.iter().copied());
        Bounds { min: min.into(), max: max.into() }
    }

    /// Multiplies every position by `factor`, and then adds `shift`.
    pub fn transform(&mut self, factor: f64, shift: [f64; 3]) {
        self.points.iter_mut().for_each(|point| *point = *point * factor + Vertex::from(shift));
        self.volume.take();
        self.tree.take();
    }

    /// Turns it about an axis through the middle of its bounds, by the right-hand rule.
    pub fn turn(&mut self, axis: [f64; 3], angle: f64) {
        let [min, max] = tree::bounds(self.points.iter().copied());
        let (centre, turn) = (
            (min + max) / 2.0,
            Rotation3::from_axis_angle(&Unit::new_normalize(axis.into()), angle),
        );
        self.points.iter_mut().for_each(|point| *point = centre + turn * (*point - centre));
        self.tree.take();
    }

    /// Where the straight way from a point along `step` first meets the surface.
    pub fn first_hit(&self, from: [f64; 3], step: [f64; 3]) -> Option<Hit> {
        self.tree.get_or_init(|| BoundingTree::new(self)).first_hit(self, from.into(), step.into())
    }
}
