//! From values to colours, and round numbers to label them with.

use super::canvas::{Canvas, INK, LETTER_WIDTH, LINE_HEIGHT, text_width};
use super::picture::ColourMap;

/// Marks values that are not finite. No map contains it.
const NOT_FINITE: [u8; 3] = [255, 0, 255];
const BAR_WIDTH: usize = 22;
const LABELS_LEFT: usize = BAR_WIDTH + 10;

pub(super) struct ColourBar {
    map: ColourMap,
    low: f64,
    high: f64,
}

impl ColourBar {
    pub(super) fn new(map: ColourMap, range: Option<[f64; 2]>, values: &[f64]) -> Self {
        let finite = || values.iter().copied().filter(|value| value.is_finite());
        let min = finite().reduce(f64::min).unwrap_or(0.0);
        let max = finite().reduce(f64::max).unwrap_or(0.0);
        let spanned = match map {
            ColourMap::Diverging => [min.min(-max), max.max(-min)],
            _ => [min, max],
        };
        let [low, high] = range.unwrap_or(spanned);
        Self { map, low, high }
    }

    /// Where a value lies on the bar, from 0 at the bottom to 1 at the top.
    pub(super) fn position(&self, value: f64) -> f64 {
        let position = (value - self.low) / (self.high - self.low);
        if position.is_nan() { 0.5 } else { position.clamp(0.0, 1.0) }
    }

    pub(super) fn colour(&self, position: f64) -> [u8; 3] {
        match self.map {
            ColourMap::Sequential => colorous::VIRIDIS.eval_continuous(position).into_array(),
            ColourMap::Diverging => colorous::RED_BLUE.eval_continuous(1.0 - position).into_array(),
            ColourMap::Grey => [(255.0 * position) as u8; 3],
            ColourMap::Pale => colorous::YELLOW_GREEN.eval_continuous(0.55 * position).into_array(),
        }
    }

    pub(super) fn colour_of(&self, value: f64) -> [u8; 3] {
        if value.is_finite() { self.colour(self.position(value)) } else { NOT_FINITE }
    }

    /// In pixels, with its labels. It is the same for most, so the frames of an animation are alike.
    pub(super) fn width(&self, unit: &str) -> usize {
        let labels = self.ticks().into_iter().map(|(_, label)| text_width(&label));
        (LABELS_LEFT + labels.fold(8 * LETTER_WIDTH, usize::max)).max(text_width(unit))
    }

    /// The unit stands above `top`.
    pub(super) fn draw(
        &self,
        canvas: &mut Canvas,
        [left, top]: [usize; 2],
        height: usize,
        unit: &str,
    ) {
        let last_row = (height - 1) as f64;
        canvas.text(left, top - LINE_HEIGHT - 12, unit);
        canvas.framed(left, top, [BAR_WIDTH, height], |_, y| self.colour(y as f64 / last_row));
        for (value, label) in self.ticks() {
            let y = top + ((1.0 - self.position(value)) * last_row).round() as usize;
            canvas.fill(left + BAR_WIDTH, y, [6, 1], |_, _| INK);
            canvas.text(left + LABELS_LEFT, y - LINE_HEIGHT / 2, &label);
        }
    }

    /// Three to eight round values on the bar, with just enough digits to tell them apart.
    pub(super) fn ticks(&self) -> Vec<(f64, String)> {
        let (span, largest) = (self.high - self.low, self.low.abs().max(self.high.abs()));
        if !span.is_normal() || span <= 1e-12 * largest {
            let label = if self.low == 0.0 { "0".into() } else { format!("{:.3e}", self.low) };
            return vec![(self.low.midpoint(self.high), label)];
        }
        let least = span / 7.0;
        let decade = least.log10().floor() as i32;
        let (digit, exponent) = [1.0, 2.0, 5.0]
            .into_iter()
            .find(|digit| digit * 10f64.powi(decade) >= least)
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

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(map: ColourMap, values: &[f64]) -> String {
        let ticks = ColourBar::new(map, None, values).ticks();
        ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn labels_are_round_and_distinct() {
        use ColourMap::{Diverging, Sequential};
        assert_eq!(labels(Sequential, &[0.0, 0.1]), "0 0.02 0.04 0.06 0.08 0.10");
        assert_eq!(labels(Sequential, &[0.0, 1.7e-5]), "0 0.5e-5 1.0e-5 1.5e-5");
        assert_eq!(labels(Sequential, &[0.99991, 1.00011]), "0.99995 1.00000 1.00005 1.00010");
        assert_eq!(labels(Diverging, &[-3.0, f64::NAN, 25.0]), "-20 -10 0 10 20");
        assert_eq!(labels(Sequential, &[2.5, 2.5]), "2.500e0");
        assert_eq!(labels(Diverging, &[]), "0");
    }
}
