//! A command that several ranks carry out together, and end together.

use std::io::{IsTerminal, stdin};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use lbm::Error;
use lbm_mpi::Launch;

use crate::arguments::Command;
use crate::progress::{self, Terminal};
use crate::{Exit, commands, report};

/// How long a rank that has failed waits for the others to hear of it. They do not if they are
/// waiting for its halos.
const PATIENCE: Duration = Duration::from_secs(60);

/// Whether ranks can share its work. Any other command is each task's own.
fn is_shared(command: &Command) -> bool {
    match command {
        Command::Run { .. } | Command::Sweep(_) | Command::Permeability(_) => true,
        Command::Converge(_) | Command::Scal(_) | Command::Validate { .. } => true,
        Command::Drainage(arguments) => !arguments.prints_case(),
        Command::Relperm(arguments) => !arguments.prints_case(),
        Command::Reproduce(arguments) => !arguments.paper.is_empty(),
        Command::Bench(arguments) => !arguments.list,
        _ => false,
    }
}

/// The ranks that a command is to join, if any. `switch` overrides what would be chosen.
pub(crate) fn launch_for(command: &Command, switch: Option<bool>) -> Option<Launch> {
    // `srun --pty` counts all the job's tasks, but starts the first alone.
    let is_shell = |launch: &Launch| {
        launch.is_slurm_task
            && std::env::var_os("SLURM_PTY_PORT").is_some()
            && stdin().is_terminal()
    };
    match switch {
        Some(true) => Some(Launch::detect().unwrap_or_default()),
        Some(false) => None,
        None => Launch::detect().filter(|launch| is_shared(command) && !is_shell(launch)),
    }
}

/// Silences a rank that fails before it has joined the others, if the first is sure to fail alike.
/// A launcher ends all ranks when one exits, so this one gives the first time to speak.
pub(crate) fn leave_it_to_the_first(launch: Launch) {
    if launch.rank > 0 && launch.count > 0 && !launch.is_slurm_task {
        progress::set_speaking(false);
        std::thread::sleep(Duration::from_secs(1));
    }
}

pub(crate) fn execute(
    launch: Launch,
    command: Command,
    json: bool,
    terminal: &mut Terminal,
) -> Exit {
    let session = match launch.join() {
        Ok(session) => session,
        Err(error) => {
            leave_it_to_the_first(launch);
            let message = format!("{error}. For tasks that each do their own work, give --mpi off");
            return report(&Error::Input(message), json, terminal);
        }
    };
    terminal.team = session.team().clone();
    let rank = terminal.team.rank();
    progress::set_speaking(rank == 0);
    // A rank that unwinds would wait for the others for ever.
    lbm_mpi::abort_on_panic(Exit::Failed as i32);

    let outcome = commands::execute(command, json, terminal);
    let own =
        outcome.as_ref().err().map(|error| (error.to_string(), !matches!(error, Error::Failed(_))));
    let (heard, waiting) = channel::<()>();
    if let Some((message, _)) = own.clone() {
        std::thread::spawn(move || {
            if waiting.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                progress::set_speaking(true);
                tracing::error!("on rank {rank}: {message}");
                lbm_mpi::abort(Exit::Failed as i32);
            }
        });
    }
    let failure = terminal.team.conclude(own.as_ref().map(|(message, kind)| (&message[..], *kind)));
    drop(heard);
    let outcome = match failure.filter(|failure| failure.rank > 0 || outcome.is_ok()) {
        Some(failure) => {
            let message = format!("on rank {}: {}", failure.rank, failure.message);
            Err(if failure.is_bad_input { Error::Input(message) } else { Error::Failed(message) })
        }
        None => outcome,
    };
    // The session ends after this, and that waits for all ranks.
    outcome.unwrap_or_else(|error| report(&error, json, terminal))
}
