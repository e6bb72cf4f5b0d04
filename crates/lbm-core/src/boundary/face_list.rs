//! The nodes on a face and their links through it.

use lbm_kernel::{Cell, Domain, Entries, Face, List, Offset, Scheme};

/// Declares a list of the nodes on a face.
pub(super) fn list_on(
    scheme: &mut Scheme,
    face: Face,
    columns: usize,
    find: impl Fn(&Domain) -> Entries + Send + Sync + 'static,
) -> List {
    let list = scheme.list(columns, find);
    scheme.expect_entries(list, move |domain| domain.nodes_on(face).len() as f64);
    list
}

/// The cell on the face that the link's move along the face leads to. The link passes through the
/// open part of the face if this cell is fluid, and through its rim otherwise.
pub(super) fn sideways(cell: Cell, mut link: Offset, face: Face) -> Cell {
    link[face.axis] = 0;
    Domain::neighbour(cell, link)
}

/// The nodes on a face, with a column for each key that is 1 where `holds` and 0 elsewhere.
pub(super) fn flags<K: Copy>(
    domain: &Domain,
    face: Face,
    keys: &[K],
    holds: impl Fn(Cell, K) -> bool,
) -> Entries {
    let cells = domain.nodes_on(face);
    let column = |&key: &K| cells.iter().map(|&cell| f64::from(holds(cell, key))).collect();
    let columns = keys.iter().map(column).collect();
    Entries::new(cells, columns)
}

/// From a node on the face to the nearest point of the face.
pub(super) fn to_face(face: Face) -> [f64; 3] {
    std::array::from_fn(
        |axis| if axis == face.axis { f64::from(face.outward()) / 2.0 } else { 0.0 },
    )
}
