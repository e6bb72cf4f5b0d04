//! The text of a case file, with its last line as an override.
#![no_main]

use lbm_case::Document;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(document) = Document::parse("case.ron", bytes) {
        let printed = document.to_ron();
        assert_eq!(Document::parse("case.ron", &printed).unwrap().to_ron(), printed);
    }
    let mut document = Document::parse("case.ron", "Case(a: [1, (b: C)], d: {\"e\": 2})").unwrap();
    if document.set(String::from_utf8_lossy(bytes).lines().last().unwrap_or("")).is_ok() {
        document.to_ron();
    }
});
