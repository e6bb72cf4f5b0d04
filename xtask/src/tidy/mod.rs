//! The invariants of the architecture that can be read off manifests and source text.

mod cycles;
mod manifest;

use std::collections::BTreeSet;

use crate::Outcome;
use crate::layers::Layer;
use crate::workspace::{self, Crate, Source};

/// No crate holds more than one in so many lines of the source.
const MIN_SHARES: usize = 6;
/// What the tests of physics may build besides the rows below it. The GPU takes minutes to build.
const TEST_CRATES: [&str; 3] = ["lbm-cpu", "lbm-mpi", "lbm-testing"];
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
    let mut faults: Vec<String> = crates.iter().flat_map(faults).collect();
    faults.extend(crates.iter().flat_map(|krate| test_faults(krate, &crates)));
    faults.extend(size_faults(&crates));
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
    match manifest::uninherited(&krate.manifest) {
        Ok(keys) => faults
            .extend(keys.iter().map(|key| format!("{name} must take `{key}` from the workspace"))),
        Err(error) => faults.push(format!("the manifest of {name} cannot be read: {error}")),
    }
    match cycles::find(&krate.sources) {
        Ok(cycles) => faults.extend(
            cycles.iter().map(|cycle| format!("the modules of {name} form a cycle: {cycle}")),
        ),
        Err(error) => faults.push(error.to_string()),
    }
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

/// After an edit to physics, its tests must run without a build of the crates above it.
fn test_faults(krate: &Crate, crates: &[Crate]) -> Vec<String> {
    let Some(layer @ (Layer::Physics | Layer::Core)) = Layer::of(&krate.name) else {
        return Vec::new();
    };
    let (mut built, mut pending) = (BTreeSet::new(), Vec::from_iter(&krate.dev_dependencies));
    while let Some(name) = pending.pop() {
        if built.insert(name.as_str()) {
            pending.extend(
                crates.iter().filter(|it| it.name == *name).flat_map(|it| &it.dependencies),
            );
        }
    }
    let is_below = |name| Layer::of(name).is_some_and(|other| layer.objection_to(other).is_none());
    built.retain(|&name| !is_below(name) && !TEST_CRATES.contains(&name));
    let fault =
        |name| format!("the tests of {} build {name}, which does not lie below it", krate.name);
    built.into_iter().map(fault).collect()
}

fn size_faults(crates: &[Crate]) -> Vec<String> {
    let lines =
        |krate: &Crate| krate.sources.iter().map(|it| it.text.lines().count()).sum::<usize>();
    let total: usize = crates.iter().map(lines).sum();
    let fault = |krate: &Crate| {
        let (name, own) = (&krate.name, lines(krate));
        (own * MIN_SHARES > total).then(|| {
            format!(
                "{name} holds {own} of the {total} lines of source, over 1/{MIN_SHARES}; split it"
            )
        })
    };
    crates.iter().filter_map(fault).collect()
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
        assert_eq!(check("lbm-cpu", None, "const AMBIGUOUS: Code = vcvtdq2ps;"), "");
    }

    #[test]
    fn solver_crates_do_no_io() {
        for code in ["fn f() { std::fs::read(path) }", "use std::{fmt, fs};", "eprintln!(\"x\");"] {
            assert!(check("lbm-kernel", None, code).contains("no I/O"), "{code}");
            assert_eq!(check("lbm-io", None, code), "");
        }
        assert_eq!(check("lbm-core", None, "fn f() { let fs = 1; } // println!"), "");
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

    fn workspace(crates: &[(&str, &[&str], &[&str])]) -> Vec<Crate> {
        let names = |names: &[&str]| names.iter().map(|&name| name.into()).collect();
        let krate = |&(name, normal, dev): &(&str, &[&str], &[&str])| Crate {
            name: name.into(),
            dependencies: names(normal),
            dev_dependencies: names(dev),
            ..Crate::default()
        };
        crates.iter().map(krate).collect()
    }

    #[test]
    fn the_tests_of_physics_build_nothing_above_it_but_a_back_end() {
        let faults = |dev: &[&str], of_helpers: &[&str]| {
            let crates = workspace(&[
                ("lbm-soft", &["lbm-core"], dev),
                ("lbm-testing", of_helpers, &[]),
                ("lbm-cpu", &["lbm-kernel"], &["lbm-io"]),
            ]);
            test_faults(&crates[0], &crates).join("\n")
        };
        assert_eq!(faults(&["lbm-cpu", "lbm-testing"], &["lbm-cpu"]), "");
        for above in ["lbm", "lbm-io", "lbm-gpu", "lbm-multiphase"] {
            assert!(faults(&[above], &[]).contains(&format!("build {above},")), "{above}");
        }
        assert!(faults(&["lbm-testing"], &["lbm-case"]).contains("build lbm-case,"));
    }

    #[test]
    fn no_crate_holds_more_than_a_sixth_of_the_source() {
        let faults = |lines: usize| {
            let krate = |(name, lines): (&str, usize)| {
                let source =
                    Source { path: "lib.rs".into(), text: "\n".repeat(lines), is_root: true };
                Crate { name: name.into(), sources: vec![source], ..Crate::default() }
            };
            let others = ["b", "c", "d", "e", "f"].map(|name| (name, 100));
            size_faults(&Vec::from_iter([("a", lines)].into_iter().chain(others).map(krate)))
        };
        assert_eq!(faults(100), [""; 0]);
        assert_eq!(faults(101), ["a holds 101 of the 601 lines of source, over 1/6; split it"]);
    }

    #[test]
    fn a_cycle_among_modules_is_a_fault() {
        let code = "mod a { use crate::b::B; } mod b { use crate::a::A; }";
        assert!(check("lbm-core", None, code).contains("cycle"));
    }
}
