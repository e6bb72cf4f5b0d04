//! A thread that writes files while the next time steps run.

use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::thread::JoinHandle;

use lbm_io::WriteError;

use crate::error::Error;

type Outcome = Result<(), WriteError>;
type Job = Box<dyn FnOnce() -> Outcome + Send>;

/// Does jobs in order, and none after one has failed, so an index never names a file that is missing.
pub(crate) struct Background {
    worker: Option<(Sender<Job>, JoinHandle<()>)>,
    outcomes: Receiver<Outcome>,
    unfinished: usize,
}

fn stopped() -> Error {
    Error::Failed("the thread that writes the files has stopped".into())
}

impl Background {
    pub(crate) fn start() -> Result<Self, Error> {
        let ((jobs, queue), (done, outcomes)) = (channel::<Job>(), channel());
        let work = move || {
            for outcome in queue.into_iter().map(|job| job()) {
                let has_failed = outcome.is_err();
                if done.send(outcome).is_err() || has_failed {
                    return;
                }
            }
        };
        let thread = std::thread::Builder::new().name("files".into()).spawn(work);
        let thread = thread.map_err(|error| {
            Error::Failed(format!("cannot start a thread to write the files: {error}"))
        })?;
        Ok(Self { worker: Some((jobs, thread)), outcomes, unfinished: 0 })
    }

    pub(crate) fn add(&mut self, job: Job) -> Result<(), Error> {
        self.unfinished += 1;
        if self.worker.as_ref().is_some_and(|(jobs, _)| jobs.send(job).is_ok()) {
            Ok(())
        } else {
            self.wait()
        }
    }

    /// Gives the error of a job that has failed by now.
    pub(crate) fn check(&mut self) -> Result<(), Error> {
        while self.unfinished > 0 {
            match self.outcomes.try_recv() {
                Ok(outcome) => outcome?,
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => return Err(stopped()),
            }
            self.unfinished -= 1;
        }
        Ok(())
    }

    /// Waits for all jobs.
    pub(crate) fn wait(&mut self) -> Result<(), Error> {
        while self.unfinished > 0 {
            self.outcomes.recv().map_err(|_| stopped())??;
            self.unfinished -= 1;
        }
        Ok(())
    }
}

impl Drop for Background {
    /// A run that fails for another reason still leaves the files that it had handed over.
    fn drop(&mut self) {
        if let Some((jobs, thread)) = self.worker.take() {
            drop(jobs);
            // A panic there has been printed already.
            let _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_caller_goes_on_while_a_job_runs_and_no_job_follows_a_failure() {
        let folder = tempfile::tempdir().unwrap();
        let [first, lost, index] = ["first", "no/such", "index"].map(|it| folder.path().join(it));
        let (mut background, (release, gate)) = (Background::start().unwrap(), channel());
        background.add(Box::new(move || gate.recv().map(Ok).unwrap())).unwrap();
        for path in [first.clone(), lost, index.clone()] {
            background.add(Box::new(move || lbm_io::write_atomically(&path, b"text"))).unwrap();
        }
        assert!(background.check().is_ok() && !first.exists());
        release.send(()).unwrap();
        assert!(background.wait().unwrap_err().to_string().contains("such"));
        drop(background);
        assert!(first.exists() && !index.exists());
    }
}
