//! Which triangles meet: shared corners, open edges and the holes that those border.

use std::collections::{BTreeMap, HashMap};

use super::{Mesh, Vertex, tree};

/// The distinct corners, and the triangles that have three of them.
pub(super) fn weld(corners: &[[[f64; 3]; 3]]) -> (Vec<Vertex>, Vec<[u32; 3]>) {
    let (mut points, mut numbers) = (Vec::new(), HashMap::with_capacity(corners.len() / 2));
    let mut number = |corner: [f64; 3]| {
        // Adding 0 makes −0 into 0.
        *numbers.entry(corner.map(|it| (it + 0.0).to_bits())).or_insert_with(|| {
            points.push(Vertex::from(corner));
            points.len() as u32 - 1
        })
    };
    let triangles =
        corners.iter().map(|triangle| triangle.map(&mut number)).filter(is_proper).collect();
    (points, triangles)
}

fn is_proper(&[a, b, c]: &[u32; 3]) -> bool {
    a != b && b != c && c != a
}

/// The edges that an odd number of triangles have, each the way that most run along it; and whether
/// all others are run along equally often both ways.
fn open_edges(triangles: &[[u32; 3]]) -> (Vec<[u32; 2]>, bool) {
    let key =
        |[from, to]: [u32; 2]| (u64::from(from.min(to)) << 32 | u64::from(from.max(to)), from < to);
    let mut edges: Vec<_> =
        triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]].map(key)).collect();
    edges.sort_unstable();
    let (mut open, mut is_oriented) = (Vec::new(), true);
    for uses in edges.chunk_by(|a, b| a.0 == b.0) {
        let (surplus, ends) = (
            uses.iter().map(|&(_, is_rising)| if is_rising { 1 } else { -1 }).sum::<i32>(),
            [uses[0].0 >> 32, uses[0].0],
        );
        is_oriented &= surplus.abs() <= 1;
        if surplus % 2 != 0 {
            open.push(if surplus > 0 { ends } else { [ends[1], ends[0]] }.map(|it| it as u32));
        }
    }
    (open, is_oriented)
}

impl Mesh {
    /// Joins the corners of open edges that only rounding keeps apart.
    fn weld_seams(&mut self, open: &[[u32; 2]]) {
        /// Of the largest coordinate: some units in the last place of an f32, or of six decimals.
        const ROUNDING: f64 = 2e-6;
        let [min, max] = tree::bounds(self.points.iter().copied());
        let reach = ROUNDING * min.amax().max(max.amax());
        let mut targets: Vec<u32> = (0..self.points.len() as u32).collect();
        let mut bins: HashMap<[i64; 3], Vec<u32>> = HashMap::new();
        for &own in open.as_flattened() {
            let point = self.points[own as usize];
            let bin = |shift: [f64; 3]| {
                [0, 1, 2].map(|it| (point[it] / (2.0 * reach) + shift[it]).floor() as i64)
            };
            let near = (0..8).filter_map(|corner| {
                bins.get(&bin([0, 1, 2].map(|it| f64::from(corner >> it & 1) - 0.5)))
            });
            match near
                .flatten()
                .find(|&&other| (self.points[other as usize] - point).amax() <= reach)
            {
                Some(&other) => targets[own as usize] = other,
                None => bins.entry(bin([0.0; 3])).or_default().push(own),
            }
        }
        self.triangles
            .iter_mut()
            .for_each(|triangle| *triangle = triangle.map(|it| targets[it as usize]));
        self.triangles.retain(is_proper);
    }

    /// Gives each hole a fan round the middle of its rim.
    pub(super) fn close(&mut self) {
        let (mut open, mut is_oriented) = open_edges(&self.triangles);
        if !open.is_empty() {
            self.weld_seams(&open);
            (open, is_oriented) = open_edges(&self.triangles);
        }
        (self.open_edges, self.is_oriented) = (open.len(), is_oriented);
        let mut at_point: BTreeMap<u32, Vec<usize>> = BTreeMap::new();
        for (edge, ends) in open.iter().enumerate() {
            ends.iter().for_each(|&point| at_point.entry(point).or_default().push(edge));
        }
        while let Some((_, mut waiting)) = at_point.pop_first() {
            let mut rim = Vec::new();
            while let Some(edge) = waiting.pop() {
                rim.push(edge);
                waiting
                    .extend(open[edge].iter().filter_map(|point| at_point.remove(point)).flatten());
            }
            rim.sort_unstable();
            rim.dedup();
            let ends = |&edge: &usize| open[edge].map(|point| self.points[point as usize]);
            let length: f64 = rim.iter().map(ends).map(|[a, b]| (b - a).norm()).sum();
            let middle: Vertex = rim
                .iter()
                .map(ends)
                .map(|[a, b]| (a + b) * ((b - a).norm() / (2.0 * length)))
                .sum();
            self.points.push(middle);
            let (first, hub) = (self.triangles.len(), self.points.len() as u32 - 1);
            self.triangles.extend(rim.iter().map(|&edge| [open[edge][1], open[edge][0], hub]));
            self.fans.push(first..self.triangles.len());
        }
        // Ends that are alike keep the order of their corners in the file, however the mesh is placed.
        let mut fans = std::mem::take(&mut self.fans);
        let area = |fan: &std::ops::Range<usize>| {
            fan.clone().map(|it| self.area(it)).sum::<Vertex>().norm()
        };
        let largest = fans.iter().map(area).fold(f64::MIN_POSITIVE, f64::max);
        fans.sort_by_cached_key(|fan| -(1e4 * area(fan) / largest).round() as i64);
        self.fans = fans;
    }
}
