//! Ctrl-C, and the signals of shells and schedulers.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::Exit;

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);
/// Whether time steps have begun, so that a signal should let them end in good order.
static IS_STEPPING: AtomicBool = AtomicBool::new(false);

pub(crate) fn is_interrupted() -> bool {
    IS_INTERRUPTED.load(Ordering::Relaxed)
}

pub(crate) fn set_stepping() {
    IS_STEPPING.store(true, Ordering::Relaxed);
}

/// Asks the steps to stop. A second request, or one before the steps, ends the program at once.
fn interrupt(first: &mut Option<Instant>) {
    // `timeout` and some schedulers send one signal twice: to the process, and to its group.
    const ECHO: Duration = Duration::from_millis(100);
    if first.is_some_and(|it| it.elapsed() < ECHO) {
        return;
    }
    first.get_or_insert_with(Instant::now);
    if IS_INTERRUPTED.swap(true, Ordering::Relaxed) || !IS_STEPPING.load(Ordering::Relaxed) {
        lbm_mpi::abort(Exit::Interrupted as i32);
    }
    tracing::info!(
        "stopping after a checkpoint and the last step are written; interrupt again to stop at once"
    );
}

/// Whether the program was started with a signal ignored, as `nohup` does it. Only Linux tells
/// without unsafe code. Elsewhere a hang-up is left alone, whatever it does.
#[cfg(unix)]
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    match mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok()) {
        Some(mask) => mask >> (signal - 1) & 1 == 1,
        None => signal == signal_hook::consts::SIGHUP,
    }
}

#[cfg(unix)]
pub(crate) fn catch() -> std::io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXCPU, SIGXFSZ};

    let wanted = [SIGINT, SIGTERM, SIGHUP, SIGXCPU, SIGXFSZ].into_iter();
    let mut signals = signal_hook::iterator::Signals::new(wanted.filter(|&it| !is_ignored(it)))?;
    let listen = move || {
        let mut first = None;
        for signal in &mut signals {
            match signal {
                // The write that passed `ulimit -f` fails, and says so.
                SIGXFSZ => {}
                // Neither is a user who insists: one comes every second, and one from shell and terminal.
                SIGXCPU | SIGHUP if first.is_some() => {}
                _ => interrupt(&mut first),
            }
        }
    };
    std::thread::Builder::new().name("signals".into()).spawn(listen).map(drop)
}

#[cfg(not(unix))]
pub(crate) fn catch() -> std::io::Result<()> {
    let mut first = None;
    ctrlc::set_handler(move || interrupt(&mut first)).map_err(std::io::Error::other)
}
