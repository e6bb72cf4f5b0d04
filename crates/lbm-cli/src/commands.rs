//! What each command does, and the exit code that it ends with.

use std::path::Path;

use lbm::{Bench, BuiltIn, Case, Destination, Error, Monitor, Plan, Status};
use serde::Serialize;
use serde_json::json;

use crate::arguments::{BenchArguments, CaseArguments, Command, SweepArguments};
use crate::progress::Terminal;
use crate::shared_arguments::OutputArguments;
use crate::stdout::{announce, print_text, show};
use crate::watch::WatchArguments;
use crate::{Exit, converge, displacement, inspect, manual, permeability, reproduce, scal, text};

pub(crate) fn execute(command: Command, json: bool, terminal: &Terminal) -> Result<Exit, Error> {
    let exit = match command {
        Command::Run { case, output, restart, watch } => {
            run(&case, &restart.destination(&output), &watch, json, terminal)?
        }
        Command::Sweep(arguments) => sweep(arguments, json, terminal)?,
        Command::Converge(arguments) => converge::execute(arguments, json, terminal)?,
        Command::Check(case) => {
            show(&plan(&case, terminal)?.overview(), json, text::overview);
            Exit::Done
        }
        Command::Cases { name } => cases(name.as_deref().unwrap_or(""), json)?,
        Command::Inspect(arguments) => inspect::execute(arguments, json)?,
        Command::Permeability(arguments) => permeability::execute(arguments, json, terminal)?,
        Command::Scal(arguments) => scal::execute(arguments, json, terminal)?,
        Command::Drainage(arguments) => displacement::drainage(arguments, json, terminal)?,
        Command::Relperm(arguments) => displacement::relperm(arguments, json, terminal)?,
        Command::Validate { filter, full, execution, output } => {
            let report = |verdict: &_| announce(&text::verdict(verdict), json, terminal);
            let validation = with_summary(&output, Path::new(&filter), terminal, || {
                lbm::validate(&filter, full, &execution.execution(&terminal.team), terminal, report)
            })?;
            show(&validation, json, text::validation);
            if validation.passed { Exit::Done } else { Exit::Failed }
        }
        Command::Reproduce(arguments) => reproduce::execute(&arguments, json, terminal)?,
        Command::Bench(arguments) => bench(arguments, json, terminal)?,
        Command::Completions { shell } => print_text("text", &manual::completions(shell), json),
        Command::Man { command } => print_text("text", &manual::page(command.as_deref())?, json),
        Command::Devices => {
            show(&lbm::Devices::find()?, json, text::devices);
            Exit::Done
        }
    };
    Ok(if terminal.should_stop() { Exit::Interrupted } else { exit })
}

/// Does work that reads `input` and has no files of its own; with `--out`, its result becomes `summary.json`.
fn with_summary<T: Serialize>(
    output: &OutputArguments,
    input: &Path,
    terminal: &Terminal,
    work: impl FnOnce() -> Result<T, Error>,
) -> Result<T, Error> {
    let folder = output
        .out
        .as_ref()
        .map(|_| lbm::Folder::open(&output.destination(), input, &terminal.team))
        .transpose()?;
    let result = work()?;
    folder.map_or(Ok(()), |mut folder| folder.write_summary(&result))?;
    Ok(result)
}

fn plan(arguments: &CaseArguments, terminal: &Terminal) -> Result<Plan, Error> {
    let execution = arguments.execution.execution(&terminal.team);
    let _bound = execution.bound_threads()?;
    let case = Case::load(&arguments.case, &arguments.set)?;
    case.warnings().iter().for_each(|warning| terminal.print(&warning.to_string()));
    case.plan(&execution)
}

fn run(
    case: &CaseArguments,
    destination: &Destination,
    watch: &WatchArguments,
    json: bool,
    terminal: &Terminal,
) -> Result<Exit, Error> {
    let (plan, watch) = (plan(case, terminal)?, watch.start(terminal)?);
    let monitor = watch.as_ref().map_or(terminal as &dyn Monitor, |watch| watch);
    let summary = plan.run(Some(destination), monitor)?;
    if summary.status == Status::Diverged
        && let Some(reason) = summary.failure()
    {
        tracing::error!("{reason}");
    }
    show(&summary, json, text::summary);
    Ok(match summary.status {
        Status::Diverged => Exit::Diverged,
        Status::Interrupted => Exit::Interrupted,
        _ if summary.converged => Exit::Done,
        _ => Exit::NotConverged,
    })
}

fn sweep(arguments: SweepArguments, json: bool, terminal: &Terminal) -> Result<Exit, Error> {
    let destination = arguments.restart.destination(&arguments.output);
    let mut sweep = lbm::Sweep::new(arguments.case.case, arguments.vary);
    (sweep.overrides, sweep.results) = (arguments.case.set, arguments.result);
    let execution = arguments.case.execution.execution(&terminal.team);
    let result = sweep.run(&execution, &destination, terminal)?;
    show(&result, json, text::sweep);
    Ok(Exit::of_runs(|status| result.points.iter().any(|point| point.status == status)))
}

fn cases(name: &str, json: bool) -> Result<Exit, Error> {
    let matching: Vec<&BuiltIn> =
        BuiltIn::all().iter().filter(|case| case.name().starts_with(name)).collect();
    match BuiltIn::named(name) {
        Ok(case) => {
            let object = json!({"name": case.name(), "title": case.title(), "text": case.text()});
            show(&object, json, |_| case.text().into());
        }
        Err(error) if matching.is_empty() => return Err(error),
        Err(_) => {
            let list: Vec<_> = matching
                .iter()
                .map(|case| json!({"name": case.name(), "title": case.title()}))
                .collect();
            let rows = matching.iter().map(|case| vec![case.name().into(), case.title().into()]);
            show(&json!({"cases": list}), json, |_| text::table(rows));
        }
    }
    Ok(Exit::Done)
}

fn bench(arguments: BenchArguments, json: bool, terminal: &Terminal) -> Result<Exit, Error> {
    if arguments.list {
        let list = json!({"models": Bench::models()});
        show(&list, json, |_| Bench::models().join("\n"));
        return Ok(Exit::Done);
    }
    let mut bench = Bench::new(&arguments.model);
    bench.duration = arguments.seconds.unwrap_or(bench.duration);
    bench.steps = arguments.steps;
    let size = arguments.size.as_deref();
    match arguments.file {
        Some(file) => {
            let size = size
                .map(lbm::parse_size)
                .transpose()
                .map_err(|error| Error::Input(format!("--size: {error}")))?;
            bench.image = Some(arguments.image.source(file, size));
        }
        None if arguments.image.is_given() => {
            return Err(Error::Input(
                "--pore, --crop and the like describe an image; name it with --image".into(),
            ));
        }
        None => {
            let not_a_number = |_| {
                Error::Input("--size takes the cells along a side of the box, such as 192".into())
            };
            bench.size = size.map(str::parse).transpose().map_err(not_a_number)?;
        }
    }
    let input = bench.image.as_ref().map_or(Path::new(""), |image| &image.path);
    let result = with_summary(&arguments.output, input, terminal, || {
        bench.run(&arguments.execution.execution(&terminal.team), terminal)
    })?;
    show(&result, json, text::bench);
    Ok(Exit::Done)
}
