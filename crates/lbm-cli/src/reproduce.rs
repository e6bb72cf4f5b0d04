//! `lbm reproduce`.

use clap::Args;
use lbm::{Comparison, ComparisonRow, Error, Publication, Reproduction};
use serde_json::json;

use crate::progress::Terminal;
use crate::restart::RestartArguments;
use crate::shared_arguments::{ExecutionArguments, OutputArguments};
use crate::stdout::{announce, show};
use crate::{Exit, text};

#[derive(Args)]
pub(crate) struct ReproduceArguments {
    /// Its authors and year, such as Leclaire 2012 [default: list the papers]
    pub(crate) paper: Vec<String>,
    /// Run the long cases too, which take up to half an hour on one core
    #[arg(long, requires = "paper")]
    long: bool,
    #[command(flatten)]
    execution: ExecutionArguments,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    restart: RestartArguments,
}

pub(crate) fn execute(
    arguments: &ReproduceArguments,
    json: bool,
    terminal: &Terminal,
) -> Result<Exit, Error> {
    if arguments.paper.is_empty() {
        if arguments.output.out.is_some() {
            return Err(Error::Input("--out needs a paper; `lbm reproduce` lists them".into()));
        }
        list(json);
        return Ok(Exit::Done);
    }
    let destination = arguments.restart.destination(&arguments.output);
    let paper = Publication::named(&arguments.paper.join(" "))?;
    let execution = arguments.execution.execution(&terminal.team);
    let report = |verdict: &_| announce(&text::short_verdict(verdict), json, terminal);
    let result = paper.reproduce(arguments.long, &execution, &destination, terminal, report)?;
    show(&result, json, summary);
    Ok(match result.passed {
        _ if result.cases.iter().any(|it| it.is_interrupted()) => Exit::Interrupted,
        true => Exit::Done,
        false => Exit::Failed,
    })
}

fn list(json: bool) {
    let all = Publication::all();
    let object = |it: &Publication| json!({"name": it.name(), "citation": it.citation(), "cases": it.cases()});
    let rows = all.iter().map(|it| vec![it.name().into(), it.citation().into()]);
    show(&json!({"papers": all.iter().map(object).collect::<Vec<_>>()}), json, |_| {
        text::table(rows)
    });
}

fn summary(result: &Reproduction) -> String {
    let table = |it: &Comparison| {
        let rows = it.rows.iter().map(ComparisonRow::cells);
        let header = Comparison::HEADER.map(String::from).into();
        format!("\n{}\n{}\n", it.caption, text::table([header].into_iter().chain(rows)))
    };
    let tables: String = result.tables.iter().map(table).collect();
    let warnings: String = result.warnings.iter().map(|it| format!("warning: {it}\n")).collect();
    let is_cut_short = result.cases.iter().any(|it| it.is_interrupted());
    let rest = match (is_cut_short, result.skipped.is_empty()) {
        (true, _) => " Go on with --resume.",
        (false, false) => " Add those with --long --resume.",
        _ => "",
    };
    let report = result.folder.join("report.html");
    format!("{tables}\n{warnings}{}{rest}\nreport  {}", result.outcome(), report.display())
}
