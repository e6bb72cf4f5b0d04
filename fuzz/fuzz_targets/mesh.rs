//! STL files, up to the cells that they fill.
#![no_main]

use lbm_fuzz::saved;

const CASE: &str = r#"Case(domain: (size: (4, 4, 4)), physics: SinglePhase(viscosity: 0.1),
    solids: [Stl(path: "mesh.stl")])"#;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if lbm::MeshReport::of(&saved("mesh.stl", bytes)).is_ok() {
        drop(lbm::Case::load(saved("case.ron", CASE.as_bytes()), &[]));
    }
});
