//! In-place streaming against the textbook version with two arrays.

use std::sync::Arc;

use lbm_core::Lattice;
use lbm_cpu::{Cpu, InstructionSet};
use lbm_kernel::{
    Backend, Closure, Domain, Entries, Expr, Layout, Offset, Precision, Scheme, Simulation, Stage,
};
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

/// The scheme that does what [`two_array_step`] does.
fn scheme(links: &[Offset]) -> Scheme {
    let mut scheme = Scheme::new();
    let set = scheme.populations("f", links);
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

    scheme
}

/// The first of three steps after which a simulation differs from [`two_array_step`].
fn first_wrong_step(
    scheme: &Scheme,
    domain: &Domain,
    simulation: &mut dyn Simulation,
) -> Option<usize> {
    let set = &scheme.population_sets()[0];
    let links = set.links();
    let distinct =
        |link: usize| (0..domain.node_count()).map(|node| (node * 32 + link) as f64).collect();
    let mut expected: Vec<Vec<f64>> = (0..links.len()).map(distinct).collect();
    let incoming: Vec<Expr> = (0..links.len()).map(|link| set.incoming(link)).collect();
    for (link, values) in expected.iter().enumerate() {
        simulation.store(set.incoming_port(link), values).unwrap();
    }
    (1..=3).find(|_| {
        simulation.advance(1).unwrap();
        expected = two_array_step(domain, links, &expected);
        simulation.sample(&incoming).unwrap() != expected
    })
}

/// Layers of every porosity give tiles with no cut port along a link, with few, and with no other.
#[test]
fn threads_that_share_a_sparse_layout_spare_each_others_ports() {
    let size = [40, 32, 24];
    let is_fluid = |cell: usize| {
        let porosity = [100, 100, 100, 98, 70, 30, 5, 0][cell / (40 * 32) % 8];
        (cell as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32 & 0xffff < porosity * 656
    };
    let fluid: Vec<bool> = (0..size.iter().product()).map(is_fluid).collect();
    let closures = [[Closure::Periodic; 2], [Closure::Wall; 2], [Closure::Wall; 2]];
    let domain = Arc::new(Domain::new(size, closures, Some(&fluid)));
    let scheme = scheme(Lattice::D3Q19.offsets());
    for instruction_set in InstructionSet::available() {
        for (threads, precision) in [(1, Precision::F32), (7, Precision::F32), (5, Precision::F64)]
        {
            let cpu = Cpu::new(instruction_set, Some(threads)).unwrap();
            let mut simulation =
                cpu.load(&scheme, Arc::clone(&domain), precision, Layout::Sparse).unwrap();
            let wrong = first_wrong_step(&scheme, &domain, simulation.as_mut());
            assert_eq!(wrong, None, "{instruction_set}, {threads} threads, {precision:?}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn every_population_arrives_where_it_should(
        domain in domains(),
        links in link_sets(),
        precision in prop::sample::select(vec![Precision::F32, Precision::F64]),
    ) {
        let scheme = scheme(&links);
        for (way, mut simulation) in every_way(&scheme, &domain, precision) {
            prop_assert_eq!(first_wrong_step(&scheme, &domain, simulation.as_mut()), None, "{}", way);
        }
    }
}
