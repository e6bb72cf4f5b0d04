//! No text causes a panic, and printing loses nothing.

use lbm_case::{Dimension as D, Document, Formula, Literal, Units, parse_quantity};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::sample::{LATTICE, PHYSICAL, Solid, assert_round_trip, read};

/// A text either is a case that survives printing, or is refused with a message.
fn assert_read_or_refused(text: impl AsRef<[u8]>, overrides: &[&str]) {
    match read(text, overrides) {
        Ok((case, reader)) => assert_round_trip(&case, &reader),
        Err(report) => assert!(report.has_errors() && report.to_string().contains("error: ")),
    }
}

fn token_soup() -> impl Strategy<Value = String> {
    const TOKENS: &str = "(|)|[|]|{|}|,|:|\"|“|”|\\|r#|\n|\t| |//|/*|*/|Some|None|Wall|a|x|t|pi|if(|\
        min|sin(|<|0|1|2.5|1e|99|-|−|+|*|/|^|.|²|⁻|µm|s|kg|°|%|=|漢|\u{301}";
    let token = prop::sample::select(TOKENS.split('|').collect::<Vec<_>>());
    prop::collection::vec(token, 0..14).prop_map(|tokens| tokens.concat())
}

#[test]
fn every_truncation_and_deletion_is_read_or_refused() {
    let bytes = PHYSICAL.as_bytes();
    for at in 0..bytes.len() {
        assert_read_or_refused(&bytes[..at], &[]);
        assert_read_or_refused([&bytes[..at], &bytes[at + 1..]].concat(), &[]);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_bytes_are_read_or_refused(bytes: Vec<u8>, at in 0..PHYSICAL.len(), byte: u8) {
        assert_read_or_refused(bytes, &[]);
        let mut changed = PHYSICAL.as_bytes().to_vec();
        changed[at] = byte;
        assert_read_or_refused(changed, &[]);
    }

    #[test]
    fn any_override_is_read_or_refused(soup in token_soup()) {
        for path in ["", "run.", "run.steps=", "probes.", "boundaries.YMax=", "solids.0.1.path="] {
            assert_read_or_refused(PHYSICAL, &[&format!("{path}{soup}")]);
        }
        assert_read_or_refused(LATTICE, &[&format!("probes.{soup}=(1, 2)")]);
    }

    #[test]
    fn any_document_that_parses_prints_stably(soup in token_soup()) {
        if let Ok(document) = Document::parse("case.ron", format!("({soup})")) {
            let printed = document.to_ron();
            prop_assert_eq!(Document::parse("case.ron", &printed).unwrap().to_ron(), printed);
        }
    }

    #[test]
    fn formula_errors_lie_within_the_text(soup in token_soup()) {
        for text in [format!("1{soup}"), soup] {
            if let Err(error) = Formula::parse(&text, D::LENGTH, Units::Physical) {
                prop_assert!(text.get(error.range).is_some());
            }
        }
    }

    #[test]
    fn filled_values_come_back_bit_for_bit(bits: u64, path in "(?s).*") {
        let value = f64::from_bits(bits);
        prop_assume!(value.is_finite());
        for text in [LATTICE, PHYSICAL] {
            let (mut case, reader) = read(text, &["solids=[Image(path: a)]"]).unwrap();
            reader.fill("run.time_step", Literal::quantity(value, D::TIME));
            reader.fill("solids.0.path", Literal::text(&path));
            (case.time_step, case.solids) = (Some(value), vec![Solid::Image(path.clone())]);
            assert_round_trip(&case, &reader);
        }
    }

    #[test]
    fn every_si_unit_reads_back(exponents in [-3..4_i16, -3..4_i16, -3..4_i16, -3..4_i16]) {
        let [mass, length, time, temperature] = exponents;
        let dimension = D::new(mass, length, time, temperature);
        prop_assume!(dimension != D::NONE);
        prop_assert_eq!(parse_quantity(&format!("0.3 {}", dimension.si_unit()), dimension), Ok(0.3));
    }
}
