//! An archive for people without Rust: the program, its manual pages and shell completions.

use std::fs;
use std::process::Command;

use crate::Outcome;
use crate::workspace::{output, release_program, root, target};

const COMPLETIONS: [(&str, &str); 4] = [
    ("bash", "bash-completion/completions/lbm"),
    ("zsh", "zsh/site-functions/_lbm"),
    ("fish", "fish/vendor_completions.d/lbm.fish"),
    ("powershell", "powershell/lbm.ps1"),
];

pub(crate) fn run() -> Outcome {
    use std::env::consts::{ARCH, EXE_SUFFIX, OS};
    let (program, dist) = (release_program("")?, target()?.join("dist"));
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
    Ok(())
}
