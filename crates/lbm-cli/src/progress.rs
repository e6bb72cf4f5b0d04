//! Standard error: logs, and a progress bar on a terminal or plain lines elsewhere.

use std::cell::RefCell;
use std::io::{IsTerminal, Write, stderr};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, MultiProgress, ProgressBar, ProgressStyle};
use lbm::{Communicator, Monitor};
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::signals;
use crate::timings::Timings;

/// Of several ranks, only the first speaks.
static IS_SILENT: AtomicBool = AtomicBool::new(false);

pub(crate) fn speaks() -> bool {
    !IS_SILENT.load(Ordering::Relaxed)
}

pub(crate) fn set_speaking(speaks: bool) {
    IS_SILENT.store(!speaks, Ordering::Relaxed);
}

const LINE_INTERVAL: Duration = Duration::from_secs(10);

pub(crate) struct Terminal {
    /// The ranks that it speaks for.
    pub(crate) team: Communicator,
    bars: MultiProgress,
    is_quiet: bool,
    work: RefCell<Option<Work>>,
}

struct Work {
    label: String,
    nodes: u64,
    steps: Option<u64>,
    began: Instant,
    /// The step at which it began, once that is known.
    first_step: Option<u64>,
    /// On a terminal.
    bar: Option<ProgressBar>,
    last_line: Instant,
}

fn print_above(bars: &MultiProgress, text: &str) {
    if speaks() {
        let _ = bars.suspend(|| writeln!(stderr(), "{}", text.trim_end()));
    }
}

/// Prints each event as one line.
struct Log(MultiProgress);

impl<S: Subscriber> Layer<S> for Log {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut line = String::from(match *event.metadata().level() {
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            Level::INFO => "",
            _ => return,
        });
        event.record(&mut |_: &Field, value: &dyn std::fmt::Debug| line += &format!("{value:?}"));
        print_above(&self.0, &line);
    }
}

impl Terminal {
    pub(crate) fn start(is_quiet: bool, timings: Option<Timings>) -> Self {
        let bars = MultiProgress::new();
        let log = tracing_subscriber::registry().with(Log(bars.clone())).with(timings);
        tracing::subscriber::set_global_default(log).expect("nothing else sets one");
        Self { team: Communicator::default(), bars, is_quiet, work: RefCell::new(None) }
    }

    /// Prints to standard error.
    pub(crate) fn print(&self, text: &str) {
        print_above(&self.bars, text);
    }

    /// Prints progress to standard error.
    pub(crate) fn note(&self, text: &str) {
        if !self.is_quiet {
            self.print(text);
        }
    }
}

impl Monitor for Terminal {
    fn begin(&self, label: &str, nodes: u64, steps: Option<u64>) {
        signals::set_stepping();
        let bar = (!self.is_quiet && speaks() && stderr().is_terminal()).then(|| {
            let template = if steps.is_some() {
                "{prefix} {bar:20} {wide_msg}"
            } else {
                "{prefix} {spinner} {wide_msg}"
            };
            let style = ProgressStyle::with_template(template).expect("a valid template");
            self.bars.add(
                ProgressBar::new(steps.unwrap_or(0))
                    .with_style(style)
                    .with_prefix(label.to_string()),
            )
        });
        let began = Instant::now();
        self.work.replace(Some(Work {
            label: label.into(),
            nodes,
            steps,
            began,
            first_step: None,
            bar,
            last_line: began,
        }));
    }

    fn advance(&self, step: u64, note: &str) {
        let mut work = self.work.borrow_mut();
        let Some(work) = work.as_mut() else { return };
        let taken = step - *work.first_step.get_or_insert(step);
        if taken == 0 || (work.bar.is_none() && work.last_line.elapsed() < LINE_INTERVAL) {
            return;
        }
        let seconds_per_step = work.began.elapsed().as_secs_f64() / taken as f64;
        let mut parts = vec![
            format!("step {step}"),
            format!("{:.0} MLUPS", work.nodes as f64 / seconds_per_step / 1e6),
        ];
        if let Some(steps) = work.steps {
            parts[0] += &format!(" of {steps}");
            let left =
                Duration::try_from_secs_f64(steps.saturating_sub(step) as f64 * seconds_per_step);
            parts.extend(left.map(|left| format!("{:#} left", HumanDuration(left))));
        }
        parts.extend((!note.is_empty()).then(|| note.into()));
        match &work.bar {
            Some(bar) => {
                bar.set_position(step);
                bar.set_message(parts.join(", "));
            }
            None => self.note(&format!("{}: {}", work.label, parts.join(", "))),
        }
        work.last_line = Instant::now();
    }

    fn end(&self) {
        if let Some(bar) = self.work.take().and_then(|work| work.bar) {
            bar.finish_and_clear();
        }
    }

    fn should_stop(&self) -> bool {
        signals::is_interrupted()
    }
}
