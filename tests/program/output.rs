//! Which cells field files hold, writing in the background, and names within files.

use std::fs;

use serde_json::json;

use crate::desk::Desk;

const BOX: &str = r#"Case(domain: (size: ("1.2 mm", "1 mm", "0.8 mm"), spacing: "0.1 mm"),
    physics: SinglePhase(viscosity: "1 cP"), boundaries: {YMax: Wall(velocity: ("1 mm/s", 0, 0))},
    solids: [Sphere(centre: ("0.6 mm", "0.5 mm", "0.4 mm"), radius: "0.2 mm")],
    run: (steps: 20), output: (pictures: false))"#;

#[test]
fn a_region_holds_the_values_of_its_cells_at_their_places() {
    let desk = Desk::with_case(BOX);
    let fields = |flags: &str| {
        desk.json(&format!("run in.ron --out out --force {flags}"));
        desk.read_with_vtk("out/fields_00000020.vti")
    };
    let Some(whole) = fields("") else { return };
    let inner = r#"--set output.region=Box(min:("0.2mm","0.3mm",0),max:("0.9mm","1mm","0.6mm"))"#;
    // The first cell, the number of cells, the stride, and the bounds in cells.
    let choices = [
        (
            format!("{inner} --set output.stride=3"),
            [2, 3, 0],
            [3, 3, 2],
            3,
            [1.0, 10.0, 2.0, 11.0, -1.0, 5.0],
        ),
        (
            r#"--set output.region=Slice(axis:X,at:"0.55mm")"#.into(),
            [5, 0, 0],
            [1, 10, 8],
            1,
            [5.0, 6.0, 0.0, 10.0, 0.0, 8.0],
        ),
        (
            "--set output.region=Slice(axis:Z) --set output.stride=2".into(),
            [0, 0, 4],
            [6, 5, 1],
            2,
            [-0.5, 11.5, -0.5, 9.5, 4.5, 4.5],
        ),
    ];
    for (flags, first, [nx, ny, nz], stride, bounds) in choices {
        let part = fields(&flags).unwrap();
        for name in ["velocity", "pressure"] {
            let value = |index: usize| {
                let [x, y, z] =
                    [index % nx, index / nx % ny, index / nx / ny].map(|it| it * stride);
                &whole[name][first[0] + x + 12 * (first[1] + y + 10 * (first[2] + z))]
            };
            assert_eq!(
                part[name],
                json!((0..nx * ny * nz).map(value).collect::<Vec<_>>()),
                "{flags}"
            );
        }
        for (side, bound) in bounds.into_iter().enumerate() {
            assert!((crate::number(&part["bounds"][side]) - 1e-4 * bound).abs() < 1e-12, "{flags}");
        }
    }
}

#[test]
fn output_keys_that_cannot_be_heeded_are_refused() {
    let desk = Desk::with_case(BOX);
    let refusals = [
        ("in.ron --set output.stride=0", "stride"),
        ("in.ron --set output.stride=13", "longer than the domain"),
        ("in.ron --set output.stride=2 --set output.formats=[]", "there are none"),
        (
            r#"in.ron --set output.region=Box(min:(0,0,0),max:("2mm","1mm","0.1mm"))"#,
            "outside the domain",
        ),
        (
            r#"in.ron --set output.region=Box(min:(0,0,0),max:("1mm","1mm","10um"))"#,
            "centre of no cell",
        ),
        ("in.ron --set output.animation=true --set output.every=5", "needs pictures"),
        ("in.ron --set output.animation=true --set output.pictures=true", "add `every`"),
        (r#"in.ron --set output.view=(azimuth:"10deg")"#, "needs pictures"),
        (r#"in.ron --set output.view=(elevation:"100deg")"#, "between -90deg and 90deg"),
        ("single-phase/channel --set output.shaded=true", "only a 3D case"),
        ("single-phase/channel --set output.region=Slice(axis:Z)", "no z axis"),
        ("continuum-interface/hexagonal --set output.stride=2", "written whole"),
        (
            "axisymmetric-complex/pipe --set output.stride=2 --set output.formats=[Revolved]",
            "whole body",
        ),
    ];
    for (arguments, cause) in refusals {
        let message = desk.lbm(&format!("check {arguments}")).exits(2).stderr;
        assert!(message.contains(cause), "{arguments}: {message}");
    }
}

#[cfg(unix)]
#[test]
fn a_file_that_fails_in_the_background_ends_the_run_before_any_checkpoint_passes_it() {
    let desk = Desk::with_case(BOX);
    let endless = "run in.ron --set run.steps=1e9 --set output.every=50 --checkpoint-every 25 --out out --force";
    // The file is written under this name first. The program takes over the shell's process.
    let mut run =
        crate::shell::in_shell(&desk, "mkdir -p out/.fields_00000100.vti.$$.partial", endless);
    let message = crate::desk::Outcome::from(run.output().unwrap()).exits(1).stderr;
    assert!(message.contains("cannot write out/fields_00000100.vti: "), "{message}");
    assert_eq!(desk.read("out/fields.pvd").matches("<DataSet").count(), 2);
    assert_eq!(desk.files("out/checkpoint").last().unwrap(), "step_00000075");
    let mut names = fs::read_dir(desk.path("out")).unwrap().map(|it| it.unwrap().path());
    assert!(
        !names.any(|path| path.is_file() && path.extension().is_some_and(|it| it == "partial"))
    );
}

#[test]
fn names_stay_text_in_tables_and_make_no_paths() {
    let desk = Desk::new();
    let case = |fluid: &str, observer: &str| {
        format!(
            r#"Case(domain: (size: (12, 12)), run: (steps: 10),
            physics: TwoFluids(fluids: [(name: "a", viscosity: 0.1), (name: "{fluid}", viscosity: 0.1)], surface_tension: 0.01),
            output: (probes: {{"../p;=1+1,\"\n@x": (3, 3)}}, observers: {{"{observer}": Line(from: (1, 1), to: (9, 9))}}))"#
        )
    };
    for name in ["../up", "/root", "a<b", "=1+1"] {
        for text in [case(name, "line"), case("b", name)] {
            desk.write("in.ron", text);
            assert!(desk.lbm("run in.ron").exits(2).stderr.contains("cannot be a name"), "{name}");
        }
    }
    desk.write("...ron", case("öl", "line"));
    desk.json("run ...ron");
    desk.json("run ...ron --resume --set run.steps=20");
    assert!(
        desk.read("runs/ron/series.csv")
            .contains(",\"probes.../p;'=1+1,\"\"\n'@x.pressure [lattice]\"")
    );

    desk.lbm("sweep ...ron --threads 1 --out runs/sweep --vary physics.surface_tension==1+1,../../../x,-2,0.02").exits(2);
    let table = desk.read("runs/sweep/sweep.csv");
    assert!(["\n'=1+1,refused", "\n-2,refused"].iter().all(|row| table.contains(row)), "{table}");
    assert_eq!([desk.files(""), desk.files("runs")], [["in.ron", "runs"], ["ron", "sweep"]]);
}

#[test]
fn a_torque_is_in_newton_metres() {
    let observers =
        r#"observers: {"lid": Wall(face: YMax), "turn": History(of: "lid.torque.z")}, pictures"#;
    let desk = Desk::with_case(&BOX.replace("pictures", observers));
    let text = desk.lbm("run in.ron --out out").exits(0).stdout;
    for name in ["lid.torque", "turn.mean"] {
        assert!(text.lines().any(|it| it.starts_with(name) && it.ends_with(" N m")), "{text}");
    }
    assert!(desk.read("out/series.csv").contains("lid.torque.z [N m]"));
}
