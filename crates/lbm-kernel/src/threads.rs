//! The threads on which parallel work runs.
//!
//! Rayon's global pool is never used: it ignores any bound, and lives as long as the process, so a
//! forked child would wait for threads that it does not have. Parallel iterators therefore run
//! inside [`install`] or [`Pool::install`].

use std::cell::RefCell;
use std::marker::PhantomData;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::BackendError;

/// A thread pool whose threads have ended when it has been dropped.
#[derive(Debug)]
pub struct Pool {
    pool: ThreadPool,
    /// Dropped after the pool has told them to end.
    _threads: Joined,
}

#[derive(Debug, Default)]
struct Joined(Vec<JoinHandle<()>>);

impl Drop for Joined {
    fn drop(&mut self) {
        let own = thread::current().id();
        self.0.drain(..).filter(|it| it.thread().id() != own).for_each(|it| _ = it.join());
    }
}

impl Pool {
    /// Starts so many threads, or one for each CPU that the process may use.
    pub fn new(count: Option<usize>) -> Result<Self, BackendError> {
        let mut threads = Joined::default();
        let pool = ThreadPoolBuilder::new()
            .num_threads(count.unwrap_or(0))
            .spawn_handler(|worker| {
                threads.0.push(thread::Builder::new().spawn(|| worker.run())?);
                Ok(())
            })
            .build()
            .map_err(|error| BackendError::Failed(format!("cannot start threads: {error}")))?;
        Ok(Self { pool, _threads: threads })
    }

    /// The number of threads.
    pub fn count(&self) -> usize {
        self.pool.current_num_threads()
    }

    /// Does work whose parallel parts then run on these threads.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.pool.install(work)
    }
}

#[derive(Clone, Debug)]
enum Choice {
    Count(Option<usize>),
    Pool(Arc<Pool>),
}

thread_local! {
    static CHOICE: RefCell<Choice> = const { RefCell::new(Choice::Count(None)) };
}

/// While it lives, it chooses the threads of each [`install`] on the thread that made it.
#[derive(Debug)]
#[must_use = "the bound ends when it is dropped"]
pub struct ThreadBound {
    previous: Choice,
    is_not_send: PhantomData<*const ()>,
}

impl ThreadBound {
    /// So many threads, or one for each CPU. They exist only while there is work for them.
    pub fn to_count(count: Option<usize>) -> Self {
        Self::new(Choice::Count(count))
    }

    /// The threads of a pool.
    pub fn to_pool(pool: Arc<Pool>) -> Self {
        Self::new(Choice::Pool(pool))
    }

    fn new(choice: Choice) -> Self {
        Self { previous: CHOICE.replace(choice), is_not_send: PhantomData }
    }
}

impl Drop for ThreadBound {
    fn drop(&mut self) {
        CHOICE.replace(self.previous.clone());
    }
}

/// Does parallel work on the pool that the caller runs on, or else within its [`ThreadBound`].
pub fn install<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    if rayon::current_thread_index().is_some() {
        return work();
    }
    let pool = match CHOICE.with_borrow(Choice::clone) {
        Choice::Pool(pool) => Ok(pool),
        Choice::Count(count) => Pool::new(count).map(Arc::new),
    };
    if let Ok(pool) = pool {
        return pool.install(work);
    }
    // The system grants no more threads, so this one does the work alone.
    let alone = ThreadPoolBuilder::new().num_threads(1).use_current_thread().build();
    alone.expect("this thread is in no pool, and none is started").install(work)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_innermost_bound_holds_until_it_is_dropped() {
        let count = || install(rayon::current_num_threads);
        let _outer = ThreadBound::to_count(Some(3));
        let inner = ThreadBound::to_pool(Arc::new(Pool::new(Some(5)).unwrap()));
        assert_eq!(count(), 5);
        drop(inner);
        assert_eq!(count(), 3);
        assert_eq!(Pool::new(Some(2)).unwrap().install(count), 2);
    }
}
