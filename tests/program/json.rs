//! With `--json`, standard output is one object that holds the promised keys.

use serde_json::{Value, json};

use crate::desk::Desk;

/// Each of the paths, which spaces separate, must lead to a value.
#[track_caller]
fn assert_holds(object: &Value, paths: &str) {
    for path in paths.split_whitespace() {
        let value = object.pointer(&format!("/{path}"));
        assert!(value.is_some_and(|value| !value.is_null()), "no {path} in {object:#}");
    }
}

#[test]
fn commands_on_images() {
    let desk = Desk::new();
    let image = desk.write_image([6, 5, 4], |[_, y, _]| y < 4);
    let report = desk.json(&format!("inspect {image} --pore 0"));
    assert_eq!((&report["size"], &report["porosity"]), (&json!([6, 5, 4]), &json!(0.8)));

    let result = desk.json(&format!("permeability {image} --pore 0 --voxel 1um"));
    assert_holds(&result, "size porosity mlups seconds warnings axes/y/k_md axes/z/k_md");
    assert_holds(
        &result["axes"]["x"],
        "k_voxel2 k_m2 k_md error_estimate converged steps connected_porosity tortuosity",
    );
    assert_eq!(desk.json(&format!("bench --image {image} --pore 0 --steps 2"))["fluid_nodes"], 96);
}

#[test]
fn commands_on_cases() {
    let desk = Desk::new();
    let summary = desk.json("run single-phase/channel");
    assert_eq!([&summary["status"], &summary["units"]], ["finished", "lattice"]);
    assert_holds(&summary, "steps backend mlups warnings probes/up/velocity/1 probes/up/pressure");
    assert_holds(&summary["results"], "mass mean_velocity/1 max_speed fluids");

    let plan = desk.json("check single-phase/pipe");
    assert_holds(&plan, "size time_step tau mach reynolds memory_bytes warnings");
    assert_holds(&desk.json("cases"), "cases/0/name cases/0/title");
    assert_holds(&desk.json("cases single-phase/pipe"), "name text");

    let validation = desk.json("validate single-phase/channel");
    assert_holds(&validation, "passed cases/0/name cases/0/passed");
    assert_holds(
        &validation["cases"][0]["checks"][0],
        "quantity value reference tolerance source passed",
    );

    let bench = desk.json("bench d3q19-trt --size 16 --steps 4");
    assert_holds(&bench, "model backend mlups set_up_seconds bytes_per_node bandwidth_share");
    assert!(desk.json("bench cavity --size 16 --seconds 0.01")["steps"].as_u64().unwrap() > 0);
    assert!(desk.json("bench --list")["models"].as_array().unwrap().contains(&"cavity".into()));
}

#[test]
fn refusals_are_objects_too() {
    for command in ["run nothing.ron", "inspect nothing.tif", "bench d9q9", "run --no-such-flag"] {
        assert_holds(&Desk::new().lbm(&format!("{command} --json")).exits(2).json(), "error");
    }
}
