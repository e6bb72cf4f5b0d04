//! `Wall()` stays lean on a rock, where most nodes lie beside a wall.

use lbm::{Case, Destination, Execution, Quiet};

/// The most bytes that the calling thread holds during a run with its files, and the nodes. The
/// back end's own are on other threads, and its tests cover them.
fn peak(observers: &str) -> (u64, u64) {
    let text = format!(
        "Case(domain: (size: (96, 64, 64), periodic: [X, Y, Z]), solids: [Grains(radius: 4, porosity: 0.3)],
            physics: SinglePhase(tau: 1, acceleration: (1e-6, 0, 0)), run: (steps: 1),
            output: (formats: [], pictures: false, observers: {{{observers}}}))"
    );
    let (folder, mut execution) = (tempfile::tempdir().unwrap(), Execution::default());
    execution.threads = Some(1);
    let plan = Case::from_text("rock", &text).unwrap().plan(&execution).unwrap();
    let mut destination = Destination::default();
    destination.folder = Some(folder.path().join("out"));
    let counted = allocation_counter::measure(|| _ = plan.run(Some(&destination), &Quiet).unwrap());
    let nodes = plan.overview().fluid_nodes;
    if !observers.is_empty() {
        let rows =
            std::fs::read_to_string(folder.path().join("out/wall.csv")).unwrap().lines().count();
        assert!(rows as u64 > nodes / 3, "{rows} of {nodes} nodes lie beside a wall");
    }
    (counted.bytes_max, nodes)
}

#[test]
fn a_wall_adds_less_than_a_quarter_of_the_populations() {
    const POPULATION_BYTES: u64 = 19 * 4;
    let ((without, nodes), (with, _)) = (peak(""), peak(r#""wall": Wall()"#));
    assert!(
        with < without + nodes * POPULATION_BYTES / 4,
        "{with} and {without} for {nodes} nodes"
    );
}
