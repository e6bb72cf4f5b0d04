//! What the page and the run leave for each other.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lbm::LiveStatus;
use serde::Serialize;
use serde_json::json;

/// What a picture is to show.
#[derive(Clone, PartialEq, Eq, Serialize)]
pub(super) struct View {
    pub(super) field: String,
    /// An axis, and a layer along it.
    pub(super) slice: (usize, usize),
}

pub(super) struct Frame {
    pub(super) view: View,
    pub(super) step: u64,
    /// A PNG file, or why there is none.
    pub(super) picture: Result<Arc<[u8]>, String>,
    pub(super) charts: Arc<[u8]>,
}

#[derive(Default)]
pub(super) struct WatchState {
    pub(super) wants_status: bool,
    pub(super) wanted: Option<View>,
    pub(super) must_pause: bool,
    pub(super) must_save: bool,
    pub(super) must_stop: bool,
    /// `None` until the steps begin.
    pub(super) status: Option<LiveStatus>,
    /// Whether the run was paused when it gave that status.
    pub(super) is_paused: bool,
    pub(super) frame: Option<Frame>,
}

impl WatchState {
    pub(super) fn to_json(&self) -> String {
        let frame = self.frame.as_ref().map(|Frame { view, step, picture, .. }| {
            json!({"view": view, "step": step, "error": picture.as_ref().err()})
        });
        let phase = match (self.must_stop, &self.status, self.is_paused) {
            (true, ..) => "stopping",
            (_, None, _) => "starting",
            (.., true) => "paused",
            _ => "running",
        };
        json!({"phase": phase, "status": self.status, "frame": frame}).to_string()
    }
}

#[derive(Default)]
pub(super) struct Shared(Mutex<WatchState>);

impl Shared {
    /// Its parts do not depend on each other, so a panic elsewhere leaves it usable.
    pub(super) fn lock(&self) -> MutexGuard<'_, WatchState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
