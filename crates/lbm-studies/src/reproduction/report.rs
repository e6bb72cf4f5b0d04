//! A paper's tables and figures, redrawn in one report.

use lbm_exec::{Error, Folder};
use lbm_render::Plot;
use lbm_run::{Check, Report, rounded};

use super::contents::Exhibit;
use super::results::Results;
use super::{Comparison, ComparisonRow, Publication, Reproduction};

const NOT_RUN: &str = "not run";

/// The file of the plot that is so far down the report.
pub(super) fn plot_file(place: usize) -> String {
    format!("figure_{:02}.png", place + 1)
}

impl ComparisonRow {
    /// Its label, the published value, ours, and by how much that is higher.
    pub fn cells(&self) -> Vec<String> {
        let ratio =
            self.value.zip(self.published.parse::<f64>().ok()).map(|(ours, theirs)| ours / theirs);
        let difference =
            ratio.filter(|it| it.is_finite()).map(|it| format!("{:+.1} %", 100.0 * (it - 1.0)));
        let value = self.value.map_or(NOT_RUN.into(), |it| rounded(it, 4));
        vec![self.label.clone(), self.published.clone(), value, difference.unwrap_or_default()]
    }
}

impl Comparison {
    /// What stands above the [cells](ComparisonRow::cells) of its rows.
    pub const HEADER: [&str; 4] = ["", "Published", "lbm", "Difference"];
}

impl Reproduction {
    /// How it went, in a sentence or two.
    pub fn outcome(&self) -> String {
        let checks: Vec<&Check> = self.cases.iter().flat_map(|it| &it.checks).collect();
        let (held, cases) = (checks.iter().filter(|it| it.passed).count(), self.cases.len());
        let verdict = if self.passed { "Reproduced" } else { "NOT reproduced" };
        let left = match self.skipped.len() {
            0 => String::new(),
            _ => format!(" Not run: {}.", self.skipped.join(", ")),
        };
        format!("{verdict}: {held} of {} checks hold, in {cases} cases.{left}", checks.len())
    }
}

fn check_row(case: &str, check: &Check) -> Vec<String> {
    let expected = match check.relation {
        "within" => format!("{} ± {}", rounded(check.reference, 5), rounded(check.tolerance, 2)),
        bound => format!("{bound} {}", rounded(check.reference, 5)),
    };
    let verdict = if check.passed { "holds" } else { "FAILS" };
    let value = rounded(check.value, 5);
    [case, &check.quantity, &value, &expected, verdict, &check.source].map(String::from).into()
}

/// Draws the plots and writes the report. It adds the tables to `reproduction`, and what is amiss in the
/// runs' files to its warnings.
pub(super) fn write(
    paper: Publication,
    results: &Results<'_>,
    reproduction: &mut Reproduction,
    folder: &mut Folder,
) -> Result<(), Error> {
    let mut problems = Vec::new();
    fn noted<T>(found: Result<Option<T>, String>, problems: &mut Vec<String>) -> Option<T> {
        found.map_err(|problem| problems.push(problem)).ok().flatten()
    }
    let mut report = Report::new(paper.authors_and_year(), reproduction.outcome());
    report.paragraph(paper.citation());
    for (place, exhibit) in results.contents.exhibits.iter().enumerate() {
        match exhibit {
            Exhibit::Table(caption, rows) => {
                let row = |(label, value, published): &(String, String, String)| ComparisonRow {
                    label: label.clone(),
                    published: published.clone(),
                    value: noted(results.value(value), &mut problems),
                };
                let rows: Vec<_> = rows.iter().map(row).collect();
                report
                    .section(caption)
                    .table(&Comparison::HEADER, rows.iter().map(ComparisonRow::cells));
                reproduction.tables.push(Comparison { caption: caption.clone(), rows });
            }
            Exhibit::Plot(caption, labels, curves) => {
                let curves = curves
                    .iter()
                    .filter_map(|it| noted(results.curve(&it.0, &it.1), &mut problems));
                let mut plot = Plot::linear([&labels.0, &labels.1], curves.collect());
                plot.is_linear = !labels.0.ends_with("(logarithmic)");
                report.section(caption);
                if plot.curves.is_empty() {
                    report.paragraph(NOT_RUN);
                    continue;
                }
                folder.publish(&plot_file(place), |path| lbm_render::write_plots(path, &[plot]))?;
                report.picture(&plot_file(place));
            }
            Exhibit::Picture(caption, run, field) => {
                match noted(results.picture(run, field), &mut problems) {
                    Some(file) => report.section(caption).picture(&file),
                    None => report.section(caption).paragraph(NOT_RUN),
                };
            }
        }
    }
    for (heading, notes) in [
        ("Where we differ", &results.contents.differences),
        ("Misprints", &results.contents.misprints),
    ] {
        report.section(heading).list(notes);
    }
    let rows = reproduction
        .cases
        .iter()
        .flat_map(|case| case.checks.iter().map(|it| check_row(&case.name, it)));
    report
        .section("Every check")
        .table(&["Case", "Quantity", "Result", "Expected", "", "Source"], rows);
    report
        .paragraph("`lbm cases NAME` prints a case. The folder of each run holds its own report.");
    reproduction.warnings.extend(problems);
    report.warnings(&reproduction.warnings).cite(&[paper.paper]).write(folder)
}
