//! What the files in `papers/` say. A value is written `CASE: FORMULA`, with the last part of the case's
//! name and a formula in its results. A run is written `CASE` or `CASE.VARIANT`.

use serde::Deserialize;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Contents {
    /// Built-in cases.
    pub(super) cases: Vec<String>,
    pub(super) exhibits: Vec<Exhibit>,
    pub(super) misprints: Vec<String>,
    pub(super) differences: Vec<String>,
}

/// Each starts with its caption.
#[derive(Deserialize)]
pub(super) enum Exhibit {
    /// Each row has a label, our value, and the published one: a number or words.
    Table(String, Vec<(String, String, String)>),
    /// The labels of x and y, and the curves with their names.
    Plot(String, (String, String), Vec<(String, Source)>),
    /// The last picture that a run made of a field.
    Picture(String, String, String),
}

#[derive(Deserialize)]
pub(super) enum Source {
    Results(Vec<(f64, String)>),
    Published(Vec<(f64, f64)>),
    /// A formula in `s`, between two values of that.
    Law(String, f64, f64),
    /// A run, one of its CSV files, and x and y as formulas in the columns.
    File(String, String, String, String),
    /// The same between two values of x.
    Part(String, String, String, String, f64, f64),
    /// The same for a file that repeats each x in time. The later half is averaged.
    Averaged(String, String, String, String),
    /// A run, its CSV file of x, y and `stream_function` on the lattice, and the levels to draw.
    Streamlines(String, String, Vec<f64>),
}

impl Contents {
    pub(super) fn of(text: &str) -> Self {
        ron::from_str(text).expect("a test reads each")
    }

    /// The whole name of a case.
    pub(super) fn case(&self, short: &str) -> &str {
        let is_it = |name: &&String| name.strip_suffix(short).is_some_and(|it| it.ends_with('/'));
        self.cases.iter().find(is_it).expect("a test looks for each")
    }
}
