//! A bound on the share of a run's time that other work takes.

use std::time::{Duration, Instant};

/// After each piece of work, the run must spend a multiple of its duration on steps before the next.
/// Time in which nothing was asked for is not saved up.
pub(super) struct Allowance {
    multiple: u32,
    /// The time spent on steps from which more work is permitted.
    next: Duration,
}

impl Allowance {
    pub(super) fn one_in(multiple: u32) -> Self {
        Self { multiple, next: Duration::ZERO }
    }

    /// Does the work if it is permitted after that much time on steps. Without a time it is free.
    pub(super) fn spend(&mut self, stepping: Option<Duration>, work: impl FnOnce()) {
        let Some(stepping) = stepping else { return work() };
        self.charge(stepping, || {
            let began = Instant::now();
            work();
            began.elapsed()
        });
    }

    fn charge(&mut self, stepping: Duration, work: impl FnOnce() -> Duration) {
        if stepping >= self.next {
            self.next = stepping + work() * self.multiple;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ceaseless_requests_get_their_share_and_no_more() {
        let (mut allowance, mut spent) = (Allowance::one_in(40), Duration::ZERO);
        // They begin after an hour of steps, and last for 100 s.
        for batch in 0..10_000 {
            allowance.charge(Duration::from_millis(3_600_000 + 10 * batch), || {
                spent += Duration::from_millis(50);
                Duration::from_millis(50)
            });
        }
        assert_eq!(spent, Duration::from_secs(100) / 40);
    }
}
