//! The threads that share the passes of a time step.
//!
//! A pass over a small grid takes some ten microseconds, less than it takes to wake a thread. So
//! workers wait actively for a while. Each thread starts on the same part of the data in every pass,
//! which its own cache and memory hold, and only then takes what is left of the others' parts.

use std::any::Any;
use std::cell::UnsafeCell;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use lbm_kernel::BackendError;

/// Costs are in instructions times lanes. A thread's share is worth handing out from about 3 µs.
const MIN_SHARE: usize = 100_000;
/// A larger share is cut into tasks of at least this, so that a thread which is held up delays little.
const MIN_TASK: usize = 2_000_000;
const MAX_TASKS_PER_SHARE: usize = 32;
/// How long an idle worker stays awake.
const SPIN_TIME: Duration = Duration::from_micros(200);
/// How often a waiting thread looks before it offers its core to others.
const SPINS: usize = 64;

/// Called with the number of a thread and that of a task.
type TaskBody<'a> = dyn Fn(usize, usize) + Sync + 'a;

/// The next task and the end, in 16 bits each, on a cache line of their own.
#[derive(Default)]
#[repr(align(128))]
struct Share(AtomicU32);

impl Share {
    fn is_empty(&self) -> bool {
        let tasks = self.0.load(Relaxed);
        tasks >> 16 == tasks & 0xffff
    }

    /// The owner works from the front, and others from the back.
    fn take(&self, is_own: bool) -> Option<usize> {
        let less_one = |tasks: u32| {
            (tasks >> 16 < tasks & 0xffff)
                .then(|| if is_own { tasks + (1 << 16) } else { tasks - 1 })
        };
        let tasks = self.0.fetch_update(Acquire, Relaxed, less_one).ok()?;
        Some(if is_own { tasks >> 16 } else { (tasks & 0xffff) - 1 } as usize)
    }
}

struct TaskQueue {
    job: UnsafeCell<*const TaskBody<'static>>,
    shares: Vec<Share>,
    unfinished: AtomicUsize,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
    is_shut_down: AtomicBool,
}

// SAFETY: `job` is `Sync`. It is written only while no task is unfinished, and read only by a thread
// that holds one.
unsafe impl Sync for TaskQueue {}
// SAFETY: as above.
unsafe impl Send for TaskQueue {}

impl TaskQueue {
    fn work(&self, thread_index: usize) {
        let mut done = 0;
        for owner in (thread_index..self.shares.len()).chain(0..thread_index) {
            while let Some(task) = self.shares[owner].take(owner == thread_index) {
                // SAFETY: the job was set before the task was offered, and outlives it.
                let job = unsafe { &**self.job.get() };
                if let Err(panic) = catch_unwind(AssertUnwindSafe(|| job(thread_index, task))) {
                    *self.panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(panic);
                }
                done += 1;
            }
        }
        self.unfinished.fetch_sub(done, Release);
    }

    fn serve(&self, thread_index: usize) {
        let mut idle_since = Instant::now();
        while !self.is_shut_down.load(Acquire) {
            if comes_soon(|| !self.shares[thread_index].is_empty()) {
                self.work(thread_index);
                idle_since = Instant::now();
            } else if idle_since.elapsed() > SPIN_TIME {
                thread::park();
                idle_since = Instant::now();
            }
        }
    }
}

fn comes_soon(has_come: impl Fn() -> bool) -> bool {
    for _ in 0..SPINS {
        if has_come() {
            return true;
        }
        std::hint::spin_loop();
    }
    thread::yield_now();
    false
}

/// The calling thread, which has the index 0, and its workers.
pub(crate) struct ThreadPool {
    queue: Arc<TaskQueue>,
    workers: Vec<JoinHandle<()>>,
    /// Held while work is shared out.
    turn: Mutex<()>,
}

impl ThreadPool {
    pub(crate) fn new(thread_count: usize) -> Result<Self, BackendError> {
        let queue = Arc::new(TaskQueue {
            job: UnsafeCell::new(&|_, _| ()),
            shares: (0..thread_count).map(|_| Share::default()).collect(),
            unfinished: AtomicUsize::new(0),
            panic: Mutex::new(None),
            is_shut_down: AtomicBool::new(false),
        });
        let mut pool = Self { queue, workers: Vec::new(), turn: Mutex::new(()) };
        for thread_index in 1..thread_count {
            let queue = Arc::clone(&pool.queue);
            let worker = thread::Builder::new().spawn(move || queue.serve(thread_index));
            pool.workers.push(worker.map_err(crate::no_threads)?);
        }
        Ok(pool)
    }

    pub(crate) fn thread_count(&self) -> usize {
        self.queue.shares.len()
    }

    /// Calls `work` with a thread's index and a stretch of items, until each of the `count` items
    /// was in one. `cost` is that of an item. It allocates nothing.
    pub(crate) fn share_out(
        &self,
        count: usize,
        cost: usize,
        work: impl Fn(usize, Range<usize>) + Sync,
    ) {
        let total = count.saturating_mul(cost);
        let thread_count = (total / MIN_SHARE).min(self.thread_count()).min(count);
        if thread_count <= 1 {
            return work(0, 0..count);
        }
        let max_per_share = MAX_TASKS_PER_SHARE.min(usize::from(u16::MAX) / thread_count);
        let per_share = (total / thread_count / MIN_TASK).clamp(1, max_per_share);
        let tasks = thread_count * per_share;
        let job = |thread_index, task| {
            work(thread_index, count * task / tasks..count * (task + 1) / tasks)
        };

        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        let queue = &*self.queue;
        // SAFETY: no task is unfinished now, and none will be when this function returns.
        unsafe {
            *queue.job.get() = std::mem::transmute::<&TaskBody<'_>, &TaskBody<'static>>(&job)
        };
        queue.unfinished.store(tasks, Relaxed);
        for (thread_index, share) in queue.shares[..thread_count].iter().enumerate() {
            share.0.store(
                (((thread_index * per_share) << 16) | ((thread_index + 1) * per_share)) as u32,
                Release,
            );
        }
        self.workers[..thread_count - 1].iter().for_each(|worker| worker.thread().unpark());
        queue.work(0);
        while !comes_soon(|| queue.unfinished.load(Acquire) == 0) {}
        let panic = queue.panic.lock().unwrap_or_else(PoisonError::into_inner).take();
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }
}

impl Drop for ThreadPool {
    fn drop(&mut self) {
        self.queue.is_shut_down.store(true, Release);
        self.workers.iter().for_each(|worker| worker.thread().unpark());
        self.workers.drain(..).for_each(|worker| _ = worker.join());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_item_is_visited_once_in_every_round() {
        let pool = ThreadPool::new(5).unwrap();
        for (count, cost) in [(0, 1), (3, MIN_TASK), (1000, 1), (1000, 300), (777, MIN_TASK)] {
            let visits: Vec<AtomicUsize> = (0..count).map(|_| AtomicUsize::new(0)).collect();
            for round in 1..=200 {
                pool.share_out(count, cost, |_, items| {
                    visits[items].iter().for_each(|it| _ = it.fetch_add(1, Relaxed));
                });
                assert!(visits.iter().all(|it| it.load(Relaxed) == round));
            }
        }
    }

    #[test]
    fn a_panic_reaches_the_caller_and_spares_the_pool() {
        let pool = ThreadPool::new(3).unwrap();
        let run = |bad| pool.share_out(90, MIN_TASK, |_, items| assert!(!items.contains(&bad)));
        assert!(catch_unwind(AssertUnwindSafe(|| run(80))).is_err());
        run(90);
    }
}
