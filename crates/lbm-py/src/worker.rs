//! A thread that does the work, while Python's waits without the GIL and watches for Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use lbm::{Error, Monitor};
use pyo3::prelude::*;

use crate::{SolverError, exception};

type Job<S> = Box<dyn FnOnce(&mut Option<S>) + Send>;

/// It keeps a state that cannot move between threads, and has ended when it has been dropped. A
/// process can then fork, since no thread is left that might hold a lock.
pub(crate) struct Worker<S> {
    /// `None` if it could not start.
    thread: Option<(Sender<Job<S>>, JoinHandle<()>)>,
    /// The process that has the thread. A forked child has only this handle.
    process: u32,
    /// Whether a call has returned while its work went on.
    is_abandoned: AtomicBool,
}

impl<S> Drop for Worker<S> {
    fn drop(&mut self) {
        let Some((jobs, thread)) = self.thread.take() else { return };
        if self.process != std::process::id() {
            return std::mem::forget((jobs, thread));
        }
        drop(jobs);
        if !self.is_abandoned.load(Relaxed) {
            // A panic there has been raised already.
            let _ = thread.join();
        }
    }
}

#[derive(Default)]
struct Stop(AtomicBool);

impl Monitor for Stop {
    fn should_stop(&self) -> bool {
        self.0.load(Relaxed)
    }
}

impl<S: 'static> Worker<S> {
    pub(crate) fn start() -> Self {
        /// The stack size of a program's main thread.
        const STACK_BYTES: usize = 8 << 20;
        let (sender, jobs) = channel::<Job<S>>();
        // If it cannot start, the first call finds that out.
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            let mut state = None;
            jobs.into_iter().for_each(|job| job(&mut state));
        });
        let thread = thread.ok().map(|thread| (sender, thread));
        Self { thread, process: std::process::id(), is_abandoned: AtomicBool::new(false) }
    }

    /// After Ctrl-C the work ends in good order, and the interruption is raised. A second one is
    /// raised at once.
    pub(crate) fn call<T: Send + 'static>(
        &self,
        python: Python<'_>,
        work: impl FnOnce(&mut Option<S>, &dyn Monitor) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        const PATIENCE: Duration = Duration::from_millis(50);
        if self.process != std::process::id() {
            let message = "this simulation belongs to the process that made it; make another here";
            return Err(SolverError::new_err(message));
        }
        let ((sender, answer), stop) = (channel(), Arc::new(Stop::default()));
        let (answer, monitor) = (Mutex::new(answer), Arc::clone(&stop));
        let Some((jobs, _)) = &self.thread else {
            return Err(SolverError::new_err("the solver's thread cannot start"));
        };
        let _ = jobs.send(Box::new(move |state| _ = sender.send(work(state, &*monitor))));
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
                    Err(again) if stop.0.swap(true, Relaxed) => {
                        self.is_abandoned.store(true, Relaxed);
                        return Err(again);
                    }
                    outcome => interruption = interruption.or(outcome.err()),
                },
            }
        }
    }
}
