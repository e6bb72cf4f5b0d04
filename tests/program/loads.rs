//! Outlets with a resistance, a share of the flow or a Windkessel.

use serde_json::Value;

use crate::desk::Desk;
use crate::{assert_close, number};

/// Water enters a box from the left, and leaves to the right and at the top.
fn fork(right: &str, top: &str) -> Desk {
    Desk::with_case(&format!(
        r#"Case(domain: (size: ("2 mm", "1 mm"), spacing: "50 um"), physics: SinglePhase(viscosity: "1 mPa s"),
        solids: [Box(min: ("0 mm", "0.6 mm"), max: ("0.6 mm", "1 mm")), Box(min: ("1.4 mm", "0.6 mm"), max: ("2 mm", "1 mm"))],
        boundaries: {{XMin: Inlet(flow_rate: "1 mm2/s"), XMax: {right}, YMax: {top}}},
        output: (observers: {{"right": Section(axis: X, at: "1.9 mm"), "top": Section(axis: Y, at: "0.9 mm")}}))"#
    ))
}

fn at(run: &Value, section: &str, key: &str) -> f64 {
    number(&run["results"][section][key])
}

#[test]
fn resistances_divide_the_flow_and_set_the_pressure() {
    let desk =
        fork(r#"Outlet(resistance: "4e9 Pa s/m2")"#, r#"Outlet(resistance: "1.2e10 Pa s/m2")"#);
    let run = desk.json("run in.ron");
    assert_close(at(&run, "right", "flow_rate"), 0.75e-6, 5e-3);
    assert_close(at(&run, "top", "flow_rate"), 0.25e-6, 5e-3);
    assert_close(at(&run, "top", "pressure"), 3000.0, 1e-3);
}

#[test]
fn an_outlet_takes_its_share_of_the_flow() {
    for right in ["Outlet()", "Outlet(share: 0.9)"] {
        let run = fork(right, "Outlet(share: 0.1)").json("run in.ron");
        assert_close(at(&run, "top", "flow_rate"), 0.1e-6, 5e-3);
    }
}

#[test]
fn impossible_loads_are_refused() {
    fork("Outlet(share: 0.5)", "Outlet(share: 0.4)").refuses("check in.ron", "add up to 0.9");
    fork(r#"Outlet(resistance: "-1 Pa s/m2")"#, "Outlet()").refuses("check in.ron", "resistance");
    fork("Outlet(share: 0.5)", r#"Inlet(pressure: "1 Pa")"#)
        .refuses("check in.ron", "does not go with");
}
