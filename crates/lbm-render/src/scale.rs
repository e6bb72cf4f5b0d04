//! A linear range of values, and round numbers to label it with.

pub(crate) struct Scale {
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Scale {
    /// From the least finite value to the greatest.
    pub(crate) fn spanning(values: &[f64]) -> Self {
        let finite = || values.iter().copied().filter(|value| value.is_finite());
        let [low, high] = [f64::min, f64::max].map(|pick| finite().reduce(pick).unwrap_or(0.0));
        Self { low, high }
    }

    /// Where a value lies, from 0 at the low end to 1 at the high one.
    pub(crate) fn position(&self, value: f64) -> f64 {
        let position = (value - self.low) / (self.high - self.low);
        if position.is_nan() { 0.5 } else { position.clamp(0.0, 1.0) }
    }

    /// Three to eight round values, with just enough digits to tell them apart.
    pub(crate) fn ticks(&self) -> Vec<(f64, String)> {
        let (span, largest) = (self.high - self.low, self.low.abs().max(self.high.abs()));
        if !span.is_normal() || span <= 1e-12 * largest {
            let label = if self.low == 0.0 { "0".into() } else { format!("{:.3e}", self.low) };
            return vec![(self.low.midpoint(self.high), label)];
        }
        let min_step = span / 7.0;
        let decade = min_step.log10().floor() as i32;
        let (digit, exponent) = [1.0, 2.0, 5.0]
            .into_iter()
            .find(|digit| digit * 10f64.powi(decade) >= min_step)
            .map_or((1.0, decade + 1), |digit| (digit, decade));
        let step = digit * 10f64.powi(exponent);
        let leading = largest.log10().floor() as i32;
        let label = |value: f64| match leading {
            _ if value == 0.0 => "0".to_owned(),
            -3..=4 => format!("{value:.0$}", (-exponent).max(0) as usize),
            _ => {
                let decimals = (leading - exponent).max(0) as usize;
                format!("{:.decimals$}e{leading}", value / 10f64.powi(leading))
            }
        };
        let first = (self.low / step - 1e-6).ceil() as i64;
        let last = (self.high / step + 1e-6).floor() as i64;
        (first..=last).take(9).map(|i| i as f64 * step).map(|value| (value, label(value))).collect()
    }
}
