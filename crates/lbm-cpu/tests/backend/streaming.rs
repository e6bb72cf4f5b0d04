//! In-place streaming against the textbook version with two arrays.

use lbm_core::Lattice;
use lbm_kernel::{Domain, Entries, Expr, Offset, Precision, Scheme, Stage};
use proptest::prelude::*;

use crate::{domains, every_way, seeded};

/// Each population takes the value of the next one plus 1, so that every port is read and written.
/// Nodes of the list then add 5 to what leaves along link 1.
fn two_array_step(domain: &Domain, links: &[Offset], f: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let mut next = f.to_vec();
    for (node, cell) in domain.nodes().enumerate() {
        for (link, &offset) in links.iter().enumerate() {
            let extra = if link == 1 && node % 3 == 0 { 5.0 } else { 0.0 };
            let (arrival, moving) =
                domain.follow(cell, offset).unwrap_or((cell, offset.map(|s| -s)));
            let moving = links.iter().position(|&known| known == moving).unwrap();
            next[moving][domain.node(arrival).unwrap()] =
                f[(link + 1) % links.len()][node] + 1.0 + extra;
        }
    }
    next
}

fn link_sets() -> impl Strategy<Value = Vec<Offset>> {
    let long = vec![[2, 1, 0], [-2, -1, 0], [2, -1, 0], [-2, 1, 0], [0, 0, 2], [0, 0, -2]];
    let lattices = [Lattice::D2Q9, Lattice::D3Q27].map(|lattice| lattice.offsets().to_vec());
    prop::sample::select([&lattices[..], &[long]].concat())
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn every_population_arrives_where_it_should(
        domain in domains(),
        links in link_sets(),
        precision in prop::sample::select(vec![Precision::F32, Precision::F64]),
    ) {
        let mut scheme = Scheme::new();
        let set = scheme.populations("f", &links);
        let mut collide = Stage::bulk("collide");
        for link in 0..links.len() {
            collide.set_outgoing(&set, link, set.incoming((link + 1) % links.len()) + 1.0);
        }
        let list = scheme.list(0, |domain| Entries::new(domain.nodes().step_by(3).collect(), vec![]));
        let mut add = Stage::over(list, "add");
        add.set_outgoing(&set, 1, set.outgoing(1) + 5.0);
        scheme.each_step(collide);
        scheme.each_step(add);
        scheme.stream(&set);

        let distinct = |link: usize| (0..domain.node_count()).map(move |node| (node * 32 + link) as f64);
        let start: Vec<Vec<f64>> = (0..links.len()).map(|link| distinct(link).collect()).collect();
        let incoming: Vec<Expr> = (0..links.len()).map(|link| set.incoming(link)).collect();
        for (way, mut simulation) in every_way(&scheme, &domain, precision) {
            let mut expected = start.clone();
            for (link, values) in start.iter().enumerate() {
                simulation.store(set.incoming_port(link), values).unwrap();
            }
            for step in 1..=3 {
                simulation.advance(1).unwrap();
                expected = two_array_step(&domain, &links, &expected);
                prop_assert!(simulation.sample(&incoming).unwrap() == expected, "{way}, step {step}");
            }
        }
    }
}
