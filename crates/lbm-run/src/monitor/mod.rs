//! How a caller follows and stops long work.

mod live;

pub use live::{Live, LiveStatus, Next};

/// Told of progress, and asked whether to go on. Warnings go through `tracing`.
#[warn(missing_docs)]
pub trait Monitor {
    /// Time steps are about to start on `nodes` nodes; `steps` is their number, if it is known.
    fn begin(&self, _label: &str, _nodes: u64, _steps: Option<u64>) {}

    /// `steps` steps are done. `note` says how the run is doing, and may be empty.
    fn advance(&self, _steps: u64, _note: &str) {}

    /// The time steps are over.
    fn end(&self) {}

    /// Whether the work should stop at the next chance, keeping what it has.
    fn should_stop(&self) -> bool {
        false
    }

    /// A chance to look at the run of a case between two batches of steps, and to steer it. All ranks
    /// must answer alike.
    fn attend(&self, _run: &mut Live<'_>) -> Next {
        Next::Step
    }
}

/// Follows nothing and stops nothing.
#[derive(Clone, Copy, Debug)]
#[warn(missing_docs)]
pub struct Quiet;

impl Monitor for Quiet {}
