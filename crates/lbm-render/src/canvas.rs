//! Pixels with text and lines, and their PNG file.

use std::convert::Infallible;
use std::io::{self, Write};

use embedded_graphics::mono_font::MonoTextStyle;
use embedded_graphics::mono_font::iso_8859_1::FONT_10X20 as FONT;
use embedded_graphics::pixelcolor::{Rgb888, RgbColor};
use embedded_graphics::prelude::{DrawTarget, Drawable, OriginDimensions, Pixel, Point, Size};
use embedded_graphics::primitives::{Line, Primitive, PrimitiveStyle};
use embedded_graphics::text::{Baseline, Text};

pub(crate) const MARGIN: usize = 16;
pub(crate) const LETTER_WIDTH: usize = FONT.character_size.width as usize;
pub(crate) const LINE_HEIGHT: usize = FONT.character_size.height as usize;
pub(crate) const INK: [u8; 3] = [0; 3];

pub(crate) fn text_width(text: &str) -> usize {
    text.chars().count() * LETTER_WIDTH
}

/// Pixels in rows from the top.
pub(crate) struct Canvas {
    width: usize,
    height: usize,
    pixels: Vec<[u8; 3]>,
}

impl Canvas {
    pub(crate) fn new(width: usize, height: usize) -> Self {
        Self { width, height, pixels: vec![[255; 3]; width * height] }
    }

    /// Paints a rectangle. `colour` gets coordinates from its lower left corner.
    pub(crate) fn fill(
        &mut self,
        left: usize,
        top: usize,
        [width, height]: [usize; 2],
        colour: impl Fn(usize, usize) -> [u8; 3],
    ) {
        for row in 0..height {
            for x in 0..width {
                self.pixels[(top + row) * self.width + left + x] = colour(x, height - 1 - row);
            }
        }
    }

    pub(crate) fn framed(
        &mut self,
        left: usize,
        top: usize,
        size: [usize; 2],
        colour: impl Fn(usize, usize) -> [u8; 3],
    ) {
        self.fill(left - 1, top - 1, size.map(|side| side + 2), |_, _| INK);
        self.fill(left, top, size, colour);
    }

    pub(crate) fn text(&mut self, left: usize, top: usize, text: &str) {
        // Latin-1 has the micro sign but not the Greek letter that looks the same.
        let text = text.replace('\u{3bc}', "\u{b5}");
        let (corner, style) =
            (Point::new(left as i32, top as i32), MonoTextStyle::new(&FONT, Rgb888::BLACK));
        let Ok(_) = Text::with_baseline(&text, corner, style, Baseline::Top).draw(self);
    }

    /// A straight line between two places, given from the left and from the top.
    pub(crate) fn line(&mut self, ends: [[f64; 2]; 2], width: u32, [red, green, blue]: [u8; 3]) {
        let [from, to] = ends.map(|[x, y]| Point::new(x.round() as i32, y.round() as i32));
        let style = PrimitiveStyle::with_stroke(Rgb888::new(red, green, blue), width);
        let Ok(()) = Line::new(from, to).into_styled(style).draw(self);
    }

    /// Lays a colour over a pixel.
    pub(crate) fn blend(&mut self, x: usize, y: usize, colour: [f32; 3], opacity: f32) {
        for (channel, own) in self.pixels[y * self.width + x].iter_mut().zip(colour) {
            *channel = (f32::from(*channel) * (1.0 - opacity) + own * opacity) as u8;
        }
    }

    pub(crate) fn encode(&self, out: impl Write) -> io::Result<()> {
        self.encode_with(png::Compression::default(), out)
    }

    /// For a picture that is looked at once, and not kept.
    pub(crate) fn encode_quickly(&self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.encode_with(png::Compression::Fastest, &mut bytes).map(|()| bytes)
    }

    fn encode_with(&self, compression: png::Compression, out: impl Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(out, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(compression);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        Ok(writer.finish()?)
    }
}

impl OriginDimensions for Canvas {
    fn size(&self) -> Size {
        Size::new(self.width as u32, self.height as u32)
    }
}

impl DrawTarget for Canvas {
    type Color = Rgb888;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<Rgb888>>>(
        &mut self,
        pixels: I,
    ) -> Result<(), Infallible> {
        for Pixel(point, colour) in pixels {
            let (x, y) = (point.x as usize, point.y as usize);
            if x < self.width && y < self.height {
                self.pixels[y * self.width + x] = [colour.r(), colour.g(), colour.b()];
            }
        }
        Ok(())
    }
}
