//! In every format, the marker keeps its place and its stored value.

use lbm_io::{ByteOrder, Image, PoreSelection, ReadOptions};
use png::ColorType;
use tiff::encoder::{Compression, DeflateLevel};

use crate::encoders::{Tiff, compressed_tiff, gzip, npy, npz, png};
use crate::{MARKER, SIZE, marked, read, read_folder, read_with};

fn assert_marked(image: &Image, value: i64, name: &str) {
    assert_eq!((image.size(), image.value(MARKER)), (SIZE, Some(value)), "{name}");
    let pores = image.pores(Some(&"0".parse().unwrap())).unwrap();
    assert_eq!(pores, marked(false, true), "{name}");
}

/// The marker as one bit, with each row padded to a byte.
fn marked_bits() -> Vec<u8> {
    marked(1u8, 0).chunks(5).map(|row| row[1] << 6).collect()
}

/// Each file's name, the marker's stored value, and the content.
pub(crate) fn marked_files() -> Vec<(&'static str, i64, Vec<u8>)> {
    let bytes = marked(200u8, 0);
    let (little, big) = (marked([2, 1], [0; 2]).concat(), marked([1, 2], [0; 2]).concat());
    let grey = Tiff::grey;
    let motorola = || Tiff { big_endian: true, ..grey() };
    let imagej = Tiff { description: "ImageJ=1.53\nimages=11\n".into(), bits: 16, ..motorola() };
    let description = r#"{"shape": [11, 7, 5], "truncated": true}"#.into();
    let one_directory = Tiff { description, ..grey() };
    let colour = |channels| Tiff { channels, photometric: 2, ..grey() };
    let palette = Tiff { photometric: 3, colour_map: vec![0; 768], ..grey() };
    let array = |dtype, data: &[u8]| npy(dtype, "False", "11, 7, 5", data);
    let mut fortran = vec![0; 385];
    fortran[(7 + 2) * 11 + 3] = 200;
    vec![
        ("plain.tif", 200, grey().encode(&bytes, 11)),
        ("UPPER.TIFF", 200, motorola().encode(&bytes, 11)),
        ("no_extension", 200, grey().encode(&bytes, 11)),
        ("white.tif", 200, Tiff { photometric: 0, ..motorola() }.encode(&bytes, 11)),
        ("big.tif", 200, Tiff { bigtiff: true, photometric: 0, ..grey() }.encode(&bytes, 11)),
        ("big_mm.tif", 200, Tiff { bigtiff: true, ..motorola() }.encode(&bytes, 11)),
        ("bits.tif", 1, Tiff { bits: 1, photometric: 0, ..grey() }.encode(&marked_bits(), 11)),
        ("wide.tif", 258, Tiff { bits: 16, photometric: 0, ..grey() }.encode(&little, 11)),
        ("wide_mm.tif", 258, Tiff { bits: 16, ..motorola() }.encode(&big, 11)),
        ("imagej.tif", 258, imagej.encode(&big, 1)),
        ("tifffile.tif", 200, one_directory.encode(&bytes, 1)),
        ("rgb.tif", 200, colour(3).encode(&marked([200; 3], [0; 3]).concat(), 11)),
        ("rgba.tif", 9, colour(4).encode(&marked([9, 9, 9, 255], [0, 0, 0, 255]).concat(), 11)),
        ("palette.tif", 200, palette.encode(&bytes, 11)),
        ("lzw.tif", 200, compressed_tiff(&bytes, Compression::Lzw)),
        ("packbits.tif", 200, compressed_tiff(&bytes, Compression::Packbits)),
        ("deflate.tif", 200, compressed_tiff(&bytes, Compression::Deflate(DeflateLevel::Fast))),
        ("box2_5x7x11_u8.raw", 200, bytes.clone()),
        ("5X7X11.bin", 200, bytes.clone()),
        ("rock_5x7x11.raw", 258, little.clone()),
        ("rock_5x7x11_u16be.raw", 258, big.clone()),
        ("bool.npy", 1, array("|b1", &marked(1, 0))),
        ("wide.npy", 258, array(">u2", &big)),
        ("long.npy", -7, array("<i8", &marked((-7i64).to_le_bytes(), [0; 8]).concat())),
        ("float.npy", 3, array("<f4", &marked(3f32.to_le_bytes(), [0; 4]).concat())),
        ("fortran.npy", 200, npy("|u1", "True", "11, 7, 5", &fortran)),
        ("archive.npz", 200, npz(&[("im", &array("|u1", &bytes))])),
    ]
}

#[test]
fn p16_marker_stays_in_every_file_format() {
    for (name, value, bytes) in marked_files() {
        assert_marked(&read(name, &bytes).unwrap(), value, name);
        assert_marked(&read(&format!("{name}.GZ"), &gzip(&bytes)).unwrap(), value, name);
    }
}

#[test]
fn p16_marker_stays_in_folders_of_png_slices() {
    for (colour, bits, value, data) in [
        (ColorType::Grayscale, 8, 200, marked(200, 0)),
        (ColorType::Grayscale, 1, 1, marked_bits()),
        (ColorType::Grayscale, 16, 258, marked([1, 2], [0; 2]).concat()),
        (ColorType::Indexed, 1, 1, marked_bits()),
        (ColorType::GrayscaleAlpha, 8, 9, marked([9, 255], [0, 255]).concat()),
        (ColorType::Rgba, 8, 9, marked([9, 9, 9, 255], [0, 0, 0, 255]).concat()),
    ] {
        let slices = data.chunks(data.len() / 11).enumerate();
        let mut files: Vec<_> = slices
            .map(|(z, slice)| (format!("s{z}.png"), png([5, 7], colour, bits, slice)))
            .collect();
        files.extend([("notes.txt".into(), vec![1]), ("._s1.png".into(), vec![1])]);
        let image = read_folder(&files).unwrap();
        assert_marked(&image, value, &format!("{colour:?} {bits}"));
        assert!(image.warnings().is_empty());
        files.remove(5);
        let gap = "the numbering of the slices breaks between s4.png and s6.png";
        assert_eq!(read_folder(&files).unwrap().warnings(), [gap]);
    }
}

#[test]
fn options_give_size_byte_order_and_key() {
    let mut options = ReadOptions::default();
    (options.size, options.byte_order) = (Some(SIZE), Some(ByteOrder::Big));
    let big = marked([1, 2], [0; 2]).concat();
    assert_marked(&read_with("scan_9x9x9.raw", &big, &options).unwrap(), 258, "raw");

    let mut options = ReadOptions::default();
    options.key = Some("b".into());
    let array = |value| npy("|u1", "False", "11, 7, 5", &marked(value, 0));
    let archive = npz(&[("a", &array(1)), ("b", &array(2))]);
    assert_marked(&read_with("two.npz", &archive, &options).unwrap(), 2, "npz");
}

#[test]
fn white_and_black_are_as_displayed() {
    let inverted_table = (0..768).map(|i| 65535 - 257 * (i % 256)).collect();
    let palette = Tiff { photometric: 3, colour_map: inverted_table, ..Tiff::grey() };
    let white_is_zero = Tiff { photometric: 0, ..Tiff::grey() };
    for (tiff, marker_is_white) in [(Tiff::grey(), true), (white_is_zero, false), (palette, false)]
    {
        let image = read("a.tif", &tiff.encode(&marked(1, 0), 11)).unwrap();
        let white = image.pores(Some(&PoreSelection::White)).unwrap();
        assert_eq!(white, marked(marker_is_white, !marker_is_white));
        let black = image.pores(Some(&PoreSelection::Black)).unwrap();
        assert_eq!(black, marked(!marker_is_white, marker_is_white));
    }
    let indexed = read("a.png", &png([2, 1], ColorType::Indexed, 8, &[0, 1])).unwrap();
    assert_eq!(indexed.pores(Some(&PoreSelection::White)).unwrap(), [true, false]);
}
