//! The wording and the places of mistakes.

use crate::sample::{LATTICE, PHYSICAL, read};

fn mistakes(text: &str, overrides: &[&str]) -> String {
    read(text, overrides).unwrap_err().to_string()
}

#[test]
fn every_mistake_is_reported_once() {
    let text = r#"Case(
    domain: (size: (2, "0.4 s"), spacng: "10 um"),
    physics: SinglePhase(viscosty: "1 mPa s", density: "1 kg/m3s", collision: TRT(magic: 1)),
    boundaries: {Xmin: Inlet(speed: "1 mm/s * sin(y)"), YMax: Wall(0, 0)},
    solids: [Circle(radius: "-1 um"), Circle(), Circle(radius: "1,5 mm"), Image(path: rock)],
    run: (steps: 2.5, time: "1 s", angle: 30, verbose: "yes"),
    probes: {"a": (0, 0, 0), "b": ("1 MM", "x")},
    colour: Red,
)"#;
    insta::assert_snapshot!(mistakes(text, &[]));
}

#[test]
fn a_missing_or_misspelt_section_causes_nothing_more() {
    for (from, to) in
        [("run:", "rnu:"), ("steps", "step"), ("domain", "domian"), ("SinglePhase", "Single")]
    {
        for text in [LATTICE, PHYSICAL] {
            let report = read(text.replace(from, to), &[]).unwrap_err();
            assert_eq!(report.diagnostics().len(), 1, "{report}");
        }
    }
}

#[test]
fn overrides_are_blamed_for_their_own_mistakes() {
    let reports = [
        "physics.viscosity=2 mPa s",
        "run.stps=3",
        "run.steps=-3",
        "run.steps",
        "run.steps.every=3",
        "run.angle=200deg",
        "solids.4.radius=1",
        "boundaries.YMax=Wall(velocity: (0.1, 0)",
    ]
    .map(|assignment| mistakes(LATTICE, &[assignment]));
    insta::assert_snapshot!(reports.join("\n\n"));
}

#[test]
fn syntax_mistakes_suggest_their_mend() {
    let reports = [
        "Case(\n    a: 10 um,\n    b: [X Y]\n    a: 2,\n)",
        "Case(\n    a: \"10 um,\n    b: \"2 s\",\n)",
        "Case(a: (b: 1)",
        "Case(a = 1)",
        "Case(a: 0,5)",
        "Case(a: 'b')",
        "Case(a: \"C:\\data\")",
        "# comment\nCase()",
        "",
        "II*\0",
    ]
    .map(|text| mistakes(text, &[]));
    insta::assert_snapshot!(reports.join("\n\n"));
}
