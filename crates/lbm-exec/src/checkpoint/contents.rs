//! The arrays that make up the state of a scheme, derived from it.

use std::collections::HashMap;

use lbm_kernel::program::Program;
use lbm_kernel::{Action, Expr, List, Scheme, Source, Stage, Target};

pub(super) struct Array {
    pub(super) name: String,
    pub(super) target: Target,
    pub(super) value: Expr,
    /// Whether the time step changes it. Others are set at the start, or by observers.
    pub(super) evolves: bool,
}

/// The arrays over the nodes, or over the entries of a list.
pub(super) struct Group {
    pub(super) list: Option<List>,
    pub(super) arrays: Vec<Array>,
}

fn step_stages(scheme: &Scheme) -> impl Iterator<Item = &Stage> {
    scheme.step_actions().iter().filter_map(|action| match action {
        Action::Stage(stage) => Some(stage),
        _ => None,
    })
}

/// The group of the nodes, and then those of the lists that may hold state.
pub(super) fn groups(scheme: &Scheme) -> Vec<Group> {
    let lists =
        scheme.lists().map(|list| Group { list: Some(list), arrays: on_list(scheme, list) });
    let mut groups = vec![Group { list: None, arrays: on_nodes(scheme) }];
    groups.extend(lists.filter(|group| !group.arrays.is_empty()));
    let mut uses = HashMap::new();
    for array in groups.iter_mut().flat_map(|group| &mut group.arrays) {
        let count = uses.entry(array.name.clone()).and_modify(|count| *count += 1).or_insert(1);
        if *count > 1 {
            array.name += &format!(" #{count}");
        }
    }
    groups
}

fn on_nodes(scheme: &Scheme) -> Vec<Array> {
    let mut arrays = Vec::new();
    for set in scheme.population_sets() {
        arrays.extend(set.links().iter().enumerate().map(|(link, [x, y, z])| Array {
            name: format!("{} along {x},{y},{z}", set.name()),
            target: set.incoming_port(link),
            value: set.incoming(link),
            evolves: true,
        }));
    }
    for (field, name) in scheme.fields() {
        let target = Target::Field(*field);
        let writes = |action: &Action| match action {
            Action::Stage(stage) => stage.writes().iter().any(|write| write.0 == target),
            Action::Native(native) => native.written().contains(field),
            Action::Stream(_) => false,
        };
        let evolves = scheme.step_actions().iter().any(writes);
        arrays.push(Array { name: name.clone(), target, value: field.here(), evolves });
    }
    arrays
}

/// The fields that the step writes at the entries, and the columns that one step leaves to the next.
fn on_list(scheme: &Scheme, list: List) -> Vec<Array> {
    let (mut arrays, mut read, mut seen) = (Vec::new(), Vec::new(), Vec::new());
    for stage in step_stages(scheme).filter(|stage| stage.list() == Some(list)) {
        read.extend_from_slice(Program::new(stage).inputs());
        for &(target, _) in stage.writes() {
            if seen.contains(&target) {
                continue;
            }
            seen.push(target);
            let (name, value) = match target {
                Target::Field(field) => (scheme.fields()[field.index()].1.clone(), field.here()),
                Target::Column(column) if read.contains(&Source::Column(column)) => {
                    (format!("column {}", column.index()), column.value())
                }
                _ => continue,
            };
            let name = format!("{}: {name}", stage.name());
            arrays.push(Array { name, target, value, evolves: true });
        }
    }
    arrays
}
