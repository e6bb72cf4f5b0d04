//! What the tags and the description of a TIFF file say is obeyed or refused.

use std::fs;

use lbm_io::{ReadOptions, image_files, read_image, read_stated_voxel};

use crate::encoders::Tiff;
use crate::{read, read_with, voxels};

/// Pages of 3 × 2 pixels that count up from `first`.
fn counting(description: &str, pages: u8, first: u8) -> Vec<u8> {
    let tiff = Tiff { size: [3, 2], description: description.into(), ..Tiff::grey() };
    tiff.encode(&(first..first + 6 * pages).collect::<Vec<u8>>(), pages.into())
}

fn pixels(sizes: &str, children: &str) -> String {
    format!(
        r#"<Image><Pixels DimensionOrder="XYZCT" SizeX="3" SizeY="2" {sizes}>{children}</Pixels></Image>"#
    )
}

fn ome(body: &str) -> String {
    format!(r#"<?xml version="1.0"?><OME xmlns="ome" UUID="urn:own">{body}</OME>"#)
}

#[test]
fn channels_times_and_series_are_not_taken_for_slices() {
    let two_series = pixels(r#"SizeZ="2""#, "").repeat(2);
    for (description, cause, may_be_slices) in [
        (ome(&pixels(r#"SizeZ="2" SizeC="2""#, "")), "2 slices and 2 channels", false),
        (ome(&pixels(r#"SizeT="4""#, "<TiffData/>")), "4 time points", true),
        (ome(&two_series), "2 series", true),
        (ome(&pixels(r#"SizeZ="2""#, "")), "more series", true),
        (r#"{"shape": [2, 2, 2, 3], "axes": "ZCYX"}"#.into(), "2 slices and 2 channels", false),
        (r#"{"shape": [2, 2, 9, 9], "axes": "ZCYX"}"#.into(), "2 slices and 2 channels", false),
        (r#"{"shape": [4, 2, 3], "axes": "CYX"}"#.into(), "4 channels", true),
        ("shape=(2,2,2,3)".into(), "unnamed axis", false),
        (r#"{"shape": [2, 2, 3]}"#.into(), "several series", true),
        ("ImageJ=1\nimages=4\nchannels=4\n".into(), "4 channels", true),
        ("ImageJ=1\nimages=4\nslices=2\nframes=2\n".into(), "2 slices and 2 time points", false),
    ] {
        let bytes = counting(&description, 4, 0);
        let message = read("a.tif", &bytes).unwrap_err().to_string();
        assert!(message.contains(cause), "{description}: {message}");
        assert_eq!(message.contains("`ImageSource::size` 3x2x4"), may_be_slices, "{message}");
        let mut options = ReadOptions::default();
        options.size = Some([3, 2, 4]);
        let stack = read_with("a.tif", &bytes, &options).ok().map(|image| voxels(&image));
        assert_eq!(stack, may_be_slices.then(|| (0..24).collect()), "{description}");
    }
}

#[test]
fn one_directory_may_hold_all_slices() {
    let tiff = || Tiff { size: [3, 2], ..Tiff::grey() };
    let description = r#"{"shape": [1, 4, 2, 3], "truncated": true}"#.into();
    let volume = vec![(32997, vec![4]), (273, vec![8, 14, 20, 26]), (279, vec![6; 4])];
    for tiff in [Tiff { description, ..tiff() }, Tiff { tags: volume, ..tiff() }] {
        let image = read("a.tif", &tiff.encode(&(0..24).collect::<Vec<u8>>(), 1)).unwrap();
        assert_eq!((image.size(), voxels(&image)), ([3, 2, 4], (0..24).collect()));
    }
}

#[test]
fn fill_order_and_orientation_are_obeyed() {
    let bits = Tiff { size: [3, 2], bits: 1, tags: vec![(266, vec![2])], ..Tiff::grey() };
    assert_eq!(
        voxels(&read("a.tif", &bits.encode(&[0b001, 0b110], 1)).unwrap()),
        [1, 0, 0, 0, 1, 1]
    );
    for (orientation, shown) in (1..).zip([
        [0, 1, 2, 3, 4, 5],
        [2, 1, 0, 5, 4, 3],
        [5, 4, 3, 2, 1, 0],
        [3, 4, 5, 0, 1, 2],
        [0, 3, 1, 4, 2, 5],
        [3, 0, 4, 1, 5, 2],
        [5, 2, 4, 1, 3, 0],
        [2, 5, 1, 4, 0, 3],
    ]) {
        let tiff = Tiff { size: [3, 2], tags: vec![(274, vec![orientation])], ..Tiff::grey() };
        let image = read("a.tif", &tiff.encode(&[0, 1, 2, 3, 4, 5], 1)).unwrap();
        assert_eq!(voxels(&image), shown, "{orientation}");
        assert_eq!(image.size()[0], if orientation > 4 { 2 } else { 3 });
        assert_eq!(image.warnings().is_empty(), orientation == 1);
    }
}

#[test]
fn planar_tiles_are_put_together() {
    // Each of three planes is two tiles of 16 × 16, which hold 7 and 9.
    let tags = vec![
        (284, vec![2]),
        (322, vec![16]),
        (323, vec![16]),
        (324, (0..6).map(|tile| 8 + 256 * tile).collect()),
        (325, vec![256; 6]),
    ];
    let tiff = Tiff { size: [17, 2], channels: 3, photometric: 2, tags, ..Tiff::grey() };
    let image = read("a.tif", &tiff.encode(&[[7; 256], [9; 256]].concat().repeat(3), 1)).unwrap();
    assert_eq!(voxels(&image), [&[7; 16][..], &[9]].concat().repeat(2));
}

#[test]
fn a_strip_may_be_over_128_mib() {
    let mut data = vec![0; 12_000 * 11_200];
    data[12_000 * 11_199 + 5] = 1;
    let bytes = Tiff { size: [12_000, 11_200], ..Tiff::grey() }.encode(&data, 1);
    drop(data);
    assert_eq!(read("a.tif", &bytes).unwrap().value([5, 11_199, 0]), Some(1));
}

#[test]
fn ome_says_which_page_is_which_slice() {
    let swapped = r#"<TiffData IFD="0" FirstZ="2"/><TiffData IFD="1" PlaneCount="2"/>"#;
    let image = read("a.tif", &counting(&ome(&pixels(r#"SizeZ="3""#, swapped)), 3, 0)).unwrap();
    assert_eq!(voxels(&image), (6..18).chain(0..6).collect::<Vec<_>>());
    for (children, cause) in [
        (r#"<TiffData IFD="0"/><TiffData IFD="2" FirstZ="2"/>"#, "no page for plane 1"),
        (r#"<TiffData IFD="1" PlaneCount="3"/>"#, "names page 4 of 3"),
        (r#"<TiffData IFD="0"/>"#, "describes 3x2x3"),
    ] {
        let bytes = counting(&ome(&pixels(r#"SizeZ="3""#, children)), 3, 0);
        assert!(read("a.tif", &bytes).unwrap_err().to_string().contains(cause), "{cause}");
    }
}

#[test]
fn an_ome_set_is_read_from_any_file_or_from_its_folder() {
    let folder = tempfile::tempdir().unwrap();
    let [a, b] = ["a.ome.tif", "b.ome.tif"].map(|name| folder.path().join(name));
    let data = r#"<TiffData FirstZ="2" IFD="0"><UUID FileName="a.ome.tif">urn:own</UUID></TiffData>
        <TiffData IFD="0" PlaneCount="2"><UUID FileName="b.ome.tif">urn:b</UUID></TiffData>"#;
    fs::write(&a, counting(&ome(&pixels(r#"SizeZ="3""#, data)), 1, 12)).unwrap();
    let pointer = r#"<OME UUID="urn:b"><BinaryOnly MetadataFile="a.ome.tif"/></OME>"#;
    fs::write(&b, counting(pointer, 2, 0)).unwrap();
    for (path, files) in [(&*a, [&*a, &b]), (&b, [&b, &a]), (folder.path(), [&a, &b])] {
        let image = read_image(path, &ReadOptions::default()).unwrap();
        assert_eq!(voxels(&image), (0..18).collect::<Vec<_>>());
        assert_eq!(image_files(path), files);
    }
    fs::remove_file(&b).unwrap();
    let message = read_image(&a, &ReadOptions::default()).unwrap_err().to_string();
    assert!(message.contains("`b.ome.tif`, a file of its OME-TIFF set"), "{message}");
}

#[test]
fn ome_states_its_voxel() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.ome.tif");
    for (z, stated) in [
        (r#"PhysicalSizeZ="10.69""#, Some("5.345 × 5.345 × 10.69 µm")),
        (r#"PhysicalSizeZ="5345" PhysicalSizeZUnit="nm""#, Some("5.345 µm")),
        (r#"PhysicalSizeZ="5.345" PhysicalSizeZUnit="&#181;m""#, Some("5.345 µm")),
        ("", None),
    ] {
        let sizes = format!(r#"SizeZ="2" PhysicalSizeX="5.345" PhysicalSizeY="5.345" {z}"#);
        fs::write(&path, counting(&ome(&pixels(&sizes, "")), 2, 0)).unwrap();
        assert_eq!(read_stated_voxel(&path).unwrap().map(|it| it.to_string()).as_deref(), stated);
    }
}
