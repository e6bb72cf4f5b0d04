//! The crates of the workspace, as `cargo metadata` and their files describe them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::Outcome;

#[derive(Default)]
pub(crate) struct Crate {
    pub(crate) name: String,
    pub(crate) manifest: String,
    /// Normal and build dependencies on other crates of the workspace.
    pub(crate) dependencies: Vec<String>,
    /// The crates of the workspace that only its tests, examples and benchmarks depend on.
    pub(crate) dev_dependencies: Vec<String>,
    pub(crate) sources: Vec<Source>,
    /// Those of its readme and its two licences that a package of it would lack.
    pub(crate) missing_files: Vec<&'static str>,
}

/// A Rust file under `src`.
pub(crate) struct Source {
    pub(crate) path: PathBuf,
    pub(crate) text: String,
    /// Whether it is the root of a library or a binary.
    pub(crate) is_root: bool,
}

pub(crate) fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies within the workspace")
}

/// Cargo, in the root of the workspace.
pub(crate) fn cargo() -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    command.current_dir(root());
    // `cargo run` describes xtask in these. Build scripts that watch them would rerun each time.
    for (name, _) in std::env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            command.env_remove(name);
        }
    }
    command
}

/// The standard output of a command that must succeed.
pub(crate) fn output(command: &mut Command) -> Outcome<String> {
    let output = command.current_dir(root()).stderr(Stdio::inherit()).output();
    match output.map_err(|error| format!("cannot start {command:?}: {error}"))? {
        output if output.status.success() => Ok(String::from_utf8(output.stdout)?),
        output => Err(format!("{command:?} failed ({})", output.status).into()),
    }
}

/// The folder that Cargo builds in.
pub(crate) fn target() -> Outcome<PathBuf> {
    let metadata = output(cargo().args(["metadata", "--no-deps", "--format-version=1"]))?;
    let metadata: Value = serde_json::from_str(&metadata)?;
    Ok(metadata["target_directory"].as_str().ok_or("no target folder")?.into())
}

/// Builds the program with further flags, and gives its path.
pub(crate) fn release_program(flags: &str) -> Outcome<PathBuf> {
    crate::run_cargo(&format!("build --release --locked --package lbm-cli{flags}"))?;
    Ok(target()?.join(format!("release/lbm{}", std::env::consts::EXE_SUFFIX)))
}

pub(crate) fn crates() -> Outcome<Vec<Crate>> {
    let output = cargo().args(["metadata", "--no-deps", "--format-version=1"]).output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    let metadata: Value = serde_json::from_slice(&output.stdout)?;
    items(&metadata["packages"]).map(describe).collect()
}

fn describe(package: &Value) -> Outcome<Crate> {
    let manifest = Path::new(text(&package["manifest_path"]));
    let roots: Vec<&Path> =
        items(&package["targets"]).map(|t| Path::new(text(&t["src_path"]))).collect();
    let mut sources = Vec::new();
    for path in rust_files(&manifest.with_file_name("src"))? {
        sources.push(Source {
            text: fs::read_to_string(&path)?,
            is_root: roots.contains(&path.as_path()),
            path: path.strip_prefix(root()).unwrap_or(&path).to_owned(),
        });
    }
    let readme = package["readme"].as_str().unwrap_or("README.md");
    let files = [
        ("a readme", readme),
        ("LICENSE-APACHE", "LICENSE-APACHE"),
        ("LICENSE-MIT", "LICENSE-MIT"),
    ];
    let missing = files.into_iter().filter(|(_, file)| !manifest.with_file_name(file).is_file());
    let dependencies = |is_dev: bool| {
        let local = items(&package["dependencies"]).filter(|it| it["path"].is_string());
        let chosen = local.filter(|it| (it["kind"] == "dev") == is_dev);
        chosen.map(|dependency| text(&dependency["name"]).to_owned()).collect()
    };
    Ok(Crate {
        missing_files: missing.map(|(name, _)| name).collect(),
        name: text(&package["name"]).to_owned(),
        manifest: fs::read_to_string(manifest)?,
        dependencies: dependencies(false),
        dev_dependencies: dependencies(true),
        sources,
    })
}

fn rust_files(folder: &Path) -> Outcome<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in folder.read_dir()? {
        let path = entry?.path();
        if path.is_dir() {
            files.extend(rust_files(&path)?);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
