//! Tells the library where the WGSL skeletons are.

use std::env;
use std::path::PathBuf;

fn main() {
    // `shaders` is a link to the workspace's folder, which `cargo package` follows. A checkout
    // without symbolic links has the original only.
    let here = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").expect("cargo sets it"));
    let folder = if here.join("shaders").is_dir() { "shaders" } else { "../../shaders" };
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-env=LBM_SKELETONS={folder}");
}
