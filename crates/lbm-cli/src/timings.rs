//! `--verbose`: where the time went, from the library's `tracing` spans.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use tracing::Subscriber;
use tracing::span::Id;
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::registry::LookupSpan;

use crate::text::table;

/// What the time outside all spans is called.
const REST: &str = "other";

/// Gives each moment of the main thread to its innermost span, so the times add up to the whole.
#[derive(Clone)]
pub(crate) struct Timings {
    thread: ThreadId,
    ledger: Arc<Mutex<Ledger>>,
}

struct Ledger {
    /// Each name in the order of its first use, with its time.
    totals: Vec<(&'static str, Duration)>,
    open: Vec<&'static str>,
    since: Instant,
}

impl Ledger {
    /// Books the time since the last call.
    fn book(&mut self) {
        let (name, now) = (self.open.last().copied().unwrap_or(REST), Instant::now());
        let time = now - std::mem::replace(&mut self.since, now);
        match self.totals.iter_mut().find(|total| total.0 == name) {
            Some(total) => total.1 += time,
            None => self.totals.push((name, time)),
        }
    }
}

impl Timings {
    pub(crate) fn start() -> Self {
        let ledger = Ledger { totals: Vec::new(), open: Vec::new(), since: Instant::now() };
        Self { thread: thread::current().id(), ledger: Arc::new(ledger.into()) }
    }

    fn booked(&self) -> MutexGuard<'_, Ledger> {
        let mut ledger = self.ledger.lock().unwrap_or_else(PoisonError::into_inner);
        ledger.book();
        ledger
    }

    pub(crate) fn table(&self) -> String {
        let mut totals = self.booked().totals.clone();
        totals.sort_by_key(|total| total.0 == REST);
        let whole: Duration = totals.iter().map(|total| total.1).sum();
        let row = |(name, time): (&str, Duration)| {
            let share = 100.0 * time.div_duration_f64(whole);
            vec![
                format!("time for {name}"),
                format!("{:9.3} s", time.as_secs_f64()),
                format!("{share:3.0} %"),
            ]
        };
        table(totals.into_iter().map(row))
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Timings {
    fn on_enter(&self, id: &Id, context: Context<'_, S>) {
        if thread::current().id() == self.thread {
            self.booked().open.push(context.span(id).map_or(REST, |span| span.name()));
        }
    }

    fn on_exit(&self, _: &Id, _: Context<'_, S>) {
        if thread::current().id() == self.thread {
            self.booked().open.pop();
        }
    }
}
