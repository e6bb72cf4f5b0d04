//! Small flows with known answers, chosen for the faults that they expose.

use std::f64::consts::PI;

use serde_json::json;

use crate::desk::Desk;
use crate::{assert_close, number};

const BACKENDS: [&str; 2] = ["cpu", "interpreter"];

#[test]
fn a_body_force_gives_the_same_speed_in_every_output() {
    let desk = Desk::with_case(
        r#"Case(domain: (size: (8, 8, 8), periodic: [X, Y, Z]), run: (steps: 100),
            physics: SinglePhase(viscosity: 0.1, acceleration: (1e-5, 0, 0)),
            output: (probes: {"p": (3, 4.2, 8)}, pictures: false))"#,
    );
    for collision in ["Bgk", "Trt", "Mrt", "Regularised"] {
        for backend in BACKENDS {
            let summary = desk.json(&format!(
                "run in.ron --set physics.collision={collision} --backend {backend} --out out --force"
            ));
            let mut speeds = vec![
                number(&summary["results"]["mean_velocity"][0]),
                number(&summary["results"]["max_speed"]),
                number(&summary["probes"]["p"]["velocity"][0]),
                desk.column("out/series.csv", "mean_velocity.x").pop().unwrap(),
            ];
            if let Some(fields) = desk.read_with_vtk("out/fields_00000100.vti") {
                speeds.extend(fields["velocity"].as_array().unwrap().iter().map(|u| number(&u[0])));
            }
            speeds.into_iter().for_each(|speed| assert_close(speed, 1e-3, 2e-5));
        }
    }
}

#[test]
fn a_physical_channel_does_not_depend_on_its_spacing() {
    let desk = Desk::with_case(
        r#"Case(domain: (size: ("1 mm", "0.4 mm"), spacing: "20 um"),
            physics: SinglePhase(density: "800 kg/m3", viscosity: "2 mPa s"),
            boundaries: {XMin: Inlet(mean_speed: "10 mm/s"), XMax: Outlet(pressure: "2 Pa")},
            run: (time: "0.1 s"),
            output: (probes: {"up": ("0.3 mm", "0.2 mm"), "down": ("0.8 mm", "0.2 mm")}))"#,
    );
    let gradient = 12.0 * 2e-3 * 0.01 / 0.4e-3_f64.powi(2);
    for spacing in ["20um", "10um"] {
        let summary =
            desk.json(&format!("run in.ron --set domain.spacing={spacing} --out {spacing}"));
        let pressure = |probe: &str| number(&summary["probes"][probe]["pressure"]);
        assert_eq!(summary["units"], "SI");
        assert_close(number(&summary["probes"]["up"]["velocity"][0]), 0.015, 0.005);
        assert_close(pressure("up") - pressure("down"), gradient * 0.5e-3, 0.005);
        assert_close(pressure("down") - 2.0, gradient * 0.2e-3, 0.005);

        let series = desk.read(&format!("{spacing}/series.csv"));
        for title in ["time [s]", "max_speed [m/s]", "probes.up.pressure [Pa]"] {
            assert!(series.lines().next().unwrap().contains(title), "{title}");
        }
        let file = format!("{spacing}/fields_{:08}.vti", summary["steps"].as_u64().unwrap());
        let Some(fields) = desk.read_with_vtk(&file) else { continue };
        assert_eq!([&fields["velocity_unit"], &fields["pressure_unit"]], ["m/s", "Pa"]);
        assert_close(number(&fields["bounds"][1]), 1e-3, 1e-12);
        let speeds = fields["velocity"].as_array().unwrap().iter().map(|u| number(&u[0]));
        assert_close(speeds.fold(0.0, f64::max), 0.015, 0.01);
    }
}

#[test]
fn a_cavity_keeps_its_mass() {
    let desk = Desk::with_case(
        "Case(domain: (size: (33, 31)), boundaries: {YMax: Wall(velocity: (0.1, 0))},
            physics: SinglePhase(viscosity: 0.02, equilibrium: Compressible), run: (steps: 100000))",
    );
    for (precision, round_off) in [("f64", 1e-13), ("f32", 1e-5)] {
        let results = &desk.json(&format!("run in.ron --precision {precision}"))["results"];
        assert!(number(&results["max_speed"]) > 0.05);
        assert_close(number(&results["mass"]), 33.0 * 31.0, round_off);
    }
}

#[test]
fn the_waves_of_a_sudden_inflow_decay() {
    let desk = Desk::with_case(
        r#"Case(domain: (size: (200, 21)), physics: SinglePhase(viscosity: 0.05), run: (steps: 20000),
            boundaries: {XMin: Inlet(mean_speed: 0.05, ramp: 0), XMax: Outlet()},
            output: (observers: {"exit": Section(axis: X, at: 200)}))"#,
    );
    desk.json("run in.ron --out out");
    let (outflow, mass) =
        (desk.column("out/series.csv", "exit.flow_rate"), desk.column("out/series.csv", "mass"));
    assert!(outflow.iter().any(|&rate| rate > 1.2 * 0.05 * 21.0), "the start rings");
    for row in outflow.len() / 2..outflow.len() {
        assert_close(outflow[row], 0.05 * 21.0, 1e-3);
        assert_close(mass[row], mass[mass.len() - 1], 1e-4);
    }
}

#[test]
fn odd_sizes_keep_their_period() {
    for size @ [nx, ny, nz] in [[250, 17, 3], [13, 17, 19]] {
        // One shear wave along each axis; each decays at the rate of its own length.
        let wave = |axis: &str, length: usize| {
            format!(r#""1e-3*sin(2*pi*{axis}/{length})*exp(-0.1*(2*pi/{length})^2*t)""#)
        };
        let along_z = if nz > 3 { wave("z", nz) } else { "0".into() };
        let waves = format!("({}, {along_z}, {})", wave("y", ny), wave("x", nx));
        let desk = Desk::with_case(&format!(
            r#"Case(domain: (size: ({nx}, {ny}, {nz}), periodic: [X, Y, Z]), run: (steps: 41),
                physics: SinglePhase(viscosity: 0.1, equilibrium: Stokes), initial: (velocity: {waves}),
                output: (probes: {{"crest": ({}, 0, 0)}}, observers: {{"exact": Compare(velocity: {waves})}}))"#,
            nx as f64 / 4.0
        ));
        assert_eq!(desk.json("check in.ron")["size"], json!(size));
        for backend in BACKENDS {
            for layout in ["dense", "sparse"] {
                let summary =
                    desk.json(&format!("run in.ron --backend {backend} --layout {layout}"));
                assert_close(number(&summary["results"]["mass"]), (nx * ny * nz) as f64, 1e-9);
                assert!(number(&summary["results"]["exact"]["max_error"]) < 0.02, "{summary}");
                let crest = 1e-3 * (-0.1 * (2.0 * PI / nx as f64).powi(2) * 41.0).exp();
                assert_close(number(&summary["probes"]["crest"]["velocity"][2]), crest, 0.05);
            }
        }
    }
}

#[test]
fn mirrors_give_the_spectrum_of_the_whole_period() {
    let desk = Desk::new();
    let run = "run single-phase/kida-turbulent --set run.steps=30 --set output.pictures=false";
    desk.json(&format!("{run} --out whole"));
    let mirrors =
        ["XMin", "XMax", "YMin", "YMax", "ZMin", "ZMax"].map(|it| format!("{it}:Mirror")).join(",");
    desk.json(&format!(
        "{run} --out part --set domain=(size:(32,32,32)) --set boundaries={{{mirrors}}}"
    ));
    for column in ["wave_number", "energy_density"] {
        let [whole, part] =
            ["whole", "part"].map(|it| desk.column(&format!("{it}/spectrum.csv"), column));
        (3..12).for_each(|shell| assert_close(part[shell], whole[shell], 1e-3));
    }
}

#[test]
fn vortices_leave_by_a_neumann_outlet() {
    let desk = Desk::new();
    let run = desk.json("run single-phase/cylinder-re100 --set boundaries.XMax=Outlet(rule:Neumann) --set output.pictures=false");
    assert_close(number(&run["results"]["wake"]["strouhal"]), 0.3, 0.02);
}
