//! From values to colours, and the bar that shows them.

use crate::canvas::{Canvas, INK, LETTER_WIDTH, LINE_HEIGHT, text_width};
use crate::scale::Scale;

/// Marks values that are not finite. No map contains it.
const NOT_FINITE: [u8; 3] = [255, 0, 255];
const BAR_WIDTH: usize = 22;
const LABELS_LEFT: usize = BAR_WIDTH + 10;

/// How values become colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColourMap {
    /// Dark blue to yellow, for magnitudes.
    Sequential,
    /// Blue through white to red, centred on zero, for signed quantities.
    Diverging,
    /// Black to white, for light.
    Grey,
    /// Yellow to green, on which lines stand out.
    Pale,
}

pub(crate) struct ColourBar {
    map: ColourMap,
    pub(crate) scale: Scale,
}

impl ColourBar {
    pub(crate) fn new(map: ColourMap, range: Option<[f64; 2]>, values: &[f64]) -> Self {
        let Scale { low: min, high: max } = Scale::spanning(values);
        let spanned = match map {
            ColourMap::Diverging => [min.min(-max), max.max(-min)],
            _ => [min, max],
        };
        let [low, high] = range.unwrap_or(spanned);
        Self { map, scale: Scale { low, high } }
    }

    pub(crate) fn colour(&self, position: f64) -> [u8; 3] {
        match self.map {
            ColourMap::Sequential => colorous::VIRIDIS.eval_continuous(position).into_array(),
            ColourMap::Diverging => colorous::RED_BLUE.eval_continuous(1.0 - position).into_array(),
            ColourMap::Grey => [(255.0 * position) as u8; 3],
            ColourMap::Pale => colorous::YELLOW_GREEN.eval_continuous(0.55 * position).into_array(),
        }
    }

    pub(crate) fn colour_of(&self, value: f64) -> [u8; 3] {
        if value.is_finite() { self.colour(self.scale.position(value)) } else { NOT_FINITE }
    }

    /// In pixels, with its labels. It is the same for most, so the frames of an animation are alike.
    pub(crate) fn width(&self, unit: &str) -> usize {
        let labels = self.scale.ticks().into_iter().map(|(_, label)| text_width(&label));
        (LABELS_LEFT + labels.fold(8 * LETTER_WIDTH, usize::max)).max(text_width(unit))
    }

    /// The unit stands above `top`.
    pub(crate) fn draw(
        &self,
        canvas: &mut Canvas,
        [left, top]: [usize; 2],
        height: usize,
        unit: &str,
    ) {
        let last_row = (height - 1) as f64;
        canvas.text(left, top - LINE_HEIGHT - 12, unit);
        canvas.framed(left, top, [BAR_WIDTH, height], |_, y| self.colour(y as f64 / last_row));
        for (value, label) in self.scale.ticks() {
            let y = top + ((1.0 - self.scale.position(value)) * last_row).round() as usize;
            canvas.fill(left + BAR_WIDTH, y, [6, 1], |_, _| INK);
            canvas.text(left + LABELS_LEFT, y - LINE_HEIGHT / 2, &label);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(map: ColourMap, values: &[f64]) -> String {
        let ticks = ColourBar::new(map, None, values).scale.ticks();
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
