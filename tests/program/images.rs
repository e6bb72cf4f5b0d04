//! Images on their way through a run and into ParaView.

use std::io::{Cursor, Write};

use serde_json::json;
use tiff::encoder::{TiffEncoder, colortype::Gray8};

use crate::desk::Desk;

const SIZE: [usize; 3] = [5, 7, 11];
const SLICE: usize = SIZE[0] * SIZE[1];

/// 0 but for the voxel at (1, 2, 3).
pub(crate) fn marked() -> Vec<u8> {
    let mut voxels = vec![0; SLICE * SIZE[2]];
    voxels[3 * SLICE + 2 * SIZE[0] + 1] = 255;
    voxels
}

pub(crate) fn tiff(voxels: &[u8]) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes).unwrap();
    for slice in voxels.chunks(SLICE) {
        encoder.write_image::<Gray8>(SIZE[0] as u32, SIZE[1] as u32, slice).unwrap();
    }
    bytes.into_inner()
}

pub(crate) fn png(slice: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let encoder = png::Encoder::new(&mut bytes, SIZE[0] as u32, SIZE[1] as u32);
    encoder.write_header().unwrap().write_image_data(slice).unwrap();
    bytes
}

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn npy(voxels: &[u8]) -> Vec<u8> {
    let header = "{'descr': '|u1', 'fortran_order': False, 'shape': (11, 7, 5), }";
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes(), voxels].concat()
}

fn npz(voxels: &[u8]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file("im.npy", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(&npy(voxels)).unwrap();
    archive.finish().unwrap().into_inner()
}

#[test]
fn a_marked_voxel_keeps_its_place_from_every_format_to_vtk() {
    let desk = Desk::with_case(
        r#"Case(domain: (), physics: SinglePhase(viscosity: 0.1), run: (steps: 0),
            solids: [Image(path: "", pore: 0)], output: (pictures: false))"#,
    );
    let voxels = marked();
    let files = [
        ("a_5x7x11.raw", voxels.clone()),
        ("a_5x7x11.raw.gz", gzip(&voxels)),
        ("a.tif", tiff(&voxels)),
        ("a.npy", npy(&voxels)),
        ("a.npz", npz(&voxels)),
    ];
    files.iter().for_each(|(name, bytes)| desk.write(name, bytes));
    for (z, slice) in voxels.chunks(SLICE).enumerate() {
        desk.write(&format!("slices/s{z}.png"), png(slice));
    }
    for name in files.iter().map(|file| file.0).chain(["slices"]) {
        desk.json(&format!("run in.ron --set solids.0.path={name} --out out --force"));
        let Some(fields) = desk.read_with_vtk("out/fields_00000000.vti") else { continue };
        assert_eq!(fields["bounds"], json!([0.0, 5.0, 0.0, 7.0, 0.0, 11.0]), "{name}");
        assert_eq!(fields["solid_corners"], json!([[1.0, 2.0, 3.0]]), "{name}");
    }
}
