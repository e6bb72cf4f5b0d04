//! Time series as CSV.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use lbm_render::writing::{invalid, stream_atomically};
use lbm_render::{WriteError, write_atomically};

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
            return Err(WriteError::new(&self.path, cause));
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

/// A [`Series`] that may have millions of rows. They wait in a file without a name, not in memory.
#[derive(Debug)]
pub struct LongTable {
    /// The latest rows.
    series: Series,
    earlier: Option<File>,
    failure: Option<io::Error>,
}

impl LongTable {
    /// A table with the given names and units, as for [`Series::new`].
    pub fn new(path: &Path, columns: &[(impl AsRef<str>, impl AsRef<str>)]) -> Self {
        Self { series: Series::new(path, columns), earlier: None, failure: None }
    }

    /// Adds a row. [`Self::save`] reports a failure, so that whatever makes the rows need not stop.
    pub fn push(&mut self, row: &[f64]) {
        if self.failure.is_none() {
            self.failure = self.try_to_push(row).err();
        }
    }

    fn try_to_push(&mut self, row: &[f64]) -> io::Result<()> {
        const MAX_BYTES_IN_MEMORY: usize = 1 << 18;
        self.series.push(row).map_err(|error| error.cause)?;
        if self.series.text.len() > MAX_BYTES_IN_MEMORY {
            // Beside the table, since a system's temporary folder is often held in memory.
            let folder = self.series.path.parent().filter(|it| !it.as_os_str().is_empty());
            let file = match &mut self.earlier {
                Some(file) => file,
                none => none.insert(tempfile::tempfile_in(folder.unwrap_or(Path::new(".")))?),
            };
            file.write_all(self.series.text.as_bytes())?;
            self.series.text.clear();
        }
        Ok(())
    }

    /// Replaces the file with all rows.
    pub fn save(self) -> Result<(), WriteError> {
        stream_atomically(&self.series.path, |out| {
            self.failure.map_or(Ok(()), Err)?;
            if let Some(mut earlier) = self.earlier {
                earlier.rewind()?;
                io::copy(&mut earlier, out)?;
            }
            out.write_all(self.series.text.as_bytes())
        })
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_table_is_written_as_a_series_is_and_leaves_no_other_file() {
        let folder = tempfile::tempdir().unwrap();
        let (path, columns) = (folder.path().join("wall.csv"), [("x", "m"), ("y", "")]);
        let (mut long, mut series) =
            (LongTable::new(&path, &columns), Series::new(&path, &columns));
        for row in (0..40_000).map(|row| [f64::from(row), f64::from(row).sqrt()]) {
            long.push(&row);
            series.push(&row).unwrap();
        }
        assert!(long.series.text().len() < series.text().len() / 3);
        long.save().unwrap();
        assert!(std::fs::read_to_string(&path).unwrap() == series.text());
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }
}
