//! A whole case, up to the scheme that it builds.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    // Other files have their own targets, and a large domain is slow without being wrong.
    if !text.contains("path") && !text.contains("start_from") {
        let small = ["domain.size=(24, 20)".into(), "domain.spacing=None".into()];
        drop(lbm::Case::load(lbm_fuzz::saved("case.ron", text.as_bytes()), &small));
    }
});
