//! Cases that name no numerics get the right answer. `cargo xtask defaults` sweeps many more.

use std::f64::consts::PI;

use serde_json::Value;

use crate::desk::Desk;
use crate::{assert_close, number};

/// A desk whose case has these keys and observers, and writes no fields.
fn with_keys(keys: &str, observers: &str) -> Desk {
    let output = format!("output: (pictures: false, formats: [], observers: {{{observers}}})");
    Desk::with_case(&format!("Case({keys}, {output})"))
}

/// The results of a run that gives no warning.
fn results(desk: &Desk, settings: &str) -> Value {
    let printed = desk.json(&format!("run in.ron {settings}"));
    assert_eq!(printed["warnings"].to_string(), "[]");
    printed["results"].clone()
}

const PIPE: &str = r#"domain: (size: ("12 mm", "7 mm", "7 mm"), spacing: "0.5 mm"),
    physics: SinglePhase(viscosity: "1 mPa s"),
    solids: [Difference(Box(min: ("-1 m", "-1 m", "-1 m"), max: ("1 m", "1 m", "1 m")),
        Cylinder(centre: (0, "3.4 mm", "3.65 mm"), axis: X, radius: "3 mm"))],
    boundaries: {XMin: Inlet(mean_speed: "25 mm/s"), XMax: Outlet()}"#;

#[test]
fn a_pipe_too_fast_for_trt_has_poiseuilles_pressure_and_stress() {
    let observers = r#""a": Section(axis: X, at: "3 mm"), "b": Section(axis: X, at: "9 mm"),
        "w": Wall(between: ("3 mm", "9 mm"))"#;
    let results = results(&with_keys(PIPE, observers), "");
    let drop = number(&results["a"]["pressure"]) - number(&results["b"]["pressure"]);
    assert_close(drop, 32.0 * 1e-3 * 0.025 / 6e-3, 0.03);
    assert_close(number(&results["b"]["flow_rate"]), 0.025 * PI * 9e-6, 0.01);
    assert_close(number(&results["b"]["mean_speed"]), 0.025, 0.01);
    assert_close(number(&results["w"]["max_shear_stress"]), 8.0 * 1e-3 * 0.025 / 6e-3, 0.07);
}

#[test]
fn check_says_what_it_chose_and_warns_beyond_its_range() {
    let desk = with_keys(PIPE, "");
    let at = |speed: f64| {
        desk.json(&format!("check in.ron --set boundaries.XMin.mean_speed=\"{speed}m/s\""))
    };
    for (speed, words, warnings) in [
        (0.001, "TRT, since", 0),
        (0.025, "cumulant, since", 0),
        (0.3, "D3Q27, since", 1),
        (2.0, "an eddy viscosity, since", 1),
    ] {
        let plan = at(speed);
        assert!(plan["choices"].to_string().contains(words), "{plan}");
        assert_eq!(plan["warnings"].as_array().unwrap().len(), warnings, "{plan}");
    }
    let named = desk.json("check in.ron --set physics.collision=Bgk --set physics.walls=Staircase");
    assert_eq!(named["choices"].to_string(), "[]");
}

#[test]
fn the_reynolds_number_is_that_of_the_pipe_the_throat_or_the_body() {
    let nozzle = r#"domain: (size: ("40 mm", "6 mm"), spacing: "0.2 mm", axisymmetric: true),
        physics: SinglePhase(viscosity: "1 mPa s"), solids: [Tube(radius: "max(2.1 mm, 6 mm - x/4)")],
        boundaries: {XMin: Inlet(flow_rate: "1 mL/s"), XMax: Outlet()}"#;
    let cylinder = r#"domain: (size: ("90 mm", "60 mm"), spacing: "0.5 mm"),
        physics: SinglePhase(viscosity: "1 mPa s"), solids: [Circle(centre: ("30 mm", "30.1 mm"), radius: "4 mm")],
        boundaries: {XMin: Inlet(velocity: ("10 mm/s", 0)), XMax: Outlet(), YMin: FreeSlip, YMax: FreeSlip}"#;
    for (keys, speed, length) in [
        (PIPE, 0.025, 6e-3),
        (nozzle, 1e-6 / (PI * 2.1e-3 * 2.1e-3), 4.2e-3),
        (cylinder, 0.01, 8e-3),
    ] {
        let plan = with_keys(keys, "").json("check in.ron");
        assert_close(number(&plan["reynolds_speed"]), speed, 0.03);
        assert_close(number(&plan["reynolds_length"]), length, 0.02);
        assert_close(number(&plan["reynolds"]), speed * length / 1e-6, 0.04);
    }
}

#[test]
fn a_rigid_tube_passes_a_pulse_unchanged_unless_the_step_is_too_long() {
    let desk = with_keys(
        r#"domain: (size: ("30 mm", "2 mm"), spacing: "0.25 mm", axisymmetric: true),
        physics: SinglePhase(viscosity: "1 mPa s"), run: (time: "3 s"),
        boundaries: {XMin: Inlet(mean_speed: "4 mm/s * (1 + 0.5 * sin(2*pi * 1 Hz * t))"), XMax: Outlet()}"#,
        r#""end": Section(axis: X, at: "28 mm"), "pulse": History(of: "end.mean_speed", from: "2 s")"#,
    );
    let pulse = &results(&desk, "")["pulse"];
    assert_close(number(&pulse["max"]) - number(&pulse["min"]), 4e-3, 0.025);
    let warning = desk.notices("check in.ron --set run.time_step=\"1ms\"", "high_mach");
    assert!(warning.contains("compressible"), "{warning}");
}

#[test]
fn uniform_and_sheared_flows_pass_the_corners_of_open_faces() {
    let couette = r#"XMin: Inlet(velocity: ("0.002 * y", 0)), YMax: Wall(velocity: (0.024, 0))"#;
    let slanted =
        "XMin: Inlet(velocity: (0.02, 0.03)), YMin: Inlet(velocity: (0.02, 0.03)), YMax: Outlet()";
    for (faces, exact, bound) in
        [(couette, r#""0.002 * y", 0"#, 4e-3), (slanted, "0.02, 0.03", 1e-4)]
    {
        let keys = format!(
            "domain: (size: (20, 12)), physics: SinglePhase(viscosity: 0.05), run: (steps: 10000),
            boundaries: {{{faces}, XMax: Outlet()}}"
        );
        let desk = with_keys(&keys, &format!(r#""e": Compare(velocity: ({exact}))"#));
        assert!(number(&results(&desk, "")["e"]["max_error"]) < bound, "{faces}");
    }
}

#[test]
fn eddies_leave_through_an_outlet_that_lies_in_the_wake() {
    let desk = with_keys(
        "domain: (size: (50, 40)), physics: SinglePhase(viscosity: 5e-4), run: (steps: 20000),
        solids: [Circle(centre: (25, 20.3), radius: 5)], boundaries: {XMin: Inlet(mean_speed: 0.03), XMax: Outlet()}",
        r#""peak": History(of: "max_speed")"#,
    );
    assert!(number(&desk.json("run in.ron")["results"]["peak"]["max"]) < 4.0 * 0.03);
}

#[test]
fn a_wall_one_cell_thick_is_tight_at_a_slant_for_every_model() {
    let fluids = r#"fluids: [(name: "a", viscosity: 0.1), (name: "b", viscosity: 0.1)], surface_tension: 0.005"#;
    let drop = r#"initial: [(fluid: "b", shape: Circle(centre: (17, 9), radius: 5))]"#;
    let object = r#"objects: [Drop(fluid: "b", centre: (15.5, 9), radius: 4)]"#;
    for physics in [
        "SinglePhase(viscosity: 0.1)".into(),
        format!("TwoFluids({fluids}), {drop}"),
        format!("ManyFluids({fluids}, {object})"),
    ] {
        let field = if physics.contains("fluids") { "b" } else { "pressure" };
        let desk = with_keys(
            &format!(
                "domain: (size: (40, 16)), physics: {physics}, run: (steps: 1500),
                solids: [Difference(HalfSpace(point: (12.6, 0), normal: (1, -1)), HalfSpace(point: (11.4, 0), normal: (1, -1)))],
                boundaries: {{YMax: Wall(velocity: (\"if(x < 20, 0.02, 0)\", 0))}}"
            ),
            &format!(r#""behind": Mean(field: "{field}", weight: "if(x - y > 12, 1, 0)")"#),
        );
        let behind = |settings: &str| {
            number(&desk.json(&format!("run in.ron {settings}"))["results"]["behind"]["mean"])
        };
        let passed = |settings: &str| (behind(settings) - behind("--set run.steps=0")).abs();
        assert!(passed("") < 0.02 * passed("--set domain.diagonals=Open"), "{physics}");
    }
}

#[test]
fn two_channels_that_a_slanted_wall_parts_have_the_sum_of_their_permeabilities() {
    let desk = Desk::new();
    let k = |sides: &'static [bool], flags: &str| {
        let image =
            desk.write_image([16, 20, 1], |[x, y, _]| y != x + 2 && sides.contains(&(y < x + 2)));
        number(
            &desk.json(&format!("permeability {image} --pore 0 --axis x --no-fields {flags}"))["axes"]
                ["x"]["k_voxel2"],
        )
    };
    let one = k(&[true], "");
    assert_close(k(&[true, false], ""), 2.0 * one, 2e-3);
    assert!(k(&[true, false], "--open-diagonals") > 2.5 * one);
}

#[test]
fn curved_walls_keep_the_mass_of_a_closed_box_and_the_flow_of_a_channel() {
    let post = "domain: (size: (40, 20)), physics: SinglePhase(viscosity: 0.03),
        solids: [Circle(centre: (15.2, 8.4), radius: 4.3)], run: (steps: 30000, precision: F64)";
    let closed = with_keys(&format!("{post}, boundaries: {{YMax: Wall(velocity: (0.05, 0))}}"), "");
    let (start, end) = (results(&closed, "--set run.steps=0"), results(&closed, ""));
    assert_close(number(&end["mass"]), number(&start["mass"]), 1e-12);
    let open = with_keys(
        &format!("{post}, boundaries: {{XMin: Inlet(mean_speed: 0.02), XMax: Outlet()}}"),
        r#""a": Section(axis: X, at: 5), "b": Section(axis: X, at: 35)"#,
    );
    let leak = |settings: &str| {
        let results = results(&open, settings);
        (number(&results["b"]["flow_rate"]) / number(&results["a"]["flow_rate"]) - 1.0).abs()
    };
    assert!(leak("") < 1e-6 && leak("--set physics.walls=Interpolated") > 1e-4);
}

#[test]
fn an_insulated_obstacle_leaves_a_uniform_temperature_uniform() {
    let desk = with_keys(
        "domain: (size: (40, 20)), physics: SinglePhase(viscosity: 0.05, heat: (diffusivity: 0.02)),
        solids: [Circle(centre: (15, 9), radius: 5)], initial: (temperature: 280), run: (steps: 15000),
        boundaries: {XMin: Inlet(mean_speed: 0.03, temperature: 330), XMax: Outlet()}",
        "",
    );
    for walls in ["Curved", "Staircase", "Interpolated"] {
        let heat = &results(&desk, &format!("--set physics.walls={walls}"))["heat"];
        for key in ["min_temperature", "max_temperature"] {
            assert!((number(&heat[key]) - 330.0).abs() < 0.01, "{walls}: {heat}");
        }
    }
}

#[test]
fn a_post_has_the_same_torque_across_a_periodic_face() {
    let torque = |x: u32| {
        let keys = format!(
            "domain: (size: (30, 24), periodic: [X]), run: (steps: 3000),
            physics: SinglePhase(viscosity: 0.2, acceleration: (1e-5, 0)), solids: [Circle(centre: ({x}, 8), radius: 5)]"
        );
        let observers =
            format!(r#""about": Wall(solid: 0, about: ({x}, 8)), "middle": Wall(solid: 0)"#);
        let results = results(&with_keys(&keys, &observers), "");
        ["about", "middle"].map(|name| number(&results[name]["torque"]))
    };
    let inside = torque(15);
    for across in [torque(2), torque(29)] {
        (0..2).for_each(|at| assert_close(across[at], inside[at], 1e-3));
    }
}

#[test]
fn a_cylinder_has_no_false_lift_wherever_it_lies_in_a_cell() {
    // At the second place two nodes have just come out of the solid, which is the worst.
    for centre in [r#""40 mm", "50.2 mm""#, r#""40 mm", "50.224 mm""#, r#""40.44 mm", "50.25 mm""#]
    {
        let keys = format!(
            r#"domain: (size: ("120 mm", "100 mm"), spacing: "0.625 mm"), run: (time: "100 s"),
            physics: SinglePhase(viscosity: "1 mPa s"), solids: [Circle(centre: ({centre}), radius: "5 mm")],
            boundaries: {{XMin: Inlet(mean_speed: "4 mm/s", profile: Uniform), XMax: Outlet(), YMin: FreeSlip, YMax: FreeSlip}}"#
        );
        let observer = r#""c": Wall(solid: 0, reference: (speed: "4 mm/s", length: "10 mm"))"#;
        let lift = number(&results(&with_keys(&keys, observer), "")["c"]["lift_coefficient"]);
        assert!(lift.abs() < 0.01, "{lift} at {centre}");
    }
}

#[test]
fn check_warns_of_a_slit_that_holds_one_node() {
    let desk = with_keys(
        r#"domain: (size: ("0.4 mm", "0.1 mm"), spacing: "10 um", periodic: [X]),
        physics: SinglePhase(viscosity: "1 mPa s", acceleration: ("1 m/s2", 0)),
        solids: [Box(min: (0, 0), max: ("0.4 mm", "46 um")), Box(min: (0, "64 um"), max: ("0.4 mm", "0.1 mm"))]"#,
        "",
    );
    let warning = desk.notices("check in.ron", "under_resolved");
    assert!(warning.contains("1.8 cells wide"), "{warning}");
}

#[test]
fn a_fast_flow_leaves_a_slanted_slot_undisturbed() {
    // It is 20 mm wide, rises by 7 in 24, and has Re 1500.
    let profile = "(1 - ((y - 12 mm) * 0.96 / (10 mm))^2)";
    let keys = format!(
        r#"domain: (size: ("100 mm", "53 mm"), spacing: "1 mm"), physics: SinglePhase(viscosity: "1 mPa s"),
        solids: [HalfSpace(point: ("2.8 mm", "2.4 mm"), normal: (-7, 24)), HalfSpace(point: ("-2.8 mm", "21.6 mm"), normal: (7, -24))],
        boundaries: {{XMin: Inlet(velocity: ("108 mm/s * {profile}", "31.5 mm/s * {profile}")), XMax: Outlet()}}"#
    );
    let desk = with_keys(&keys, r#""w": Wall(between: ("20 mm", "90 mm"))"#);
    let stress = number(&results(&desk, "")["w"]["max_shear_stress"]);
    assert_close(stress, 6.0 * 1e-3 * 0.075 / 0.02, 0.07);
    // A body in it has a thin boundary layer.
    let body = r#"Circle(centre: ("50 mm", "26 mm"), radius: "3 mm"), HalfSpace("#;
    let desk = with_keys(&keys.replacen("HalfSpace(", body, 1), "");
    assert!(desk.notices("check in.ron", "under_resolved").contains("Reynolds number of a cell"));
}

#[test]
fn a_fast_flow_past_walls_across_the_grid_gets_d3q27() {
    let desk = with_keys(
        r#"domain: (size: ("60 mm", "40 mm", "40 mm"), spacing: "1 mm"), physics: SinglePhase(viscosity: "10 mPa s"),
        solids: [Sphere(centre: ("20 mm", "20 mm", "20 mm"), radius: "8 mm")],
        boundaries: {XMin: Inlet(velocity: ("4 mm/s", 0, 0)), XMax: Outlet()}"#,
        "",
    );
    let choices =
        |settings: &str| desk.json(&format!("check in.ron {settings}"))["choices"].to_string();
    assert!(!choices("").contains("D3Q27"));
    assert!(choices("--set physics.viscosity=\"0.3mPa*s\"").contains("walls cross the grid"));
}

#[test]
fn a_stokes_layer_of_about_a_cell_gives_the_stress_on_the_wall() {
    // Under a force G cos ωt a flat wall has the stress G √(ν/ω), and a tube √2/(4 Wo) less.
    let plates = r#"solids: [HalfSpace(point: (0, "0.16 mm"), normal: (0, 1)), HalfSpace(point: (0, "2.12 mm"), normal: (0, -1))]"#;
    for (domain, solids, frequency, share) in [
        (r#"("0.4 mm", "2.3 mm")"#, plates, 130.0_f64, 1.0),
        (
            r#"("0.4 mm", "1 mm"), axisymmetric: true"#,
            "solids: []",
            400.0,
            1.0 - 2_f64.sqrt() / 80.0,
        ),
    ] {
        let keys = format!(
            r#"domain: (size: {domain}, spacing: "0.1 mm", periodic: [X]), {solids}, run: (time: "0.2 s"),
            physics: SinglePhase(viscosity: "1 mPa s", acceleration: ("0.1 m/s2 * cos({frequency} Hz * t)", 0))"#
        );
        let observers = r#""w": Wall(), "s": History(of: "w.max_shear_stress", from: "0.15 s")"#;
        let results = results(&with_keys(&keys, observers), "--set output.series_every=5");
        assert_close(number(&results["s"]["max"]), share * 100.0 * (1e-6 / frequency).sqrt(), 0.05);
    }
}

#[test]
fn a_disturbance_dies_away_beside_a_wall_that_all_but_touches_nodes() {
    let plane = "domain: (size: (24, 14), periodic: [X]), solids: [HalfSpace(point: (0, 1.51), normal: (0, 1))]";
    let pipe = "domain: (size: (10, 14, 14), periodic: [X]), solids: [Difference(
        Box(min: (-1, -1, -1), max: (20, 20, 20)), Cylinder(centre: (0, 7.5, 7.5), axis: X, radius: 4.99))]";
    for (keys, third) in [(plane, ""), (pipe, r#""1e-5 * cos(x*x*x + y*z)""#)] {
        let keys = format!(
            r#"{keys}, physics: SinglePhase(viscosity: 2e-3, collision: Cumulant()), run: (steps: 12000),
            initial: (velocity: ("1e-5 * sin(x*x*y)", "1e-5 * sin(x*y*y)", {third}))"#
        );
        let speed = number(&with_keys(&keys, "").json("run in.ron")["results"]["max_speed"]);
        assert!(speed < 1e-6, "{speed} in {keys}");
    }
}

#[test]
fn the_start_of_a_fast_pulse_leaves_no_sound_in_a_long_tube() {
    let desk = with_keys(
        r#"domain: (size: ("40 mm", "2 mm"), spacing: "0.2 mm", axisymmetric: true),
        physics: SinglePhase(viscosity: "1 mPa s"), run: (time: "0.25 s"),
        boundaries: {XMin: Inlet(mean_speed: "2.5 mm/s * (1 + 0.25 * sin(100 Hz * t))"), XMax: Outlet()}"#,
        r#""end": Section(axis: X, at: "38 mm"), "pulse": History(of: "end.mean_speed", from: "0.185 s")"#,
    );
    let pulse = &results(&desk, "--set output.series_every=100")["pulse"];
    assert_close(number(&pulse["max"]) - number(&pulse["min"]), 1.25e-3, 0.03);
}

/// D3Q19 would overstate its drag by several per cent.
#[test]
fn a_fast_flow_round_a_body_gets_d3q27() {
    let desk = Desk::with_case(
        r#"Case(domain: (size: (80, 26, 26)), physics: SinglePhase(viscosity: "0.06 * 24 / 160"),
            solids: [Sphere(centre: (30, 0, 0), radius: 12)],
            boundaries: {XMin: Inlet(velocity: (0.06, 0, 0)), XMax: Outlet(), YMin: Mirror, YMax: Mirror, ZMin: Mirror, ZMax: Mirror})"#,
    );
    assert!(desk.json("check in.ron")["choices"].to_string().contains("D3Q27"));
}
