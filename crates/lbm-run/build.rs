//! Embeds the built-in cases in the library.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    // `cases` is a link to the workspace's folder, which `cargo package` follows. A checkout
    // without symbolic links has the original only.
    let here = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").expect("cargo sets it"));
    let folder =
        if here.join("cases").is_dir() { here.join("cases") } else { here.join("../../cases") };
    println!("cargo::rerun-if-changed={}", folder.display());

    let name = |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let mut cases = Vec::new();
    for family in fs::read_dir(folder)? {
        let family = family?.path();
        for file in
            family.is_dir().then(|| fs::read_dir(&family)).transpose()?.into_iter().flatten()
        {
            let file = file?.path();
            if file.extension().is_some_and(|extension| extension == "ron") {
                cases.push((format!("{}/{}", name(&family), name(&file)), file));
            }
        }
    }
    cases.sort();
    let mut code = String::from("&[\n");
    for (name, file) in cases {
        writeln!(code, "BuiltIn {{ name: {name:?}, text: include_str!({file:?}) }},")
            .expect("in memory");
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"));
    fs::write(out.join("built_in.rs"), code + "]")
}
