//! Files as people save them, and the voxel size that an image states.

use serde_json::json;

use crate::desk::Desk;
use crate::images::marked;

const PLAIN: &str = r#"Case(
    domain: (size: ("50 um", "70 um", "110 um"), spacing: "10 um"),
    physics: SinglePhase(viscosity: "1.5e-3 Pa s", acceleration: (0, "-2 m/s2", 0)),
    solids: [Image(path: "a_5x7x11.raw", pore: 0)],
    boundaries: {
        XMin: Inlet(flow_rate: Series(path: "q.csv", time_unit: "1 ms", unit: "1 uL/min")),
        XMax: Outlet(),
    },
    run: (steps: 20),
    output: (pictures: false, formats: []),
)"#;

fn nrrd(spacings: &str, unit: &str) -> Vec<u8> {
    let header = format!(
        "NRRD0004\ntype: uint8\ndimension: 3\nsizes: 5 7 11\nencoding: raw\nspacings: {spacings}\n\
         units: {unit:?} {unit:?} {unit:?}\n\n"
    );
    [header.as_bytes(), &marked()].concat()
}

#[test]
fn a_case_from_a_word_processor_gives_the_plain_one_s_result() {
    let desk = Desk::with_case(PLAIN);
    desk.write("a_5x7x11.raw", marked());
    desk.write("q.csv", "0,0.5\n0.25,1.5\n");
    let typed = (PLAIN.replace("spacing: \"10 um\"", "spacing: FromImage").replace(" um", " µm"))
        .replace("\"1.5e-3 Pa s\"", "“1.5 mPa·s”")
        .replace("-2 m/s2", "−2 m/s²")
        .replace("uL", "µL")
        .replace("a_5x7x11.raw", "Mes données\\\\grès.NRRD")
        .replace("q.csv", "Mes données/débit.CSV")
        .replace("    ", "\t")
        .replace('\n', "\r\n");
    let wide: Vec<u8> =
        format!("\u{feff}{typed}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    desk.write("TYPED.RON", wide);
    desk.write("Mes données/grès.NRRD", nrrd("0.01 0.01 0.01", "mm"));
    desk.write(
        "Mes données/débit.CSV",
        b"Pompe 1\r\n\r\nD\xE9bit (\xB5L/min);Temps (ms)\r\n0,5;0\r\n;\r\n1,5;0,25\r\n",
    );
    let (plain, typed) = (desk.json("run in.ron"), desk.json("run TYPED.RON"));
    assert!(crate::number(&plain["results"]["max_speed"]) > 0.0);
    assert_eq!(plain["results"], typed["results"]);
    assert!(!desk.read("runs/TYPED/case.ron").contains("FromImage"));
}

#[test]
fn a_stated_voxel_is_shown_and_held_against_the_spacing() {
    let desk = Desk::with_case(
        r#"Case(domain: (spacing: FromImage), physics: SinglePhase(viscosity: "1 cP"),
            solids: [Image(path: "cubes.nrrd", pore: 0)])"#,
    );
    desk.write("cubes.nrrd", nrrd("5.345 5.345 5.345", "um"));
    desk.write("bricks.nrrd", nrrd("2 2 5", "um"));
    desk.write("bare.nrrd", nrrd("2 2 2", ""));
    assert_eq!(desk.json("inspect cubes.nrrd")["voxel"], json!(5.345e-6));
    assert!(desk.lbm("inspect cubes.nrrd").stdout.contains("5.345 µm"));
    assert!(desk.warnings("inspect bricks.nrrd").contains("not cubes"));
    assert_eq!(desk.json("inspect bricks.nrrd --crop :,:,3:4")["voxel"], json!(2e-6));
    assert_eq!(desk.json("inspect bare.nrrd")["voxel"], json!(null));
    for (changes, code, said) in [
        (
            "solids.0.path=bricks.nrrd",
            2,
            "its voxels are 2 × 2 × 5 µm, but the lattice needs cubes",
        ),
        ("solids.0.path=bare.nrrd", 2, "states a voxel of 2 without a known unit"),
        ("solids=[]", 2, "there is no `Image`"),
        ("domain.spacing=5um", 0, "states a voxel of 5.345 µm, which is not `domain.spacing`"),
        ("domain.spacing=2um --set solids.0.path=bricks.nrrd", 0, "each becomes a cubic cell"),
    ] {
        let stderr = desk.lbm(&format!("check in.ron --set {changes}")).exits(code).stderr;
        assert!(stderr.contains(said), "{changes}: {stderr}");
    }
}

#[test]
fn signed_bytes_take_a_negative_pore_value() {
    let desk = Desk::new();
    desk.write("a_5x7x11.raw", marked());
    for (flags, pores) in [("-1", 1), ("-1,0", 385), ("-128..-1 --sample-type i8", 1)] {
        let report = desk.json(&format!("inspect a_5x7x11.raw --pore {flags}"));
        assert_eq!(
            (&report["type"], &report["connectivity"]["pores"]),
            (&json!("i8"), &json!(pores))
        );
    }
}

#[test]
fn no_column_of_a_table_of_objects_is_ignored_in_silence() {
    let desk = Desk::with_case(
        r#"Case(domain: (size: ("40 um", "40 um"), spacing: "1 um", periodic: [X, Y]),
            physics: ManyFluids(surface_tension: "1 mN/m",
                fluids: [(name: "a", viscosity: "1 cP"), (name: "b", viscosity: "1 cP")],
                objects: [Table(of: Drop(radius: "7 um"), path: "drops.csv", unit: "1 um")]),
            run: (steps: 0), output: (pictures: false, formats: []))"#,
    );
    let run = |heading: &str, value: &str| {
        desk.write("drops.csv", format!("x,y,{heading}\n20,20,{value}\n"));
        desk.lbm("run in.ron --out out --force --json")
    };
    let [plain, template] = [run("radius", "10"), run("note", "10")].map(|it| it.exits(0).json());
    assert_ne!(plain["results"], template["results"]);
    for (heading, value) in
        [("r", "10"), ("Diameter", "20"), ("radius_um", "10"), ("d_nm", "20000")]
    {
        let [found, expected] = [&run(heading, value).exits(0).json(), &plain]
            .map(|summary| crate::number(&summary["results"]["fluids"]["b"]["volume"]));
        assert!((found / expected - 1.0).abs() < 1e-6, "{heading}");
    }
    for (heading, value, code, said) in [
        ("radius_px", "10", 2, "`radius_px` looks like a size"),
        ("r,diameter", "10,20", 2, "both `r` and `diameter`"),
        ("radius,z", "10,3", 0, "not read: `z`"),
        ("radius [mm]", "10", 0, "`radius [mm]` is not `unit`"),
    ] {
        let stderr = run(heading, value).exits(code).stderr;
        assert!(stderr.contains(said), "{heading}: {stderr}");
    }
}

#[test]
fn a_flow_table_may_count_inflow_as_negative() {
    const OUTWARDS: &str = "mean flow of this inlet is outwards";
    let desk = Desk::with_case(PLAIN);
    desk.write("a_5x7x11.raw", marked());
    desk.write("q.csv", "0,0.5\n0.25,1.5\n");
    let plain = desk.json("run in.ron --out plain");
    assert!(!plain["warnings"].to_string().contains(OUTWARDS));
    // As SimVascular writes it.
    desk.write("q.csv", "2 10\n0 -0.5\n0.25 -1.5\n");
    assert!(desk.warnings("check in.ron").contains(OUTWARDS));
    let reversed = desk.json("run in.ron --set boundaries.XMin.flow_rate.unit=-1uL/min");
    assert_eq!(
        (&plain["results"], &plain["warnings"]),
        (&reversed["results"], &reversed["warnings"])
    );
    for (speed, is_warned_of) in [("-1mm/s", true), ("(1mm/s)*sin(t/(1ns))", false)] {
        let check = format!("check in.ron --set boundaries.XMin=Inlet(mean_speed:{speed})");
        assert_eq!(desk.warnings(&check).contains(OUTWARDS), is_warned_of, "{speed}");
    }

    // A square duct along x, whose ends are open.
    let corner =
        |x: u8, turn: usize| format!("vertex {x} {}\n", ["0 0", "8 0", "8 8", "0 8"][turn % 4]);
    let facets = (0..4).flat_map(|side| {
        [[(0, side), (0, side + 1), (20, side + 1)], [(0, side), (20, side + 1), (20, side)]]
    });
    let facets = facets.map(|it| it.map(|(x, turn)| corner(x, turn)).concat() + "endloop\n");
    desk.write("duct.stl", format!("solid\n{}endsolid\n", facets.collect::<String>()));
    desk.write(
        "vessel.ron",
        r#"Case(domain: (), physics: SinglePhase(viscosity: 0.1), run: (steps: 1),
            solids: [Stl(path: "duct.stl", fluid: Inside,
                ends: [Inlet(flow_rate: Series(path: "q.csv")), Outlet()])])"#,
    );
    assert!(desk.warnings("check vessel.ron").contains(OUTWARDS));
    let reversed = "check vessel.ron --set solids.0.ends.0.flow_rate.unit=-1";
    assert!(!desk.warnings(reversed).contains(OUTWARDS));
}

#[test]
fn none_restores_a_default_and_a_variant_may_be_named_like_a_unit() {
    let desk = Desk::with_case(
        r#"Case(domain: (size: (8, 8)), physics: SinglePhase(viscosity: 0.1, collision: Bgk),
            boundaries: {XMin: Inlet(mean_speed: 0.01, profile: Uniform), XMax: Outlet()},
            run: (steps: 100), output: (pictures: false), variants: {"h": ["run.steps=100"]},
            expect: [(quantity: "1 / h.mass * mass", reference: 1, tolerance: 1e-9, source: "itself")])"#,
    );
    desk.lbm("validate in.ron").exits(0);
    let changes = [
        "physics.collision=None",
        "boundaries.XMin.mean_speed=None",
        "boundaries.XMin.profile=None",
    ];
    let changes = changes.join(" --set ");
    desk.json(&format!("run in.ron --out out --set {changes} --set boundaries.XMin.pressure=1e-4"));
    assert!(desk.read("out/case.ron").contains("Trt"));
    desk.json("check out/case.ron");
}

#[test]
fn a_fluid_may_have_any_name() {
    let case = r#"Case(domain: (size: (16, 16)), physics: TwoFluids(surface_tension: 0.01,
            fluids: [(name: "a", viscosity: 0.1), (name: "NAME", viscosity: 0.1)]),
        initial: [(fluid: "NAME", shape: Circle(centre: (8, 8), radius: 5))], run: (steps: 2),
        output: (formats: [Vtk, Npz], pictures: false, average_from: 0, probes: {"p": (8, 8)}))"#;
    let clashing =
        ["spacing", "solid", "pressure", "velocity", "velocity_unit", "average_pressure"];
    for name in clashing.into_iter().chain(["None", "velocity_x"]) {
        let desk = Desk::with_case(&case.replace("NAME", name));
        let summary = desk.json("run in.ron --out out");
        assert!(crate::number(&summary["results"]["fluids"][name]["volume"]) > 50.0, "{name}");
        assert!(summary["probes"]["p"]["velocity"].is_array(), "{name}");
        let array = if clashing.contains(&name) { format!("{name}_fraction") } else { name.into() };
        assert!(desk.read("out/fields_00000002.vti").contains(&format!("Name=\"{array}\"")));
        desk.json("check out/case.ron");
    }
}
