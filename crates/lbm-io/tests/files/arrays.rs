//! Images that come as arrays, held to the `.npy` files of the same arrays.

use lbm_io::{ArrayElement, Image, ImageFault};
use ndarray::{Array, Array3, ArrayView, Dimension, ShapeBuilder, arr0, array, s};

use crate::{MARKER, SIZE, marked, read, voxels};

fn npy(dtype: &str, shape: &[usize], values: impl Iterator<Item = u8>) -> Vec<u8> {
    let sides: String = shape.iter().map(|side| format!("{side}, ")).collect();
    let header = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({sides})}}\n");
    let length = (header.len() as u16).to_le_bytes();
    let start = [b"\x93NUMPY\x01\x00".as_slice(), &length, header.as_bytes()].concat();
    start.into_iter().chain(values).collect()
}

fn assert_like_file<T: ArrayElement, D: Dimension, const N: usize>(
    array: ArrayView<T, D>,
    dtype: &str,
    to_bytes: fn(T) -> [u8; N],
) {
    let file = npy(dtype, array.shape(), array.iter().flat_map(|&value| to_bytes(value)));
    let [of_file, of_array] = [read("a.npy", &file), Image::from_array("a", array)].map(|image| {
        let image = image.map_err(|error| error.fault.to_string())?;
        let white = image.pores(Some(&"white".parse().unwrap())).ok();
        Ok::<_, String>((image.size(), image.sample_type(), voxels(&image), white))
    });
    assert_eq!(of_array, of_file);
}

#[test]
fn every_type_gives_the_image_or_the_error_of_its_file() {
    assert_like_file(array![[true, false, false]].view(), "|b1", |it| [u8::from(it)]);
    assert_like_file(array![[0, 255], [7, 7]].view(), "|u1", u8::to_le_bytes);
    assert_like_file(array![[[0, 65535]], [[300, 7]]].view(), "<u2", u16::to_le_bytes);
    assert_like_file(array![[0, u32::MAX]].view(), "<u4", u32::to_le_bytes);
    assert_like_file(array![[-1, 1]].view(), "|i1", i8::to_le_bytes);
    assert_like_file(array![[-300, 1]].view(), "<i2", i16::to_le_bytes);
    assert_like_file(array![[i32::MIN, 1]].view(), "<i4", i32::to_le_bytes);
    assert_like_file(array![[i64::MIN, 1]].view(), "<i8", i64::to_le_bytes);
    for last in [5, u64::MAX] {
        assert_like_file(array![[0, last]].view(), "<u8", u64::to_le_bytes);
    }
    for last in [-2.0, 0.5, f32::NAN] {
        assert_like_file(array![[0.0, last]].view(), "<f4", f32::to_le_bytes);
        assert_like_file(array![[0.0, last.into()]].view(), "<f8", f64::to_le_bytes);
    }
    for shape in [&[][..], &[4], &[0, 4], &[2, 2, 2, 2]] {
        assert_like_file(Array::zeros(shape).view(), "|u1", u8::to_le_bytes);
    }
}

#[test]
fn the_order_in_memory_does_not_matter() {
    let [nx, ny, nz] = SIZE;
    let standard = Array3::from_shape_vec([nz, ny, nx], marked(9u8, 0)).unwrap();
    let mut fortran = Array3::zeros([nz, ny, nx].f());
    fortran.assign(&standard);
    let mut larger = Array3::ones([nz, 2 * ny, nx]);
    let scattered = s![..;-1, ..;2, ..;-1];
    larger.slice_mut(scattered).assign(&standard);
    for view in [standard.view(), fortran.view(), larger.slice(scattered)] {
        let image = Image::from_array("a", view).unwrap();
        assert_eq!((image.size(), image.value(MARKER)), (SIZE, Some(9)));
        assert_eq!(image.pores(Some(&"9".parse().unwrap())).unwrap(), marked(true, false));
        let part = image.crop(&"1:3,2:3,3:4".parse().unwrap()).unwrap();
        assert_eq!(voxels(&part), [9, 0]);
    }
}

#[test]
fn an_array_beyond_the_limit_is_refused_by_its_name() {
    let voxel = arr0(0u8);
    let error = Image::from_array("the scan", voxel.broadcast([6000; 3]).unwrap()).unwrap_err();
    assert!(matches!(error.fault, ImageFault::BeyondLimit(_)));
    assert!(error.to_string().starts_with("the scan: 6000x6000x6000 at 8 bits"), "{error}");
}
