//! Compiled into the library's own tests, since only they can pass a software adapter off as a card.

use std::sync::Arc;

use lbm_core::{Boundaries, Lattice, SinglePhase};
use lbm_gpu::AdapterKind;
use lbm_kernel::Domain;

use super::*;
use crate::all_schemes::test_adapter;

const SIZE: [usize; 3] = [400, 300, 1];

fn scheme() -> Scheme {
    let mut scheme = Scheme::new();
    SinglePhase::new(Lattice::D2Q9, 0.1).build(&mut scheme, &Boundaries::default());
    scheme
}

fn large(scheme: &Scheme) -> Job<'_> {
    Job { scheme, size: SIZE, nodes: 120_000, steps: None, precision: Precision::F32 }
}

fn posing_as(kind: AdapterKind) -> Option<Adapter> {
    let mut adapter = test_adapter()?.clone();
    adapter.kind = kind;
    Some(adapter)
}

fn assert_runs_on(engine: &Engine, name: &str, reason: &str) {
    let description = engine.description();
    assert_eq!(engine.name() == "gpu", name == "gpu", "{description}");
    assert!(description.contains(reason), "{description}");
}

#[test]
fn small_jobs_and_cpu_options_load_no_driver() {
    let (scheme, automatic) = (scheme(), Execution::default());
    let threaded = Execution { threads: Some(1), ..Execution::default() };
    for (execution, job, reason) in [
        (&automatic, Job { nodes: 99_000, ..large(&scheme) }, "too small"),
        (&automatic, Job { steps: Some(100), ..large(&scheme) }, "too small"),
        (&threaded, large(&scheme), "--threads implies"),
    ] {
        let engine = execution.engine_among(&job, || panic!("adapters were listed")).unwrap();
        assert_runs_on(&engine, "cpu", reason);
    }
}

#[test]
fn a_large_job_goes_to_the_first_hardware_that_it_fits() {
    let Some(card) = posing_as(AdapterKind::Discrete) else { return };
    let (scheme, software) = (scheme(), posing_as(AdapterKind::Software).unwrap());
    let choose = |adapters: &[Adapter]| {
        Execution::default().engine_among(&large(&scheme), || adapters).unwrap()
    };
    let mut narrow = card.clone();
    narrow.limits.binding_bytes = 1 << 19;
    assert_runs_on(&choose(&[]), "cpu", "no hardware GPU");
    assert_runs_on(&choose(&[software]), "cpu", "no hardware GPU");
    assert_runs_on(&choose(&[narrow.clone()]), "cpu", "too large");
    let on_card = choose(&[narrow, card]);
    assert_runs_on(&on_card, "gpu", "large enough");
    assert!(on_card.memory() < choose(&[]).memory() && on_card.warnings.is_empty());
}

#[test]
fn the_cpu_takes_over_from_a_full_gpu_unless_that_was_asked_for() {
    let Some(mut card) = posing_as(AdapterKind::Discrete) else { return };
    let (scheme, automatic) = (scheme(), Execution::default());
    let choose = |execution: &Execution, card: &Adapter| {
        execution.engine_among(&large(&scheme), || std::slice::from_ref(card)).unwrap()
    };
    // The estimate leaves out some tables, so the job seems to fit until it is loaded.
    card.limits.memory_bytes = choose(&automatic, &card).gpu_memory().unwrap();
    let domain = Arc::new(Domain::new(SIZE, Boundaries::default().closures(), None));

    let engine = choose(&automatic, &card);
    assert_eq!(engine.name(), "gpu");
    engine.load(&scheme, &domain).unwrap().advance(1).unwrap();
    assert_runs_on(&engine, "cpu", "too little memory");

    let asked = Execution { backend: Some(BackendChoice::Gpu), ..automatic };
    let refusal = choose(&asked, &card).load(&scheme, &domain).err();
    assert!(matches!(refusal, Some(Error::Input(text)) if text.contains("too little memory")));
}

#[test]
fn a_precision_that_the_gpu_lacks_is_refused_or_left_to_the_cpu() {
    let Some(mut card) = posing_as(AdapterKind::Discrete) else { return };
    card.has_f64 = false;
    let scheme = scheme();
    let choose = |backend| {
        let execution =
            Execution { backend, precision: Some(Precision::F64), ..Execution::default() };
        execution.engine_among(&large(&scheme), || std::slice::from_ref(&card))
    };
    assert_runs_on(&choose(None).unwrap(), "cpu", "no 64-bit");
    let refusal = choose(Some(BackendChoice::Gpu)).err();
    assert!(matches!(refusal, Some(Error::Input(text)) if text.contains("no 64-bit")));
}
