//! MetaImage and NRRD headers, and the voxel that they and ImageJ state.

use std::io::Read;

use lbm_io::{Image, ReadOptions, StatedVoxel, image_files, read_image, read_stated_voxel};
use tempfile::TempDir;

use crate::encoders::{Tiff, gzip};
use crate::{MARKER, SIZE, marked};

const MHD: &str = "ObjectType = Image\nNDims = 3\nDimSize = 5 7 11\nElementType = MET_USHORT\n";
const NRRD: &str =
    "NRRD0004\n# A comment\ntype: unsigned short\ndimension: 3\nsizes: 5 7 11\nsizes:=a note\n";

fn little() -> Vec<u8> {
    marked([2, 1], [0; 2]).concat()
}

/// A folder with data files, and the given one.
fn folder_with(name: &str, bytes: &[u8]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in [
        ("grès fin.raw", &little()[..]),
        ("big.raw", &[&b"two\nlines\n"[..], &marked([1, 2], [0; 2]).concat()].concat()),
        ("packed.raw.gz", &gzip(&little())),
        ("long.raw", &[0; 840]),
        ("secret.txt", b"password"),
        (name, bytes),
    ] {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    folder
}

fn read(name: &str, header: &str, data: &[u8]) -> Result<Image, String> {
    let folder = folder_with(name, &[header.as_bytes(), data].concat());
    read_image(&folder.path().join(name), &ReadOptions::default())
        .map_err(|it| it.fault.to_string())
}

fn voxel(name: &str, bytes: impl AsRef<[u8]>) -> Option<StatedVoxel> {
    read_stated_voxel(&folder_with(name, bytes.as_ref()).path().join(name)).unwrap()
}

#[track_caller]
fn assert_marked(image: Result<Image, String>, header: &str) {
    let image = image.unwrap_or_else(|error| panic!("{error}\n{header}"));
    assert_eq!((image.size(), image.value(MARKER)), (SIZE, Some(258)), "{header}");
    assert_eq!(image.histogram(), [(0, 384), (258, 1)], "{header}");
}

#[test]
fn the_marker_stays_under_every_header() {
    let mut zlib = Vec::new();
    flate2::read::ZlibEncoder::new(&little()[..], Default::default())
        .read_to_end(&mut zlib)
        .unwrap();
    let text = marked("258\n", "0 ").concat().into_bytes();
    let skipped = gzip(&[&b"abc"[..], &little()].concat());
    for (name, rest, data) in [
        ("a.mha", "ElementDataFile = LOCAL\n", little()),
        ("A.MHA", "CompressedData = True\r\nElementDataFile = Local\r\n", zlib),
        ("a.mha", "BinaryData = False\nElementDataFile = LOCAL\n", text.clone()),
        ("a.mhd", "ElementDataFile = grès fin.raw", vec![]),
        ("a.mhd", "ElementDataFile = packed.raw.gz\n", vec![]),
        ("a.mhd", "ElementByteOrderMSB = True\nHeaderSize = 10\nElementDataFile = big.raw", vec![]),
        (
            "a.mhd",
            "ElementDataFile = big.raw\nHeaderSize = −1\nBinaryDataByteOrderMSB = true",
            vec![],
        ),
        ("a.nrrd", "encoding: raw\nendian: little\n\n", little()),
        ("no_extension", "encoding: gz\r\nendian: little\r\nbyteskip: 3\r\n\r\n", skipped),
        ("a.nrrd", "encoding: ASCII\nkinds: domain domain domain\n\n", text),
        ("a.nhdr", "encoding: gzip\n\nendian: little\ndata file: ./packed.raw.gz\n", vec![]),
        ("a.NHDR", "encoding: raw\nendian: big\nline skip: 2\ndatafile: big.raw\n", vec![]),
        ("a.nhdr", "encoding: raw\nendian: big\nbyte skip: -1\ndata file: big.raw", vec![]),
    ] {
        let header = format!("{}{rest}", if rest.contains(" = ") { MHD } else { NRRD });
        assert_marked(read(name, &header, &data), &header);
        let packed = gzip(&[header.as_bytes(), &data].concat());
        assert_marked(read(&format!("{name}.gz"), "", &packed), &header);
    }
}

#[test]
fn headers_may_be_saved_as_windows_saves_them() {
    for (name, header) in [
        ("a.mhd", format!("{MHD}ElementDataFile\t=\t\"grès fin.raw\"\n")),
        ("a.nhdr", format!("{NRRD}encoding: raw\nendian: little\ndata file: grès fin.raw\n")),
    ] {
        let marked = format!("\u{feff}{}", header.replace('\n', "\r\n"));
        let wide = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let legacy = header.chars().map(|c| c as u8).collect();
        for bytes in [marked.into_bytes(), wide, legacy, header.replace('\n', "\r").into_bytes()] {
            assert_marked(read(name, "", &bytes), &header);
        }
        let moved = read(name, &header.replace("grès fin.raw", "D:\\Scans\\Grès fin.RAW"), &[]);
        assert!(moved.as_ref().unwrap().warnings()[0].contains("beside the header is read"));
        assert_marked(moved, &header);
    }
}

#[test]
fn metaimage_may_have_colons_and_a_footer() {
    let colons = format!("{MHD}ElementDataFile = LOCAL\n").replace(" =", ":");
    assert_marked(read("a.mha", &colons, &little()), &colons);
    let notes = format!("{MHD}ElementDataFile = grès fin.raw\n\nDimSize: of the scan\npore 0 0\n");
    assert_marked(read("a.mhd", &notes, &[]), &notes);
    for footer in [&[0; 64][..], &b"Scanned on a Monday. ".repeat(70)] {
        let image = read("a.mha", &colons, &[&little(), footer].concat());
        assert!(image.as_ref().unwrap().warnings()[0].contains("as a footer"));
        assert_marked(image, &colons);
    }
    assert!(read("a.mha", &colons, &little().repeat(2)).unwrap_err().contains("but 1540 follow"));
}

#[test]
fn directions_that_are_not_applied_are_warned_of() {
    for (directions, warnings) in [("1 0 0 0 1 0 0 0 1", 0), ("0 1 0 1 0 0 0 0 1", 1)] {
        let header = format!("{MHD}TransformMatrix = {directions}\nElementDataFile = LOCAL\n");
        assert_eq!(read("a.mha", &header, &little()).unwrap().warnings().len(), warnings);
    }
    for (directions, warnings) in [("(2,0,0) (0,2,0) (0,0,2)", 0), ("(2,0,0) (0,-2,0) (0,0,2)", 1)]
    {
        let header =
            format!("{NRRD}encoding: raw\nendian: little\nspace directions: {directions}\n\n");
        assert_eq!(read("a.nrrd", &header, &little()).unwrap().warnings().len(), warnings);
    }
}

#[test]
fn what_a_header_gets_wrong_is_named() {
    for (name, rest, cause) in [
        ("a.mhd", "", "lacks `ElementDataFile`"),
        ("a.mhd", "ElementDataFile = lost.raw", "its data file `lost.raw`"),
        ("a.mhd", "ElementDataFile = .", "not an ordinary file"),
        ("a.mhd", "ElementDataFile = long.raw", "770 bytes, but 840 are in `long.raw`"),
        ("a.mhd", "ElementDataFile = a.mhd", "truncated"),
        ("a.mhd", "ElementDataFile = LIST\na\nb", "must be in one file"),
        ("a.mhd", "ElementDataFile = s%03d.raw 1 11 1", "must be in one file"),
        ("a.mhd", "DimSize = 7 5 11\nElementDataFile = LOCAL", "two values for `DimSize`"),
        ("a.mha", "ElementNumberOfChannels = 3\nElementDataFile = LOCAL", "one value in each"),
        ("a.nrrd", "encoding: raw\n\n", "lacks `endian`"),
        ("a.nrrd", "encoding: bzip2\n\n", "only raw, gzip and ascii"),
        ("a.nrrd", "encoding: text\nkinds: list domain domain\n\n", "must lie in space"),
        ("a.nrrd", "encoding: text\nspace directions: none (1, 0) (0, 1)\n\n", "must lie in space"),
        ("a.nrrd", "encoding: text\n\n1 2 3", "385 values, but 3 follow"),
        ("a.nhdr", "encoding: text\ndata file: secret.txt", "value 1 is no whole number"),
    ] {
        let header = format!("{}{rest}", if name.starts_with("a.m") { MHD } else { NRRD });
        let message = read(name, &header, &[]).unwrap_err();
        assert!(message.contains(cause) && !message.contains("password"), "{rest}: {message}");
    }
    let folder = folder_with("big.mhd", MHD.as_bytes());
    let error = read_image(&folder.path().join("big.raw"), &ReadOptions::default()).unwrap_err();
    assert!(error.to_string().contains("name its header"), "{error}");
}

#[test]
fn the_files_of_an_image_are_listed_without_reading_it() {
    for (name, text, named) in [
        ("a.mhd", format!("{MHD}ElementDataFile = BIG.raw"), vec!["big.raw"]),
        ("a.mhd", format!("{MHD}ElementDataFile = lost.raw"), vec!["lost.raw"]),
        ("a.nhdr", format!("{NRRD}encoding: text\ndata file: secret.txt"), vec!["secret.txt"]),
        ("a.mha", format!("{MHD}ElementDataFile = LOCAL\n"), vec![]),
        ("a.mhd", "no header".into(), vec![]),
    ] {
        let folder = folder_with(name, text.as_bytes());
        let paths: Vec<_> = [name].iter().chain(&named).map(|it| folder.path().join(it)).collect();
        assert_eq!(image_files(&paths[0]), paths, "{text}");
    }
    let folder = folder_with("a10.raw", &[]);
    std::fs::write(folder.path().join("a9.raw"), []).unwrap();
    let slices = ["a9.raw", "a10.raw", "big.raw", "grès fin.raw", "long.raw", "packed.raw.gz"];
    assert_eq!(image_files(folder.path()), slices.map(|name| folder.path().join(name)));
}

#[test]
fn a_header_states_its_voxel_without_its_data() {
    for (rest, stated) in [
        ("ElementSpacing = 5.345 5.345 5.345\nDistanceUnits = um", Some("5.345 µm")),
        ("ElementSize = 0,002 0,002 0,004\nDistanceUnits = mm", Some("2 × 2 × 4 µm")),
        ("ElementSpacing = 5.345 5.345 5.345", Some("5.345 without a known unit")),
        ("ElementSpacing = 1 1 1", None),
        ("spacings: 2 2 0.002\nunits: \"µm\" \"microns\" \"mm\"", Some("2 µm")),
        (
            "space directions: (0,-5,0) (3, 0, 4) (-4,0,3)\nspace units: \"nm\" \"nm\" \"nm\"",
            Some("5 nm"),
        ),
        ("spacings: nan nan nan", None),
    ] {
        let found = if rest.contains(" = ") {
            voxel("a.mhd", format!("{MHD}{rest}\nElementDataFile = lost.raw"))
        } else {
            voxel("a.nrrd", format!("{NRRD}encoding: text\n{rest}\n\n"))
        };
        assert_eq!(found.map(|it| it.to_string()).as_deref(), stated, "{rest}");
    }
}

#[test]
fn imagej_states_its_voxel() {
    let tiff = |description: &str, bigtiff: bool| Tiff {
        description: description.into(),
        // As ImageJ stores a width of 5.345.
        resolution: vec![187_090, 1_000_000],
        big_endian: !bigtiff,
        bigtiff,
        ..Tiff::grey()
    };
    for (description, sides) in [
        ("ImageJ=1.54\nunit=micron\n", Some(vec![5.345e-6; 2])),
        ("ImageJ=1.54\nimages=11\nunit=\\u00B5m\nspacing=5.345\n", Some(vec![5.345e-6; 3])),
        ("ImageJ=1.54\nimages=11\nunit=µm\nzunit=mm\n", Some(vec![5.345e-6, 5.345e-6, 1e-3])),
        ("ImageJ=1.54\nimages=11\n", None),
        ("unit=inch", None),
    ] {
        for bytes in [false, true].map(|big| tiff(description, big).encode(&marked(1, 0), 11)) {
            for found in [voxel("a.tif", &bytes), voxel("a.tif.gz", gzip(&bytes))] {
                assert_eq!(found.map(|it| it.sides), sides, "{description}");
            }
        }
    }
}
