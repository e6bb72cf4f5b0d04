//! Populations stored in 16 bits.

use std::sync::Arc;

use lbm_core::Lattice;
use lbm_kernel::{Closure, Domain, Entries, Expr, Precision, Scheme, Stage, Target};
use proptest::prelude::*;

use crate::{domains, every_way, seeded};

#[test]
fn values_are_scaled_and_rounded_to_the_nearest_even_half() {
    let (unit, least) = (2_f64.powi(-10), 2_f64.powi(-24));
    let cases = [
        (1.0 + 0.5 * unit, 1.0),
        (1.0 + 0.51 * unit, 1.0 + unit),
        (-1.0 - 1.5 * unit, -1.0 - 2.0 * unit),
        (0.5 * least, 0.0),
        (1.5 * least, 2.0 * least),
        (-3.2 * least, -3.0 * least),
        (65519.0, 65504.0),
        (65520.0, f64::INFINITY),
    ];
    let given = cases.map(|case| case.0 / Precision::F16_SCALE);
    let expected = cases.map(|case| case.1 / Precision::F16_SCALE);
    let mut scheme = Scheme::new();
    let (set, field) = (scheme.populations("f", &[[0; 3]]), scheme.field("given"));
    let mut copy = Stage::bulk("copy");
    copy.set_outgoing(&set, 0, field.here());
    scheme.each_step(copy);
    let domain = Arc::new(Domain::new([cases.len(), 1, 1], [[Closure::Wall; 2]; 3], None));
    for (way, mut simulation) in every_way(&scheme, &domain, Precision::F16) {
        simulation.store(Target::Field(field), &given).unwrap();
        simulation.advance(1).unwrap();
        assert_eq!(simulation.sample(&[set.incoming(0)]).unwrap(), [expected], "{way}");
        simulation.store(set.incoming_port(0), &given.map(|value| -value)).unwrap();
        assert_eq!(simulation.sample(&[-set.incoming(0)]).unwrap(), [expected], "{way}");
    }
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn values_that_a_half_holds_stream_as_in_f32(domain in domains()) {
        const UNIT: f64 = 1.0 / 2048.0;
        let links = Lattice::D3Q19.offsets();
        let mut scheme = Scheme::new();
        let set = scheme.populations("f", links);
        let mut collide = Stage::bulk("collide");
        for link in 0..links.len() {
            collide.set_outgoing(&set, link, set.incoming((link + 1) % links.len()) + UNIT);
        }
        let list = scheme.list(0, |domain| Entries::new(domain.nodes().step_by(3).collect(), vec![]));
        let mut add = Stage::over(list, "add");
        add.set_outgoing(&set, 1, set.outgoing(1) + 5.0 * UNIT);
        scheme.each_step(collide);
        scheme.each_step(add);
        scheme.stream(&set);

        let incoming: Vec<Expr> = (0..links.len()).map(|link| set.incoming(link)).collect();
        let mut ways = every_way(&scheme, &domain, Precision::F16);
        ways.insert(0, every_way(&scheme, &domain, Precision::F32).remove(0));
        let mut expected = None;
        for (way, mut simulation) in ways {
            for link in 0..links.len() {
                let value = |node: usize| ((node * 32 + link) % 2003) as f64 * UNIT;
                let values: Vec<f64> = (0..domain.node_count()).map(value).collect();
                simulation.store(set.incoming_port(link), &values).unwrap();
            }
            simulation.advance(3).unwrap();
            let state = simulation.sample(&incoming).unwrap();
            prop_assert!(*expected.get_or_insert_with(|| state.clone()) == state, "{way}");
        }
    }
}

#[test]
fn the_scale_changes_no_formula() {
    let mut scheme = Scheme::new();
    let set = scheme.populations("f", Lattice::D2Q9.offsets());
    let formulas = |[a, b, c]: [Expr; 3]| {
        let product = a * b * c;
        [
            a - b,
            (a + b) * (a - c) - 3.0 * c,
            product * product * product + a,
            a.max(b) / c - 0.5 * b,
        ]
    };
    let given = [0.375, -1.25, 1.5];
    let expected = formulas(given.map(Expr::from)).map(|it| it.as_constant().unwrap());
    let formulas = formulas([0, 1, 2].map(|link| set.incoming(link)));
    let mut keep = Stage::bulk("keep");
    keep.set_incoming(&set, 3, 0.25 * formulas[0] - 0.125 * set.incoming(2));
    let domain = Arc::new(Domain::new([1; 3], [[Closure::Wall; 2]; 3], None));
    for (way, mut simulation) in every_way(&scheme, &domain, Precision::F16) {
        (0..3).for_each(|link| simulation.store(set.incoming_port(link), &[given[link]]).unwrap());
        for (found, expected) in simulation.sample(&formulas).unwrap().iter().zip(expected) {
            assert!((found[0] - expected).abs() < 1e-6, "{way}: {found:?} for {expected}");
        }
        simulation.apply(&keep).unwrap();
        assert_eq!(simulation.sample(&[set.incoming(3)]).unwrap(), [[0.21875]], "{way}");
    }
}
