//! The state of a run on disk, from which it can go on exactly. `docs/long-runs.md` gives the format.

mod contents;
mod folders;
mod identity;
mod index;
mod keeper;
mod load;
mod save;

pub(crate) use folders::{discard, written_in};
pub(crate) use identity::{Identity, Settings, number_in};
pub(crate) use index::Number;
pub use keeper::Checkpoints;
pub(crate) use keeper::{Clock, Keeper};
pub(crate) use load::{Checkpoint, Purpose};
pub(crate) use save::State;

/// The folder of a run that holds its checkpoints.
pub(crate) const FOLDER: &str = "checkpoint";
