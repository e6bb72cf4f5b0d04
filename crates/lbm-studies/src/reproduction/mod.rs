//! Runs the cases of a paper, and sets the results beside the published ones.

mod catalogue;
mod contents;
mod report;
mod results;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub use catalogue::Publication;
use contents::Contents;
use lbm_exec::{
    Claim, Destination, Error, Execution, Folder, Labels, Outputs, Work, holds_other_work,
};
use lbm_run::{Case, Monitor, Plan, Tier};
use results::{Results, folder_of};
use serde::Serialize;

use crate::validate::{CaseVerdict, judge};

/// The outcome of [`Publication::reproduce`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Reproduction {
    /// The [name](Publication::name) of the paper.
    pub paper: &'static str,
    /// Its authors, year and title.
    pub citation: &'static str,
    /// Whether every case that was to run did so, and passed.
    pub passed: bool,
    /// The cases that were run.
    pub cases: Vec<CaseVerdict>,
    /// The names of those that were left out as too slow, or were never reached.
    pub skipped: Vec<String>,
    /// The paper's numbers beside ours.
    pub tables: Vec<Comparison>,
    /// Why a run failed, and what the report lacks.
    pub warnings: Vec<String>,
    /// Where the files are.
    pub folder: PathBuf,
}

/// A table of a [`Reproduction`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// What it holds, and where the paper has that.
    pub caption: String,
    /// Its rows.
    pub rows: Vec<ComparisonRow>,
}

/// One published result.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ComparisonRow {
    /// What it is.
    pub label: String,
    /// The number as it is printed, or the paper's finding in words.
    pub published: String,
    /// Ours; `None` if its case was not run.
    pub value: Option<f64>,
}

impl Publication {
    /// The names of its built-in cases.
    pub fn cases(self) -> Vec<String> {
        Contents::of(self.text).cases
    }

    /// Runs its cases, each in a folder of its own, and writes one report. Those that `validate` runs only
    /// by name need `long`. `report` gets each verdict as it is reached.
    pub fn reproduce(
        self,
        long: bool,
        execution: &Execution,
        destination: &Destination,
        monitor: &dyn Monitor,
        mut report: impl FnMut(&CaseVerdict),
    ) -> Result<Reproduction, Error> {
        let (_bound, contents) = (execution.bound_threads()?, Contents::of(self.text));
        let mut folder = self.hold_folder(&contents, execution, destination)?;
        let mut outcome = Reproduction {
            paper: self.name(),
            citation: self.citation(),
            passed: false,
            cases: Vec::new(),
            skipped: Vec::new(),
            tables: Vec::new(),
            warnings: Vec::new(),
            folder: folder.path().into(),
        };
        if !folder.has_earlier_results() {
            folder.write_summary(&outcome)?;
        }
        let (mut readings, mut is_stopped) = (BTreeMap::new(), false);
        for name in &contents.cases {
            let case = Case::load(name, &[])?;
            if is_stopped || (case.expectations.tier > Tier::Full && !long) {
                outcome.skipped.push(name.clone());
                continue;
            }
            let mut run = |variant: Option<&str>, plan: &Plan| {
                let (point, mut own) = (folder_of(name, variant), destination.clone());
                folder.announce_point(&point)?;
                own.folder = Some(folder.path().join(point));
                plan.run(Some(&own), monitor)
            };
            let (verdict, results) = judge(case, execution, &mut run)?;
            report(&verdict);
            match &verdict.failure {
                Some(failure) => outcome.warnings.push(format!("{name}: {failure}")),
                None => _ = readings.insert(name.clone(), results),
            }
            is_stopped = verdict.is_interrupted();
            outcome.cases.push(verdict);
        }
        outcome.passed = outcome.cases.iter().all(|it| it.passed);
        let directory = outcome.folder.clone();
        let results = Results { contents: &contents, readings, folder: &directory };
        report::write(self, &results, &mut outcome, &mut folder)?;
        folder.write_summary(&outcome)?;
        Ok(outcome)
    }

    fn hold_folder(
        self,
        contents: &Contents,
        execution: &Execution,
        destination: &Destination,
    ) -> Result<Folder, Error> {
        let claim = Claim {
            work: Work::Reproduction,
            subject: Path::new(self.name()),
            inputs: Vec::new(),
            outputs: Outputs::new(
                Labels::Words(Vec::new()),
                (0..contents.exhibits.len()).map(report::plot_file),
            ),
        };
        let mut folder = Folder::claim(destination, claim, &execution.team)?;
        let earlier = folder.summary();
        if let Some(other) =
            earlier["paper"].as_str().filter(|&it| destination.resume && it != self.name())
        {
            return Err(holds_other_work(folder.path(), &format!("the reproduction of {other}")));
        }
        folder.begin()?;
        Ok(folder)
    }
}
