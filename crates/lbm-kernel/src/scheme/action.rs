//! The parts of a time step.

use crate::{Native, Stage};

/// One thing that a scheme does.
#[derive(Clone)]
pub enum Action {
    /// Runs a bulk or list stage.
    Stage(Stage),
    /// Moves the population set with this index along its links.
    Stream(usize),
    /// Runs plain Rust.
    Native(Native),
}

impl From<Stage> for Action {
    fn from(stage: Stage) -> Self {
        Self::Stage(stage)
    }
}

impl From<Native> for Action {
    fn from(native: Native) -> Self {
        Self::Native(native)
    }
}
