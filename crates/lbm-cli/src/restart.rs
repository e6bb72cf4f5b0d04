//! The options for checkpoints and for going on from them.

use std::time::{Duration, Instant};

use clap::Args;
use lbm::{Checkpoints, Destination};

use crate::shared_arguments::OutputArguments;
use crate::values::count;

#[derive(Clone, Copy)]
enum Interval {
    Steps(u64),
    Clock(Duration),
}

#[derive(Args)]
#[command(next_help_heading = "Long runs")]
pub(crate) struct RestartArguments {
    /// Go on from the latest checkpoint in the folder, or start if there is no run yet
    #[arg(long, conflicts_with = "force")]
    resume: bool,
    /// Steps (5000) or time on the clock (30min) between checkpoints [default: 15min]
    #[arg(long, value_name = "INTERVAL", value_parser = interval, allow_hyphen_values = true)]
    checkpoint_every: Option<Interval>,
    /// Stop with a checkpoint before this much time has passed, such as 2h or 1-12:00:00
    #[arg(long, value_name = "TIME", value_parser = duration, allow_hyphen_values = true)]
    wall_time: Option<Duration>,
    /// Write no checkpoint, not even at the end
    #[arg(long, conflicts_with_all = ["checkpoint_every", "wall_time"])]
    no_checkpoint: bool,
}

impl RestartArguments {
    /// Call it first of all: the wall time counts from then.
    pub(crate) fn destination(&self, output: &OutputArguments) -> Destination {
        let (mut destination, mut checkpoints) = (output.destination(), Checkpoints::default());
        match self.checkpoint_every {
            Some(Interval::Steps(steps)) => {
                (checkpoints.every_steps, checkpoints.every) = (Some(steps), None)
            }
            Some(Interval::Clock(time)) => checkpoints.every = Some(time),
            None => {}
        }
        checkpoints.deadline = self.wall_time.and_then(|time| Instant::now().checked_add(time));
        destination.resume = self.resume;
        destination.checkpoints = (!self.no_checkpoint).then_some(checkpoints);
        destination
    }
}

fn interval(text: &str) -> Result<Interval, String> {
    match count(text) {
        Ok(0) => Err("the interval must be at least one step".into()),
        Ok(steps) => Ok(Interval::Steps(steps)),
        Err(_) => duration(text)
            .map(Interval::Clock)
            .map_err(|_| "expected a number of steps, or a time such as 30min".into()),
    }
}

/// A number with a unit, or Slurm's `HOURS:MINUTES:SECONDS` with an optional `DAYS-` before it.
fn duration(text: &str) -> Result<Duration, String> {
    const UNITS: [(&str, f64); 5] =
        [("min", 60.0), ("m", 60.0), ("s", 1.0), ("h", 3600.0), ("d", 86400.0)];
    let number = |text: &str| text.trim().parse::<f64>().ok().filter(|&it| it >= 0.0);
    let with_unit =
        |&(unit, seconds): &(&str, f64)| Some(number(text.strip_suffix(unit)?)? * seconds);
    let as_clock = || {
        let (days, rest) = text.split_once('-').unwrap_or(("0", text));
        let [hours, minutes, seconds] =
            rest.split(':').map(number).collect::<Option<Vec<_>>>()?[..]
        else {
            return None;
        };
        Some(((number(days)? * 24.0 + hours) * 60.0 + minutes) * 60.0 + seconds)
    };
    let seconds = UNITS.iter().find_map(with_unit).or_else(as_clock).filter(|&it| it > 0.0);
    seconds.and_then(|it| Duration::try_from_secs_f64(it).ok()).ok_or_else(|| {
        "expected a time with its unit (90s, 30min, 2h, 1d), or as 02:00:00 or 1-12:00:00".into()
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn times_are_read_as_people_and_schedulers_write_them() {
        let seconds = |text| super::duration(text).map(|time| time.as_secs()).ok();
        let good = ["90s", "30min", "30 m", "1.5h", "02:00:30", "1-12:00:00"];
        assert_eq!(good.map(seconds), [90, 1800, 1800, 5400, 7230, 129_600].map(Some));
        assert_eq!(["90", "10:00", "-1h", "0s", "infh", "5ms"].map(seconds), [None; 6]);
    }
}
