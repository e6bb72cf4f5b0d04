//! VTK image data, Avizo lattices, BMP slices, numbers as text and signed bytes.

use std::io::Read;
use std::process::Command;

use lbm_io::{Fields, PoreSelection, ReadOptions, read_image, read_stated_voxel};

use crate::encoders::gzip;
use crate::{SIZE, marked, read, read_folder, read_with, voxels};

fn keyed(key: &str) -> ReadOptions {
    let mut options = ReadOptions::default();
    options.key = Some(key.into());
    options
}

fn stated(name: &str, bytes: &[u8]) -> Option<String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), bytes).unwrap();
    read_stated_voxel(&folder.path().join(name)).unwrap().map(|voxel| voxel.to_string())
}

#[track_caller]
fn assert_refused(name: &str, bytes: impl AsRef<[u8]>, cause: &str) {
    let message = read(name, bytes.as_ref()).unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn what_vtk_writes_is_read() {
    use crate::results::{PYTHON, has_vtk};
    if !has_vtk() {
        return;
    }
    let (folder, script) = (tempfile::tempdir().unwrap(), include_str!("vtk_images.py"));
    assert!(
        Command::new(PYTHON).args(["-c", script]).arg(folder.path()).status().unwrap().success()
    );
    let files: Vec<_> = folder.path().read_dir().unwrap().map(|it| it.unwrap().path()).collect();
    assert_eq!(files.len(), 48);
    for path in files {
        let image = read_image(&path, &keyed("labels")).unwrap();
        assert_eq!((image.size(), voxels(&image)), (SIZE, (-100..285).collect()), "{path:?}");
    }
}

#[test]
fn our_own_field_files_are_read_with_their_spacing() {
    let folder = tempfile::tempdir().unwrap();
    let (path, fluid) = (folder.path().join("fields.vti"), marked(false, true));
    let fields = Fields {
        size: SIZE,
        spacing: 5.345e-6,
        row_spacing: None,
        origin: [0.0; 3],
        length_unit: "m",
        fluid: &fluid,
        fields: &[],
    };
    fields.write_vti(&path).unwrap();
    assert_eq!(voxels(&read_image(&path, &ReadOptions::default()).unwrap()), marked(1, 0));
    assert_eq!(read_stated_voxel(&path).unwrap().unwrap().cube(), Some(5.345e-6));
}

#[test]
fn pieces_components_and_spacing_of_a_vti_file_count() {
    let piece = |extent: &str, attributes: &str, values: &str| {
        let array = format!(r#"<DataArray type="UInt8" Name="a" format="ascii" {attributes}>"#);
        format!(
            r#"<Piece Extent="{extent}"><PointData>{array}{values}</DataArray></PointData></Piece>"#
        )
    };
    let file = |pieces: &str| {
        let grid = r#"<ImageData WholeExtent="0 2 0 1 0 0" Spacing="2 3 9">"#;
        format!(r#"<VTKFile type="ImageData">{grid}{pieces}</ImageData></VTKFile>"#)
    };
    let (left, right) = (piece("0 1 0 1 0 0", "", "0 1 3 4"), piece("1 2 0 1 0 0", "", "1 2 4 5"));
    let both = file(&format!("{right}{left}"));
    assert_eq!(voxels(&read("a.vti", both.as_bytes()).unwrap()), [0, 1, 2, 3, 4, 5]);
    assert_eq!(stated("a.vti", both.as_bytes()).unwrap(), "2 × 3 without a known unit");
    let mirrored = both.replace("Spacing", r#"Direction="-1 0 0 0 1 0 0 0 1" Spacing"#);
    assert!(read("a.vti", mirrored.as_bytes()).unwrap().warnings()[0].contains("mirrors"));
    assert_refused("a.vti", file(&left.repeat(2)), "do not make up 3x2");
    assert_refused(
        "a.vti",
        file(&piece("0 2 0 1 0 0", r#"NumberOfComponents="3""#, "")),
        "3 components",
    );
    assert_refused(
        "a.vti",
        file(&piece("0 2 0 1 0 0", "", "1 2")),
        "6 values, but its array holds 2",
    );
    let second = both.replace("</PointData>", r#"<DataArray Name="b"/></PointData>"#);
    assert_refused("a.vti", second, "several arrays (a, b)");
    assert_refused("a.vti", r#"<VTKFile type="PolyData"/>"#, "`PolyData`");
}

fn avizo(encoding: &str, fields: &str, data: &[u8]) -> Vec<u8> {
    let header = format!(
        "# Avizo {encoding} 2.1\n\ndefine Lattice 5 7 11\n\nParameters {{\n  Materials {{\n    \
         Exterior {{ Id 1 }}\n  }}\n  Units {{\n    Coordinates \"µm\"\n  }}\n  \
         BoundingBox 1 22.38 0 32.07 -53.45 0,\n  CoordType \"uniform\"\n}}\n\n{fields}\n\n\
         # Data section follows\n@1\n"
    );
    [header.as_bytes(), data, b"\n"].concat()
}

#[test]
fn avizo_lattices_are_read_in_every_encoding() {
    const LITTLE: &str = "BINARY-LITTLE-ENDIAN";
    let mut zipped = Vec::new();
    let bytes = marked(200, 0);
    flate2::read::ZlibEncoder::new(&bytes[..], Default::default())
        .read_to_end(&mut zipped)
        .unwrap();
    // The marker is value 116 of 385.
    let runs = [115, 0, 0x82, 0, 200, 127, 0, 127, 0, 14, 0];
    let zip_field = format!("Lattice {{ byte Data }} @1(HxZip,{})", zipped.len());
    for (encoding, fields, data) in [
        ("3D ASCII", "Lattice { byte Labels } @1", marked("200 \n", "0 \n").concat().into_bytes()),
        (LITTLE, "Lattice { byte Labels } = @1", bytes.clone()),
        (LITTLE, "Lattice { ushort Data } @1", marked([200, 0], [0; 2]).concat()),
        ("BINARY", "Lattice { short Data } @1", marked([0, 200], [0; 2]).concat()),
        (LITTLE, "Lattice { byte Labels } @1(HxByteRLE,11)", runs.into()),
        (LITTLE, &zip_field, zipped.clone()),
    ] {
        let file = avizo(encoding, fields, &data);
        let image = read("a.am", &file).unwrap();
        assert_eq!((image.size(), voxels(&image)), (SIZE, marked(200, 0)), "{fields}");
        assert_eq!(stated("a.am", &file).unwrap(), "5.345 µm");
        assert_refused("a.am", &file[..file.len() - 5], "truncated");
    }
    let two = [&b"\n@2\n".repeat(385)[..770], b"\n@2\n", &bytes].concat();
    let two = avizo(LITTLE, "Lattice { byte[2] A } @1\nLattice { byte B } @2", &two);
    assert_refused("a.am", &two, "several arrays (A, B)");
    assert_eq!(voxels(&read_with("a.am", &two, &keyed("B")).unwrap()), marked(200, 0));
    assert!(read_with("a.am", &two, &keyed("A")).unwrap_err().to_string().contains("2 components"));
    let text = String::from_utf8(avizo("ASCII", "Lattice { byte A } @1", b"0")).unwrap();
    assert_refused("a.am", text.replace("uniform", "stacked"), "`stacked`");
    assert_refused("a.am", text.replace("define Lattice", "define Nodes"), "no `Lattice`");
}

/// 5 × 7 pixels. A negative height puts the top row first. Index 0 of a palette is white.
fn bmp(bits: u32, height: i32, compression: u32, rows: &[u8]) -> Vec<u8> {
    let palette: &[u8] = if bits > 8 { &[] } else { &[255, 255, 255, 0, 0, 0, 0, 0] };
    let (colours, start) = (palette.len() as u32 / 4, 54 + palette.len() as u32);
    let header =
        [0, 0, start, 40, 5, height as u32, 1 | bits << 16, compression, 0, 0, 0, colours, 0];
    [b"BM", header.map(u32::to_le_bytes).as_flattened(), palette, rows].concat()
}

#[test]
fn bmp_slices_keep_their_rows_and_their_indices() {
    for (bits, height, compression) in
        [(1, 7, 0), (4, 7, 0), (8, 7, 0), (8, -7, 0), (8, 7, 1), (24, 7, 0)]
    {
        let row = |row: &[u8]| match bits {
            1 => vec![row[1] << 6, 0, 0, 0],
            4 => vec![row[1], 0, 0, 0],
            8 if compression == 1 => vec![1, 0, 1, row[1], 3, 0, 0, 0],
            8 => [row, &[0; 3]].concat(),
            _ => row.iter().flat_map(|&grey| [grey; 3]).chain([0]).collect(),
        };
        let slice = |(z, slice): (usize, &[u8])| {
            let mut rows: Vec<_> = slice.chunks(5).map(row).collect();
            if height > 0 {
                rows.reverse();
            }
            (format!("s{z}.BMP"), bmp(bits, height, compression, &rows.concat()))
        };
        let files: Vec<_> = marked(1, 0).chunks(35).enumerate().map(slice).collect();
        let image = read_folder(&files).unwrap();
        assert_eq!((image.size(), voxels(&image)), (SIZE, marked(1, 0)), "{bits} {height}");
        let white = image.pores(Some(&PoreSelection::White)).unwrap();
        assert_eq!(white, marked(bits > 8, bits <= 8));
        assert_refused("a.bmp", &files[0].1[..files[0].1.len() - 5], "truncated");
    }
}

#[test]
fn numbers_in_text_are_read_as_numbers() {
    let rows = |separator: &str| -> String {
        marked("1", "0").chunks(5).map(|row| row.join(separator) + "\r\n").collect()
    };
    for text in [
        marked("1\n", "0\n").concat(),
        marked("1.000000000000000000e+00 ", "0.000000000000000000e+00 ").concat(),
        format!("\u{feff}# 5 µm\n{}", rows("\t")),
        rows(","),
        rows(""),
    ] {
        for name in ["a_5x7x11.dat", "a_5x7x11.raw", "a_5x7x11_u8.txt"] {
            assert_eq!(voxels(&read(name, text.as_bytes()).unwrap()), marked(1, 0), "{text}");
        }
        assert_eq!(read("a_5x7x11.dat.gz", &gzip(text.as_bytes())).unwrap().size(), SIZE);
    }
    let text = marked("1\n", "0\n").concat();
    assert_refused("a_5x7x22.dat", &text, "holds 385 as text");
    assert_refused("a.dat", "0 1 ".repeat(32), "fits 4x4x4 as text");
    assert_refused("a_2x1.dat", "0 0.5", "value 2 is no whole number");
    assert_eq!(voxels(&read("a_2x2.raw", b"0110").unwrap()), [48, 49, 49, 48]);
    let scan = [vec![b'2'; 9744], (0..=255).collect()].concat();
    assert_eq!(read("a_100x100.raw", &scan).unwrap().value([0, 0, 0]), Some(50));
}

#[test]
fn a_negative_label_or_the_name_makes_bytes_signed() {
    for (name, labels, value) in [
        ("a_5x7x11.raw", "-1", -1),
        ("a_5x7x11.raw", "-1,0", -1),
        ("a_5x7x11_int8.raw", "0", -1),
        ("a_5x7x11.raw", "-1,255", 255),
        ("a_5x7x11_u8.raw", "-1", 255),
    ] {
        let mut options = ReadOptions::default();
        options.labels = labels.parse().ok();
        let image = read_with(name, &marked(255, 0), &options).unwrap();
        assert_eq!(voxels(&image), marked(value, 0), "{name} {labels}");
    }
}
