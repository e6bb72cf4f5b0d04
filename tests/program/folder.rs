//! The folder of a run.

use serde_json::Value;

use crate::desk::Desk;

const CHANNEL: &str = "run single-phase/channel --set run.steps=300";

#[test]
fn a_run_leaves_its_summary_fields_and_pictures() {
    let desk = Desk::new();
    let summary =
        desk.json(&format!("{CHANNEL} --set output.every=250 --set output.formats=[Vtk,Npz]"));
    assert_eq!(
        serde_json::from_str::<Value>(&desk.read("runs/channel/summary.json")).unwrap(),
        summary
    );
    let files = desk.files("runs/channel");
    for step in ["00000000", "00000250", "00000300"] {
        for name in ["fields_#.vti", "fields_#.npz", "speed_#.png", "pressure_#.png"] {
            assert!(files.contains(&name.replace('#', step)), "{name} of {step} in {files:?}");
        }
        assert!(desk.read("runs/channel/fields.pvd").contains(&format!("fields_{step}.vti")));
    }
    assert_eq!(desk.column("runs/channel/series.csv", "step").last(), Some(&300.0));
    desk.json(CHANNEL);
    assert_eq!(desk.files("runs"), ["channel", "channel-2"]);
}

#[test]
fn the_written_case_reruns_to_the_same_results() {
    let desk = Desk::new();
    let image = desk.write_image([30, 12, 1], |[x, y, _]| x / 3 != 4 || y > 5);
    desk.write(
        "cases/in.ron",
        format!(
            r#"Case(domain: (spacing: "7 um"), physics: SinglePhase(viscosity: "1.3 cP"),
            solids: [Image(path: "../{image}", pore: 0)], run: (time: "3 ms"),
            boundaries: {{XMin: Inlet(mean_speed: "3 mm/s"), XMax: Outlet(pressure: "1 bar")}},
            output: (probes: {{"gap": ("90 um", "60 um")}}))"#
        ),
    );
    let first = desk.json("run cases/in.ron --set physics.collision=Mrt --precision f64 --out a/b");
    let second = desk.json("run a/b/case.ron --out c");
    for key in ["steps", "time", "results", "probes", "engine"] {
        assert_eq!(first[key], second[key], "{key}");
    }
    assert_eq!(desk.read("a/b/case.ron"), desk.read("c/case.ron"));
}

#[test]
fn another_run_is_replaced_only_by_force_and_other_files_never() {
    let desk = Desk::new();
    desk.write("out/notes.txt", "mine");
    desk.write("out/fields_mine.vti", "mine");
    desk.json(&format!("{CHANNEL} --out out"));
    let summary = desk.read("out/summary.json");

    let again = "run single-phase/channel --set run.steps=400 --out out";
    assert!(desk.lbm(again).exits(2).stderr.contains("--force"));
    assert_eq!(desk.read("out/summary.json"), summary);

    desk.json(&format!("{again} --force"));
    assert!(desk.path("out/fields_00000400.vti").exists());
    assert!(!desk.files("out").iter().any(|name| name.contains("300")));
    assert_eq!([desk.read("out/notes.txt"), desk.read("out/fields_mine.vti")], ["mine"; 2]);
}

#[test]
fn a_run_does_not_replace_its_own_case_file() {
    let desk = Desk::new();
    let text = desk.lbm("cases single-phase/channel").stdout;
    desk.write("case.ron", &text);
    assert!(desk.lbm("run case.ron --out . --force").exits(2).stderr.contains("its own case file"));
    assert_eq!(desk.read("case.ron"), text);
}
