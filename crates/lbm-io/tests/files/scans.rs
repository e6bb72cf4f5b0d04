//! Published scans, which are kept outside the repository.

use lbm_io::{ReadOptions, read_image};

#[test]
fn scans_have_their_listed_porosity() {
    let Some(folder) = lbm_testing::shared("inputs") else { return };
    let open = |name| read_image(&folder.join(name), &ReadOptions::default()).unwrap();
    for (name, size, pore, porosity) in [
        ("berea_400.tif.gz", [400; 3], "0", "0.196453"),
        ("berea_block06_128x128x128_u8.raw.gz", [128; 3], "0", "0.184376"),
        ("berea_100_to_300.npz", [200; 3], "1", "0.198715"),
        ("bentheimer_240x240x240_u8.raw.gz", [240; 3], "255", "0.186751"),
        ("spherepack_200x200x200_u8.raw.gz", [200; 3], "0", "0.475001"),
        ("micromodel_berea.tif", [2900, 2320, 1], "255", "0.334135"),
        ("micromodel_grains.png", [1143, 579, 1], "white", "0.449860"),
    ] {
        let image = open(name);
        let pores = image.pores(Some(&pore.parse().unwrap())).unwrap();
        let share = pores.iter().filter(|&&pore| pore).count() as f64 / pores.len() as f64;
        assert_eq!((image.size(), format!("{share:.6}").as_str()), (size, porosity), "{name}");
    }

    // Two of the files are cuts of the TIFF stack, so three readers must agree on the axes.
    let whole = open("berea_400.tif.gz");
    for (name, pore, crop) in [
        ("berea_block06_128x128x128_u8.raw.gz", "0", "0:128,256:384,0:128"),
        ("berea_100_to_300.npz", "1", "100:300,100:300,100:300"),
    ] {
        let cut = whole.clone().crop(&crop.parse().unwrap()).unwrap();
        let expected = cut.pores(Some(&"white".parse().unwrap())).unwrap();
        assert!(open(name).pores(Some(&pore.parse().unwrap())).unwrap() == expected, "{name}");
    }
}
