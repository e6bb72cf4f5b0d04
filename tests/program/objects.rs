//! Emulsions and vesicles: their set-up, their files and their warnings.

use crate::desk::Desk;
use crate::{assert_close, number};

const EMULSION: &str = r#"Case(
    domain: (size: (72, 56), periodic: [X]),
    physics: ManyFluids(
        fluids: [(name: "water", viscosity: 0.1), (name: "oil", viscosity: 0.1)],
        surface_tension: 0.005,
        objects: [Drop(name: "big", centre: (1, 28), radius: 10), Pack(of: Drop(radius: 7), count: 6, spread: 0.05)],
        acceleration: (1e-5, 0),
    ),
    run: (steps: 100),
    output: (every: 50, series_every: 50, pictures: false, observers: {"flow": Rheology()}),
)"#;

const CELL: &str = r#"Case(
    domain: (size: ("12 um", "12 um", "7 um"), spacing: "0.25 um", periodic: [X, Y]),
    physics: Vesicles(
        viscosity: "1.2 mPa s",
        objects: [RedCell(name: "cell", centre: ("1 um", "6 um", "3.5 um"))],
        relaxation: 40,
    ),
    boundaries: {ZMax: Wall(velocity: ("1 m/s", 0, 0))},
    run: (steps: 40),
    output: (pictures: false, series_every: 40),
)"#;

#[test]
fn each_drop_has_a_track_and_a_surface_that_go_on_after_a_restart() {
    let desk = Desk::with_case(EMULSION);
    let whole = desk.json("run in.ron --out whole");
    assert_close(number(&whole["results"]["big"]["radius"]), 10.0, 1e-3);
    assert_close(number(&whole["results"]["big"]["extent"][0]), 20.0, 0.03);
    assert_eq!(whole["warnings"].as_array().unwrap().len(), 0, "{whole}");
    let numbers: Vec<f64> = (0..21).map(|row| f64::from(row % 7 + 1)).collect();
    assert_eq!(desk.column("whole/objects.csv", "object"), numbers);
    let mean = desk.column("whole/flow.csv", "concentration").iter().sum::<f64>() / (3.0 * 56.0);
    assert_close(mean, number(&whole["results"]["objects"]["volume_fraction"]), 1e-3);

    desk.json("run in.ron --out parts --set run.steps=50 --checkpoint-every 50");
    desk.json("run in.ron --out parts --resume");
    for file in ["objects.csv", "flow.csv", "surfaces.pvd", "surfaces_00000100.vtp"] {
        assert_eq!(desk.read(&format!("parts/{file}")), desk.read(&format!("whole/{file}")));
    }
}

#[test]
fn a_table_beside_the_case_places_drops() {
    let desk = Desk::new();
    desk.write("case/in.ron", EMULSION);
    desk.write("case/drops.csv", "Drops\r\nid;X;Y;radius\r\na;12;7,5;4\r\nb;25;20;3,5\r\n");
    let table = "--set physics.objects.1=Table(of:Drop(radius:9),path:\"drops.csv\",unit:2)";
    desk.json(&format!("run case/in.ron --out out --set run.steps=1 {table}"));
    for (column, expected) in
        [("centroid.x", [24.0, 50.0]), ("centroid.y", [15.0, 40.0]), ("radius", [8.0, 7.0])]
    {
        let found = desk.column("out/objects.csv", column);
        (0..2).for_each(|row| assert_close(found[row + 1], expected[row], 1e-3));
    }
    let outside = desk.lbm(&format!("check case/in.ron {table} --set physics.objects.1.unit=3"));
    assert!(outside.exits(2).stderr.contains("object 2 of the table lies outside the domain"));
}

#[test]
fn too_few_slots_are_reported() {
    let summary = Desk::with_case(EMULSION).json("run in.ron --set physics.slots=1");
    let warnings = summary["warnings"].to_string();
    assert!(
        warnings.contains("raise `slots`") && warnings.contains("mass has changed"),
        "{warnings}"
    );
}

#[test]
fn a_red_cell_has_its_physical_size_and_the_wall_waits_for_it() {
    let desk = Desk::with_case(CELL);
    let summary = desk.json("run in.ron");
    let cell = &summary["results"]["cell"];
    assert_close(number(&cell["volume"]), 94e-18, 0.01);
    assert_close(number(&cell["extent"][0]), 8e-6, 0.03);
    assert_close(number(&cell["centroid"][0]), 1e-6, 1e-3);
    assert!(number(&summary["results"]["mean_velocity"][0]).abs() < 1e-4);
    let later = desk.json("run runs/in/case.ron --set run.steps=60");
    assert!(number(&later["results"]["mean_velocity"][0]) > 0.01);
}

#[test]
fn a_membrane_that_fuses_with_itself_is_reported() {
    let case = r#"Case(domain: (size: (24, 24, 10)), boundaries: {XMin: Mirror, YMin: Mirror, ZMin: Mirror},
        physics: Vesicles(viscosity: "1/6", area_ramp: 300, objects: [RedCell(centre: (0, 0, 0), radius: 9, reduced_volume: 0.4)]),
        run: (steps: 800), output: (pictures: false, series_every: 200))"#;
    let warnings = Desk::with_case(case).warnings("run in.ron");
    assert!(warnings.contains("has torn, fused"), "{warnings}");
}

#[test]
fn unsound_objects_are_refused_with_the_cause() {
    for (case, change, cause) in [
        (EMULSION, "objects.1=Drop(centre:(60,28),radius:8)", "overlaps the one at (1, 28)"),
        (EMULSION, "objects.0.centre=(30,5)", "reaches into a solid or through a face"),
        (EMULSION, "objects.1=Pack(of:Drop(radius:7),volume_fraction:0.7)", "is out of reach"),
        (EMULSION, "objects.1.count=1e12", "no room"),
        (EMULSION, "objects.0.radius=2", "too small to resolve"),
        (EMULSION, "objects.0.radius=1e9", "does not fit"),
        (EMULSION, "objects.0.fluid=water", "is the carrier"),
        (EMULSION, "surface_tension=None", "have no tension"),
        (EMULSION, "acceleration=(0,0)", "drives the flow"),
        (CELL, "objects.0.reduced_volume=1.1", "is above 1"),
        (CELL, "objects.0.area=50um2", "is above 1"),
        (CELL, "objects.0.axis=X", "through a face"),
    ] {
        let outcome =
            Desk::with_case(case).lbm(&format!("check in.ron --set physics.{change}")).exits(2);
        assert!(outcome.stderr.contains(cause), "{change}: {}", outcome.stderr);
    }
}

#[test]
fn regions_that_touch_have_no_carrier_between_them() {
    let half = |name: &str, low: u32| {
        format!(
            r#"Region(name: "{name}", fluid: "oil", shape: Difference(Circle(centre: (24, 24), radius: 16),
                Box(min: (0, {low}), max: (48, {}))))"#,
            low + 24
        )
    };
    let desk = Desk::with_case(&format!(
        r#"Case(domain: (size: (48, 48)), run: (steps: 0), output: (probes: {{"seam": (24, 24)}}),
            physics: ManyFluids(fluids: [(name: "water", viscosity: 0.1), (name: "oil", viscosity: 0.1)],
                surface_tension: 0.01, objects: [{}, {}]))"#,
        half("lower", 24),
        half("upper", 0)
    ));
    let run = desk.json("run in.ron");
    assert_close(number(&run["probes"]["seam"]["oil"]), 1.0, 1e-4);
    let [lower, upper] = ["lower", "upper"].map(|it| number(&run["results"][it]["volume"]));
    assert_close(lower, upper, 1e-3);
    assert_close(lower, 128.0 * std::f64::consts::PI, 0.02);
}

#[test]
fn a_vesicle_starts_from_a_shape_or_a_file() {
    let desk = Desk::with_case(
        r#"Case(domain: (size: (36, 30, 30), periodic: [X]), run: (steps: 20), output: (pictures: false),
            physics: Vesicles(viscosity: 0.1, objects: [Vesicle(name: "it", shape: Box(min: (-8, 7, 7), max: (8, 23, 23)))]))"#,
    );
    let corner = |bits: usize| [0, 1, 2].map(|axis| (bits >> axis & 1).to_string()).join(" ");
    let facet = |[a, b, c]: [usize; 3]| {
        let corners = [a, b, c].map(|it| format!("vertex {}\n", corner(it))).concat();
        format!("facet normal 0 0 0\nouter loop\n{corners}endloop\nendfacet\n")
    };
    let faces =
        [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
    let facets = faces.map(|[a, b, c, d]| facet([a, b, c]) + &facet([a, c, d])).concat();
    desk.write("cube.stl", format!("solid cube\n{facets}endsolid cube\n"));
    let shape = "run in.ron --set physics.objects.0.shape=";
    let [given, read] =
        ["run in.ron".into(), format!("{shape}Stl(path:\"cube.stl\",unit:16,centre:(0,15,15))")]
            .map(|command: String| desk.json(&command)["results"]["it"].clone());
    assert_close(number(&given["volume"]), 4096.0, 5e-3);
    // The corners are sharper than the grid.
    assert_close(number(&given["gauss_bonnet"]), 1.0, 0.1);
    assert_close(number(&read["area"]), number(&given["area"]), 1e-5);

    desk.refuses(&format!("{shape}HalfSpace(point:(0,0,0),normal:X)"), "has no end");
    desk.refuses(&format!("{shape}Stl(path:\"cube.stl\",unit:0.001)"), "less than a cell");
    desk.refuses(&format!("{shape}Sphere(centre:(9,3,15),radius:8)"), "through a face");
    desk.refuses("run in.ron --set physics.objects.0.radius=8", "radius");
    let pair = "[Drop(centre:(26,15,15),radius:7,surface_tension:0),Vesicle(shape:Sphere(centre:(0,15,15),radius:7))]";
    desk.refuses(
        &format!("run in.ron --set physics.objects={pair}"),
        "overlaps the one at (26, 15, 15)",
    );
}

#[test]
fn a_raised_inertia_lengthens_the_step_and_changes_no_result() {
    let desk = Desk::with_case(
        r#"Case(
            domain: (size: ("4 um", "4 um", "2 um"), spacing: "0.2 um", periodic: [X, Y]),
            physics: Vesicles(viscosity: "1.2 mPa s", acceleration: ("400 m/s2", 0, 0),
                objects: [Drop(name: "drop", centre: ("2 um", "2 um", "2 um"), radius: "1.3 um", surface_tension: "1 uN/m")]),
            boundaries: {ZMax: Mirror}, run: (time: "20 us"),
            output: (pictures: false, observers: {"floor": Wall(face: ZMin)}))"#,
    );
    let plan = desk.json("check in.ron --set run.time=1s");
    assert!(plan["choices"].to_string().contains("times the fluid's inertia"), "{plan}");
    assert_eq!(desk.json("check in.ron")["choices"], serde_json::json!([]));
    let [plain, raised] = ["", "--set physics.inertia=20 --set run.time=400us"]
        .map(|it| desk.json(&format!("run in.ron {it}")));
    assert!(number(&raised["steps"]) < 1.3 * number(&plain["steps"]));
    for result in
        ["/mass", "/mean_velocity/0", "/floor/force/0", "/drop/velocity/0", "/drop/pressure_jump"]
    {
        let [plain, raised] =
            [&plain, &raised].map(|it| number(it["results"].pointer(result).unwrap()));
        assert_close(raised, plain, 0.02);
    }
    // The flow of Poiseuille, g h²/3ν.
    assert_close(number(&raised["results"]["mean_velocity"][0]), 400.0 * 4e-12 / 3.6e-6, 0.02);
    desk.refuses("check in.ron --set physics.inertia=0.5", "inertia");
}
