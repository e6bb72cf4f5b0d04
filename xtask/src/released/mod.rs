//! Holds today's code to what each release has promised. `tests/releases/COMMIT` says what that is.

mod compile;
mod interface;
mod items;
mod pin;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub(crate) use pin::run as pin;

use crate::Outcome;
use crate::workspace::{output, root, target};

/// In the folder of a release: a line of Rust for each public item.
const ITEMS: &str = "items.txt";
/// Likewise: commands with their flags, and the keys that they print.
const INTERFACE: &str = "interface.json";

fn releases() -> PathBuf {
    root().join("tests/releases")
}

pub(crate) fn run() -> Outcome {
    // Without a test among the targets, dependencies would get other features and be built again.
    crate::run_cargo("build --workspace --bin lbm --test program")?;
    let program = target()?.join(format!("debug/lbm{}", std::env::consts::EXE_SUFFIX));
    let mut faults = Vec::new();
    for entry in releases().read_dir()? {
        let release = entry?.path();
        if !release.join(ITEMS).exists() {
            continue;
        }
        let commit = release.file_name().unwrap_or_default().to_string_lossy();
        let mut own = interface::check(&release, &program)?;
        match unpack(&commit)? {
            Some(source) => {
                own.extend(interface::check_cases(&source, &program)?);
                own.extend(compile::check(&release, &source)?);
            }
            None => eprintln!("skipped: the code and cases of {commit}, which git does not hold"),
        }
        eprintln!("released: {} faults against {commit}", own.len());
        faults.extend(own.into_iter().map(|fault| format!("{commit}: {fault}")));
    }
    if faults.is_empty() {
        Ok(())
    } else {
        Err(format!("a release is broken:\n  {}", faults.join("\n  ")).into())
    }
}

/// The files of a commit, under the target folder. `None` in a shallow clone or an archive.
fn unpack(commit: &str) -> Outcome<Option<PathBuf>> {
    let mut git = Command::new("git");
    git.current_dir(root())
        .args(["archive", commit])
        .args("Cargo.toml README.md cases crates docs".split(' '));
    let Some(archive) = git.output().ok().filter(|it| it.status.success()).map(|it| it.stdout)
    else {
        return Ok(None);
    };
    let folder = target()?.join("released").join(commit);
    make_empty(&folder)?;
    let packed = folder.join("source.tar");
    fs::write(&packed, archive)?;
    output(Command::new("tar").arg("-xf").arg(&packed).arg("-C").arg(&folder))?;
    Ok(Some(folder))
}

fn make_empty(folder: &Path) -> Outcome {
    if folder.exists() {
        fs::remove_dir_all(folder)?;
    }
    Ok(fs::create_dir_all(folder)?)
}

/// A new folder that holds the inputs of all releases.
fn desk(folder: PathBuf) -> Outcome<PathBuf> {
    make_empty(&folder)?;
    copy(&releases().join("inputs"), &folder)?;
    Ok(folder)
}

fn copy(from: &Path, to: &Path) -> Outcome {
    fs::create_dir_all(to)?;
    for entry in from.read_dir()? {
        let entry = entry?;
        let destination = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy(&entry.path(), &destination)?;
        } else {
            fs::copy(entry.path(), destination)?;
        }
    }
    Ok(())
}

/// The program at a desk, with arguments that spaces part.
fn lbm(program: &Path, desk: &Path, arguments: &str) -> Command {
    let mut command = Command::new(program);
    command.current_dir(desk).args(arguments.split_whitespace()).stderr(Stdio::null());
    command
}

/// The exit code of a command with `--json`, and the object that it prints.
fn json_of(program: &Path, desk: &Path, arguments: &str) -> Outcome<(i32, serde_json::Value)> {
    let output = lbm(program, desk, arguments).arg("--json").output()?;
    let printed = serde_json::from_slice(&output.stdout)
        .map_err(|error| format!("`lbm {arguments} --json` prints no JSON: {error}"))?;
    Ok((output.status.code().unwrap_or(-1), printed))
}

fn write_json(path: &Path, value: &serde_json::Value) -> Outcome {
    Ok(fs::write(path, serde_json::to_string_pretty(value)? + "\n")?)
}
