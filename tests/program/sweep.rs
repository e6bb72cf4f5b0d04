//! `lbm sweep`.

use insta::assert_snapshot;

use crate::bad_input::refusals;
use crate::desk::Desk;
use crate::{assert_close, number};

const SLIT: &str = "Case(domain: (size: (2, 8), periodic: [X]),
    physics: SinglePhase(viscosity: 0.1, acceleration: (1e-5, 0)), run: (until_steady: 1e-7, precision: F64))";
const SWEEP: &str = "sweep in.ron --threads 1 --result mean_velocity.x --out out";

#[test]
fn each_combination_has_a_row() {
    let desk = Desk::with_case(SLIT);
    desk.json(&format!(
        "{SWEEP} --vary physics.acceleration=(1e-5,0),(2e-5,0) --vary physics.viscosity=0.1,0.2"
    ));
    let table = desk.read("out/sweep.csv");
    let rows: Vec<&str> = table.lines().skip(1).collect();
    assert_eq!(rows.len(), 4, "{table}");
    for (row, drive) in rows.iter().zip([1e-4, 5e-5, 2e-4, 1e-4]) {
        assert_close(row.rsplit(',').next().unwrap().parse().unwrap(), 5.375 * drive, 1e-5);
    }
    assert!(desk.path("out/sweep.png").exists());
}

#[test]
fn failed_points_are_marked_and_the_others_run() {
    let desk = Desk::with_case(SLIT);
    let command =
        format!("{SWEEP} --set run.steps=3000 --vary physics.viscosity=-1,0.001,0.1 --json");
    let points = &desk.lbm(&command).exits(2).json()["points"];
    assert_eq!([0, 1, 2].map(|it| &points[it]["status"]), ["refused", "not converged", "steady"]);
    assert!(desk.read("out/sweep.csv").contains("-1,refused"));
}

#[test]
fn a_resumed_sweep_keeps_its_points() {
    let desk = Desk::with_case(SLIT);
    let first = desk.json(&format!("{SWEEP} --vary physics.viscosity=0.1"));
    let series = desk.read("out/point_0.1/series.csv");
    desk.lbm(&format!("{SWEEP} --vary physics.viscosity=0.2,0.1")).exits(2);
    let points =
        &desk.json(&format!("{SWEEP} --vary physics.viscosity=0.2,0.1 --resume"))["points"];
    assert_eq!(points[1], first["points"][0]);
    assert_eq!(desk.read("out/point_0.1/series.csv"), series);
    assert_close(number(&points[0]["results"]["mean_velocity.x"]), 5.375 * 5e-5, 1e-5);
}

#[test]
fn bad_sweeps() {
    let commands = [
        "sweep in.ron --vary physics.viscosity",
        "sweep in.ron --vary physics.viscosity=0.1,0.1",
        "sweep in.ron --vary physics.viscocity=0.1,0.2",
        "sweep in.ron --vary physics.viscosity=0.1 --result speed",
    ];
    assert_snapshot!(refusals(&Desk::with_case(SLIT), &commands));
}
