//! Warnings and errors as typed notices, and the times of `--verbose`.

use serde_json::Value;

use crate::desk::Desk;

fn kinds(object: &Value) -> Vec<&str> {
    object["notices"].as_array().unwrap().iter().map(|it| it["kind"].as_str().unwrap()).collect()
}

/// It is warned of before the run, and of its clamped viscosity after it has diverged.
const DIVERGING: &str = "Case(domain: (size: (32, 32)),
    physics: SinglePhase(viscosity: 0.002, collision: Bgk, rheology: PowerLaw(index: 0.3, shear_rate: 0.001)),
    boundaries: {YMax: Wall(velocity: (0.3, 0))}, run: (steps: 5000), output: (pictures: false, formats: []))";

#[test]
fn the_cause_of_a_divergence_is_given_although_other_warnings_follow_it() {
    let desk = Desk::with_case(DIVERGING);
    let outcome = desk.lbm("run in.ron --json").exits(3);
    let (summary, errors) =
        (outcome.json(), outcome.stderr.lines().filter(|it| it.starts_with("error: ")));
    assert!(Vec::from_iter(errors).concat().starts_with("error: the run diverged by step "));
    let kinds = kinds(&summary);
    assert!(
        kinds.contains(&"may_diverge") && kinds.ends_with(&["diverged", "inaccurate"]),
        "{kinds:?}"
    );
    let messages = summary["notices"].as_array().unwrap().iter().map(|it| &it["message"]);
    assert!(messages.eq(summary["warnings"].as_array().unwrap()));

    let sweep = desk.lbm("sweep in.ron --vary run.steps=5000").exits(3);
    assert!(sweep.stdout.contains("diverged: the run diverged by step "), "{}", sweep.stdout);
}

#[test]
fn a_refusal_is_a_notice_too() {
    let desk = Desk::with_case("Case(domain: (size: (8, 8)), physics: SinglePhase(viscosty: 0.1))");
    for command in ["check in.ron --json", "check missing.ron --json", "check --json"] {
        assert_eq!(kinds(&desk.lbm(command).exits(2).json()), ["refused"], "{command}");
    }
}

fn with_slit() -> Desk {
    let desk = Desk::new();
    let rows = (0..14).flat_map(|y| [u8::from(!(1..13).contains(&y)); 24]);
    desk.write("slit_24x14.raw", Vec::from_iter(rows));
    desk
}

#[test]
fn a_remedy_names_its_setting_and_words_it_as_a_flag() {
    let outcome = with_slit().lbm(
        "relperm slit_24x14.raw --pore 0 --voxel 5um --saturations 0.5 --max-steps 100 --json",
    );
    let result = outcome.exits(4).json();
    let notices = result["notices"].as_array().unwrap();
    let notice = notices.iter().find(|it| it["kind"] == "not_converged").unwrap();
    assert_eq!(
        (&notice["remedy"], &notice["setting"]),
        (&"raise --max-steps".into(), &"max_steps".into())
    );
}

#[test]
fn a_study_passes_on_that_its_run_may_diverge() {
    let arguments = "--pore 0 --voxel 5um --pressures 100Pa --viscosities 1cP,1cP --time-step 2us --max-steps 100 --json";
    let result = with_slit().lbm(&format!("drainage slit_24x14.raw {arguments}")).json();
    let is_of_tension =
        |it: &Value| it.as_str().unwrap().starts_with("the tension on the lattice is");
    assert!(result["warnings"].as_array().unwrap().iter().any(is_of_tension), "{result}");
    assert!(kinds(&result).contains(&"may_diverge"));
}

#[test]
fn verbose_gives_the_time_of_each_part() {
    let desk = with_slit();
    let parts = |command: &str| {
        let text = desk.lbm(command).exits(0).stderr;
        let name =
            |line: &str| Some(line.strip_prefix("time for ")?.split("  ").next()?.to_owned());
        Vec::from_iter(text.lines().filter_map(name))
    };
    let command = "permeability slit_24x14.raw --pore 0 --axis x";
    assert!(parts(command).is_empty());
    let parts = parts(&format!("{command} -v"));
    for part in ["set-up", "read image", "solves", "compile", "steps", "output"] {
        assert!(parts.iter().any(|it| it == part), "{part} is not among {parts:?}");
    }
}
