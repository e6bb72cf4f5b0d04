//! A parallel projection of a box, with z upwards.

pub(super) type Point = [f32; 3];

#[inline(always)]
pub(super) fn dot(a: Point, b: Point) -> f32 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline(always)]
pub(super) fn moved(from: Point, direction: Point, by: f32) -> Point {
    [from[0] + by * direction[0], from[1] + by * direction[1], from[2] + by * direction[2]]
}

pub(super) fn unit(vector: Point) -> Option<Point> {
    let length = dot(vector, vector).sqrt();
    (length > 0.0).then(|| moved([0.0; 3], vector, 1.0 / length))
}

pub(super) struct Ray {
    origin: Point,
    pub(super) direction: Point,
}

/// The part of a ray that lies in a box.
pub(super) struct Passage {
    pub(super) from: f32,
    pub(super) to: f32,
    /// The axis at right angles to the face through which it enters.
    pub(super) axis: usize,
}

impl Ray {
    #[inline(always)]
    pub(super) fn at(&self, distance: f32) -> Point {
        moved(self.origin, self.direction, distance)
    }

    /// The distance at which it has that coordinate; not finite if it runs across the axis.
    #[inline(always)]
    pub(super) fn reaches(&self, axis: usize, coordinate: f32) -> f32 {
        (coordinate - self.origin[axis]) / self.direction[axis]
    }

    pub(super) fn through(&self, [low, high]: [Point; 2]) -> Option<Passage> {
        let mut passage = Passage { from: f32::MIN, to: f32::MAX, axis: 0 };
        for axis in 0..3 {
            let (one, other) = (self.reaches(axis, low[axis]), self.reaches(axis, high[axis]));
            if one.min(other) > passage.from {
                (passage.from, passage.axis) = (one.min(other), axis);
            }
            passage.to = passage.to.min(one.max(other));
        }
        (passage.from < passage.to).then_some(passage)
    }
}

pub(super) struct Camera {
    /// Unit vectors: from the box to the eye, and along the picture's sides.
    pub(super) eye: Point,
    right: Point,
    up: Point,
    centre: Point,
    pixels_per_cell: f32,
    /// The width and height of the picture of the box.
    pub(super) pixels: [usize; 2],
    /// The length of the box along the line of sight.
    pub(super) depth: f32,
    light: Point,
    /// Half-way between the light and the eye.
    gleam: Point,
}

impl Camera {
    pub(super) fn new(extent: Point, [azimuth, elevation]: [f64; 2]) -> Self {
        const MAX_PIXELS: [f32; 2] = [720.0, 520.0];
        let ((sin, cos), (rise, run)) = ((azimuth as f32).sin_cos(), (elevation as f32).sin_cos());
        let (eye, right) = ([run * cos, run * sin, rise], [-sin, cos, 0.0]);
        let up = [-rise * cos, -rise * sin, run];
        let span = |direction: Point| dot(direction.map(f32::abs), extent);
        let pixels_per_cell = (MAX_PIXELS[0] / span(right)).min(MAX_PIXELS[1] / span(up));
        let light = unit(moved(moved(eye, up, 0.7), right, -0.6)).unwrap_or(eye);
        Self {
            eye,
            right,
            up,
            centre: extent.map(|side| side / 2.0),
            pixels_per_cell,
            pixels: [right, up].map(|it| (span(it) * pixels_per_cell).ceil() as usize),
            depth: span(eye),
            light,
            gleam: unit(moved(light, eye, 1.0)).unwrap_or(eye),
        }
    }

    /// Pixels count from the upper left corner, and distances from the middle of the box.
    pub(super) fn ray(&self, x: usize, y: usize) -> Ray {
        let across = (x as f32 + 0.5 - self.pixels[0] as f32 / 2.0) / self.pixels_per_cell;
        let upwards = (self.pixels[1] as f32 / 2.0 - y as f32 - 0.5) / self.pixels_per_cell;
        let origin = moved(moved(self.centre, self.right, across), self.up, upwards);
        Ray { origin, direction: moved([0.0; 3], self.eye, -1.0) }
    }

    pub(super) fn pixel_of(&self, point: Point) -> [f64; 2] {
        let offset = moved([0.0; 3], moved(point, self.centre, -1.0), self.pixels_per_cell);
        let [width, height] = self.pixels.map(|side| side as f32);
        [width / 2.0 + dot(offset, self.right), height / 2.0 - dot(offset, self.up)].map(f64::from)
    }

    /// A colour as it looks on a surface, at a distance along a ray. What is far is darker.
    pub(super) fn lit(&self, colour: [u8; 3], normal: Point, distance: f32) -> Point {
        let facing = 0.5 * dot(normal, self.light).max(0.0) + 0.25 * dot(normal, self.eye).abs();
        let brightness = (0.36 + facing) * (0.92 - 0.35 * distance / self.depth);
        let highlight = 50.0 * dot(normal, self.gleam).max(0.0).powi(32);
        let colour = [f32::from(colour[0]), f32::from(colour[1]), f32::from(colour[2])];
        moved([highlight; 3], colour, brightness)
    }
}
