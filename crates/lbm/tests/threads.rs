//! No call leaves a thread behind. They are counted for the process, so this test has a binary to itself.
#![cfg(target_os = "linux")]

use std::time::Duration;

use lbm::{BackendChoice, Bench, Case, Destination, Execution, Permeability, Quiet, Simulation};

fn threads() -> usize {
    std::fs::read_dir("/proc/self/task").unwrap().count()
}

#[test]
fn no_call_leaves_a_thread_or_starts_the_global_pool() {
    let before = threads();
    let assert_none_left = |call: &str| {
        // The system lists a thread for a moment after it was joined.
        let mut looks = (0..2000).inspect(|_| std::thread::sleep(Duration::from_millis(5)));
        assert!(looks.any(|_| threads() == before), "{call} leaves {} threads", threads() - before);
    };
    let (folder, mut execution) = (tempfile::tempdir().unwrap(), Execution::default());
    (execution.backend, execution.threads) = (Some(BackendChoice::Cpu), Some(3));

    let load = || Case::load("porous-media/drainage", &["run.time=\"2 us\"".into()]).unwrap();
    drop(load());
    assert_none_left("loading");

    let mut destination = Destination::default();
    destination.folder = Some(folder.path().join("out"));
    load().plan(&execution).unwrap().run(Some(&destination), &Quiet).unwrap();
    assert_none_left("a run with its checkpoint");

    let mut simulation = Simulation::new(load().plan(&execution).unwrap()).unwrap();
    simulation.step(1).and_then(|()| simulation.observe()).unwrap();
    drop(simulation);
    assert_none_left("a simulation");

    let slit = (0..8 * 8 * 8).map(|cell| cell / 8 % 8 > 2).collect();
    Permeability::of_mask([8; 3], slit).unwrap().run(&execution, None, &Quiet).unwrap();
    assert_none_left("a permeability");

    let mut bench = Bench::new("two-fluids-2d");
    (bench.size, bench.steps) = (Some(32), Some(1));
    bench.run(&execution, &Quiet).unwrap();
    assert_none_left("a benchmark");
}
