//! Pictures and animations, decoded again.

use std::fs;

use lbm_render::{ColourMap, Picture, write_animation};

/// The width of the picture and its pixels.
fn drawn(
    picture: &Picture,
    size: [usize; 2],
    fluid: &[bool],
    values: &[f64],
) -> (usize, Vec<[u8; 3]>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("slice.png");
    picture.write_png(&path, size, fluid, values).unwrap();
    let mut reader =
        png::Decoder::new(std::io::Cursor::new(fs::read(path).unwrap())).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut bytes).unwrap().width as usize;
    (width, bytes.as_chunks().0.to_vec())
}

#[test]
fn pictures_have_y_upwards_and_grey_solids() {
    let mut picture = Picture::new("Pressure", "Pa");
    picture.map = ColourMap::Diverging;
    let (width, pixels) = drawn(&picture, [2, 2], &[false, true, true, true], &[0.0, -1.0, 1.0]);
    let at = |x: usize, y: usize| pixels[y * width + x];
    assert_eq!(at(200, 700), [176; 3]);
    assert!(at(600, 700).iter().all(|&channel| channel > 230), "zero is white");
    assert!(at(200, 250)[2] > 2 * at(200, 250)[0], "negative is blue");
    assert!(at(600, 250)[0] > 2 * at(600, 250)[2], "positive is red");
}

#[test]
fn pictures_have_a_sensible_size_whatever_the_data() {
    for size in [[1, 1], [5000, 3], [2, 5000]] {
        for value in [0.0, f64::NAN, f64::MAX, 1e-320] {
            let cells = size[0] * size[1];
            let values: Vec<f64> = (0..cells).map(|i| [value, -value][i % 2]).collect();
            let (width, pixels) =
                drawn(&Picture::new("Speed", "µm/s"), size, &vec![true; cells], &values);
            assert!((700..2000).contains(&width.max(pixels.len() / width)));
        }
    }
}

#[test]
fn an_animation_pads_a_narrow_picture_with_white() {
    let folder = tempfile::tempdir().unwrap();
    let [narrow, wide, both] = ["narrow", "wide", "both"].map(|name| folder.path().join(name));
    for (path, title) in [(&narrow, "a".repeat(3)), (&wide, "a".repeat(150))] {
        Picture::new(&title, "").write_png(path, [20, 1], &[true; 20], &[1.0; 20]).unwrap();
    }
    write_animation(&both, &[wide.clone(), narrow.clone()]).unwrap();
    let rows = |path, count| {
        let file = std::io::Cursor::new(fs::read(path).unwrap());
        let mut reader = png::Decoder::new(file).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let line = (0..count).map(|_| reader.next_frame(&mut bytes).unwrap().line_size).max();
        bytes.chunks(line.unwrap()).map(<[u8]>::to_vec).collect::<Vec<_>>()
    };
    assert!(rows(&both, 2) == rows(&wide, 1));
    for (padded, own) in rows(&both, 3).iter().zip(rows(&narrow, 1)) {
        let rest = padded.strip_prefix(&own[..]).unwrap();
        assert!(!rest.is_empty() && rest.iter().all(|&byte| byte == 255));
    }
}
