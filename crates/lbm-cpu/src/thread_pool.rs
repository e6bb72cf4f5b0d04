//! The threads that share the passes of a time step.
//!
//! A pass over a small grid takes some ten microseconds, less than it takes to wake a thread. So
//! helpers wait actively for a while. Each member starts on the same part of the data in every pass,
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

/// Costs are in instructions times lanes. A member's share is worth handing out from about 3 µs.
const LEAST_SHARE: usize = 100_000;
/// A larger share is cut into tasks of at least this, so that a thread which is held up delays little.
const LEAST_TASK: usize = 2_000_000;
const MOST_TASKS_PER_SHARE: usize = 32;
/// How long an idle helper stays awake.
const PATIENCE: Duration = Duration::from_micros(200);
/// How often a waiting thread looks before it offers its core to others.
const SPINS: usize = 64;

/// Called with the number of a member and that of a task.
type Job<'a> = dyn Fn(usize, usize) + Sync + 'a;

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

struct Board {
    job: UnsafeCell<*const Job<'static>>,
    shares: Vec<Share>,
    unfinished: AtomicUsize,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
    is_dismissed: AtomicBool,
}

// SAFETY: `job` is `Sync`. It is written only while no task is unfinished, and read only by a thread
// that holds one.
unsafe impl Sync for Board {}
// SAFETY: as above.
unsafe impl Send for Board {}

impl Board {
    fn work(&self, member: usize) {
        let mut done = 0;
        for owner in (member..self.shares.len()).chain(0..member) {
            while let Some(task) = self.shares[owner].take(owner == member) {
                // SAFETY: the job was set before the task was offered, and outlives it.
                let job = unsafe { &**self.job.get() };
                if let Err(panic) = catch_unwind(AssertUnwindSafe(|| job(member, task))) {
                    *self.panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(panic);
                }
                done += 1;
            }
        }
        self.unfinished.fetch_sub(done, Release);
    }

    fn serve(&self, member: usize) {
        let mut idle_since = Instant::now();
        while !self.is_dismissed.load(Acquire) {
            if comes_soon(|| !self.shares[member].is_empty()) {
                self.work(member);
                idle_since = Instant::now();
            } else if idle_since.elapsed() > PATIENCE {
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

/// The calling thread, which is member 0, and its helpers.
pub(crate) struct Crew {
    board: Arc<Board>,
    helpers: Vec<JoinHandle<()>>,
    /// Held while work is shared out.
    turn: Mutex<()>,
}

impl Crew {
    pub(crate) fn new(members: usize) -> Result<Self, BackendError> {
        let board = Arc::new(Board {
            job: UnsafeCell::new(&|_, _| ()),
            shares: (0..members).map(|_| Share::default()).collect(),
            unfinished: AtomicUsize::new(0),
            panic: Mutex::new(None),
            is_dismissed: AtomicBool::new(false),
        });
        let mut crew = Self { board, helpers: Vec::new(), turn: Mutex::new(()) };
        for member in 1..members {
            let board = Arc::clone(&crew.board);
            let helper = thread::Builder::new().spawn(move || board.serve(member));
            crew.helpers.push(helper.map_err(crate::no_threads)?);
        }
        Ok(crew)
    }

    pub(crate) fn members(&self) -> usize {
        self.board.shares.len()
    }

    /// Calls `work` with a member's number and a stretch of items, until each of the `count` items
    /// was in one. `cost` is that of an item. It allocates nothing.
    pub(crate) fn share_out(
        &self,
        count: usize,
        cost: usize,
        work: impl Fn(usize, Range<usize>) + Sync,
    ) {
        let total = count.saturating_mul(cost);
        let members = (total / LEAST_SHARE).min(self.members()).min(count);
        if members <= 1 {
            return work(0, 0..count);
        }
        let most = MOST_TASKS_PER_SHARE.min(usize::from(u16::MAX) / members);
        let per_share = (total / members / LEAST_TASK).clamp(1, most);
        let tasks = members * per_share;
        let job = |member, task| work(member, count * task / tasks..count * (task + 1) / tasks);

        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        let board = &*self.board;
        // SAFETY: no task is unfinished now, and none will be when this function returns.
        unsafe { *board.job.get() = std::mem::transmute::<&Job<'_>, &Job<'static>>(&job) };
        board.unfinished.store(tasks, Relaxed);
        for (member, share) in board.shares[..members].iter().enumerate() {
            share
                .0
                .store((((member * per_share) << 16) | ((member + 1) * per_share)) as u32, Release);
        }
        self.helpers[..members - 1].iter().for_each(|helper| helper.thread().unpark());
        board.work(0);
        while !comes_soon(|| board.unfinished.load(Acquire) == 0) {}
        let panic = board.panic.lock().unwrap_or_else(PoisonError::into_inner).take();
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.board.is_dismissed.store(true, Release);
        self.helpers.iter().for_each(|helper| helper.thread().unpark());
        self.helpers.drain(..).for_each(|helper| _ = helper.join());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_item_is_visited_once_in_every_round() {
        let crew = Crew::new(5).unwrap();
        for (count, cost) in [(0, 1), (3, LEAST_TASK), (1000, 1), (1000, 300), (777, LEAST_TASK)] {
            let visits: Vec<AtomicUsize> = (0..count).map(|_| AtomicUsize::new(0)).collect();
            for round in 1..=200 {
                crew.share_out(count, cost, |_, items| {
                    visits[items].iter().for_each(|it| _ = it.fetch_add(1, Relaxed));
                });
                assert!(visits.iter().all(|it| it.load(Relaxed) == round));
            }
        }
    }

    #[test]
    fn a_panic_reaches_the_caller_and_spares_the_crew() {
        let crew = Crew::new(3).unwrap();
        let run = |bad| crew.share_out(90, LEAST_TASK, |_, items| assert!(!items.contains(&bad)));
        assert!(catch_unwind(AssertUnwindSafe(|| run(80))).is_err());
        run(90);
    }
}
