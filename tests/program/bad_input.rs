//! Mistakes are named, with exit code 2, before anything is written.

use insta::assert_snapshot;

use crate::desk::Desk;
use crate::images::{gzip, marked, png, tiff};
use crate::number;

/// Each command with its message.
#[track_caller]
pub(crate) fn refusals(desk: &Desk, commands: &[&str]) -> String {
    let before = desk.files("");
    let transcript = commands.iter().map(|command| {
        let outcome = desk.lbm(command).exits(2);
        assert_eq!((outcome.stdout.as_str(), &desk.files("")), ("", &before), "{command}");
        format!("$ lbm {command}\n{}\n", outcome.stderr)
    });
    transcript.collect()
}

#[test]
fn broken_images() {
    let (desk, voxels) = (Desk::new(), marked());
    let half = |bytes: Vec<u8>| bytes[..bytes.len() / 2].to_vec();
    desk.write("cut.tif", half(tiff(&voxels)));
    desk.write("cut.png", half(png(&voxels[..35])));
    desk.write("cut_5x7x11.raw.gz", half(gzip(&voxels)));
    desk.write("picture.tif", png(&voxels[..35]));
    desk.write("short_5x7x12.raw", &voxels);
    desk.write("nameless.raw", &voxels);
    let commands = [
        "permeability cut.tif --pore 0",
        "permeability cut.png --pore 0",
        "permeability cut_5x7x11.raw.gz --pore 0",
        "permeability picture.tif --pore 0",
        "permeability short_5x7x12.raw --pore 0",
        "inspect nameless.raw",
    ];
    assert_snapshot!(refusals(&desk, &commands));
}

#[test]
fn permeability_requests() {
    let desk = Desk::new();
    desk.write("a.tif", tiff(&marked()));
    let commands = [
        "permeability a.tif",
        "permeability a.tif --pore 1",
        "permeability a.tif --pore 0 --voxel 5.345",
        "permeability a.tif --pore 0 --voxel 5ms",
        "permeability a.tif --pore 0 --tau 0.5",
        "permeability a.tif --pore 0 --tolerance 1e-9",
        "permeability a.tif --pore 0 --crop 0:6,0:7,0:11",
        "permeability a.tif --pore 0 --crop :,:,3:4 --axis z",
    ];
    assert_snapshot!(refusals(&desk, &commands));
}

#[test]
fn unsound_cases() {
    let desk = Desk::with_case(
        "Case(
    domain: (size: (16, 16)),
    physics: SinglePhase(tau: 0.8),
    boundaries: {YMax: Wall(velocity: (0.1, 0))},
)",
    );
    desk.write(
        "flat.ron",
        r#"Case(
    domain: (size: ("1 mm", "0.1 mm"), spacing: "10 um"),
    physics: SinglePhase(viscosity: "1 cP"),
    boundaries: {XMin: Inlet(flow_rate: "1 uL/min"), XMax: Outlet()},
)"#,
    );
    let commands = [
        "run in.ron --set physics.tau=0.5",
        "run in.ron --set physics=SinglePhase(viscosity:0)",
        "run in.ron --set boundaries.YMax.velocity=(0,0.1)",
        "run in.ron --set boundaries.XMin=Inlet(mean_speed:0.01)",
        r#"run in.ron --set boundaries.XMin=Inlet(mean_speed:"0.01*tanh(t)") --set run.steps=9"#,
        "run in.ron --set physics.surface_tension=0.01",
        "run single-phase/chanel",
        "run flat.ron",
    ];
    assert_snapshot!(refusals(&desk, &commands));
}

#[test]
fn all_mistakes_are_reported_together() {
    let desk = Desk::with_case(
        r#"Case(
    domain: (size: ("2 mm", "0.4 mm"), spacing: "10 um"),
    physics: SinglePhase(density: 1000, viscosity: "1 mPa"),
    boundaries: {XMin: Inlet(mean_speed: "10 mm/s"), XMax: Outlte()},
    run: (setps: 100),
    output: (probes: {"far": ("3 mm", "0.2 mm")}),
)"#,
    );
    assert_snapshot!(refusals(&desk, &["check in.ron"]));
    let report = desk.lbm("run in.ron --json").exits(2).json();
    let lines = report["diagnostics"].as_array().unwrap().iter().map(|it| number(&it["line"]));
    assert_eq!(lines.collect::<Vec<_>>(), [3.0, 3.0, 4.0, 5.0, 6.0]);
}

#[test]
fn a_solid_outside_the_domain_is_named() {
    let desk = Desk::with_case(
        "Case(
    domain: (size: (16, 16)),
    physics: SinglePhase(tau: 0.8),
    solids: [Circle(centre: (40, 8), radius: 3)],
    run: (steps: 1),
)",
    );
    let outcome = desk.lbm("run in.ron --json").exits(0);
    assert!(outcome.json()["warnings"][0].as_str().unwrap().contains("no effect"));
    assert_snapshot!(outcome.stderr);
}

#[test]
fn sizes_beyond_32_bits_are_counted_and_refused() {
    let desk = Desk::with_case("Case(domain: (size: (1, 1, 1)), physics: SinglePhase(tau: 1))");
    for side in [620_u64, 1300] {
        let plan = desk.json(&format!(
            "check in.ron --set domain.size=({side},{side},{side}) --set run.steps=1"
        ));
        assert_eq!([&plan["cells"], &plan["fluid_nodes"]], [side.pow(3); 2]);
        // 19 populations of 4 bytes, and the fields while they are written.
        let per_node = number(&plan["memory_bytes"]) / side.pow(3) as f64;
        assert!((76.0..120.0).contains(&per_node), "{per_node}");
    }
    desk.write("a.tif", tiff(&marked()));
    let commands = [
        "run in.ron --set domain.size=(20000,20000,20000)",
        "permeability a.tif --pore 0 --refine 3000",
        "bench --size 20000",
    ];
    let is_amount = |word: &str| word.contains('.') && word.parse::<f64>().is_ok();
    let transcript = refusals(&desk, &commands);
    let words = transcript.split(' ').map(|word| if is_amount(word) { "[amount]" } else { word });
    assert_snapshot!(words.collect::<Vec<_>>().join(" "));
}
