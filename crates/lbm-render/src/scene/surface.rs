//! Where rays meet the surface of a body that is given cell by cell.

use super::camera::{Point, Ray, moved, unit};

/// The share of a cell, out of 255, above which it is inside.
const LEVEL: f32 = 127.5;

fn is_inside(share: u8) -> bool {
    f32::from(share) > LEVEL
}

/// The eight cells whose centres surround a point.
pub(super) struct Corners {
    first: usize,
    steps: [usize; 3],
    fractions: Point,
}

impl Corners {
    #[inline(always)]
    pub(super) fn around(point: Point, size: [usize; 3]) -> Self {
        let along = |axis: usize, stride: usize| {
            let at = (point[axis] - 0.5).max(0.0);
            let index = (at as u32 as usize).min(size[axis] - 1);
            (index * stride, if index + 1 < size[axis] { stride } else { 0 }, at - index as f32)
        };
        let (x, y, z) = (along(0, 1), along(1, size[0]), along(2, size[0] * size[1]));
        Self { first: x.0 + y.0 + z.0, steps: [x.1, y.1, z.1], fractions: [x.2, y.2, z.2] }
    }

    #[inline(always)]
    pub(super) fn blend(&self, value: impl Fn(usize) -> f32) -> f32 {
        let Self { first, steps, fractions } = *self;
        let mix = |low: f32, high: f32, axis: usize| low + fractions[axis] * (high - low);
        let row = |at: usize| mix(value(at), value(at + steps[0]), 0);
        let sheet = |at: usize| mix(row(at), row(at + steps[1]), 1);
        mix(sheet(first), sheet(first + steps[2]), 2)
    }
}

/// Replaces each value by a function of it and its two neighbours, along each axis in turn.
fn filtered(mut values: Vec<u8>, size: [usize; 3], filter: impl Fn(u8, u8, u8) -> u8) -> Vec<u8> {
    for (stride, count) in lines(size) {
        let old = values.clone();
        for (new, old) in values.chunks_mut(stride * count).zip(old.chunks(stride * count)) {
            for at in 0..old.len() {
                let before = if at >= stride { at - stride } else { at };
                let after = if at + stride < old.len() { at + stride } else { at };
                new[at] = filter(old[before], old[at], old[after]);
            }
        }
    }
    values
}

/// The stride and the number of cells along each axis.
fn lines([nx, ny, nz]: [usize; 3]) -> [(usize, usize); 3] {
    [(1, nx), (nx, ny), (nx * ny, nz)]
}

/// For each cell, the steps along the axes to the nearest whose [`Corners`] the surface parts.
fn clearances(shares: &[u8], size: [usize; 3]) -> Vec<u8> {
    let sides = shares.iter().map(|&share| 1 + u8::from(is_inside(share))).collect();
    let mut steps = filtered(sides, size, |_, own, next| own | next);
    steps.iter_mut().for_each(|sides| *sides = if *sides == 3 { 0 } else { u8::MAX });
    for (stride, count) in lines(size) {
        for block in steps.chunks_mut(stride * count) {
            for at in stride..block.len() {
                block[at] = block[at].min(block[at - stride].saturating_add(1));
            }
            for at in (stride..block.len()).rev() {
                block[at - stride] = block[at - stride].min(block[at].saturating_add(1));
            }
        }
    }
    steps
}

/// The box that holds the surface, if there is one.
fn bounds(shares: &[u8], size: [usize; 3]) -> Option<[Point; 2]> {
    let (mut low, mut high) = (size, [0; 3]);
    for (index, row) in shares.chunks(size[0]).enumerate() {
        let ends =
            [row.iter().position(|&it| is_inside(it)), row.iter().rposition(|&it| is_inside(it))];
        for x in ends.into_iter().flatten() {
            for (axis, at) in [x, index % size[1], index / size[1]].into_iter().enumerate() {
                low[axis] = low[axis].min(at.saturating_sub(1));
                high[axis] = high[axis].max((at + 2).min(size[axis]));
            }
        }
    }
    (high[0] > 0).then(|| [low, high].map(|corner| corner.map(|it| it as f32)))
}

pub(super) struct Surface {
    size: [usize; 3],
    shares: Vec<u8>,
    clearances: Vec<u8>,
    bounds: [Point; 2],
}

pub(super) struct Hit {
    pub(super) distance: f32,
    /// It points out of the body.
    pub(super) normal: Point,
}

impl Surface {
    /// `None` if no cell is inside. Staircases are smoothed, but no cell changes sides, so that narrow
    /// throats stay open.
    pub(super) fn new(sharp: &[u8], size: [usize; 3]) -> Option<Self> {
        let bounds = bounds(sharp, size)?;
        let mean = |a, b, c| ((u16::from(a) + 2 * u16::from(b) + u16::from(c) + 2) / 4) as u8;
        let mut shares = filtered(sharp.to_vec(), size, mean);
        for (share, &sharp) in shares.iter_mut().zip(sharp) {
            *share = if is_inside(sharp) { (*share).max(128) } else { (*share).min(127) };
        }
        Some(Self { size, clearances: clearances(&shares, size), shares, bounds })
    }

    fn excess(&self, point: Point) -> f32 {
        Corners::around(point, self.size).blend(|at| f32::from(self.shares[at])) - LEVEL
    }

    /// Where the ray first enters the body, if that is nearer than `limit`. Where a face of the box
    /// cuts the body, the cut is seen, unless the body `is_open`.
    pub(super) fn hit(&self, ray: &Ray, limit: f32, is_open: bool) -> Option<Hit> {
        const SHORTEST_STEP: f32 = 0.6;
        let passage = ray.through(self.bounds).filter(|it| it.from < limit)?;
        let mut was_inside = self.excess(ray.at(passage.from)) > 0.0;
        if was_inside && !is_open {
            let mut normal = [0.0; 3];
            normal[passage.axis] = -ray.direction[passage.axis].signum();
            return Some(Hit { distance: passage.from, normal });
        }
        let [x, y, z] = ray.direction;
        let (pace, end) = (1.0 / (x.abs() + y.abs() + z.abs()), passage.to.min(limit));
        let (mut distance, mut clearance) = (passage.from, 0);
        while distance < end {
            let before = distance;
            // Rounding to cells hides up to one step along each axis, mostly less.
            distance = end.min(before + SHORTEST_STEP.max((f32::from(clearance) - 2.0) * pace));
            let cell = Corners::around(ray.at(distance), self.size).first;
            clearance = self.clearances[cell];
            let is_in = match clearance {
                0 => self.excess(ray.at(distance)) > 0.0,
                _ => is_inside(self.shares[cell]),
            };
            if is_in && !was_inside {
                return Some(self.crossing(ray, before, distance));
            }
            was_inside = is_in;
        }
        None
    }

    fn crossing(&self, ray: &Ray, outside: f32, inside: f32) -> Hit {
        let (short, past) = (self.excess(ray.at(outside)), self.excess(ray.at(inside)));
        let distance = outside + (inside - outside) * (short / (short - past)).clamp(0.0, 1.0);
        let point = ray.at(distance);
        let fall =
            |axis| self.excess(moved(point, axis, -0.8)) - self.excess(moved(point, axis, 0.8));
        let normal = unit([fall([1.0, 0.0, 0.0]), fall([0.0, 1.0, 0.0]), fall([0.0, 0.0, 1.0])]);
        Hit { distance, normal: normal.unwrap_or(moved([0.0; 3], ray.direction, -1.0)) }
    }
}

#[cfg(test)]
mod tests {
    use super::super::camera::{Camera, dot};
    use super::*;

    #[test]
    fn rays_meet_a_ball_at_its_radius_and_along_its_normal() {
        let (size, centre, radius) = ([40, 30, 36], [22.0, 14.0, 17.0], 9.0);
        let from_centre = |point| moved(point, centre, -1.0);
        let share = |index: usize| {
            let at =
                from_centre([index % 40, index / 40 % 30, index / 1200].map(|it| it as f32 + 0.5));
            (127.5 * (1.0 + (0.7 * (radius - dot(at, at).sqrt())).tanh())).round() as u8
        };
        let surface =
            Surface::new(&(0..40 * 30 * 36).map(share).collect::<Vec<_>>(), size).unwrap();
        let (camera, mut hits) = (Camera::new(size.map(|it| it as f32), [-1.0, 0.5]), 0);
        for (x, y) in (0..camera.pixels[0] * camera.pixels[1])
            .step_by(97)
            .map(|it| (it % camera.pixels[0], it / camera.pixels[0]))
        {
            let ray = camera.ray(x, y);
            let start = from_centre(ray.at(0.0));
            let miss = (dot(start, start) - dot(start, ray.direction).powi(2)).sqrt();
            match surface.hit(&ray, f32::MAX, false) {
                Some(hit) => {
                    let at = from_centre(ray.at(hit.distance));
                    assert!((dot(at, at).sqrt() - radius).abs() < 0.2, "{at:?}");
                    assert!(dot(unit(at).unwrap(), hit.normal) > 0.995, "{at:?}");
                    hits += 1;
                }
                None => assert!(miss > radius - 0.2, "{miss}"),
            }
        }
        assert!(hits > 200, "{hits}");
    }
}
