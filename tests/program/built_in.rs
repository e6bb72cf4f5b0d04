//! The built-in cases, through `lbm validate` and `lbm reproduce`.

use lbm::{BuiltIn, Case, Execution, Simulation};

use crate::desk::Desk;
use crate::number;
use crate::pins::assert_pinned;

#[test]
fn every_case_loads() {
    let desk = Desk::new();
    let list = desk.json("cases");
    assert_eq!(list["cases"].as_array().unwrap().len(), BuiltIn::all().len());
    for case in list["cases"].as_array().unwrap() {
        assert_ne!(case["title"], "", "{case}");
        // As a user would start from it.
        let name = case["name"].as_str().unwrap();
        desk.write("copy.ron", desk.lbm(&format!("cases {name}")).exits(0).stdout);
        assert!(number(&desk.json("check copy.ron")["fluid_nodes"]) > 0.0, "{name}");
    }
}

/// The root mean square of each field, after a few steps.
#[test]
fn every_slower_case_starts_as_it_is_pinned() {
    /// Fields of this size are rounding alone.
    const NOISE: f64 = 1e-12;
    let (mut values, mut execution) = (Vec::new(), Execution::default());
    (execution.threads, execution.backend) = (Some(1), Some(lbm::BackendChoice::Cpu));
    for name in
        BuiltIn::all().iter().filter(|it| it.text().contains("validation:")).map(|it| it.name())
    {
        let case = Case::load(name, &["run.precision=F64".into()]).unwrap();
        let mut simulation = Simulation::new(case.plan(&execution).unwrap()).unwrap();
        let is_large = simulation.overview().fluid_nodes > 500_000;
        simulation.step(if is_large { 4 } else { 40 }).unwrap();
        for (field, _) in simulation.fields().into_iter().filter(|it| !it.0.starts_with("average"))
        {
            let cells = simulation.field(&field).unwrap();
            let squares: f64 = cells.iter().filter(|it| it.is_finite()).map(|it| it * it).sum();
            let size = (squares / cells.len() as f64).sqrt();
            values.push((format!("{name}: {field}"), size, 1e-4 * size + NOISE));
        }
    }
    assert_pinned("first-steps", &values);
}

#[test]
fn every_quick_case_passes_as_it_is_pinned() {
    let validation = Desk::new().json("validate --threads 2");
    let mut values = Vec::new();
    for case in validation["cases"].as_array().unwrap() {
        assert_eq!(case["passed"], true, "{case}");
        for (check, place) in case["checks"].as_array().unwrap().iter().zip(1..) {
            let [value, reference, tolerance] =
                ["value", "reference", "tolerance"].map(|it| number(&check[it]));
            // A twentieth of what the check allows.
            let allowed = if check["relation"] == "within" {
                tolerance
            } else {
                reference.abs().max(value.abs())
            };
            values.push((
                format!("{}: check {place}", case["name"].as_str().unwrap()),
                value,
                allowed / 20.0,
            ));
        }
    }
    assert_eq!(validation["passed"], true);
    assert_pinned("quick-cases", &values);
}

#[test]
fn a_missed_reference_fails() {
    let desk = Desk::with_case(
        r#"Case(domain: (size: (4, 4)), physics: SinglePhase(tau: 1), run: (steps: 1),
            expect: [(quantity: "mass", reference: 17, tolerance: 0.5, source: "miscounted")])"#,
    );
    assert!(desk.lbm("validate in.ron").exits(1).stdout.contains("FAILED"));
}

#[test]
fn a_paper_is_reproduced_in_one_report() {
    let desk = Desk::new();
    assert_eq!(desk.json("reproduce")["papers"].as_array().unwrap().len(), 20);
    desk.refuses("reproduce Halliday", "`halliday-2001` or `halliday-2007`");
    desk.refuses("reproduce Nobody 1999", "`lbm reproduce` lists them");

    let result = desk.json("reproduce Halliday et al. 2001");
    assert!(result["passed"] == true && result["warnings"] == serde_json::json!([]), "{result}");
    let row = &result["tables"][0]["rows"][0];
    assert!(row["published"] == "1" && (number(&row["value"]) - 1.0).abs() < 3e-3, "{row}");
    let report = desk.read("runs/halliday-2001/report.html");
    for part in
        ["Reproduced: 9 of 9 checks hold", "friction factor", "Misprints", "Where we differ"]
    {
        assert!(report.contains(part), "{part}");
    }
    assert_eq!(report.matches("<img").count(), 2);

    assert_eq!(desk.json("reproduce halliday-2001 --resume")["tables"], result["tables"]);
    desk.refuses(
        "reproduce li --resume --out runs/halliday-2001",
        "the reproduction of halliday-2001",
    );
    desk.refuses("run single-phase/channel --out runs/halliday-2001", "holds another run");
}
