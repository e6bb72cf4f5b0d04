//! Time series as CSV.

use std::path::{Path, PathBuf};

use super::invalid;
use crate::{WriteError, write_atomically};

/// A CSV table whose header reads `name [unit]`. Rows gather in memory until [`Series::save`].
#[derive(Clone, Debug)]
pub struct Series {
    path: PathBuf,
    columns: usize,
    /// In bytes. A name may hold a line break.
    header_length: usize,
    text: String,
}

impl Series {
    /// A table with the given names and units. An empty unit is left out.
    pub fn new(path: &Path, columns: &[(impl AsRef<str>, impl AsRef<str>)]) -> Self {
        let titles = columns.iter().map(|(name, unit)| match (name.as_ref(), unit.as_ref()) {
            (name, "") => quoted(name),
            (name, unit) => quoted(&format!("{name} [{unit}]")),
        });
        let text = line(titles);
        Self { path: path.to_owned(), columns: columns.len(), header_length: text.len(), text }
    }

    /// Adds a row with one value per column. Every digit is kept.
    pub fn push(&mut self, row: &[f64]) -> Result<(), WriteError> {
        self.push_labelled(&[], row)
    }

    /// Adds a row whose first columns are text.
    pub fn push_labelled(&mut self, labels: &[&str], row: &[f64]) -> Result<(), WriteError> {
        let count = labels.len() + row.len();
        if count != self.columns {
            let cause = invalid(format!("a row has {count} values for {} columns", self.columns));
            return Err(WriteError { path: self.path.clone(), cause });
        }
        let numbers = row.iter().map(|&value| {
            let plain = value == 0.0 || (1e-4..1e15).contains(&value.abs());
            if plain { format!("{value}") } else { format!("{value:e}") }
        });
        self.text += &line(labels.iter().map(|label| quoted(label)).chain(numbers));
        Ok(())
    }

    /// The header and the rows so far.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Goes on from an earlier [`Self::text`]. Says whether that has the same header; if not, it is
    /// left out.
    #[must_use]
    pub fn continue_from(&mut self, text: &str) -> bool {
        let fits = text.starts_with(&self.text[..self.header_length]);
        if fits {
            self.text = text.into();
        }
        fits
    }

    /// Replaces the file with all rows so far.
    pub fn save(&self) -> Result<(), WriteError> {
        write_atomically(&self.path, self.text.as_bytes())
    }
}

fn line(cells: impl Iterator<Item = String>) -> String {
    cells.collect::<Vec<_>>().join(",") + "\n"
}

/// An apostrophe keeps a spreadsheet from taking text for a formula. Some also start a cell after a
/// semicolon, a tab or a line break, whatever the quotes say.
fn defused(cell: &str) -> String {
    let defused = |part: &str| {
        let is_formula = part.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']);
        let is_number = part.parse::<f64>().is_ok();
        if is_formula && !is_number { format!("'{part}") } else { part.into() }
    };
    cell.split_inclusive([';', '\t', '\n', '\r']).map(defused).collect()
}

fn quoted(cell: &str) -> String {
    match defused(cell) {
        cell if cell.contains([',', '"', '\n', '\r']) => {
            format!("\"{}\"", cell.replace('"', "\"\""))
        }
        cell => cell,
    }
}
