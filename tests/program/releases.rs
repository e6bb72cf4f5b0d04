//! Runs that a release has left half done. `cargo xtask released --pin` has stored each with what
//! that release printed when it resumed it, so these are regression values.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::desk::Desk;

/// Keys that tell of the machine, or whose wording may improve.
const FREE: [&str; 7] =
    ["seconds", "mlups", "engine", "backend", "warnings", "model", "definition"];
/// Another instruction set rounds differently.
const TOLERANCE: f64 = 1e-4;

fn releases() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/releases")
}

/// A desk with the inputs, and with one run of a release in the folder of that name.
pub(crate) fn stored_run(release: &str, name: &str) -> Desk {
    let desk = Desk::new();
    desk.copy_in(&releases().join("inputs"), "");
    desk.copy_in(&releases().join(release).join("runs").join(name), name);
    desk
}

/// The largest number in a list of numbers, against which its smaller ones are mere rounding.
fn scale_of(items: &[Value]) -> f64 {
    items.iter().filter_map(Value::as_f64).map(f64::abs).fold(0.0, f64::max)
}

/// Notes where `now` lacks or contradicts what was printed then. It may hold further keys.
fn compare(then: &Value, now: &Value, (path, scale): (&str, f64), faults: &mut Vec<String>) {
    match (then, now) {
        (Value::Object(then), Value::Object(now)) => {
            for (key, then) in then {
                let path = format!("{path}.{key}");
                match now.get(key) {
                    None => faults.push(format!("{path} is gone")),
                    Some(_) if FREE.contains(&key.as_str()) => {}
                    // It is a share of k, and depends on the way that the solver takes.
                    Some(now) if key == "error_estimate" => {
                        compare(then, now, (&path, 1.0), faults)
                    }
                    Some(now) => compare(then, now, (&path, 0.0), faults),
                }
            }
        }
        (Value::Array(then), Value::Array(now)) if then.len() == now.len() => {
            for (at, pair) in then.iter().zip(now).enumerate() {
                compare(pair.0, pair.1, (&format!("{path}.{at}"), scale_of(then)), faults);
            }
        }
        _ => {
            let is_close =
                |(then, now): (f64, f64)| (then - now).abs() <= TOLERANCE * then.abs().max(scale);
            if then != now && !then.as_f64().zip(now.as_f64()).is_some_and(is_close) {
                faults.push(format!("{path} was {then}, and is {now}"));
            }
        }
    }
}

#[test]
fn every_stored_run_goes_on_to_what_its_release_printed() {
    let (mut faults, mut count) = (Vec::new(), 0);
    for release in fs::read_dir(releases()).unwrap().flatten() {
        let (runs, release) = (release.path().join("runs"), release.file_name());
        let release = release.to_str().unwrap();
        for file in fs::read_dir(&runs).into_iter().flatten().flatten() {
            let file = file.file_name().into_string().unwrap();
            let Some(name) = file.strip_suffix(".json") else { continue };
            let pinned: Value =
                serde_json::from_slice(&fs::read(runs.join(&file)).unwrap()).unwrap();
            let (desk, command) = (stored_run(release, name), pinned["command"].as_str().unwrap());
            let before = desk.contents(name);
            let outcome = desk.lbm(&format!("{command} --json"));
            let outcome = outcome.exits(pinned["exit"].as_i64().unwrap() as i32);
            let says = |words: &str| outcome.stderr.contains(words);
            assert!(!says("starts at step 0") && !says("anew"), "{name}: {}", outcome.stderr);
            let mut own = Vec::new();
            compare(
                &pinned["prints"],
                &outcome.json(),
                (&format!("{release} {name} "), 0.0),
                &mut own,
            );
            faults.extend(own);
            let after = desk.contents(name);
            let is_lost =
                |file: &&String| !file.contains("checkpoint/") && !after.contains_key(*file);
            faults
                .extend(before.keys().filter(is_lost).map(|file| format!("{name}/{file} is lost")));
            count += 1;
        }
    }
    assert!(count >= 19 && faults.is_empty(), "{count} runs:\n{}", faults.join("\n"));
}
