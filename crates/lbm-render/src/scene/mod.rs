//! Shaded pictures of bodies in a box, by casting a ray for each pixel.

mod camera;
mod surface;

use std::io;
use std::path::Path;

use camera::{Camera, Point, Ray, moved};
use surface::{Corners, Surface};

use crate::canvas::{Canvas, LETTER_WIDTH, LINE_HEIGHT, MARGIN, text_width};
use crate::colour_bar::{ColourBar, ColourMap};
use crate::file::{WriteError, stream_atomically};
use crate::mask::check_grid;

const EDGE: [u8; 3] = [120; 3];

/// What gives a body its colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Paint {
    /// Grey.
    Solid,
    /// One of ten distinct colours.
    Fluid(usize),
    /// The field of the scene, just under the surface.
    Field,
}

/// A part of the box.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Body {
    /// The body's entry in the legend.
    pub name: String,
    /// How much of each cell it fills, out of 255. Its surface lies at a half.
    pub shares: Vec<u8>,
    /// What gives the body its colour.
    pub paint: Paint,
    /// From 0 to 1. Only its nearest surface hides what is behind.
    pub opacity: f32,
    /// Whether what lies between a face of the box and the first gap is left out, as the near wall of
    /// a pipe must be.
    pub is_open: bool,
}

impl Body {
    /// An opaque body.
    pub fn new(name: impl Into<String>, shares: Vec<u8>, paint: Paint) -> Self {
        Self { name: name.into(), shares, paint, opacity: 1.0, is_open: false }
    }
}

/// Bodies in a box of cells, seen from outside with z upwards.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Scene {
    /// The line above the picture.
    pub title: String,
    /// Cells along x, y and z.
    pub size: [usize; 3],
    /// Where the eye is, in radians: from x towards y, and above that plane.
    pub view: [f64; 2],
    /// The bodies. The picture is drawn fastest with the opaque ones first.
    pub bodies: Vec<Body>,
    /// A value for each cell, NaN where there is none; or else empty.
    pub field: Vec<f32>,
    /// The text above the field's colour bar.
    pub field_label: String,
    /// The values at the ends of the field's colour bar.
    pub range: [f64; 2],
    /// The axis and the layer of a translucent slice of the field.
    pub slice: Option<(usize, usize)>,
}

/// A surface or a slice that a ray meets.
struct Layer {
    distance: f32,
    colour: Point,
    opacity: f32,
}

/// A scene that is ready for rays.
struct RayCaster<'a> {
    scene: &'a Scene,
    camera: Camera,
    surfaces: Vec<(&'a Body, Surface)>,
    bar: ColourBar,
    palette: Vec<[u8; 3]>,
}

impl Paint {
    fn colour(self) -> Option<[u8; 3]> {
        // Red comes first, for blood cells and oil.
        const ORDER: [usize; 10] = [3, 0, 2, 1, 4, 9, 8, 6, 5, 7];
        match self {
            Self::Solid => Some([205, 202, 196]),
            Self::Fluid(index) => Some(colorous::CATEGORY10[ORDER[index % 10]].into_array()),
            Self::Field => None,
        }
    }
}

impl Scene {
    /// Draws the scene into a PNG file.
    pub fn write_png(&self, path: &Path) -> Result<(), WriteError> {
        stream_atomically(path, |out| self.draw()?.encode(out))
    }

    /// The picture as the bytes of a PNG file, with the fastest compression.
    pub fn to_png(&self) -> io::Result<Vec<u8>> {
        self.draw()?.encode_quickly()
    }

    fn extent(&self) -> Point {
        self.size.map(|side| side as f32)
    }

    fn draw(&self) -> io::Result<Canvas> {
        const BAR_HEIGHT: usize = 260;
        let needs_field =
            self.slice.is_some() || self.bodies.iter().any(|it| it.paint == Paint::Field);
        let lengths = self.bodies.iter().map(|body| body.shares.len());
        (lengths.chain(needs_field.then_some(self.field.len())))
            .try_for_each(|length| check_grid(self.size, length))?;
        let bar = ColourBar::new(ColourMap::Sequential, Some(self.range), &[]);
        let surface = |body: &Body| Surface::new(&body.shares, self.size);
        let caster = RayCaster {
            scene: self,
            camera: Camera::new(self.extent(), self.view),
            surfaces: self.bodies.iter().filter_map(|body| Some((body, surface(body)?))).collect(),
            palette: (0..=255).map(|it| bar.colour(f64::from(it) / 255.0)).collect(),
            bar,
        };

        let legend: Vec<(&str, [u8; 3])> =
            self.bodies.iter().filter_map(|it| Some((&it.name[..], it.paint.colour()?))).collect();
        let (left, top) = (MARGIN + 2 * LINE_HEIGHT, 2 * MARGIN + 2 * LINE_HEIGHT);
        let side = left + caster.camera.pixels[0] + 3 * MARGIN;
        let bar_width = needs_field.then(|| caster.bar.width(&self.field_label));
        let widths = legend.iter().map(|(name, _)| 28 + text_width(name)).chain(bar_width);
        let right = (side + widths.max().unwrap_or(0)).max(left + text_width(&self.title));
        let legend_top = top + if needs_field { BAR_HEIGHT + 2 * LINE_HEIGHT } else { 0 };
        let row = |index: usize| legend_top + index * (LINE_HEIGHT + 6);
        let bottom = row(legend.len()).max(top + caster.camera.pixels[1] + 2 * LINE_HEIGHT);
        let mut canvas = Canvas::new(right + MARGIN, bottom + MARGIN);
        canvas.text(left, MARGIN, &self.title);
        if needs_field {
            caster.bar.draw(&mut canvas, [side, top], BAR_HEIGHT, &self.field_label);
        }
        for (index, &(name, colour)) in legend.iter().enumerate() {
            canvas.framed(side, row(index) + 1, [18, 18], |_, _| colour);
            canvas.text(side + 28, row(index), name);
        }
        caster.draw_edges(&mut canvas, [left, top], false);
        caster.draw_bodies(&mut canvas, [left, top]);
        caster.draw_edges(&mut canvas, [left, top], true);
        caster.name_axes(&mut canvas, [left, top]);
        Ok(canvas)
    }
}

impl RayCaster<'_> {
    /// `None` where the cells that have a value weigh less than `min_weight`.
    fn field_colour(&self, point: Point, min_weight: f32) -> Option<[u8; 3]> {
        let (field, corners) = (&self.scene.field, Corners::around(point, self.scene.size));
        let weight = corners.blend(|at| if field[at].is_finite() { 1.0 } else { 0.0 });
        let sum = corners.blend(|at| if field[at].is_finite() { field[at] } else { 0.0 });
        let shade = || (255.0 * self.bar.scale.position(f64::from(sum / weight))) as usize;
        (weight > min_weight).then(|| self.palette[shade()])
    }

    /// Collects what a ray meets, the farthest first.
    fn cast(&self, ray: &Ray, layers: &mut Vec<Layer>) {
        const SLICE_OPACITY: f32 = 0.8;
        layers.clear();
        let Some(passage) = ray.through([[0.0; 3], self.scene.extent()]) else { return };
        let mut limit = passage.to;
        for (body, surface) in &self.surfaces {
            let Some(hit) = surface.hit(ray, limit, body.is_open) else { continue };
            // At the wall itself the speed is zero.
            let at_depth = |depth: f32| {
                self.field_colour(moved(ray.at(hit.distance), hit.normal, -depth), 0.0)
            };
            let colour = body.paint.colour().or_else(|| at_depth(1.0)).or_else(|| at_depth(0.0));
            let colour = self.camera.lit(colour.unwrap_or(EDGE), hit.normal, hit.distance);
            layers.push(Layer { distance: hit.distance, colour, opacity: body.opacity });
            if body.opacity >= 1.0 {
                limit = hit.distance;
            }
        }
        if let Some((axis, layer)) = self.scene.slice {
            let distance = ray.reaches(axis, layer as f32 + 0.5);
            if (passage.from..limit).contains(&distance)
                && let Some(colour) = self.field_colour(ray.at(distance), 0.3)
            {
                layers.push(Layer {
                    distance,
                    colour: colour.map(f32::from),
                    opacity: SLICE_OPACITY,
                });
            }
        }
        layers.sort_unstable_by(|a, b| b.distance.total_cmp(&a.distance));
    }

    fn draw_bodies(&self, canvas: &mut Canvas, [left, top]: [usize; 2]) {
        let mut layers = Vec::new();
        for y in 0..self.camera.pixels[1] {
            for x in 0..self.camera.pixels[0] {
                self.cast(&self.camera.ray(x, y), &mut layers);
                for &Layer { colour, opacity, .. } in &layers {
                    canvas.blend(left + x, top + y, colour, opacity);
                }
            }
        }
    }

    /// The four edges along an axis: their ends in pixels, and whether both their faces are in front.
    fn edges(&self, axis: usize, [left, top]: [usize; 2]) -> [([[f64; 2]; 2], bool); 4] {
        let (extent, others) = (self.scene.extent(), [(axis + 1) % 3, (axis + 2) % 3]);
        [[false, false], [false, true], [true, false], [true, true]].map(|uppers| {
            let (mut start, mut is_in_front) = ([0.0; 3], true);
            for (other, is_upper) in others.into_iter().zip(uppers) {
                start[other] = if is_upper { extent[other] } else { 0.0 };
                is_in_front &= is_upper == (self.camera.eye[other] > 0.0);
            }
            let mut end = start;
            end[axis] = extent[axis];
            let ends = [start, end].map(|it| self.camera.pixel_of(it));
            (ends.map(|[x, y]| [left as f64 + x, top as f64 + y]), is_in_front)
        })
    }

    fn draw_edges(&self, canvas: &mut Canvas, corner: [usize; 2], in_front: bool) {
        let edges = (0..3).flat_map(|axis| self.edges(axis, corner));
        for (ends, _) in edges.filter(|&(_, is_in_front)| is_in_front == in_front) {
            canvas.line(ends, 1, EDGE);
        }
    }

    /// Each name stands beside the lowest edge along its axis; that of z beside the leftmost.
    fn name_axes(&self, canvas: &mut Canvas, corner: [usize; 2]) {
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            let middles = self
                .edges(axis, corner)
                .map(|([a, b], _)| [a[0].midpoint(b[0]), a[1].midpoint(b[1])]);
            let outwards = |it: &[f64; 2]| if axis == 2 { -it[0] } else { it[1] };
            let best = middles.into_iter().max_by(|a, b| outwards(a).total_cmp(&outwards(b)));
            let [x, y] = best.unwrap_or_default().map(|it| it as usize);
            match axis {
                2 => canvas.text(x - 2 * LETTER_WIDTH, y - LINE_HEIGHT / 2, name),
                _ => canvas.text(x - LETTER_WIDTH / 2, y + LINE_HEIGHT / 2, name),
            }
        }
    }
}
