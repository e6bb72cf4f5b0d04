//! `lbm run --watch`: a page that shows a run and steers it.
//!
//! The server only hands over what the shared state holds, and notes there what the page wants. The
//! thread that steps makes it, between two batches, when its [`Allowance`] permits.

mod allowance;
mod server;
mod state;

use std::cell::RefCell;
use std::sync::Arc;
use std::time::Duration;

use allowance::Allowance;
use clap::Args;
use lbm::{Error, Live, Monitor, Next};
use state::{Frame, Shared};

use crate::progress::Terminal;

#[derive(Args)]
#[command(next_help_heading = "Live view")]
pub(crate) struct WatchArguments {
    /// Serve a page on this machine that shows the run, and can pause, checkpoint and stop it
    #[arg(long)]
    watch: bool,
    /// The port of that page [default: any that is free]
    #[arg(long, value_name = "PORT", requires = "watch")]
    watch_port: Option<u16>,
}

impl WatchArguments {
    /// Starts the server and prints its address, if a page was asked for.
    pub(crate) fn start<'a>(&self, terminal: &'a Terminal) -> Result<Option<Watch<'a>>, Error> {
        if !self.watch {
            return Ok(None);
        }
        if terminal.team.count() > 1 {
            return Err(Error::Input(
                "--watch cannot follow a run that ranks share; leave it out, and set `output.every` \
                 for pictures along the way"
                    .into(),
            ));
        }
        let state = Arc::default();
        let address = server::start(self.watch_port.unwrap_or(0), Arc::clone(&state))?;
        terminal.print(&format!("watch the run at {address}"));
        // Together they take 3 % of the time spent on steps.
        let (for_status, for_frames) =
            (Allowance::one_in(200).into(), Allowance::one_in(40).into());
        Ok(Some(Watch { terminal, state, for_status, for_frames }))
    }
}

/// Reports to the terminal, and attends to the page besides.
pub(crate) struct Watch<'a> {
    terminal: &'a Terminal,
    state: Arc<Shared>,
    for_status: RefCell<Allowance>,
    for_frames: RefCell<Allowance>,
}

impl Watch<'_> {
    fn make_frame(&self, run: &mut Live<'_>) {
        let (view, step) = {
            let mut state = self.state.lock();
            let is_new = |frame: &Frame| {
                (Some(&frame.view), frame.step) != (state.wanted.as_ref(), run.step())
            };
            let is_new = state.frame.as_ref().is_none_or(is_new);
            let Some(view) = state.wanted.take() else { return };
            if !is_new {
                return;
            }
            (view, run.step())
        };
        // Whatever goes wrong with a picture, the run goes on.
        let picture =
            run.picture(&view.field, view.slice).map(Arc::from).map_err(|it| it.to_string());
        let charts = run.charts().into_bytes().into();
        self.state.lock().frame = Some(Frame { view, step, picture, charts });
    }
}

impl Monitor for Watch<'_> {
    fn begin(&self, label: &str, nodes: u64, steps: Option<u64>) {
        self.terminal.begin(label, nodes, steps);
    }

    fn advance(&self, steps: u64, note: &str) {
        self.terminal.advance(steps, note);
    }

    fn end(&self) {
        self.terminal.end();
    }

    fn should_stop(&self) -> bool {
        self.terminal.should_stop() || self.state.lock().must_stop
    }

    fn attend(&self, run: &mut Live<'_>) -> Next {
        const NAP: Duration = Duration::from_millis(25);
        let mut state = self.state.lock();
        if std::mem::take(&mut state.must_save) {
            return Next::Checkpoint;
        }
        if state.must_stop {
            return Next::Wait;
        }
        let (is_paused, wants_frame) = (state.must_pause, state.wanted.is_some());
        // Work during a pause delays no step.
        let stepping = (!is_paused).then(|| run.stepping());
        if state.wants_status || state.status.is_none() {
            self.for_status.borrow_mut().spend(stepping, || {
                (state.status, state.is_paused, state.wants_status) =
                    (Some(run.status()), is_paused, false);
            });
        }
        drop(state);
        if wants_frame {
            self.for_frames.borrow_mut().spend(stepping, || self.make_frame(run));
        }
        if is_paused {
            std::thread::sleep(NAP);
        }
        if is_paused { Next::Wait } else { Next::Step }
    }
}
