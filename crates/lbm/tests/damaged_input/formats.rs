//! Cases, tables, images and meshes.

use std::path::Path;

use lbm::{Case, MeshReport};
use lbm_io::{
    ReadOptions, SeriesColumns, read_columns, read_image, read_stated_voxel, read_time_series,
};

use crate::changes::try_all;
use crate::samples;

fn damage(names: &[&str], is_read: fn(&Path) -> bool) {
    let folder = samples();
    for path in names.iter().map(|name| folder.path().join(name)) {
        try_all(&path, || is_read(&path));
    }
}

/// An image that is read must be whole.
fn is_image(path: &Path) -> bool {
    let Ok(image) = read_image(path, &ReadOptions::default()) else { return false };
    let voxels: usize = image.histogram().iter().map(|(_, count)| count).sum();
    assert_eq!(voxels, image.size().iter().product::<usize>());
    true
}

fn is_image_with_voxel(path: &Path) -> bool {
    read_stated_voxel(path).is_ok_and(|voxel| voxel.is_some()) & is_image(path)
}

#[test]
fn case_file() {
    // One byte turns µm into m, and a large domain rightly takes much memory.
    const DOMAIN: &str = "domain=(size: (8 um, 6 um), spacing: 2 um)";
    damage(&["case.ron"], |path| Case::load(path, &[DOMAIN.into()]).is_ok());
}

#[test]
fn csv() {
    damage(&["series.csv"], |path| read_time_series(path, SeriesColumns::default()).is_ok());
    damage(&["table.csv"], |path| read_columns(path, &["x", "y"], &["radius"]).is_ok());
}

#[test]
fn raw_and_png() {
    damage(&["image_3x2x2.raw", "image_3x2x2.raw.gz", "slice.png"], is_image);
}

#[test]
fn tiff() {
    damage(&["imagej.tif"], is_image_with_voxel);
    damage(&["lzw.tif"], is_image);
}

#[test]
fn numpy() {
    damage(&["array.npy", "archive.npz"], is_image);
}

#[test]
fn metaimage_and_nrrd() {
    damage(&["detached.mhd", "attached.nrrd"], is_image_with_voxel);
    damage(&["packed.mha", "detached.nhdr"], is_image);
}

#[test]
fn stl() {
    damage(&["ascii.stl", "binary.stl"], |path| MeshReport::of(path).is_ok());
}
