//! The CPU back end against plain implementations of what the kernel language means.

mod expressions;
mod fields;
mod generated_code;
mod halves;
mod lists;
mod sleep;
mod streaming;

use std::sync::Arc;

use lbm_cpu::{Cpu, InstructionSet};
use lbm_kernel::{Backend, Closure, Domain, Layout, Precision, Scheme, Simulation};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Under emulation, the instruction set that is emulated.
fn emulated() -> Option<String> {
    std::env::var("LBM_TEST_EMULATED").ok()
}

#[test]
fn the_best_instruction_set_is_the_one_that_is_emulated() {
    let best = InstructionSet::best();
    assert!(best.is_available() && emulated().is_none_or(|name| name == best.to_string()));
}

fn seeded(cases: u32) -> ProptestConfig {
    let cases = if emulated().is_some() { cases.div_ceil(4) } else { cases };
    let rng_seed = RngSeed::Fixed(7);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// The scheme on every instruction set of this processor, in both layouts.
fn every_way(
    scheme: &Scheme,
    domain: &Arc<Domain>,
    precision: Precision,
) -> Vec<(String, Box<dyn Simulation>)> {
    let mut ways = Vec::new();
    for instruction_set in InstructionSet::available().into_iter().rev() {
        let cpu = Cpu::new(instruction_set, Some(1)).unwrap();
        for layout in [Layout::Dense, Layout::Sparse] {
            let simulation = cpu.load(scheme, Arc::clone(domain), precision, layout).unwrap();
            ways.push((format!("{instruction_set} {layout:?} {precision:?}"), simulation));
        }
    }
    ways
}

/// Small boxes with any closures and scattered solids.
fn domains() -> impl Strategy<Value = Arc<Domain>> {
    use Closure::{Mirror, Periodic, Wall};
    let pairs = vec![[Wall; 2], [Periodic; 2], [Mirror; 2], [Wall, Mirror], [Mirror, Wall]];
    let closures = prop::array::uniform3(prop::sample::select(pairs));
    let porosity = prop::sample::select(vec![0.4, 0.9, 1.0]);
    ([1..20_usize, 1..12, 1..8], closures, porosity).prop_flat_map(|(size, closures, porosity)| {
        let cells = size.iter().product::<usize>();
        prop::collection::vec(prop::bool::weighted(porosity), cells)
            .prop_map(move |fluid| Arc::new(Domain::new(size, closures, Some(&fluid))))
    })
}
