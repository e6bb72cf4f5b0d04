//! The `lbm` command.
#![forbid(unsafe_code)]

mod arguments;
mod commands;
mod converge;
mod displacement;
mod flags;
mod inspect;
mod manual;
mod permeability;
mod progress;
mod ranks;
mod reproduce;
mod restart;
mod scal;
mod shared_arguments;
mod signals;
mod stdout;
mod text;
mod timings;
mod values;
mod watch;

use std::process::ExitCode;

use arguments::Arguments;
use clap::Parser;
use clap::error::ErrorKind;
use lbm::Error;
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

impl Exit {
    /// How a study of several runs ends. `any` tells whether one of them has a status.
    fn of_runs(any: impl Fn(&str) -> bool) -> Self {
        let failures = [
            ("interrupted", Self::Interrupted),
            ("failed", Self::Failed),
            ("refused", Self::BadInput),
            ("diverged", Self::Diverged),
            ("not converged", Self::NotConverged),
        ];
        failures.into_iter().find(|it| any(it.0)).map_or(Self::Done, |it| it.1)
    }
}

#[global_allocator]
static ALLOCATOR: lbm::HugePages = lbm::HugePages::new();

fn main() -> ExitCode {
    lbm::tune_allocator();
    lbm::set_wording(flags::flag);
    let caught = signals::catch();
    let exit = match Arguments::try_parse() {
        Ok(arguments) => {
            let timings = arguments.verbose.then(timings::Timings::start);
            let mut terminal = progress::Terminal::start(arguments.quiet, timings.clone());
            if let Err(error) = caught {
                tracing::warn!("an interruption will not write the last step: {error}");
            }
            let exit = execute(arguments, &mut terminal);
            timings.inspect(|timings| terminal.print(&timings.table()));
            exit
        }
        Err(error) => explain(&error),
    };
    ExitCode::from(stdout::conclude(exit) as u8)
}

fn execute(arguments: Arguments, terminal: &mut progress::Terminal) -> Exit {
    let Arguments { command, json, mpi, .. } = arguments;
    match ranks::launch_for(&command, mpi.0) {
        Some(launch) => ranks::execute(launch, command, json, terminal),
        None => commands::execute(command, json, terminal)
            .unwrap_or_else(|error| report(&error, json, terminal)),
    }
}

/// Prints the help or the version that was asked for, or else what is wrong with the command line.
fn explain(error: &clap::Error) -> Exit {
    if matches!(error.kind(), ErrorKind::DisplayHelp | ErrorKind::DisplayVersion) {
        stdout::note(error.print());
        return Exit::Done;
    }
    lbm_mpi::Launch::detect().inspect(|&launch| ranks::leave_it_to_the_first(launch));
    if std::env::args_os().any(|argument| argument == "--json") {
        let notice = lbm::Notice::new(lbm::NoticeKind::Refused, error.to_string());
        stdout::print_json(&json!({"error": notice.message, "notices": [notice]}));
    }
    if progress::speaks() {
        let _ = error.print();
    }
    Exit::BadInput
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
        stdout::print_json(
            &json!({"error": error.to_string(), "diagnostics": diagnostics, "notices": error.notices()}),
        );
    }
    if matches!(error, Error::Failed(_)) { Exit::Failed } else { Exit::BadInput }
}
