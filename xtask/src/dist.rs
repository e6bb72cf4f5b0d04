//! For people without Rust: an archive of the program with its manual pages and shell completions, and
//! the Python wheel.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Outcome;
use crate::workspace::{cargo, output, root, target};

const COMPLETIONS: [(&str, &str); 4] = [
    ("bash", "bash-completion/completions/lbm"),
    ("zsh", "zsh/site-functions/_lbm"),
    ("fish", "fish/vendor_completions.d/lbm.fish"),
    ("powershell", "powershell/lbm.ps1"),
];

/// The oldest glibc that they run on: that of RHEL 8, which many clusters have.
const GLIBC: &str = "2.28";
const HAS_GLIBC: bool = cfg!(all(target_os = "linux", target_env = "gnu"));

/// The folder of the programs of a virtual environment with maturin, and with Zig, which can link
/// against any version of glibc.
fn install_tools() -> Outcome<PathBuf> {
    let folder = target()?.join("dist-tools");
    let programs = folder.join(if cfg!(windows) { "Scripts" } else { "bin" });
    output(Command::new("python3").args(["-m", "venv"]).arg(&folder))?;
    let tools = ["maturin~=1.9", "cargo-zigbuild", "ziglang"];
    let tools = &tools[..if HAS_GLIBC { tools.len() } else { 1 }];
    output(Command::new(programs.join("python")).args(["-m", "pip", "install"]).args(tools))?;
    Ok(programs)
}

/// Makes a command find the tools first, and optimise across crates. That gains about 2 %, which is
/// worth a packager's minutes but not those of everyone who builds from source.
fn with_tools(mut command: Command, tools: &Path) -> Outcome<Command> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let path =
        std::env::join_paths([tools.into()].into_iter().chain(std::env::split_paths(&path)))?;
    command.env("PATH", path);
    command.envs([("CARGO_PROFILE_RELEASE_LTO", "thin"), ("CARGO_PROFILE_RELEASE_STRIP", "true")]);
    Ok(command)
}

fn build_program(tools: &Path) -> Outcome<PathBuf> {
    use std::env::consts::{ARCH, EXE_SUFFIX};
    let triple = format!("{ARCH}-unknown-linux-gnu");
    let (build, folder) = if HAS_GLIBC {
        (format!("zigbuild --target {triple}.{GLIBC}"), target()?.join(triple))
    } else {
        ("build".into(), target()?)
    };
    crate::run(
        with_tools(cargo(), tools)?,
        &format!("{build} --release --locked --package lbm-cli"),
    )?;
    Ok(folder.join(format!("release/lbm{EXE_SUFFIX}")))
}

/// maturin refuses a wheel that needs more of the system than its tag says.
fn build_wheel(tools: &Path, dist: &Path) -> Outcome {
    let mut maturin = with_tools(Command::new(tools.join("maturin")), tools)?;
    maturin
        .args(["build", "--release", "--manifest-path", "crates/lbm-py/Cargo.toml", "--out"])
        .arg(dist);
    if HAS_GLIBC {
        maturin.args([
            "--zig",
            "--compatibility",
            &format!("manylinux_{}", GLIBC.replace('.', "_")),
        ]);
    }
    output(&mut maturin).map(drop)
}

pub(crate) fn run() -> Outcome {
    use std::env::consts::{ARCH, EXE_SUFFIX, OS};
    let (tools, dist) = (install_tools()?, target()?.join("dist"));
    let program = build_program(&tools)?;
    let name = format!("lbm-{}-{ARCH}-{OS}", env!("CARGO_PKG_VERSION"));
    let folder = dist.join(&name);
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    let place = |path: &str| {
        let path = folder.join(path);
        fs::create_dir_all(path.parent().unwrap_or(&folder)).map(|()| path)
    };
    let printed = |arguments: &[&str]| output(Command::new(&program).args(arguments));
    fs::copy(&program, place(&format!("bin/lbm{EXE_SUFFIX}"))?)?;
    for file in ["README.md", "LICENSE-MIT", "LICENSE-APACHE"] {
        fs::copy(root().join(file), place(file)?)?;
    }
    for path in output(Command::new("git").args(["ls-files", "docs"]))?.lines() {
        fs::copy(root().join(path), place(path)?)?;
    }
    for (shell, path) in COMPLETIONS {
        fs::write(place(&format!("share/{path}"))?, printed(&["completions", shell])?)?;
    }
    fs::write(place("share/man/man1/lbm.1")?, printed(&["man"])?)?;
    let help = printed(&["--help"])?;
    let listed = help
        .lines()
        .skip_while(|it| *it != "Commands:")
        .skip(1)
        .map_while(|it| it.split_whitespace().next());
    for command in listed.filter(|&it| it != "help") {
        fs::write(place(&format!("share/man/man1/lbm-{command}.1"))?, printed(&["man", command])?)?;
    }
    let archive = dist.join(format!("{name}.tar.gz"));
    output(Command::new("tar").arg("-czf").arg(&archive).arg("-C").arg(&dist).arg(&name))?;
    println!("{}", archive.display());
    build_wheel(&tools, &dist)
}
