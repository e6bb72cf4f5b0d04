//! Writes the page of all validation results.

use std::fmt::Write;
use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::Outcome;
use crate::json::{family, list, text};
use crate::workspace::{release_program, root};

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
    // Papers share some cases.
    cases.dedup_by_key(|it| text(&it["name"]));
    let passed = cases.iter().filter(|it| it["passed"] == true).count();
    let mut page = format!(
        "# Validation\n\n`cargo xtask validation` writes this page from what `lbm validate --full` or `lbm reproduce --long` \
         prints. {passed} of {} cases \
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
    if !skipped.is_empty() {
        writeln!(
            page,
            "\nThese are slow, run only by name, and are not listed: {}.",
            skipped.join(", ")
        )?;
    }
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

/// `files` hold what `lbm validate --json` or `lbm reproduce --json` has printed. Without any, it runs.
pub(crate) fn run(files: &[&str]) -> Outcome {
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
