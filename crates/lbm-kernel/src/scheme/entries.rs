//! The cells of a list, and their data.

use rayon::prelude::*;

use crate::threads::install;
use crate::{Cell, Domain};

/// The content of a list on one domain.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Entries {
    /// Distinct cells: nodes, or solid cells of the box or beyond its walls. Only nodes have ports.
    pub cells: Vec<Cell>,
    /// The starting values of the first columns, one for each cell. Further columns start at 0.
    pub columns: Vec<Vec<f64>>,
    /// Whether the list was declared by [`crate::Scheme::solid_list`], which sets this.
    pub is_solid: bool,
}

impl Entries {
    /// Cells with their data.
    pub fn new(cells: Vec<Cell>, columns: Vec<Vec<f64>>) -> Self {
        assert!(columns.iter().all(|column| column.len() == cells.len()), "a value for each cell");
        Self { cells, columns, is_solid: false }
    }

    /// Those of the cells for which `row` gives data, of which the first `columns` numbers are kept.
    /// It is called on all threads.
    pub fn of<const N: usize>(
        mut cells: Vec<Cell>,
        columns: usize,
        row: impl Fn(Cell) -> Option<[f64; N]> + Sync,
    ) -> Self {
        const CELLS_AT_ONCE: usize = 1 << 16;
        let mut columns: Vec<Vec<f64>> =
            (0..columns).map(|_| Vec::with_capacity(cells.len())).collect();
        let (mut rows, mut kept) = (Vec::new(), 0);
        install(|| {
            for first in (0..cells.len()).step_by(CELLS_AT_ONCE) {
                let batch = cells[first..].par_iter().take(CELLS_AT_ONCE);
                batch.map(|&cell| Some((cell, row(cell)?))).collect_into_vec(&mut rows);
                for &(cell, row) in rows.iter().flatten() {
                    columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
                    cells[kept] = cell;
                    kept += 1;
                }
            }
        });
        cells.truncate(kept);
        Self::new(cells, columns)
    }

    /// Says what would make the entries depend on each other, or on memory that they do not have.
    /// It continues "a list that".
    pub(super) fn problem(&self, domain: &Domain) -> Option<String> {
        if self.columns.iter().any(|column| column.len() != self.cells.len()) {
            return Some("has not one value for each cell in each column".into());
        }
        let solids = if self.is_solid { &self.cells[..] } else { &[] };
        if let Some(cell) = solids.iter().find(|&&cell| domain.is_fluid(cell)) {
            return Some(format!("is to be solid, but holds the fluid cell {cell:?}"));
        }
        let order = |&[x, y, z]: &Cell| [z, y, x];
        if self.cells.is_sorted_by(|a, b| order(a) < order(b)) {
            return None;
        }
        let mut sorted: Vec<&Cell> = self.cells.iter().collect();
        sorted.sort_unstable();
        let repeated = sorted.windows(2).find(|pair| pair[0] == pair[1])?;
        Some(format!("holds the cell {:?} twice", repeated[0]))
    }
}
