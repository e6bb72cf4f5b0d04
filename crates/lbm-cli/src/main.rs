//! The `lbm` command.
#![forbid(unsafe_code)]

mod arguments;
mod commands;
mod displacement;
mod manual;
mod progress;
mod ranks;
mod restart;
mod text;
mod values;
mod watch;

use std::process::ExitCode;

use arguments::Arguments;
use clap::Parser;
use clap::error::ErrorKind;
use lbm::Error;
use lbm_mpi::Launch;
use serde_json::json;

/// The exit codes.
#[derive(Clone, Copy)]
enum Exit {
    Done = 0,
    Failed = 1,
    BadInput = 2,
    Diverged = 3,
    NotConverged = 4,
    Interrupted = 130,
}

fn main() -> ExitCode {
    lbm::tune_allocator();
    let launch = Launch::detect();
    progress::set_speaking(launch.is_none_or(|launch| launch.rank == 0));
    let arguments = Arguments::try_parse().unwrap_or_else(|error| {
        ranks::wait_for_the_first();
        let is_mistake =
            !matches!(error.kind(), ErrorKind::DisplayHelp | ErrorKind::DisplayVersion);
        if is_mistake && std::env::args_os().any(|argument| argument == "--json") {
            commands::print_json(&json!({"error": error.to_string()}));
        }
        if progress::speaks() {
            error.exit()
        }
        std::process::exit(error.exit_code())
    });
    let (json, mut terminal) = (arguments.json, progress::Terminal::start(arguments.quiet));
    let exit = match launch {
        Some(launch) => ranks::execute(launch, arguments.command, json, &mut terminal),
        None => commands::execute(arguments.command, json, &terminal)
            .unwrap_or_else(|error| report(&error, json, &terminal)),
    };
    ExitCode::from(exit as u8)
}

fn report(error: &Error, json: bool, terminal: &progress::Terminal) -> Exit {
    match error {
        Error::Case(_) => terminal.print(&error.to_string()),
        _ => tracing::error!("{error}"),
    }
    if json {
        let diagnostics: Vec<_> = (error.diagnostics().iter())
            .map(|it| {
                let severity = format!("{:?}", it.severity).to_lowercase();
                json!({"severity": severity, "message": it.message, "help": it.help,
                    "file": it.source, "line": it.line, "column": it.column})
            })
            .collect();
        commands::print_json(&json!({"error": error.to_string(), "diagnostics": diagnostics}));
    }
    if matches!(error, Error::Failed(_)) { Exit::Failed } else { Exit::BadInput }
}
