//! The cells within a mesh, from rays along the rows of cells.
//!
//! Across a ray, coordinates are whole multiples of a small unit, so every test is exact. A ray
//! through an edge or a corner counts as moved by less than any such unit, and meets just one of the
//! triangles there.

use super::Mesh;

/// Units per cell.
const UNIT: f64 = 1_048_576.0;

/// The cells of a box that lie within a mesh.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solidified {
    /// A flag for each cell, x fastest.
    pub inside: Vec<bool>,
    /// The places where a thin part lies between the centres of two cells, and so is lost.
    pub lost: Vec<[f64; 3]>,
}

/// Where a ray meets a triangle.
struct RayCrossing {
    ray: usize,
    depth: f64,
    /// The cosine between the ray and the triangle's normal. Its sign is exact.
    facing: f32,
}

/// How a ray passes an edge of a triangle.
struct EdgeTest {
    /// Twice the area between the two.
    area: i128,
    /// The side of the edge that the ray is on. It is 0 only for an edge along the ray.
    sign: i128,
}

impl Mesh {
    /// Where the rays along an axis meet the triangles, in order along each ray.
    fn crossings(&self, size: [usize; 3], axis: usize) -> Vec<RayCrossing> {
        let (u, v) = ((axis + 1) % 3, (axis + 2) % 3);
        let mut found = Vec::new();
        for triangle in 0..self.triangles.len() {
            let corners = self.corners(triangle);
            let flat = corners
                .map(|it| [u, v].map(|a| ((it[a] - 0.5).clamp(-1e12, 1e12) * UNIT).round() as i64));
            let rays = |side: usize, count: usize| {
                let ([a, b, c], unit) = (flat.map(|it| it[side]), UNIT as i64);
                (a.min(b).min(c) + unit - 1).div_euclid(unit).max(0)
                    ..=a.max(b).max(c).div_euclid(unit).min(count as i64 - 1)
            };
            for (j, i) in rays(1, size[v]).flat_map(|j| rays(0, size[u]).map(move |i| (j, i))) {
                let sides = [0, 1, 2].map(|corner| {
                    let [from, to] = [1, 2].map(|it| flat[(corner + it) % 3].map(i128::from));
                    let (along, at) = (
                        [to[0] - from[0], to[1] - from[1]],
                        [i, j].map(|it| i128::from(it) * UNIT as i128),
                    );
                    let area = along[0] * (at[1] - from[1]) - along[1] * (at[0] - from[0]);
                    let leading = [area, -along[1], along[0]].into_iter().find(|&it| it != 0);
                    EdgeTest { area, sign: leading.unwrap_or(0).signum() }
                });
                if sides[0].sign != 0 && sides.iter().all(|side| side.sign == sides[0].sign) {
                    let whole: f64 = sides.iter().map(|side| side.area as f64).sum();
                    let depth =
                        (0..3).map(|it| sides[it].area as f64 * corners[it][axis]).sum::<f64>()
                            / whole;
                    let cosine =
                        (self.area(triangle).normalize()[axis].abs() as f32).max(f32::MIN_POSITIVE);
                    found.push(RayCrossing {
                        ray: i as usize + size[u] * j as usize,
                        depth,
                        facing: cosine * sides[0].sign as f32,
                    });
                }
            }
        }
        found.sort_unstable_by(|a, b| a.ray.cmp(&b.ray).then(a.depth.total_cmp(&b.depth)));
        found
    }

    /// The cells whose centres it holds, if its unit is one cell. Shells may overlap, unless its
    /// triangles disagree on their sides; then every crossing changes the side.
    pub fn solidify(&self, size: [usize; 3]) -> Solidified {
        /// A ray that meets both sides more obliquely only grazes the body.
        const MIN_FACING: f32 = 0.55;
        let mut body = Solidified { inside: vec![false; size.iter().product()], lost: Vec::new() };
        for axis in 0..3 {
            let (u, v) = ((axis + 1) % 3, (axis + 2) % 3);
            let first_beyond =
                |depth: f64| ((depth - 0.5).ceil().max(0.0) as usize).min(size[axis]);
            for ray in self.crossings(size, axis).chunk_by(|a, b| a.ray == b.ray) {
                if axis == 0 {
                    let (row, mut winding) = (&mut body.inside[ray[0].ray * size[0]..], 0);
                    for pair in ray.windows(2) {
                        winding += pair[0].facing.signum() as i32;
                        let is_inside =
                            if self.is_oriented { winding != 0 } else { winding % 2 != 0 };
                        row[first_beyond(pair[0].depth)..first_beyond(pair[1].depth)]
                            .fill(is_inside);
                    }
                }
                for pair in
                    ray.windows(2).filter(|it| it.iter().all(|it| it.facing.abs() > MIN_FACING))
                {
                    let mut at = [0.0; 3];
                    (at[axis], at[u], at[v]) = (
                        pair[0].depth,
                        (ray[0].ray % size[u]) as f64 + 0.5,
                        (ray[0].ray / size[u]) as f64 + 0.5,
                    );
                    let (cell, is_between) = (
                        first_beyond(pair[0].depth),
                        pair[0].facing * pair[1].facing < 0.0 || !self.is_oriented,
                    );
                    if is_between
                        && cell == first_beyond(pair[1].depth)
                        && (1..size[axis]).contains(&cell)
                    {
                        body.lost.push(at);
                    }
                }
            }
        }
        body
    }
}
