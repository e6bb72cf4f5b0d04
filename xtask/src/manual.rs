//! The pages of the manual that the program writes: the gallery, and the validation.

use std::fmt::Write;
use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::Outcome;
use crate::workspace::{output, release_program, root, target};

/// A case for each family's picture, and the field that it shows.
const PICTURED: [(&str, &str); 13] = [
    ("axisymmetric-complex/taylor-couette", "swirl"),
    ("axisymmetric-flow/stenosis-short", "speed"),
    ("axisymmetric-thermal/annulus", "temperature"),
    ("binary-fluids/three-fluids", "b"),
    ("colour-gradient/spinodal", "red"),
    ("continuum-interface/t-junction", "water"),
    ("many-fluids/small-emulsion", "object"),
    ("nematic/quench", "polarisers"),
    ("porous-media/drainage", "oil"),
    ("rarefied-quantum-gas/pipe", "speed"),
    ("single-phase/vortex-street", "vorticity"),
    ("vesicles/discocyte", "3d"),
    ("vorticity-streamfunction/square-ra1e6", "temperature"),
];

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().replace('|', "\\|")
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn family(case: &Value) -> String {
    text(&case["name"]).split('/').next().unwrap_or_default().into()
}

pub(crate) fn gallery() -> Outcome {
    let (program, scratch) = (release_program("")?, target()?.join("gallery"));
    let cases: Value =
        serde_json::from_str(&output(Command::new(&program).args(["cases", "--json"]))?)?;
    let mut page = String::from(
        "# Gallery\n\n`lbm run NAME` runs a built-in case, and `lbm cases NAME > mine.ron` copies it. \
         `cargo xtask gallery` writes this page.\n",
    );
    fs::create_dir_all(root().join("docs/pictures"))?;
    for cases in list(&cases["cases"]).chunk_by(|a, b| family(a) == family(b)) {
        let family = family(&cases[0]);
        writeln!(page, "\n## {family}\n")?;
        for (name, field) in
            PICTURED.into_iter().filter(|it| it.0.split('/').next() == Some(&family))
        {
            let folder = scratch.join(&family);
            output(
                Command::new(&program)
                    .args(["run", name, "--force", "--quiet", "--no-checkpoint", "--out"])
                    .arg(&folder),
            )?;
            let files =
                fs::read_dir(&folder)?.flatten().filter_map(|it| it.file_name().into_string().ok());
            let is_shown = |file: &String| {
                file.strip_prefix(field)
                    .is_some_and(|it| it.starts_with("_0") && it.ends_with(".png"))
            };
            let last =
                files.filter(is_shown).max().ok_or(format!("{name} has no picture of {field}"))?;
            fs::copy(folder.join(last), root().join(format!("docs/pictures/{family}.png")))?;
            writeln!(
                page,
                "<img src=\"pictures/{family}.png\" width=\"560\" alt=\"{name}\">\n\nThe last step of `{name}`.\n"
            )?;
        }
        page += "| Case | Shows |\n|---|---|\n";
        for case in cases {
            writeln!(
                page,
                "| [{0}](../cases/{0}.ron) | {1} |",
                text(&case["name"]),
                text(&case["title"])
            )?;
        }
    }
    Ok(fs::write(root().join("docs/gallery.md"), page)?)
}

fn number(value: &Value, digits: usize) -> String {
    let rounded: f64 = format!("{:.*e}", digits - 1, value.as_f64().unwrap_or(f64::NAN))
        .parse()
        .unwrap_or(f64::NAN);
    if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

fn validation_page(results: &[Value]) -> Outcome<String> {
    let mut cases: Vec<&Value> = results.iter().flat_map(|it| list(&it["cases"])).collect();
    cases.sort_by_key(|it| text(&it["name"]));
    let passed = cases.iter().filter(|it| it["passed"] == true).count();
    let mut page = format!(
        "# Validation\n\n`cargo xtask validation` writes this page from `lbm validate --full`. {passed} of {} cases \
         passed. Each case file gives its set-up, and the cause of any wide tolerance. A regression value \
         comes from this program, and so proves no accuracy.\n",
        cases.len()
    );
    let skipped = results.iter().flat_map(|it| list(&it["skipped"]));
    let mut skipped: Vec<String> = skipped
        .filter(|&name| cases.iter().all(|it| it["name"] != *name))
        .map(|it| format!("`{}`", text(it)))
        .collect();
    skipped.sort();
    skipped.dedup();
    writeln!(
        page,
        "\nThese are slow, run only by name, and are not listed: {}.",
        skipped.join(", ")
    )?;
    for cases in cases.chunk_by(|a, b| family(a) == family(b)) {
        writeln!(
            page,
            "\n## {}\n\n| Case | Quantity | Result | Expected | Source |\n|---|---|---|---|---|",
            family(cases[0])
        )?;
        for case in cases {
            let name = text(&case["name"]);
            let mut label =
                format!("[{}](../cases/{name}.ron)", name.rsplit('/').next().unwrap_or_default());
            if case["passed"] != true {
                label += &format!(" **FAILED** {}", text(&case["failure"]));
            }
            for check in list(&case["checks"]) {
                let (relation, reference) =
                    (text(&check["relation"]), number(&check["reference"], 5));
                let expected = match relation.as_str() {
                    "within" => format!("{reference} ± {}", number(&check["tolerance"], 2)),
                    _ => format!("{relation} {reference}"),
                };
                let mark = if check["passed"] == true { "" } else { " **FAILED**" };
                let (quantity, value, source) =
                    (text(&check["quantity"]), number(&check["value"], 5), text(&check["source"]));
                writeln!(
                    page,
                    "| {} | `{quantity}` | {value}{mark} | {expected} | {source} |",
                    std::mem::take(&mut label)
                )?;
            }
        }
    }
    Ok(page)
}

/// `files` hold what `lbm validate --json` has printed. Without any, it runs.
pub(crate) fn validation(files: &[&str]) -> Outcome {
    let mut results = files.iter().map(fs::read).collect::<Result<Vec<_>, _>>()?;
    if files.is_empty() {
        let mut command = Command::new(release_program("")?);
        results.push(
            command
                .args(["validate", "--full", "--json"])
                .stderr(std::io::stderr())
                .output()?
                .stdout,
        );
    }
    let results =
        results.iter().map(|it| serde_json::from_slice(it)).collect::<Result<Vec<_>, _>>()?;
    Ok(fs::write(root().join("docs/validation.md"), validation_page(&results)?)?)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    #[test]
    fn a_failure_shows_on_the_validation_page() {
        let check = json!({"quantity": "k", "value": 2.0, "reference": 1.0, "tolerance": 0.1,
            "relation": "within", "source": "exact", "passed": false});
        let result = json!({"skipped": ["a/slow"], "cases": [{"name": "a/b", "passed": false, "checks": [check]}]});
        let page = super::validation_page(&[result]).unwrap();
        assert!(page.contains("0 of 1 cases") && page.contains("`a/slow`"), "{page}");
        assert!(page.contains("| `k` | 2 **FAILED** | 1 ± 0.1 | exact |"), "{page}");
    }
}
