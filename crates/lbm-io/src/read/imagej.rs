//! The description and the scale that ImageJ puts on the first page of a TIFF file.
//!
//! They are read here, and not by the `tiff` crate, which needs to seek and refuses Latin-1.

use tiff::tags::{Tag, Type};

use super::limits::MOST_HEADER_BYTES;
use crate::{ByteOrder, StatedVoxel, text};

/// The tags of the first page. `bytes_at` gives so many bytes from a place in the file.
pub(super) struct FirstPage<F> {
    bytes_at: F,
    order: ByteOrder,
    /// Of a count and of an offset: 8 in a BigTIFF.
    width: usize,
    entries: Vec<u8>,
}

impl<F: Fn(u64, usize) -> Option<Vec<u8>>> FirstPage<F> {
    pub(super) fn read(bytes_at: F) -> Option<Self> {
        let start = bytes_at(0, 16)?;
        let order = ByteOrder::of_tiff(&start);
        let (count_width, width) = if start[2..4].contains(&43) { (8, 8) } else { (2, 4) };
        let mut page = Self { bytes_at, order, width, entries: Vec::new() };
        let directory = order.number(&start[width..2 * width]);
        let count = order.number(&(page.bytes_at)(directory, count_width)?);
        let first = directory.checked_add(count_width as u64)?;
        page.entries = page.bytes(first, count.checked_mul(4 + 2 * width as u64)?)?;
        Some(page)
    }

    fn bytes(&self, start: u64, length: u64) -> Option<Vec<u8>> {
        (length <= MOST_HEADER_BYTES as u64).then(|| (self.bytes_at)(start, length as usize))?
    }

    /// The value of a tag of the given type, whose items have `size` bytes each.
    fn value(&self, tag: Tag, kind: Type, size: u64) -> Option<Vec<u8>> {
        let wanted = [tag.to_u16(), kind.to_u16()].map(u64::from);
        let is_wanted =
            |entry: &&[u8]| [&entry[..2], &entry[2..4]].map(|it| self.order.number(it)) == wanted;
        let entry = self.entries.chunks_exact(4 + 2 * self.width).find(is_wanted)?;
        let (count, field) = entry[4..].split_at(self.width);
        match self.order.number(count).checked_mul(size)? {
            length if length <= self.width as u64 => Some(field[..length as usize].into()),
            length => self.bytes(self.order.number(field), length),
        }
    }

    pub(super) fn description(&self) -> Option<String> {
        let bytes = self.value(Tag::ImageDescription, Type::ASCII, 1)?;
        Some(text::narrow(bytes.split(|&byte| byte == 0).next()?))
    }

    /// The width of a pixel, from the number of pixels in one unit.
    fn pixel(&self, resolution: Tag) -> Option<f64> {
        let fraction = self.value(resolution, Type::RATIONAL, 8)?;
        let [pixels, units] =
            [0..4, 4..8].map(|it| Some(self.order.number(fraction.get(it)?) as f64));
        let (pixels, units) = (pixels?, units?);
        // ImageJ cuts the pixels in a million units to a whole number. The shortest width that gives
        // that number is the one that was typed.
        let rounded = |digits: usize| format!("{:.digits$e}", units / pixels).parse::<f64>().ok();
        let is_typed = |width: &f64| units == 1e6 && (units / width - pixels).abs() <= 1.0;
        Some((0..6).filter_map(rounded).find(is_typed).unwrap_or(units / pixels))
    }

    /// `None` unless ImageJ, or a program that writes like it, has set a scale. The resolution of any
    /// other TIFF is that of a screen or a printer.
    pub(super) fn voxel(&self) -> Option<StatedVoxel> {
        let description = self.description().filter(|it| it.starts_with("ImageJ="))?;
        let description = description.replace("\\u00b5", "µ").replace("\\u00B5", "µ");
        let description = description.replace("\\u03BC", "µ").replace("\\u00C5", "Å");
        let value = |key: &str| description.lines().find_map(|line| line.strip_prefix(key));
        let number = |key: &str| text::number(value(key)?.trim());
        let unit = value("unit=")?;
        let mut sides = vec![
            (self.pixel(Tag::XResolution)?, unit),
            (self.pixel(Tag::YResolution)?, value("yunit=").unwrap_or(unit)),
        ];
        if number("images=") > Some(1.0) {
            // ImageJ leaves out a spacing of 1.
            sides.push((number("spacing=").map_or(1.0, f64::abs), value("zunit=").unwrap_or(unit)));
        }
        StatedVoxel::new(&sides)
    }
}
