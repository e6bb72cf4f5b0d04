//! Pore selections, sizes and crops.

use lbm_io::{Crop, PoreSelection, parse_size};

use crate::{marked, read};

#[test]
fn values_lists_and_inclusive_ranges_select() {
    let image = read("a_5x1.raw", &[0, 1, 2, 89, 90]).unwrap();
    let pores = |text: &str| -> String {
        let mask = image.pores(Some(&text.parse().unwrap())).unwrap();
        mask.into_iter().map(|pore| if pore { '.' } else { '#' }).collect()
    };
    assert_eq!(pores("0"), ".####");
    assert_eq!(pores("1, 2"), "#..##");
    assert_eq!(pores("0..89"), "....#");
    assert_eq!(pores("-3..0,90"), ".###.");
    assert_eq!(pores("White"), "###..");
    for text in ["", "grey", "9..1", "1,,2", "0.5", "1.."] {
        assert!(text.parse::<PoreSelection>().is_err(), "{text}");
    }
}

#[test]
fn a_missing_or_unmatched_selection_lists_the_choices() {
    let image = read("a_4x1.raw", &[0, 255, 255, 255]).unwrap();
    assert_eq!(
        image.pores(None).unwrap_err().fault.to_string(),
        "say which values are pore space with `ImageSource::pore`; the choices give
  `ImageSource::pore` 0      porosity 0.250000
  `ImageSource::pore` 255    porosity 0.750000
  `ImageSource::pore` white  porosity 0.750000
  `ImageSource::pore` black  porosity 0.250000"
    );
    let unmatched = image.pores(Some(&"1".parse().unwrap())).unwrap_err().fault.to_string();
    assert!(unmatched.starts_with(
        "no voxel matches `ImageSource::pore` 1; the choices give\n  `ImageSource::pore` 0 "
    ));
    let greys = read("a_16x16.raw", &(0..=255).collect::<Vec<_>>()).unwrap();
    assert!(
        greys
            .pores(None)
            .unwrap_err()
            .to_string()
            .contains("`ImageSource::pore` 0..127 sets a threshold")
    );
}

#[test]
fn sizes_parse_in_two_and_three_dimensions() {
    assert_eq!(parse_size("128x64x32"), Ok([128, 64, 32]));
    assert_eq!(parse_size("640X480"), Ok([640, 480, 1]));
    for text in ["128", "0x4x4", "1x2x3x4", "4x-4"] {
        assert!(parse_size(text).is_err(), "{text}");
    }
}

#[test]
fn crops_shift_the_marker_and_stay_inside() {
    let image = read("a_5x7x11.raw", &marked(9, 0)).unwrap();
    let crop = |text: &str| image.clone().crop(&text.parse().unwrap());
    let part = crop("1:3,:4,2:").unwrap();
    assert_eq!((part.size(), part.value([0, 2, 1])), ([2, 4, 9], Some(9)));
    assert_eq!(part.histogram(), [(0, 71), (9, 1)]);
    let slice = crop(":,:,3:4").unwrap().crop(&"1:2,2:3".parse().unwrap()).unwrap();
    assert_eq!(slice.histogram(), [(9, 1)]);
    let outside = crop("0:5,0:8,0:1").unwrap_err().fault.to_string();
    assert_eq!(outside, "the crop 0:8 along y is not within the image's 0:7");
    assert!(crop("0:2,0:2").unwrap_err().to_string().contains("third range"));
    for text in ["0:4", "4:4,0:1", "0-4,0-4", "0:1,0:1,0:1,0:1"] {
        assert!(text.parse::<Crop>().is_err(), "{text}");
    }
}
