//! Files as people save them, and the voxel size that an image states.

use serde_json::json;

use crate::desk::Desk;
use crate::images::marked;

const PLAIN: &str = r#"Case(
    domain: (size: ("50 um", "70 um", "110 um"), spacing: "10 um"),
    physics: SinglePhase(viscosity: "1.5e-3 Pa s", acceleration: (0, "-2 m/s2", 0)),
    solids: [Image(path: "a_5x7x11.raw", pore: 0)],
    boundaries: {
        XMin: Inlet(flow_rate: Series(path: "q.csv", time_unit: "1 ms", unit: "1 uL/min")),
        XMax: Outlet(),
    },
    run: (steps: 20),
    output: (pictures: false, formats: []),
)"#;

fn nrrd(spacings: &str, unit: &str) -> Vec<u8> {
    let header = format!(
        "NRRD0004\ntype: uint8\ndimension: 3\nsizes: 5 7 11\nencoding: raw\nspacings: {spacings}\n\
         units: {unit:?} {unit:?} {unit:?}\n\n"
    );
    [header.as_bytes(), &marked()].concat()
}

#[test]
fn a_case_from_a_word_processor_gives_the_plain_one_s_result() {
    let desk = Desk::with_case(PLAIN);
    desk.write("a_5x7x11.raw", marked());
    desk.write("q.csv", "0,0.5\n0.25,1.5\n");
    let typed = (PLAIN.replace("spacing: \"10 um\"", "spacing: FromImage").replace(" um", " µm"))
        .replace("\"1.5e-3 Pa s\"", "“1.5 mPa·s”")
        .replace("-2 m/s2", "−2 m/s²")
        .replace("uL", "µL")
        .replace("a_5x7x11.raw", "Mes données\\\\grès.NRRD")
        .replace("q.csv", "Mes données/débit.CSV")
        .replace("    ", "\t")
        .replace('\n', "\r\n");
    let wide: Vec<u8> =
        format!("\u{feff}{typed}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    desk.write("TYPED.RON", wide);
    desk.write("Mes données/grès.NRRD", nrrd("0.01 0.01 0.01", "mm"));
    desk.write(
        "Mes données/débit.CSV",
        b"Pompe 1\r\n\r\nD\xE9bit (\xB5L/min);Temps (ms)\r\n0,5;0\r\n;\r\n1,5;0,25\r\n",
    );
    let (plain, typed) = (desk.json("run in.ron"), desk.json("run TYPED.RON"));
    assert!(crate::number(&plain["results"]["max_speed"]) > 0.0);
    assert_eq!(plain["results"], typed["results"]);
    assert!(!desk.read("runs/TYPED/case.ron").contains("FromImage"));
}

#[test]
fn a_stated_voxel_is_shown_and_held_against_the_spacing() {
    let desk = Desk::with_case(
        r#"Case(domain: (spacing: FromImage), physics: SinglePhase(viscosity: "1 cP"),
            solids: [Image(path: "cubes.nrrd", pore: 0)])"#,
    );
    desk.write("cubes.nrrd", nrrd("5.345 5.345 5.345", "um"));
    desk.write("bricks.nrrd", nrrd("2 2 5", "um"));
    desk.write("bare.nrrd", nrrd("2 2 2", ""));
    assert_eq!(desk.json("inspect cubes.nrrd")["voxel"], json!(5.345e-6));
    assert!(desk.lbm("inspect cubes.nrrd").stdout.contains("5.345 µm"));
    assert!(desk.warnings("inspect bricks.nrrd").contains("not cubes"));
    assert_eq!(desk.json("inspect bricks.nrrd --crop :,:,3:4")["voxel"], json!(2e-6));
    assert_eq!(desk.json("inspect bare.nrrd")["voxel"], json!(null));
    for (changes, code, said) in [
        (
            "solids.0.path=bricks.nrrd",
            2,
            "its voxels are 2 × 2 × 5 µm, but the lattice needs cubes",
        ),
        ("solids.0.path=bare.nrrd", 2, "states a voxel of 2 without a known unit"),
        ("solids=[]", 2, "there is no `Image`"),
        ("domain.spacing=5um", 0, "states a voxel of 5.345 µm, which is not `domain.spacing`"),
        ("domain.spacing=2um --set solids.0.path=bricks.nrrd", 0, "each becomes a cubic cell"),
    ] {
        let stderr = desk.lbm(&format!("check in.ron --set {changes}")).exits(code).stderr;
        assert!(stderr.contains(said), "{changes}: {stderr}");
    }
}
