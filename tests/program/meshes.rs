//! STL surfaces as solids and as vessels.

use std::f64::consts::{PI, TAU};

use insta::assert_snapshot;

use crate::bad_input::refusals;
use crate::desk::Desk;
use crate::published::desk_with;
use crate::{assert_close, number};

type Triangle = [[f32; 3]; 3];

fn binary(triangles: &[Triangle]) -> Vec<u8> {
    let mut bytes = format!("{:80}", "solid, though binary").into_bytes();
    bytes.extend((triangles.len() as u32).to_le_bytes());
    for triangle in triangles {
        bytes.extend([0; 12]);
        bytes.extend(triangle.as_flattened().iter().flat_map(|it| it.to_le_bytes()));
        bytes.extend([0; 2]);
    }
    bytes
}

fn ascii(triangles: &[Triangle]) -> String {
    let facet = |triangle: &Triangle| {
        let corners = triangle.map(|[x, y, z]| format!("vertex {x:e} {y:e} {z:e}\n")).concat();
        format!("facet normal 0 0 0\nouter loop\n{corners}endloop\nendfacet\n")
    };
    format!("solid part\n{}endsolid part\n", triangles.iter().map(facet).collect::<String>())
}

fn quad([a, b, c, d]: [[f32; 3]; 4]) -> [Triangle; 2] {
    [[a, b, c], [a, c, d]]
}

fn cuboid(min: [f32; 3], max: [f32; 3]) -> Vec<Triangle> {
    let corner = |bits: usize| [0, 1, 2].map(|axis| [min, max][bits >> axis & 1][axis]);
    let faces =
        [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
    faces.into_iter().flat_map(|face| quad(face.map(corner))).collect()
}

fn octahedron(centre: f32, reach: f32) -> Vec<Triangle> {
    let face = |signs: u32| {
        let mut corners = [[centre; 3]; 3];
        (0..3).for_each(|it| corners[it][it] += if signs >> it & 1 == 0 { reach } else { -reach });
        corners.swap(0, signs.count_ones() as usize % 2);
        corners
    };
    (0..8).map(face).collect()
}

/// Along x, without lids.
fn tube(radius: f32, length: f32) -> Vec<Triangle> {
    let at = |x: f32, side: u32| {
        let (sine, cosine) = (TAU as f32 * (side % 64) as f32 / 64.0).sin_cos();
        [x, radius * cosine, radius * sine]
    };
    let side = |it| quad([at(0.0, it), at(0.0, it + 1), at(length, it + 1), at(length, it)]);
    (0..64).flat_map(side).collect()
}

const BODY: &str = r#"Case(domain: (size: (16, 16, 16)), physics: SinglePhase(tau: 1),
    solids: [Stl(path: "body.stl")], run: (steps: 1))"#;

fn solid_cells(desk: &Desk, arguments: &str) -> f64 {
    let plan = desk.json(&format!("check in.ron {arguments}"));
    number(&plan["cells"]) - number(&plan["fluid_nodes"])
}

#[test]
fn rays_through_edges_and_corners_leave_no_gaps() {
    let desk = Desk::with_case(BODY);
    let cube = cuboid([2.5; 3], [10.5; 3]);
    for file in [binary(&cube), ascii(&cube).into_bytes()] {
        desk.write("body.stl", file);
        assert_eq!(solid_cells(&desk, ""), 512.0);
    }
    // Some of the cells whose centres lie on the surface count: 231 lie within it, and the volume is 288.
    desk.write("body.stl", binary(&octahedron(7.5, 6.0)));
    assert_close(solid_cells(&desk, ""), 288.0, 0.03);
    desk.write("body.stl", binary(&octahedron(7.5, 5.5)));
    assert_eq!(solid_cells(&desk, ""), 231.0);
}

#[test]
fn corners_that_rounding_parts_are_joined() {
    let mut cube = cuboid([2.0; 3], [10.0; 3]);
    cube.iter_mut().step_by(3).for_each(|it| it[0] = it[0].map(f32::next_up));
    let desk = Desk::with_case(BODY);
    desk.write("body.stl", binary(&cube));
    assert_eq!(desk.json("inspect body.stl")["open_edges"], 0);
    assert_eq!(solid_cells(&desk, ""), 512.0);
}

#[test]
fn a_plate_between_the_nodes_is_reported() {
    let desk = Desk::with_case(BODY);
    desk.write("body.stl", binary(&cuboid([7.8, -1.0, -1.0], [8.2, 17.0, 17.0])));
    let warnings = desk.warnings("check in.ron");
    assert!(warnings.contains("thinner than a cell are lost in 256 places"), "{warnings}");
}

#[test]
fn an_oblique_tube_follows_poiseuilles_law() {
    let desk = Desk::with_case(
        r#"Case(domain: (spacing: "0.1 mm"), physics: SinglePhase(viscosity: "10 mPa s", walls: Interpolated),
        solids: [Stl(path: "tube.stl", unit: "1 mm", fluid: Inside, turns: [(axis: Z, angle: "30 deg")],
            ends: [Inlet(name: "feed", flow_rate: "2 uL/s"), Outlet(name: "drain")])],
        output: (observers: {"wall": Wall(solid: 0)}))"#,
    );
    desk.write("tube.stl", binary(&tube(0.6, 6.0)));
    let results = &desk.json("run in.ron")["results"];
    let end = |name: &str, key: &str| number(&results["ends"][name][key]);
    assert_close(end("feed", "flow_rate"), 2e-9, 1e-3);
    // Interpolated walls do not quite conserve mass.
    assert_close(end("drain", "flow_rate"), -2e-9, 5e-3);
    let stress = 4.0 * 0.01 * 2e-9 / (PI * 0.6e-3_f64.powi(3));
    assert_close(end("feed", "pressure") - end("drain", "pressure"), 2.0 * stress * 10.0, 0.06);
    assert_close(number(&results["wall"]["shear_stress"]), stress, 0.1);

    desk.write(
        "in.ron",
        desk.read("in.ron").replace(r#""drain""#, r#""drain", resistance: "1e12 Pa s/m3""#),
    );
    let loaded = &desk.json("run in.ron --out loaded")["results"]["ends"];
    assert_close(
        number(&loaded["drain"]["pressure"]),
        -1e12 * number(&loaded["drain"]["flow_rate"]),
        1e-3,
    );
    assert_close(
        number(&loaded["feed"]["pressure"]) - number(&loaded["drain"]["pressure"]),
        2.0 * stress * 10.0,
        0.06,
    );
}

const VESSEL: &str = r#"Case(domain: (spacing: "0.25 mm"), physics: SinglePhase(viscosity: "10 mPa s"),
    solids: [Stl(path: "tube.stl", unit: "1 mm", fluid: Inside, ends: [Inlet(flow_rate: "2 uL/s"), Outlet()])],
    run: (steps: 4), output: (pictures: false, formats: []))"#;

fn with_vessel() -> Desk {
    let desk = Desk::with_case(VESSEL);
    desk.write("tube.stl", binary(&tube(1.0, 3.0)));
    desk
}

#[test]
fn the_plan_says_where_a_fitted_mesh_has_gone() {
    let desk = with_vessel();
    // A layer of solid cells lies round the tube.
    let moved = &desk.json("check in.ron")["moved_meshes"][0];
    for (axis, shift) in [0.25e-3, 1.25e-3, 1.25e-3].into_iter().enumerate() {
        assert_close(number(&moved["shift"][axis]), shift, 1e-6);
        assert_close(number(&moved["bounds"][0][axis]), 0.25e-3, 1e-6);
    }
    assert!(desk.lbm("check in.ron").stdout.contains("is moved by (2.5e-4, 0.00125, 0.00125) m"));
    let placed = desk.json("check in.ron --set solids.0.centre=(1.75mm,1.25mm,1.25mm)");
    assert_eq!(placed["moved_meshes"], serde_json::json!([]));
}

#[test]
fn a_vessel_that_a_solid_blocks_is_refused() {
    let plug = "solids.1=Box(min:(1.5mm,0,0),max:(2mm,3mm,3mm))";
    with_vessel().refuses(&format!("check in.ron --set {plug}"), "has no way out");
}

#[test]
fn a_fitted_vessel_keeps_its_place_on_other_grids() {
    let desk = with_vessel();
    let study = desk.json("converge in.ron --result mass --refine 1.5,2 --out out");
    assert_eq!(study["runs"][1]["size"], serde_json::json!([21, 15, 15]));
    let centre = |grid: &str| {
        let case = desk.read(&format!("out/point_{grid}/case.ron"));
        case.lines().find(|line| line.contains("centre")).unwrap().to_owned()
    };
    assert_eq!(centre("14x10x10"), centre("28x20x20"));
}

#[test]
fn bad_meshes() {
    let (desk, cube) = (Desk::with_case(BODY), cuboid([2.0; 3], [10.0; 3]));
    let (mut miscounted, mut undefined) = (binary(&cube), cube.clone());
    (miscounted[80], undefined[4][1][2]) = (7, f32::NAN);
    desk.write("body.stl", binary(&cube));
    desk.write("cut.stl", &binary(&cube)[..400]);
    desk.write("cut-text.stl", ascii(&cube).split_inclusive('\n').take(29).collect::<String>());
    desk.write("miscounted.stl", miscounted);
    desk.write("nan.stl", binary(&undefined));
    desk.write("empty.stl", "");
    desk.write("tube.stl", binary(&tube(4.0, 10.0)));
    let commands = [
        "inspect cut.stl",
        "inspect cut-text.stl",
        "inspect miscounted.stl",
        "inspect nan.stl",
        "inspect empty.stl",
        "run in.ron --set solids.0.unit=0.001",
        "run in.ron --set solids.0.unit=1000",
        "run in.ron --set solids.0.centre=(40,8,8)",
        "run in.ron --set domain.size=(16,16)",
        "run in.ron --set solids.0.path=tube.stl --set solids.0.fluid=Inside",
    ];
    assert_snapshot!(refusals(&desk, &commands));
}

#[test]
fn published_meshes_have_their_volumes_and_open_edges() {
    let meshes = [
        ("sphere.stl", Some(2.13207e-3), 0),
        ("cylinder3d.stl", Some(4.17034e8), 0),
        ("micromixer_ascii.stl", Some(1.18e-7), 0),
        ("torus_solid_header.stl", Some(4.91755), 0),
        ("teapot_open.stl", None, 64),
        ("aneurysm_ascii_open.stl.gz", None, 85),
    ];
    for (name, volume, open_edges) in meshes {
        let Some(desk) = desk_with("inputs", name) else { return };
        let report = desk.json(&format!("inspect {name}"));
        assert_eq!(report["open_edges"], open_edges, "{name}");
        volume.inspect(|&volume| assert_close(number(&report["volume"]), volume, 1e-5));
    }
}

#[test]
fn a_torus_keeps_its_volume_however_it_is_turned() {
    let Some(desk) = desk_with("inputs", "torus_solid_header.stl") else { return };
    // The error is that of counting cells, and falls with their size.
    for (unit, tolerance) in [(32, 6e-3), (64, 2e-3)] {
        for angle in [0, 30, 90] {
            let (side, middle) = (3 * unit + 4, 1.5 * f64::from(unit) + 2.5);
            let case = format!(
                r#"Case(domain: (size: ({side}, {side}, {side})), physics: SinglePhase(tau: 1),
                solids: [Stl(path: "torus_solid_header.stl", unit: {unit}, centre: ({middle}, {middle}, {middle}),
                    turns: [(axis: X, angle: "{angle} deg")])])"#
            );
            desk.write("in.ron", case);
            assert_close(solid_cells(&desk, "") / f64::from(unit).powi(3), 4.91755, tolerance);
        }
    }
}

#[test]
fn what_enters_the_aneurysm_leaves_it() {
    let Some(desk) = desk_with("inputs", "aneurysm_ascii_open.stl.gz") else { return };
    desk.write(
        "in.ron",
        r#"Case(domain: (spacing: "1 mm"), physics: SinglePhase(viscosity: "3.7037e-6 m2/s"),
        solids: [Stl(path: "aneurysm_ascii_open.stl.gz", unit: "1 m", fluid: Inside,
            ends: [Inlet(mean_speed: "2 cm/s"), Outlet(), Outlet()])], run: (time: "5 s"))"#,
    );
    let ends = &desk.json("run in.ron")["results"]["ends"];
    let [inflow, first, second] = ["end1", "end2", "end3"].map(|it| number(&ends[it]["flow_rate"]));
    assert_close(inflow, 0.02 * PI * 0.006 * 0.006, 0.02);
    assert_close(-first - second, inflow, 0.005);
}

/// A slanted pipe of radius 8 and length 40, through which 2 cells of fluid pass in each step.
fn vessel_of(physics: &str, inlet: &str, steps: u64) -> serde_json::Value {
    let desk = Desk::with_case(&format!(
        r#"Case(domain: (), physics: {physics}, run: (steps: {steps}), output: (pictures: false, formats: []),
        solids: [Stl(path: "pipe.stl", fluid: Inside, turns: [(axis: Z, angle: "20 deg")],
            ends: [Inlet({inlet}flow_rate: 2, ramp: 200, name: "in"), Outlet(name: "out")])])"#
    ));
    desk.write("pipe.stl", binary(&tube(8.0, 40.0)));
    desk.json("run in.ron")["results"].clone()
}

#[test]
fn two_fluids_pass_the_ends_of_a_vessel() {
    let physics = r#"TwoFluids(fluids: [(name: "water", viscosity: 0.1), (name: "oil", viscosity: 0.1)],
        surface_tension: 0.01, wetting: (fluid: "water", contact_angle: "60deg"), walls: Interpolated)"#;
    let results = vessel_of(physics, r#"fluid: "oil", "#, 1100);
    // The ramp costs half its length.
    assert_close(number(&results["fluids"]["oil"]["volume"]), 2.0 * 1000.0, 2e-3);
    assert_close(number(&results["ends"]["in"]["flow_rate"]), 2.0, 1e-2);
    assert_close(number(&results["ends"]["out"]["flow_rate"]), -2.0, 1e-2);
}

#[test]
fn drops_and_vesicles_are_carried_through_a_vessel_at_poiseuille_s_pressure() {
    let drop = "objects: [Drop(centre: (23, 16, 9), radius: 5, OWN)], walls: Interpolated";
    let fluids =
        r#"fluids: [(name: "a", viscosity: 0.1), (name: "b", viscosity: 0.1)], surface_tension: 0"#;
    let pressure_drop = |physics: &str| {
        let ends = &vessel_of(physics, "", 900)["ends"];
        assert_close(number(&ends["out"]["flow_rate"]), -2.0, 2e-2);
        number(&ends["in"]["pressure"]) - number(&ends["out"]["pressure"])
    };
    let alone = pressure_drop("SinglePhase(viscosity: 0.1, walls: Interpolated)");
    assert_close(alone, 8.0 * 0.1 * 40.0 * 2.0 / (PI * 8_f64.powi(4)), 0.1);
    for physics in [
        format!("ManyFluids({fluids}, {})", drop.replace(", OWN", "")),
        format!("Vesicles(viscosity: 0.1, {})", drop.replace("OWN", "surface_tension: 0")),
    ] {
        assert_close(pressure_drop(&physics), alone, 3e-2);
    }
}
