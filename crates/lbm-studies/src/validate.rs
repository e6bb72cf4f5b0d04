//! Runs cases against their references.

use std::path::Path;
use std::time::Instant;

use lbm_exec::{Error, Execution, Source};
use lbm_notice::Notice;
use lbm_observe::Readings;
use lbm_run::{BuiltIn, Case, Check, Monitor, Plan, Status, Summary, Tier, find_case};
use serde::Serialize;

/// The verdict on a set of cases.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Validation {
    /// Whether every case ran and passed.
    pub passed: bool,
    /// The cases that were run.
    pub cases: Vec<CaseVerdict>,
    /// The names of the matching cases that were left out as too slow.
    pub skipped: Vec<String>,
}

/// The verdict on one case.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CaseVerdict {
    /// Its name.
    pub name: String,
    /// Whether its runs ended well and all its checks passed.
    pub passed: bool,
    /// Each of its expectations.
    pub checks: Vec<Check>,
    /// What went wrong with a run, if anything.
    pub failure: Option<String>,
    /// The duration of its runs.
    pub seconds: f64,
}

const INTERRUPTED: &str = "interrupted";

impl CaseVerdict {
    /// Whether a run was stopped, by request or by the clock.
    pub fn is_interrupted(&self) -> bool {
        self.failure.as_deref() == Some(INTERRUPTED)
    }
}

/// Runs the built-in cases whose names start with `filter`: the quick ones, or with `full` the
/// slower ones too. A case's whole name selects it however slow it is, and the path of a case file
/// selects that file. `report` gets each verdict as it is reached.
pub fn validate(
    filter: &str,
    full: bool,
    execution: &Execution,
    monitor: &dyn Monitor,
    mut report: impl FnMut(&CaseVerdict),
) -> Result<Validation, Error> {
    let matching = BuiltIn::all().iter().filter(|case| case.name().starts_with(filter));
    let sources: Vec<Source> = if Path::new(filter).is_file() {
        vec![find_case(Path::new(filter))?]
    } else {
        matching.map(|case| Source::text(case.name(), case.text())).collect()
    };
    if sources.is_empty() {
        let hint = BuiltIn::suggestion(filter);
        return Err(Error::Input(format!("no built-in case starts with `{filter}`{hint}")));
    }
    let _bound = execution.bound_threads()?;
    let mut validation = Validation { passed: true, cases: Vec::new(), skipped: Vec::new() };
    for source in sources {
        let (name, case) = (source.name.clone(), Case::from_source(source, None)?);
        if case.expectations.is_empty() {
            return Err(Error::Input(format!("`{name}` has no `expect` list to be held against")));
        }
        if name != filter && case.expectations.tier > if full { Tier::Full } else { Tier::Quick } {
            validation.skipped.push(name);
            continue;
        }
        let (verdict, _) = judge(case, execution, &mut |_, plan| plan.run(None, monitor))?;
        report(&verdict);
        validation.passed &= verdict.passed;
        validation.cases.push(verdict);
        if execution.team.any(monitor.should_stop())? {
            validation.passed = false;
            break;
        }
    }
    Ok(validation)
}

/// Runs a case and its variants, and gives the results of all. `run` is told the name of each variant.
pub(crate) fn judge(
    case: Case,
    execution: &Execution,
    run: &mut impl FnMut(Option<&str>, &Plan) -> Result<Summary, Error>,
) -> Result<(CaseVerdict, Readings), Error> {
    let began = Instant::now();
    let mut variants = Vec::new();
    for (name, overrides) in &case.expectations.variants {
        variants
            .push((name.clone(), Case::from_source(case.source.clone().with(overrides), None)?));
    }
    let mut failure = None;
    let mut run = |variant: Option<&str>, plan: &Plan| -> Result<(Readings, bool), Error> {
        let summary = run(variant, plan)?;
        if summary.status == Status::Interrupted {
            failure = Some(INTERRUPTED.into());
        } else if !summary.converged {
            failure = summary.failure().map(Notice::to_string);
        }
        Ok((summary.readings, summary.status == Status::Interrupted))
    };
    let plan = case.plan(execution)?;
    let (mut readings, mut is_stopped) = run(None, &plan)?;
    for (name, variant) in variants {
        if is_stopped {
            break;
        }
        let own;
        (own, is_stopped) = run(Some(&name), &variant.plan(execution)?)?;
        readings.include(&name, &own);
    }
    let checks = plan.case.expectations.checks(&readings);
    if checks.len() < plan.case.expectations.len() {
        failure.get_or_insert("a run lacks a result that the case expects".into());
    }
    let verdict = CaseVerdict {
        name: plan.case.source.name.clone(),
        passed: failure.is_none() && checks.iter().all(|check| check.passed),
        checks,
        failure,
        seconds: began.elapsed().as_secs_f64(),
    };
    Ok((verdict, readings))
}
