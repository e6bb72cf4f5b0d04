//! Holds the parser to `ron`: the two read a text alike, but for the listed departures.

mod departures;
mod plain;
mod texts;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use departures::{DEPARTURES, Readings};

#[test]
fn each_departure_is_real() {
    for departure in DEPARTURES {
        for example in departure.examples {
            let readings = Readings::of(example);
            assert!(
                !readings.agree() && departure.explains(&readings),
                "{}: {readings:?}",
                departure.reason
            );
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 5000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn valid_ron_is_read_to_the_same_tree(text in texts::file()) {
        let readings = Readings::of(&text);
        prop_assert!(readings.agree() && readings.ours.is_some(), "{readings:?}");
    }

    #[test]
    fn damaged_ron_is_read_alike_or_departs_as_listed(text in texts::damaged_file()) {
        let readings = Readings::of(&text);
        let is_listed = || DEPARTURES.iter().any(|departure| departure.explains(&readings));
        prop_assert!(readings.agree() || is_listed(), "{readings:?}");
    }
}
