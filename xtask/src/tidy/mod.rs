//! The invariants of the architecture that can be read off manifests and source text.

use crate::Outcome;
use crate::layers::Layer;
use crate::workspace::{self, Crate, Source};

const MODEL_WORDS: [&str; 12] = [
    "bgk",
    "trt",
    "mrt",
    "guo",
    "stokes",
    "viscosity",
    "equilibrium",
    "cumulant",
    "multiphase",
    "nematic",
    "vesicle",
    "permeability",
];
const PRINT_MACROS: [&str; 5] = ["print!", "println!", "eprint!", "eprintln!", "dbg!"];

pub(crate) fn run() -> Outcome {
    let crates = workspace::crates()?;
    let faults: Vec<String> = crates.iter().flat_map(faults).collect();
    if !faults.is_empty() {
        return Err(format!("the workspace is not tidy:\n  {}", faults.join("\n  ")).into());
    }
    eprintln!("tidy: {} crates keep the rules", crates.len());
    Ok(())
}

fn faults(krate: &Crate) -> Vec<String> {
    let name = &krate.name;
    let Some(layer) = Layer::of(name) else {
        return vec![format!("{name} has no layer; give it one in xtask/src/layers.rs")];
    };
    let mut faults = Vec::new();
    for dependency in &krate.dependencies {
        if let Some(rule) = Layer::of(dependency).and_then(|other| layer.objection_to(other)) {
            faults.push(format!("{name} depends on {dependency}, but {rule}"));
        }
    }
    faults.extend(
        uninherited(&krate.manifest)
            .map(|key| format!("{name} must take `{key}` from the workspace")),
    );
    if layer != Layer::Chores {
        faults.extend(krate.missing_files.iter().map(|file| format!("{name} must carry {file}")));
    }
    for source in &krate.sources {
        if source.is_root
            && name != "lbm-cpu"
            && !source.text.lines().any(|line| line == "#![forbid(unsafe_code)]")
        {
            faults.push(format!("{} lacks #![forbid(unsafe_code)]", source.path.display()));
        }
        faults.extend(source_faults(layer, source));
    }
    faults
}

/// The settings and dependencies that a manifest does not inherit.
fn uninherited(manifest: &str) -> impl Iterator<Item = String> {
    let mut required = ["package.version", "package.edition", "package.license", "lints"]
        .map(String::from)
        .to_vec();
    let (mut inherited, mut table) = (Vec::new(), "");
    for line in manifest.lines() {
        let line = line.split('#').next().unwrap_or_default().trim_end();
        if let Some(header) = line.strip_prefix('[') {
            table = header.trim_matches(['[', ']']);
            if table.contains("dependencies.") {
                required.push(table.to_owned());
            }
        } else if let Some((key, _)) = line.split_once(['.', '=']) {
            let (key, is_local) =
                (key.trim(), table == "dev-dependencies" && line.contains("path ="));
            let path = if key == "workspace" { table.to_owned() } else { format!("{table}.{key}") };
            if line.replace(' ', "").contains("workspace=true") {
                inherited.push(path);
            } else if table.ends_with("dependencies") && !line.starts_with([' ', ']']) && !is_local
            {
                required.push(path);
            }
        }
    }
    required.into_iter().filter(move |path| !inherited.contains(path))
}

fn source_faults(layer: Layer, source: &Source) -> Vec<String> {
    let mut faults = Vec::new();
    for (line, number) in source.text.lines().zip(1..) {
        let place = || format!("{}:{number}", source.path.display());
        if layer == Layer::BackEnd
            && let Some(word) = physics_word(line)
        {
            faults.push(format!(
                "{} names `{word}`, but a back end knows no lattice or model",
                place()
            ));
        }
        if !layer.may_do_io() && does_io(line) {
            faults.push(format!("{} uses files or prints, but this layer does no I/O", place()));
        }
    }
    faults
}

fn physics_word(line: &str) -> Option<String> {
    // Break `TrtKernel` into words, but not `D3Q19`.
    let mut spaced = String::new();
    for (letter, previous) in line.chars().zip(" ".chars().chain(line.chars())) {
        if letter.is_uppercase() && previous.is_lowercase() {
            spaced.push(' ');
        }
        spaced.push(letter.to_ascii_lowercase());
    }
    let is_lattice =
        |word: &str| matches!(word.as_bytes(), [b'd', b'1'..=b'3', b'q', b'0'..=b'9', ..]);
    (spaced.split(|c: char| !c.is_alphanumeric()))
        .find(|word| is_lattice(word) || MODEL_WORDS.contains(word))
        .map(str::to_owned)
}

fn does_io(line: &str) -> bool {
    let code = line.split("//").next().unwrap_or_default();
    let mut words = code.split(|c: char| !c.is_alphanumeric() && !"_!".contains(c));
    code.contains("std::fs")
        || words.any(|word| {
            PRINT_MACROS.contains(&word) || (word == "fs" && code.contains("use std::"))
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    const MANIFEST: &str = "[package]\nversion.workspace = true\nedition.workspace = true\n\
        license = { workspace = true }\n[lints]\nworkspace = true\n[dependencies]\n";

    fn check(name: &str, dependency: Option<&str>, code: &str) -> String {
        let text = format!("#![forbid(unsafe_code)]\n{code}");
        let krate = Crate {
            name: name.into(),
            manifest: MANIFEST.into(),
            dependencies: dependency.into_iter().map(String::from).collect(),
            sources: vec![Source { path: "lib.rs".into(), text, is_root: true }],
            ..Crate::default()
        };
        faults(&krate).join("\n")
    }

    #[test]
    fn dependencies_point_down() {
        for (from, to) in [("lbm", "lbm-cpu"), ("lbm-cpu", "lbm-kernel"), ("lbm-soft", "lbm-core")]
        {
            assert_eq!(check(from, Some(to), ""), "");
        }
        assert!(check("lbm-io", Some("lbm-geometry"), "").contains("lower rows"));
        assert!(check("lbm-kernel", Some("lbm-core"), "").contains("lower rows"));
        assert!(check("lbm-gpu", Some("lbm-core"), "").contains("lbm-kernel only"));
        assert!(check("lbm-core", Some("lbm-cpu"), "").contains("dev-dependency"));
        assert!(check("lbm-utils", None, "").contains("no layer"));
    }

    #[test]
    fn back_ends_name_no_physics() {
        for code in ["// for D3Q19", "struct FastTrtKernel;", "fn run_d2q9() {}"] {
            assert!(check("lbm-cpu", None, code).starts_with("lib.rs:2 names"), "{code}");
            assert_eq!(check("lbm-core", None, code), "");
        }
        assert_eq!(check("lbm-cpu", None, "let ambiguous = vcvtdq2ps;"), "");
    }

    #[test]
    fn solver_crates_do_no_io() {
        for code in ["std::fs::read(path)", "use std::{fmt, fs};", "eprintln!(\"x\");"] {
            assert!(check("lbm-kernel", None, code).contains("no I/O"), "{code}");
            assert_eq!(check("lbm-io", None, code), "");
        }
        assert_eq!(check("lbm-core", None, "let fs = 1; // println!"), "");
    }

    #[test]
    fn unsafe_is_forbidden_outside_the_cpu_back_end() {
        for (name, expected) in [("lbm-io", 1), ("lbm-cpu", 0)] {
            let sources =
                vec![Source { path: "lib.rs".into(), text: String::new(), is_root: true }];
            let krate =
                Crate { name: name.into(), manifest: MANIFEST.into(), sources, ..Crate::default() };
            assert_eq!(faults(&krate).len(), expected);
        }
    }

    #[test]
    fn versions_and_lints_are_inherited() {
        let manifest = MANIFEST.replace("[lints]\nworkspace = true\n", "")
            + "a.workspace = true\nb = \"1\"\nc = { workspace = true, features = [\n  \"x\",\n] }\n\
               [dev-dependencies.d]\nversion = \"1\"\n[dev-dependencies.e]\nworkspace = true\n";
        let found: Vec<_> = uninherited(&manifest).collect();
        assert_eq!(found, ["lints", "dependencies.b", "dev-dependencies.d"]);
    }
}
