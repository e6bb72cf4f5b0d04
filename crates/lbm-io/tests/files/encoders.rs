//! Image files built byte by byte, so that any header can be tried.

use std::io::{Cursor, Write};

#[derive(Clone, Default)]
pub(crate) struct Tiff {
    pub(crate) big_endian: bool,
    pub(crate) bigtiff: bool,
    pub(crate) size: [u32; 2],
    pub(crate) bits: u32,
    pub(crate) channels: u32,
    pub(crate) photometric: u32,
    pub(crate) description: String,
    pub(crate) colour_map: Vec<u32>,
    /// Pixels per unit, as a numerator and a denominator.
    pub(crate) resolution: Vec<u32>,
    /// Further tags, which replace any of the same number.
    pub(crate) tags: Vec<(usize, Vec<u32>)>,
}

impl Tiff {
    pub(crate) fn grey() -> Self {
        Self { size: [5, 7], bits: 8, channels: 1, photometric: 1, ..Self::default() }
    }

    fn number(&self, value: usize, width: usize) -> Vec<u8> {
        let mut bytes = (value as u64).to_le_bytes()[..width].to_vec();
        if self.big_endian {
            bytes.reverse();
        }
        bytes
    }

    /// An uncompressed file with `data` shared equally between `pages`.
    pub(crate) fn encode(&self, data: &[u8], pages: usize) -> Vec<u8> {
        let (count_width, width) = if self.bigtiff { (8, 8) } else { (2, 4) };
        let mut file = if self.big_endian { b"MM" } else { b"II" }.to_vec();
        let version: &[usize] = if self.bigtiff { &[43, 8, 0] } else { &[42] };
        file.extend(version.iter().flat_map(|&word| self.number(word, 2)));
        let mut link = file.len();
        file.extend(self.number(0, width));
        for page in data.chunks(data.len() / pages) {
            let text = self.description.bytes().chain([0]).map(u32::from).collect();
            let (ascii, short, long, rational) = ((2, 1), (3, 2), (4, 4), (5, 4));
            let mut tags = vec![
                (256, long, vec![self.size[0]]),
                (257, long, vec![self.size[1]]),
                (258, short, vec![self.bits; self.channels as usize]),
                (262, short, vec![self.photometric]),
                (270, ascii, text),
                (273, long, vec![file.len() as u32]),
                (277, short, vec![self.channels]),
                (279, long, vec![page.len() as u32]),
                (282, rational, self.resolution.clone()),
                (283, rational, self.resolution.clone()),
                (320, short, self.colour_map.clone()),
                (338, short, vec![2; usize::from(self.channels == 4)]),
            ];
            let is_replaced = |tag| self.tags.iter().any(|own| own.0 == tag);
            tags.retain(|(tag, _, values)| !values.is_empty() && !is_replaced(*tag));
            tags.extend(self.tags.iter().map(|(tag, values)| (*tag, long, values.clone())));
            file.extend(page);
            let mut directory = self.number(tags.len(), count_width);
            for (tag, (kind, bytes), values) in tags {
                let mut value: Vec<u8> =
                    values.iter().flat_map(|&v| self.number(v as usize, bytes)).collect();
                if value.len() > width {
                    let offset = self.number(file.len(), width);
                    file.extend(std::mem::replace(&mut value, offset));
                }
                value.resize(width, 0);
                let count = values.len() / if kind == rational.0 { 2 } else { 1 };
                let head = [self.number(tag, 2), self.number(kind, 2), self.number(count, width)];
                directory.extend([head.concat(), value].concat());
            }
            let offset = self.number(file.len(), width);
            file[link..link + width].copy_from_slice(&offset);
            file.extend(directory);
            link = file.len();
            file.extend(self.number(0, width));
        }
        file
    }
}

pub(crate) fn compressed_tiff(data: &[u8], compression: tiff::encoder::Compression) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    let mut encoder =
        tiff::encoder::TiffEncoder::new(&mut file).unwrap().with_compression(compression);
    for page in data.chunks(35) {
        encoder.write_image::<tiff::encoder::colortype::Gray8>(5, 7, page).unwrap();
    }
    file.into_inner()
}

pub(crate) fn png(
    [width, height]: [u32; 2],
    colour: png::ColorType,
    bits: u8,
    data: &[u8],
) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(colour);
    encoder.set_depth(png::BitDepth::from_u8(bits).unwrap());
    if colour == png::ColorType::Indexed {
        encoder.set_palette(vec![255, 255, 255, 0, 0, 0]);
    }
    encoder.write_header().unwrap().write_image_data(data).unwrap();
    file
}

pub(crate) fn npy(dtype: &str, fortran_order: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header =
        format!("{{'descr': '{dtype}', 'fortran_order': {fortran_order}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data]
        .concat()
}

pub(crate) fn npz(arrays: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (key, array) in arrays {
        archive.start_file(format!("{key}.npy"), zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(array).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
