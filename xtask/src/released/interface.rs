//! The commands, flags, JSON keys and case files of a release.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use serde_json::{Map, Value, json};

use super::{INTERFACE, desk, json_of, lbm};
use crate::Outcome;
use crate::workspace::target;

/// Between them they print every kind of object. The stored runs cover the results of each model.
const COMMANDS: [&str; 19] = [
    "run single-phase.ron",
    "run single-phase/channel",
    "run single-phase.ron --set run.stepz=1",
    "run nothing.ron",
    "check single-phase.ron",
    "check two-fluids.ron",
    "sweep slit.ron --vary physics.viscosity=0.1,0.2",
    "cases",
    "cases single-phase/pipe",
    "inspect posts_24x20x1.raw --pore 0",
    "inspect duct.stl",
    "permeability posts_24x20x1.raw --pore 0 --voxel 5um --ends periodic --extrapolate",
    "drainage slits_24x21x1.raw --pore 0 --voxel 5um --points 2 --imbibition",
    "drainage slits_24x21x1.raw --pore 0 --voxel 5um --print-case",
    "relperm slits_24x21x1.raw --pore 0 --voxel 5um --points 1",
    "validate single-phase/channel",
    "bench d2q9-bgk --size 16 --steps 4",
    "bench --list",
    "completions bash",
];

/// The dotted path of every value. All items of a list count as `[]`.
fn keys(value: &Value, path: &str, found: &mut BTreeSet<String>) {
    match value {
        Value::Object(entries) => {
            for (key, inner) in entries {
                let path = format!("{path}.{key}");
                keys(inner, &path, found);
                found.insert(path);
            }
        }
        Value::Array(items) => items.iter().for_each(|it| keys(it, &format!("{path}[]"), found)),
        _ => {}
    }
}

fn help(program: &Path, desk: &Path, command: &str) -> Outcome<String> {
    Ok(String::from_utf8(lbm(program, desk, &format!("help {command}")).output()?.stdout)?)
}

/// The flags of each command, the names of the built-in cases and benchmarks, and the exit code and
/// keys of each of [`COMMANDS`]. Each is a set of words.
pub(super) fn describe(program: &Path) -> Outcome<Map<String, Value>> {
    let (desk, mut found) = (desk(target()?.join("released/desk"))?, Map::new());
    let overview = help(program, &desk, "")?;
    let listed = overview.lines().skip_while(|line| *line != "Commands:").skip(1);
    for command in listed.map_while(|line| line.split_whitespace().next()) {
        let text = help(program, &desk, command)?;
        let words = text.split(|it: char| !it.is_ascii_alphanumeric() && it != '-');
        let flags: BTreeSet<&str> = words.filter(|word| word.starts_with("--")).collect();
        found.insert(format!("help {command}"), json!(flags));
    }
    for command in COMMANDS {
        let (exit, printed) = json_of(program, &desk, command)?;
        let mut words = BTreeSet::from([format!("exit code {exit}")]);
        keys(&printed, "", &mut words);
        let cases = printed["cases"].as_array().into_iter().flatten().map(|case| &case["name"]);
        let names = cases.chain(printed["models"].as_array().into_iter().flatten());
        words.extend(names.filter_map(Value::as_str).map(String::from));
        found.insert(command.into(), json!(words));
    }
    Ok(found)
}

/// What the release had and the program lacks.
pub(super) fn check(release: &Path, program: &Path) -> Outcome<Vec<String>> {
    let pinned: Map<String, Value> = serde_json::from_slice(&fs::read(release.join(INTERFACE))?)?;
    Ok(missing(&pinned, &describe(program)?))
}

fn missing(pinned: &Map<String, Value>, today: &Map<String, Value>) -> Vec<String> {
    let mut faults = Vec::new();
    for (command, words) in pinned {
        let Some(present) = today.get(command).and_then(Value::as_array) else {
            faults.push(format!("`lbm {command}` is gone"));
            continue;
        };
        let lost = words.as_array().into_iter().flatten().filter(|word| !present.contains(word));
        faults.extend(lost.map(|word| format!("`lbm {command}` no longer has {word}")));
    }
    faults
}

/// The case files of the release that the program refuses. That covers the results which they expect.
pub(super) fn check_cases(source: &Path, program: &Path) -> Outcome<Vec<String>> {
    let mut faults = Vec::new();
    for family in source.join("cases").read_dir()? {
        let family = family?.path();
        for file in family.read_dir().into_iter().flatten() {
            let name = file?.file_name().to_string_lossy().into_owned();
            if !name.ends_with(".ron") {
                continue;
            }
            let (exit, printed) =
                json_of(program, &family, &format!("check {name} --backend cpu"))?;
            if exit != 0 {
                faults.push(format!("{name} is refused: {}", printed["error"]));
            }
        }
    }
    Ok(faults)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_may_be_added_but_not_lost() {
        let described = |printed: Value| {
            let mut words = BTreeSet::new();
            keys(&printed, "", &mut words);
            Map::from_iter([("run".into(), json!(words))])
        };
        let pinned = described(json!({"points": [{"k": 1}]}));
        let grown = described(json!({"points": [{"k": 2, "error": 0}], "notices": []}));
        assert!(missing(&pinned, &grown).is_empty());
        assert_eq!(
            missing(&pinned, &described(json!({"points": [{"k_m2": 1}]}))),
            ["`lbm run` no longer has \".points[].k\""]
        );
        assert_eq!(missing(&pinned, &Map::new()), ["`lbm run` is gone"]);
    }
}
