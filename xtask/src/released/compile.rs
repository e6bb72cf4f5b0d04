//! Compiles the programs of a release against today's libraries.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Stdio;

use serde_json::Value;

use super::ITEMS;
use crate::Outcome;
use crate::workspace::{cargo, root, target};

/// The first line of the program that names the items.
const PRELUDE: &str = "#![allow(warnings)] fn any<T>() -> T { loop {} } \
    macro_rules! implements { ($type:ty, $bound:path) => { fn is<T: $bound>() {} is::<$type>() } }";
/// A generic item that is only named leaves its types open. These errors say no more than that.
const OPEN_TYPES: [&str; 4] = ["E0282", "E0283", "E0284", "E0790"];

/// Rewrites the release's workspace, so that its libraries are today's. Its own `lbm` stays as a
/// further user of the crates below, and `user` gets its examples.
fn redirect(source: &Path, items: &str) -> Outcome {
    let edit = |file: &str, change: &dyn Fn(String) -> String| -> Outcome {
        Ok(fs::write(source.join(file), change(fs::read_to_string(source.join(file))?))?)
    };
    let today = root().join("crates").display().to_string().replace('\\', "/");
    edit("Cargo.toml", &|text| {
        let members = "members = [\"crates/lbm\", \"crates/lbm-cli\", \"crates/lbm-py\", \"user\"]";
        let lines = text.lines().map(|it| if it.starts_with("members") { members } else { it });
        lines
            .collect::<Vec<_>>()
            .join("\n")
            .replace("path = \"crates", &format!("path = \"{today}"))
    })?;
    edit("crates/lbm/Cargo.toml", &|text| {
        let tables = text.split("\n\n").filter(|table| !table.starts_with("[[example]]"));
        tables.collect::<Vec<_>>().join("\n\n").replacen("\"lbm\"", "\"lbm-as-released\"", 1)
    })?;
    fs::copy(root().join("Cargo.lock"), source.join("Cargo.lock"))?;

    let user = source.join("user");
    fs::create_dir_all(user.join("src"))?;
    fs::rename(source.join("crates/lbm/examples"), user.join("examples"))?;
    let libraries = items.lines().filter_map(|it| it.strip_prefix("use ")?.strip_suffix(';'));
    let dependencies: String = (libraries.filter(|path| !path.contains(':')).chain(["serde"]))
        .map(|name| format!("{}.workspace = true\n", name.replace('_', "-")))
        .collect();
    let package = "[package]\nname = \"user\"\nedition.workspace = true\n";
    let binary = "[[bin]]\nname = \"items\"\npath = \"src/main.rs\"\n";
    fs::write(user.join("Cargo.toml"), format!("{package}{binary}[dependencies]\n{dependencies}"))?;
    let functions =
        items.lines().enumerate().map(|(at, item)| format!("fn _{at}() {{ {item} }}\n"));
    let functions: String = functions.collect();
    Ok(fs::write(user.join("src/main.rs"), format!("{PRELUDE}\n{functions}fn main() {{}}\n"))?)
}

/// What no longer compiles.
pub(super) fn check(release: &Path, source: &Path) -> Outcome<Vec<String>> {
    let items = fs::read_to_string(release.join(ITEMS))?;
    redirect(source, &items)?;
    let mut command = cargo();
    command.current_dir(source).env("CARGO_TARGET_DIR", target()?).stderr(Stdio::piped());
    let options = "check --workspace --lib --bins --examples --keep-going --message-format=json";
    let output = command.args(options.split(' ')).output()?;
    let (mut faults, mut reached) = (BTreeSet::new(), BTreeSet::new());
    for line in String::from_utf8(output.stdout)?.lines() {
        let event: Value = serde_json::from_str(line)?;
        let message = &event["message"];
        reached.extend(event["target"]["name"].as_str().map(String::from));
        if message["level"] != "error" || message["spans"][0].is_null() {
            continue;
        }
        let (span, text) = (&message["spans"][0], message["message"].as_str().unwrap_or_default());
        if event["target"]["name"] != "items" {
            faults.insert(format!("{}:{}: {text}", span["file_name"], span["line_start"]));
        } else if !OPEN_TYPES.iter().any(|code| message["code"]["code"] == *code) {
            let place = span["line_start"].as_u64().and_then(|line| line.checked_sub(2));
            let item = place.and_then(|place| items.lines().nth(place as usize));
            faults.insert(format!("{} {text}", item.unwrap_or_default()));
        }
    }
    if faults.is_empty()
        && !["items", "_lbm", "lbm_as_released"].iter().all(|it| reached.contains(*it))
    {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    Ok(faults.into_iter().collect())
}
