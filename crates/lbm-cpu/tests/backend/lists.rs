//! Lists whose cells break the rules, and so could lead to stray accesses or races.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use lbm_cpu::{Cpu, InstructionSet};
use lbm_kernel::{
    Backend, BackendError, Cell, Closure, Domain, Entries, Expr, Field, Items, Layout, List,
    Precision, Scheme, Simulation, Stage, Target,
};

/// A periodic row of 600 cells, of which the first is solid.
fn load(scheme: &Scheme, layout: Layout) -> Result<Box<dyn Simulation>, BackendError> {
    let fluid: Vec<bool> = (0..600).map(|cell| cell > 0).collect();
    let domain = Arc::new(Domain::new([600, 1, 1], [[Closure::Periodic; 2]; 3], Some(&fluid)));
    Cpu::new(InstructionSet::best(), Some(2))?.load(scheme, domain, Precision::F32, layout)
}

fn cells(xs: impl IntoIterator<Item = i64>) -> Vec<Cell> {
    xs.into_iter().map(|x| [x, 0, 0]).collect()
}

/// A scheme that counts its steps at the entries of a list.
fn counting(declare: impl FnOnce(&mut Scheme) -> List) -> (Scheme, List, Field) {
    let mut scheme = Scheme::new();
    let (field, list) = (scheme.field("count"), declare(&mut scheme));
    let mut stage = Stage::over(list, "count");
    stage.set(field, field.here() + 1.0);
    scheme.each_step(stage);
    (scheme, list, field)
}

#[track_caller]
fn assert_refused(scheme: &Scheme, cause: &str) {
    for layout in [Layout::Dense, Layout::Sparse] {
        let error = load(scheme, layout).err().expect(cause).to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_cell_that_is_listed_twice_is_refused() {
    let twice = |_: &Domain| Entries::new(cells((1..400).chain([7])), Vec::new());
    let (scheme, ..) = counting(|scheme| scheme.list(0, twice));
    assert_refused(
        &scheme,
        "the stage `count` runs over a list that holds the cell [7, 0, 0] twice",
    );
}

#[test]
fn a_fluid_cell_or_its_image_in_a_solid_list_is_refused() {
    for x in [5, -1] {
        let find = move |_: &Domain| Entries::new(cells([0, x]), Vec::new());
        let (scheme, ..) = counting(|scheme| scheme.solid_list(0, find));
        assert_refused(&scheme, &format!("holds the fluid cell [{x}, 0, 0]"));
    }
}

#[test]
fn a_column_of_another_length_is_refused() {
    let find = |_: &Domain| {
        let mut entries = Entries::new(cells(1..4), vec![vec![0.0; 3]]);
        entries.columns[0].pop();
        entries
    };
    assert_refused(&counting(|scheme| scheme.list(1, find)).0, "one value for each cell");
}

#[test]
fn the_solid_list_of_another_scheme_lends_its_rights_to_none() {
    let nodes = |domain: &Domain| Entries::new(domain.nodes().collect(), Vec::new());
    let (mut scheme, _, field) = counting(|scheme| scheme.list(0, nodes));
    let mut shift = Stage::over(Scheme::new().solid_list(0, nodes), "shift");
    shift.set(field, field.at([1, 0, 0]));
    scheme.each_step(shift);
    assert_refused(&scheme, "a list of another scheme");
}

#[test]
fn other_cells_at_the_second_time_of_asking_are_refused() {
    for later in [1..3, 1..600, 2..401] {
        let calls = AtomicUsize::new(0);
        let find = move |_: &Domain| {
            let is_first = calls.fetch_add(1, Ordering::Relaxed) == 0;
            Entries::new(cells(if is_first { 1..400 } else { later.clone() }), Vec::new())
        };
        let (scheme, list, field) = counting(|scheme| scheme.list(0, find));
        let mut simulation = load(&scheme, Layout::Sparse).unwrap();
        for value in [field.at([1, 0, 0]), Expr::position(0)] {
            let error = simulation.sample_part(&[value], Items::List(list)).unwrap_err();
            assert!(error.to_string().contains("other cells than when it was loaded"), "{error}");
        }
        simulation.store_part(Some(list), Target::Field(field), &[2.0; 399]).unwrap();
        simulation.advance(1).unwrap();
        assert_eq!(
            simulation.sample_at(&[field.here()], &cells([399, 400])).unwrap(),
            [[3.0, 0.0]]
        );
    }
}

#[test]
fn sampled_cells_may_repeat_and_leave_no_table_behind() {
    let (scheme, _, field) = counting(|scheme| scheme.list(0, |_| Entries::default()));
    let mut simulation = load(&scheme, Layout::Dense).unwrap();
    let (before, wanted) = (simulation.bytes(), cells((0..10_000).map(|index| 1 + index % 599)));
    let values = simulation.sample_at(&[Expr::position(0) + field.here()], &wanted).unwrap();
    assert!(values[0].iter().copied().eq(wanted.iter().map(|cell| cell[0] as f64 + 0.5)));
    assert_eq!(simulation.bytes(), before);
}
