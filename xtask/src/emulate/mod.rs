//! Runs the tests of generated code on an emulated processor. That shows results, and not speed.

mod bochs;

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::Outcome;
use crate::workspace::{cargo, output, root, target};

const ARM: &str = "aarch64-unknown-linux-gnu";
/// Tests that see it try fewer cases, and fail unless the best instruction set is the one that it names.
const EMULATED: &str = "LBM_TEST_EMULATED";

/// The targets that are built, each with its arguments. The snapshots of code need the checkout.
const SUITES: [(&str, &[&str]); 3] = [
    ("lbm_cpu", &[]),
    ("backend", &["--skip", "generated_code"]),
    ("lbm_run", &["every_scheme_gives_the_same_bits_however"]),
];

/// A program of tests, and its arguments.
type Suite = (PathBuf, &'static [&'static str]);

fn build(mut cargo: Command) -> Outcome<Vec<Suite>> {
    cargo.args(["--no-run", "--locked", "--lib", "--test", "backend", "--message-format=json"]);
    let messages = output(&mut cargo)?;
    let built: Vec<Value> =
        messages.lines().filter_map(|it| serde_json::from_str(it).ok()).collect();
    let suite = |(name, arguments): (&str, _)| {
        let is_ours = |it: &&Value| {
            let package = it["package_id"].as_str().unwrap_or_default();
            it["target"]["name"] == name
                && (package.contains("lbm-cpu") || package.contains("lbm-run"))
        };
        let program = built.iter().filter(is_ours).find_map(|it| it["executable"].as_str());
        Ok((program.ok_or(format!("the tests of {name} were not built"))?.into(), arguments))
    };
    SUITES.into_iter().map(suite).collect()
}

/// NEON under QEMU. `toolchain` is a folder whose `bin` has a Cargo and a compiler to use.
pub(crate) fn neon(toolchain: Option<&str>) -> Outcome {
    let mut builder = cargo();
    if let Some(folder) = toolchain.map(std::path::absolute).transpose()? {
        builder = Command::new(folder.join("bin/cargo"));
        builder.env("RUSTC", folder.join("bin/rustc"));
    }
    builder.args(["test", "--package", "lbm-cpu", "--package", "lbm-run", "--target", ARM]);
    builder.env("CARGO_TARGET_DIR", target()?.join("cross"));
    builder.env("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER", "aarch64-linux-gnu-gcc");
    let needs = format!(
        "it needs Rust's target {ARM}, gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user"
    );
    for (program, arguments) in build(builder).map_err(|error| format!("{error}\n{needs}"))? {
        let mut qemu = Command::new("qemu-aarch64");
        qemu.args(["-L", "/usr/aarch64-linux-gnu"]).arg(&program).args(arguments);
        let status = qemu.env(EMULATED, "NEON").current_dir(root()).status();
        if !status.map_err(|error| format!("cannot start QEMU: {error}\n{needs}"))?.success() {
            return Err(format!("{} failed", program.display()).into());
        }
    }
    Ok(())
}

/// AVX-512 under Bochs.
pub(crate) fn avx512() -> Outcome {
    /// Bochs rounds to f16 otherwise than a processor does, and has only one for threads to race on.
    /// Sleep needs a large grid, and is no part of the generated code.
    const SKIPPED: &str =
        "--skip rounded_to_the_nearest_even_half --skip threads_that_share --skip sleep::";
    /// All sample schemes would take an hour.
    const STRIDE: usize = 7;
    eprintln!("skipped: {}, and all but every {STRIDE}th scheme", SKIPPED.replace("--skip ", ""));
    // With the whole workspace, the build is that of the other tests.
    let mut builder = cargo();
    builder.args(["test", "--workspace"]);
    let suites = build(builder)?;
    let line = |(program, arguments): &Suite| {
        format!("'{}' {} {SKIPPED}", program.display(), arguments.join(" "))
    };
    let lines: Vec<String> = suites.iter().map(line).collect();
    let programs: Vec<&Path> = suites.iter().map(|it| it.0.as_path()).collect();
    let data = root().join("crates/lbm-run/src/all_schemes/duct.stl");
    bochs::run(
        &format!(
            "export {EMULATED}=AVX-512 LBM_TEST_SAMPLE_STRIDE={STRIDE}; {}",
            lines.join(" && ")
        ),
        &programs,
        &[&data],
    )
}
