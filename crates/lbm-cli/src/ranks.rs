//! A command that several ranks carry out together, and end together.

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

/// A launcher ends all ranks when one exits, so the others must give the first time to speak.
pub(crate) fn wait_for_the_first() {
    if !progress::speaks() {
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
            wait_for_the_first();
            return report(&error.into(), json, terminal);
        }
    };
    terminal.team = session.team().clone();
    // A rank that unwinds would wait for the others for ever.
    let print_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        print_panic(panic);
        std::process::exit(Exit::Failed as i32);
    }));

    let outcome = commands::execute(command, json, terminal);
    let own =
        outcome.as_ref().err().map(|error| (error.to_string(), !matches!(error, Error::Failed(_))));
    let (heard, waiting) = channel::<()>();
    if let Some((message, _)) = own.clone() {
        std::thread::spawn(move || {
            if waiting.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                progress::set_speaking(true);
                tracing::error!("on rank {}: {message}", launch.rank);
                std::process::exit(Exit::Failed as i32);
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
