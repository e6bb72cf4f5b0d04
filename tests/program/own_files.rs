//! The rule for folders: no input is written to, only what lbm wrote is replaced or removed, and a
//! refusal changes nothing.

use std::fs;

use crate::desk::Desk;
use crate::releases::stored_run;

const CHANNEL: &str = "run single-phase/channel --set run.steps=100";
const FED: &str = r#"Case(domain: (size: (12, 6)), physics: SinglePhase(viscosity: 0.1), run: (steps: 20),
    boundaries: {XMin: Inlet(mean_speed: Series(path: "flow.csv")), XMax: Outlet()},
    output: (observers: {"flow": Line(from: (6, 1), to: (6, 5))}))"#;
const FLOW: &str = "time,speed\n0,0\n10,0.01\n";
const SLIT: &str = "Case(domain: (size: (2, 8), periodic: [X]), run: (steps: 20),
    physics: SinglePhase(viscosity: 0.1, acceleration: (1e-5, 0)))";
const SWEEP: &str = "sweep in.ron --threads 1 --out out --vary physics.viscosity=";

fn slits(desk: &Desk) -> String {
    let image = desk.write_image([12, 9, 1], |[_, y, _]| (1..8).contains(&y));
    format!("{image} --pore 0 --voxel 5um")
}

#[test]
fn an_input_is_never_written_to() {
    let desk = Desk::with_case(FED);
    desk.write("flow.csv", FLOW);
    desk.write("objects.csv", "x,y\n10,10\n");
    desk.write(
        "drops.ron",
        r#"Case(domain: (size: (20, 20)), run: (steps: 2), physics: ManyFluids(
            fluids: [(name: "a", viscosity: 0.1), (name: "b", viscosity: 0.1)], surface_tension: 0.01,
            objects: [Table(of: Drop(fluid: "b", radius: 8), path: "objects.csv")]))"#,
    );
    for flag in ["", "--force", "--resume"] {
        desk.refuses(&format!("run in.ron --out . {flag}"), "replace the input `flow.csv`");
        desk.refuses(&format!("run drops.ron --out . {flag}"), "replace the input `objects.csv`");
    }
    // This observer writes no table.
    desk.json("run in.ron --out . --set output.observers.flow=Section(axis:X,at:6)");
    assert_eq!(desk.read("flow.csv"), FLOW);
}

#[test]
fn a_result_that_has_become_an_input_is_spared_by_every_command() {
    let desk = Desk::with_case(FED);
    desk.write("flow.csv", FLOW);
    desk.json("run in.ron --out out --set output.series_every=5");
    let series = "Series(path:\"out/series.csv\",column:\"max_speed\")";
    let fed = format!("in.ron --set boundaries.XMin.mean_speed={series} --out out --force");
    desk.refuses(&format!("run {fed}"), "replace the input `out/series.csv`");
    desk.refuses(
        &format!("sweep {fed} --vary run.steps=5,6"),
        "replace the input `out/series.csv`",
    );
    desk.refuses("validate out/case.ron --out out --force", "replace the input `out/case.ron`");
    desk.refuses("run in.ron --set start_from=out/checkpoint --out out --force", "starts from");
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("out/series.csv", desk.path("link.csv")).unwrap();
        desk.refuses(&format!("run {}", fed.replace("out/series", "link")), "the input `link.csv`");
    }

    let stored = desk.read("out/case.ron") + "// mine\n";
    desk.write("out/case.ron", &stored);
    desk.json("run out/case.ron --out out --force");
    let warnings = desk.warnings("run out/case.ron --resume --set run.steps=30");
    assert!(warnings.contains("is the input and stays as it is"), "{warnings}");
    assert_eq!(desk.read("out/case.ron"), stored);
}

#[test]
fn results_stay_out_of_a_folder_of_slices() {
    let desk = Desk::new();
    for slice in 0..3 {
        desk.write(&format!("scan/{slice}.png"), crate::images::png(&[0; 35]));
    }
    desk.refuses("permeability scan --pore 0 --out scan --force", "would join the input in `scan`");
}

#[test]
fn a_file_of_the_user_is_never_replaced() {
    let desk = Desk::with_case(SLIT);
    let image = slits(&desk);
    for (command, name) in [
        (CHANNEL.into(), "report.html"),
        (CHANNEL.into(), "speed_00000100.png"),
        (CHANNEL.into(), "checkpoint"),
        (format!("permeability {image}"), "series_y.csv"),
        (format!("drainage {image}"), "drainage.csv"),
        (format!("drainage {image}"), "clusters_07.csv"),
        (format!("relperm {image}"), "relperm.png"),
        ("sweep in.ron --vary physics.viscosity=0.1,0.2".into(), "sweep.csv"),
        ("sweep in.ron --vary physics.viscosity=0.1,0.2".into(), "point_0.2/series.csv"),
        ("bench cavity --size 8 --steps 1".into(), "summary.json"),
    ] {
        desk.write(&format!("out/{name}"), "mine");
        let flags = if command.starts_with("bench") {
            &["", "--force"][..]
        } else {
            &["", "--force", "--resume"]
        };
        for flag in flags {
            let cause = format!("`{}`, which lbm did not write", name.rsplit('/').next().unwrap());
            desk.refuses(&format!("{command} --out out {flag}"), &cause);
        }
        fs::remove_dir_all(desk.path("out")).unwrap();
    }
}

#[cfg(unix)]
#[test]
fn nor_is_one_that_appears_while_the_run_goes_on() {
    let desk = Desk::new();
    let endless = "run single-phase/channel --set run.steps=1e12 --set output.every=1e12 --out out";
    let run = crate::shell::start(&desk, "", endless, "out/fields.pvd");
    desk.write("out/report.html", "mine");
    let message = crate::shell::end(run, "TERM").exits(1).stderr;
    assert!(message.contains("`report.html`, which lbm did not write"), "{message}");
    assert_eq!(
        (&desk.read("out/report.html")[..], desk.files("out/checkpoint").len()),
        ("mine", 1)
    );
}

#[test]
fn only_what_lbm_wrote_is_removed() {
    let (desk, run) = (Desk::new(), format!("{CHANNEL} --out out --checkpoint-every 20"));
    let mine = [
        ".video.partial",
        "checkpoint/step_1000/weights.bin",
        "checkpoint/step_00000040/notes.txt",
        "checkpoint/step_00000100/notes.txt",
        "checkpoint/x/index",
        "fields_notes.txt",
        "speed_20240101.png",
    ];
    desk.write("out/.video.partial", "mine");
    desk.refuses(&run, "holds `.video.partial`");
    mine.iter().for_each(|name| desk.write(&format!("out/{name}"), "mine"));
    desk.json(&format!("{run} --force"));
    desk.copy_in(&desk.path("out/checkpoint/step_00000080"), "out/checkpoint/kept/step_00000080");
    desk.write("out/.series.csv.123.partial", "left by a run that was killed");

    fs::remove_file(desk.path("out/.lbm-files")).unwrap();
    let resumed = desk.lbm(&format!("{run} --resume --set run.steps=140")).exits(0).stderr;
    assert!(!resumed.contains("damaged") && !resumed.contains("step 0"), "{resumed}");
    desk.json(&format!("{run} --force --set run.steps=10"));
    for name in mine {
        assert_eq!(desk.read(&format!("out/{name}")), "mine");
    }
    assert_eq!(desk.files("out/checkpoint/kept/step_00000080"), ["index", "part_0"]);
    let left = desk.contents("out");
    let is_old = |name: &&String| {
        name.contains("_00000100.") || name.contains("00000140") || name.contains(".123.")
    };
    assert_eq!(left.keys().find(is_old), None);
}

#[test]
fn a_report_of_the_user_is_not_taken_for_that_of_a_copied_run() {
    let desk = stored_run("04e3608", "heat");
    fs::remove_file(desk.path("heat/.lbm-files")).unwrap();
    let report = desk.read("heat/report.html");
    desk.write("heat/report.html", "<p>mine</p>");
    desk.refuses("run heat.ron --out heat --resume", "`report.html`, which lbm did not write");
    desk.write("heat/report.html", report);
    desk.json("run heat.ron --out heat --resume");
}

#[test]
fn a_refusal_changes_nothing() {
    let desk = Desk::with_case(SLIT);
    let image = slits(&desk);
    desk.json("run in.ron --out out");
    for (command, cause) in [
        ("bench nosuch".into(), "nosuch"),
        ("validate nosuch".into(), "nosuch"),
        ("run in.ron --set start_from=nowhere".into(), "no checkpoint"),
        ("sweep in.ron --vary physics.viscosity=0.1 --result nosuch".into(), "nosuch"),
        (format!("permeability {image} --axis z"), "one slice"),
        (format!("drainage {image} --axis y"), "no path of pores"),
        (format!("drainage {image} --label-angle 1,7=60deg"), "names 7, which no voxel"),
        (format!("relperm {image} --label-angle 0=60deg"), "pore space"),
    ] {
        for folder in ["--out out --force", "--out new/deep", ""] {
            desk.refuses(&format!("{command} {folder}"), cause);
        }
    }
    desk.refuses(&format!("drainage {image} --label-angle 7=60deg --print-case"), "names 7");
}

#[test]
fn no_command_goes_on_in_the_folder_of_another() {
    let commands = [
        ("heat", "run heat.ron"),
        ("sweep", "sweep slit.ron --vary physics.viscosity=0.1"),
        ("permeability", "permeability posts_24x20x1.raw --pore 0"),
        ("drainage", "drainage slits_24x21x1.raw --pore 0 --voxel 5um"),
        ("relperm", "relperm slits_24x21x1.raw --pore 0 --voxel 5um"),
    ];
    for (folder, _) in commands {
        let desk = stored_run("04e3608", folder);
        for (_, command) in commands.iter().filter(|it| it.0 != folder) {
            desk.refuses(&format!("{command} --out {folder} --resume"), ", not ");
        }
        desk.json(&format!("bench cavity --size 8 --steps 1 --out {folder} --force"));
        assert_eq!(desk.files(folder), ["summary.json"]);
    }
}

#[test]
fn without_a_folder_a_study_goes_on_in_the_last_of_its_own_kind() {
    let desk = Desk::new();
    let image = slits(&desk);
    let folder = |study: &str| desk.json(&format!("{study} {image} --resume"))["folder"].clone();
    let first = [folder("permeability"), folder("drainage --points 1")];
    assert_eq!([folder("permeability"), folder("drainage --points 1")], first);
    assert_eq!(desk.files("runs").len(), 2);
}

#[test]
fn a_sweep_is_replaced_with_all_its_points_and_resumed_only_as_itself() {
    let desk = Desk::with_case(SLIT);
    desk.json(&format!("{SWEEP}0.1,0.2,0.3"));
    desk.refuses(&format!("{SWEEP}0.4,0.3 --resume --set physics.collision=Bgk"), "does not fit");
    desk.refuses(&format!("{SWEEP}0.4 --resume --set physics.collision=Bgk"), "does not fit");
    desk.refuses("sweep in.ron --out out --vary run.steps=5 --resume", "holds a sweep of");

    desk.json(&format!("{SWEEP}0.1 --resume"));
    desk.copy_in(&desk.path("out/point_0.1"), "out/point_0.1_copy");
    desk.write("out/point_0.2/notes.txt", "mine");
    desk.json(&format!("{SWEEP}0.4 --force"));
    let points: Vec<_> =
        desk.files("out").into_iter().filter(|it| it.starts_with("point")).collect();
    assert_eq!(points, ["point_0.1_copy", "point_0.2", "point_0.4"]);
    assert_eq!(desk.contents("out/point_0.2").into_keys().collect::<Vec<_>>(), ["notes.txt"]);
}

#[test]
fn too_large_a_sweep_is_refused() {
    let values: Vec<String> = (1..=100).map(|it| it.to_string()).collect();
    let vary = ["a", "b", "c", "d"].map(|path| format!("--vary {path}={}", values.join(",")));
    let command = format!("sweep in.ron {}", vary.join(" "));
    Desk::with_case(SLIT).refuses(&command, "at most 10000 points, and this one has 100000000");
}
