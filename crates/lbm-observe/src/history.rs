//! What another result does over time.

use std::cell::RefCell;

use lbm_case::Dimension;

use crate::oscillation::analyse;
use crate::readings::Quantity;

#[derive(Clone, Copy)]
pub(crate) enum Analysis {
    Extremes,
    /// The frequency and the growth rate; with the time L/U, also the Strouhal number.
    Oscillation(Option<f64>),
}

/// Follows a result through the rows of the series that lie in a window of steps.
pub(crate) struct ResultHistory {
    pub(crate) name: String,
    pub(crate) of: String,
    pub(crate) dimension: Dimension,
    pub(crate) is_torque: bool,
    pub(crate) analysis: Analysis,
    pub(crate) window: std::ops::RangeInclusive<f64>,
    /// The step and the value, in lattice units.
    pub(crate) rows: RefCell<Vec<(f64, f64)>>,
}

impl ResultHistory {
    pub(crate) fn quantities(&self) -> Vec<Quantity> {
        if let Analysis::Oscillation(crossing) = self.analysis {
            let names = [
                ("frequency", Dimension::FREQUENCY),
                ("growth_rate", Dimension::FREQUENCY),
                ("amplitude", self.dimension),
            ];
            let names = names.into_iter().chain(crossing.map(|_| ("strouhal", Dimension::NONE)));
            return names
                .map(|(key, dimension)| {
                    Quantity::scalar(&[&self.name, key], dimension).of_torque(self.is_torque)
                })
                .collect();
        }
        let values = ["first", "last", "mean", "min", "max"].map(|key| (key, self.dimension));
        let times = ["time_of_min", "time_of_max"].map(|key| (key, Dimension::TIME));
        values
            .into_iter()
            .chain(times)
            .map(|(key, dimension)| {
                Quantity::scalar(&[&self.name, key], dimension).of_torque(self.is_torque)
            })
            .collect()
    }

    /// Notes the value at a step, and gives the quantities so far: NaN before the window opens.
    pub(crate) fn follow(&self, step: f64, value: f64) -> Vec<f64> {
        let mut rows = self.rows.borrow_mut();
        let earlier = rows.partition_point(|row| row.0 < step);
        rows.truncate(earlier);
        if self.window.contains(&step) && !value.is_nan() {
            rows.push((step, value));
        }
        if let Analysis::Oscillation(crossing) = self.analysis {
            let found = analyse(&rows);
            return found.into_iter().chain(crossing.map(|time| found[0] * time)).collect();
        }
        let (Some(&first), Some(&last)) = (rows.first(), rows.last()) else {
            return vec![f64::NAN; 7];
        };
        let lowest = rows.iter().fold(first, |best, &row| if row.1 < best.1 { row } else { best });
        let highest = rows.iter().fold(first, |best, &row| if row.1 > best.1 { row } else { best });
        let integral: f64 = rows
            .windows(2)
            .map(|pair| (pair[1].0 - pair[0].0) * (pair[0].1 + pair[1].1) / 2.0)
            .sum();
        let mean = if rows.len() == 1 { first.1 } else { integral / (last.0 - first.0) };
        vec![first.1, last.1, mean, lowest.1, highest.1, lowest.0, highest.0]
    }
}
