//! Quantities with their units, and formulas.
#![no_main]

use lbm_case::{Dimension, Formula, Units, calculate};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let named = [("a.b".to_owned(), 2.0, Dimension::LENGTH)];
    for units in [Units::Physical, Units::Lattice] {
        let value = Formula::parse(text, Dimension::VELOCITY, units)
            .map(|formula| formula.evaluate([1.0, 2.0, 3.0], 4.0));
        for outcome in [value, calculate(text, Dimension::NONE, units, &named)] {
            assert!(outcome.err().is_none_or(|error| text.get(error.range).is_some()));
        }
    }
});
