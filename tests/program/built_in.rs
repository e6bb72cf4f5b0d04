//! The built-in cases, through `lbm validate`.

use std::fmt::Write;

use crate::desk::Desk;
use crate::number;

/// The cases of one fluid, whose results are kept in a snapshot.
const PINNED: [&str; 6] = [
    "single-phase/",
    "gpu-and-cluster/duct",
    "porous-media/cylinders",
    "porous-media/slit",
    "porous-media/spheres",
    "porous-media/square-duct",
];

/// These have a result that lies where its last printed digit changes.
const UNPINNED: [&str; 2] = ["single-phase/channel-rules", "single-phase/shallow-water"];

#[test]
fn every_case_loads() {
    let desk = Desk::new();
    let list = desk.json("cases");
    assert!(list["cases"].as_array().unwrap().len() >= PINNED.len());
    for case in list["cases"].as_array().unwrap() {
        assert_ne!(case["title"], "", "{case}");
        // As a user would start from it.
        let name = case["name"].as_str().unwrap();
        desk.write("copy.ron", desk.lbm(&format!("cases {name}")).exits(0).stdout);
        assert!(number(&desk.json("check copy.ron")["fluid_nodes"]) > 0.0, "{name}");
    }
}

#[test]
fn every_quick_case_passes() {
    let desk = Desk::new();
    let validation = desk.json("validate --threads 2");
    assert_eq!(validation["passed"], true);
    let mut results = String::new();
    for case in validation["cases"].as_array().unwrap() {
        let name = case["name"].as_str().unwrap();
        assert_eq!(case["passed"], true, "{case}");
        if !PINNED.iter().any(|start| name.starts_with(start)) || UNPINNED.contains(&name) {
            continue;
        }
        for check in case["checks"].as_array().unwrap() {
            // An error is a small difference, so rounding shows in its early digits. The
            // permeabilities are in f64.
            let decimals = match check["relation"].as_str() {
                Some("within") if name.starts_with("porous-media/") => 3,
                Some("within") => 2,
                _ => 0,
            };
            let (quantity, value) = (check["quantity"].as_str().unwrap(), number(&check["value"]));
            let value = if check["reference"] == 1.0 { (value * 1e3).round() / 1e3 } else { value };
            writeln!(results, "{name}: {quantity} = {value:.decimals$e}").unwrap();
        }
    }
    insta::assert_snapshot!(results);
}

#[test]
fn a_missed_reference_fails() {
    let desk = Desk::with_case(
        r#"Case(domain: (size: (4, 4)), physics: SinglePhase(tau: 1), run: (steps: 1),
            expect: [(quantity: "mass", reference: 17, tolerance: 0.5, source: "miscounted")])"#,
    );
    assert!(desk.lbm("validate in.ron").exits(1).stdout.contains("FAILED"));
}
