//! The nodes and links through which fluid passes a face of the box, or the open end of a vessel.

use lbm_core::{Boundaries, Lattice, Surface};
use lbm_kernel::{Domain, Entries};

/// The links that may pass through a surface.
pub(crate) fn links_through(lattice: Lattice, surface: Surface) -> Vec<usize> {
    match surface {
        Surface::Face(face) => lattice.links_through(face),
        _ => lattice.links().skip(1).collect(),
    }
}

/// The nodes beside the end of a vessel, with a column for each moving link that is 1 where the link
/// passes through the end.
pub(crate) fn nodes_at_end(
    domain: &Domain,
    boundaries: &Boundaries,
    lattice: Lattice,
    end: Surface,
) -> Entries {
    let nodes = boundaries.cuts(domain, &[end], &lattice.offsets()[1..]);
    let column =
        |link: usize| nodes.iter().map(|(_, cuts)| f64::from(cuts[link].is_some())).collect();
    let columns = (0..lattice.offsets().len() - 1).map(column).collect();
    Entries::new(nodes.into_iter().map(|(cell, _)| cell).collect(), columns)
}
