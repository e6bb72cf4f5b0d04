//! A function of time that is linear between the rows of a table.

use lbm_kernel::Expr;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Series {
    /// Times, which rise, and values. With a period, the last row repeats the first one period on.
    rows: Vec<[f64; 2]>,
    period: Option<f64>,
}

impl Series {
    pub(super) fn new(mut rows: Vec<[f64; 2]>, period: Option<f64>) -> Self {
        assert!(rows.len() > 1 && rows.is_sorted_by(|a, b| a[0] < b[0]), "times rise");
        let closing = period.map(|period| [rows[0][0] + period, rows[0][1]]);
        rows.extend(closing.filter(|row| row[0] > rows[rows.len() - 1][0]));
        Self { rows, period }
    }

    pub(super) fn span(&self) -> [f64; 2] {
        [self.rows[0][0], self.rows[self.rows.len() - 1][0]]
    }

    pub(super) fn to_number(&self, time: f64) -> f64 {
        let (first, last) = (self.rows[0][0], self.rows[self.rows.len() - 1][0]);
        let time = self.period.map_or(time, |period| first + (time - first).rem_euclid(period));
        let next = self.rows.partition_point(|row| row[0] <= time).clamp(1, self.rows.len() - 1);
        let ([start, low], [end, high]) = (self.rows[next - 1], self.rows[next]);
        low + (time.clamp(first, last) - start) * ((high - low) / (end - start))
    }

    pub(super) fn to_expr(&self, time: Expr) -> Expr {
        let (first, last) = (self.rows[0][0], self.rows[self.rows.len() - 1][0]);
        let time =
            self.period.map_or(time, |period| time - ((time - first) / period).floor() * period);
        piecewise(&self.rows, time.clamp(first, last))
    }
}

fn piecewise(rows: &[[f64; 2]], time: Expr) -> Expr {
    if let &[[start, low], [end, high]] = rows {
        return low + (time - start) * ((high - low) / (end - start));
    }
    let middle = rows.len() / 2;
    time.lt(rows[middle][0])
        .select(piecewise(&rows[..=middle], time), piecewise(&rows[middle..], time))
}

#[cfg(test)]
mod tests {
    use super::Series;

    #[test]
    fn a_series_holds_its_ends_or_repeats() {
        let rows = vec![[1.0, 2.0], [2.0, 4.0], [4.0, 0.0]];
        let (once, repeated) = (Series::new(rows.clone(), None), Series::new(rows, Some(4.0)));
        for (time, expected) in
            [(0.5, [2.0, 1.0]), (1.5, [3.0, 3.0]), (3.0, [2.0, 2.0]), (6.0, [0.0, 4.0])]
        {
            for (series, expected) in [&once, &repeated].into_iter().zip(expected) {
                assert_eq!(series.to_number(time), expected);
                assert_eq!(series.to_expr(time.into()).as_constant(), Some(expected));
            }
        }
    }
}
