//! A thread that does the work, while Python's waits without the GIL and watches for Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use lbm::{Error, Monitor};
use pyo3::prelude::*;

use crate::{SolverError, exception};

type Job<S> = Box<dyn FnOnce(&mut Option<S>) + Send>;

/// It keeps a state that cannot move between threads, and ends when it is dropped.
pub(crate) struct Worker<S>(Sender<Job<S>>);

#[derive(Default)]
struct Stop(AtomicBool);

impl Monitor for Stop {
    fn should_stop(&self) -> bool {
        self.0.load(Relaxed)
    }
}

impl<S: 'static> Worker<S> {
    pub(crate) fn start() -> Self {
        /// That of a program's main thread.
        const STACK_BYTES: usize = 8 << 20;
        let (sender, jobs) = channel::<Job<S>>();
        // If it cannot start, the first call finds that out.
        let _ = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            let mut state = None;
            jobs.into_iter().for_each(|job| job(&mut state));
        });
        Self(sender)
    }

    /// After Ctrl-C the work ends in good order, and the interruption is raised. A second one is
    /// raised at once.
    pub(crate) fn call<T: Send + 'static>(
        &self,
        python: Python<'_>,
        work: impl FnOnce(&mut Option<S>, &dyn Monitor) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        const PATIENCE: Duration = Duration::from_millis(50);
        let ((sender, answer), stop) = (channel(), Arc::new(Stop::default()));
        let (answer, monitor) = (Mutex::new(answer), Arc::clone(&stop));
        let _ = self.0.send(Box::new(move |state| _ = sender.send(work(state, &*monitor))));
        let mut interruption = None;
        loop {
            let wait =
                || answer.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(PATIENCE);
            match python.detach(wait) {
                Ok(outcome) => return interruption.map_or_else(|| outcome.map_err(exception), Err),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(SolverError::new_err("the solver's thread has failed"));
                }
                Err(RecvTimeoutError::Timeout) => match python.check_signals() {
                    Err(again) if stop.0.swap(true, Relaxed) => return Err(again),
                    outcome => interruption = interruption.or(outcome.err()),
                },
            }
        }
    }
}
