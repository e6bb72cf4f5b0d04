//! The memory that a scheme takes in each layout.

use super::{LinkRecord, TILE};
use crate::{Layout, Precision, Scheme};

impl Scheme {
    /// An estimate of the memory for a box of `size` with `nodes` fluid cells. It leaves out lists
    /// and other data on surfaces. Saturates at `u64::MAX`.
    pub fn memory(&self, size: [u64; 3], nodes: u64, precision: Precision, layout: Layout) -> u64 {
        let halo = self.halo();
        let cells: f64 = (0..3).map(|axis| size[axis] as f64 + 2.0 * halo[axis] as f64).product();
        let ports: usize = self.population_sets().iter().map(|set| set.links.len()).sum();
        let data =
            (ports * precision.bytes() + self.fields().len() * precision.arithmetic_bytes()) as f64;
        let link_tables = (ports * size_of::<LinkRecord>()) as f64 / TILE as f64;
        let (stored, neighbour_tables) = match layout {
            Layout::Dense => (cells, 0),
            Layout::Sparse => {
                let offsets = self.field_offsets(|stage| stage.list().is_none());
                (nodes as f64, offsets.len() * size_of::<u32>())
            }
        };
        let fluid_flags = cells / 4.0;
        (stored * (data + link_tables + neighbour_tables as f64) + fluid_flags) as u64
    }
}
