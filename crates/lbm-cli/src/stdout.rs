//! Standard output, which holds the results.

use std::io::{self, ErrorKind, Write};
use std::sync::OnceLock;

use serde::Serialize;
use serde_json::json;

use crate::Exit;
use crate::progress::{Terminal, speaks};

static FAILURE: OnceLock<io::Error> = OnceLock::new();

/// Keeps the first error. A reader that has gone away, as after `| head`, is no reason to fail.
pub(crate) fn note(outcome: io::Result<()>) {
    if let Some(error) = outcome.err().filter(|error| error.kind() != ErrorKind::BrokenPipe) {
        FAILURE.get_or_init(|| error);
    }
}

/// The exit code, given that results which could not be printed are lost.
pub(crate) fn conclude(exit: Exit) -> Exit {
    let Some(error) = FAILURE.get() else { return exit };
    let _ = writeln!(io::stderr(), "error: cannot write to standard output: {error}");
    Exit::Failed
}

pub(crate) fn print(text: &str) {
    if speaks() {
        let mut stdout = io::stdout().lock();
        note(writeln!(stdout, "{}", text.trim_end()).and_then(|()| stdout.flush()));
    }
}

pub(crate) fn print_json(value: &impl Serialize) {
    print(
        &serde_json::to_string_pretty(value)
            .unwrap_or_else(|error| json!({"error": error.to_string()}).to_string()),
    );
}

pub(crate) fn show<T: Serialize>(value: &T, json: bool, as_text: impl FnOnce(&T) -> String) {
    if json { print_json(value) } else { print(&as_text(value)) }
}

/// Prints a whole file, or an object that holds it under `key`.
pub(crate) fn print_text(key: &str, text: &str, json: bool) -> Exit {
    show(&json!({key: text}), json, |_| text.into());
    Exit::Done
}

/// Prints a part of the result as soon as it is known.
pub(crate) fn announce(text: &str, json: bool, terminal: &Terminal) {
    if json { terminal.note(text) } else { print(text) }
}
