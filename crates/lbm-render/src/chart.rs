//! Small SVG charts of the columns of a series, for web pages.

use crate::markup::escape_markup;
use crate::scale::Scale;

const MAX_CHARTS: usize = 48;
/// The frame within a drawing of 400 by 220.
const LEFT: f64 = 78.0;
const TOP: f64 = 8.0;
const SIZE: [f64; 2] = [300.0, 170.0];

/// HTML with a `figure` for each column of a CSV table that changes, drawn against the column at the
/// place `along`. Those before that one are left out. Its size does not grow with the rows.
pub fn series_charts(csv: &str, along: usize) -> String {
    let mut reader = csv::Reader::from_reader(csv.as_bytes());
    let titles = reader.headers().cloned().unwrap_or_default();
    let mut columns = vec![Vec::new(); titles.len()];
    for row in reader.records().flatten() {
        for (column, cell) in columns.iter_mut().zip(&row) {
            column.push(cell.parse().unwrap_or(f64::NAN));
        }
    }
    let changes = |&index: &usize| {
        let mut finite = columns[index].iter().filter(|value: &&f64| value.is_finite());
        finite.next().is_some_and(|first| finite.any(|value| value != first))
    };
    let drawn: Vec<usize> = (along + 1..titles.len()).filter(changes).collect();
    let label = |index: usize| {
        let title = &titles[index];
        let bare = [" [1]", " [lattice]"].iter().find_map(|unit| title.strip_suffix(unit));
        escape_markup(bare.unwrap_or(title))
    };
    let figure = |&index: &usize| {
        let chart = chart(&columns[along], &columns[index], &label(along));
        format!("<figure><figcaption>{}</figcaption>{chart}</figure>\n", label(index))
    };
    let figures: String = drawn.iter().take(MAX_CHARTS).map(figure).collect();
    match drawn.len() {
        0 => "<p>No result changes.</p>".into(),
        1..=MAX_CHARTS => figures,
        count => format!("{figures}<p>{} more are in the CSV file.</p>", count - MAX_CHARTS),
    }
}

/// The lowest and the highest point of each of some hundred stretches, so that no peak is lost.
fn decimated(points: &[[f64; 2]]) -> Vec<[f64; 2]> {
    const STRETCHES: usize = 300;
    let mut kept = Vec::from_iter(points.first().copied());
    for stretch in points.chunks(points.len().div_ceil(STRETCHES).max(1)) {
        let by_height = |a: &&[f64; 2], b: &&[f64; 2]| a[1].total_cmp(&b[1]);
        let ends = [stretch.iter().min_by(by_height), stretch.iter().max_by(by_height)];
        let mut ends: Vec<[f64; 2]> = ends.into_iter().flatten().copied().collect();
        ends.sort_by(|a, b| a[0].total_cmp(&b[0]));
        kept.extend(ends);
    }
    kept.extend(points.last());
    kept.dedup();
    kept
}

fn chart(xs: &[f64], ys: &[f64], x_label: &str) -> String {
    let points = xs.iter().zip(ys).map(|(&x, &y)| [x, y]);
    let points: Vec<_> = points.filter(|point| point.iter().all(|it| it.is_finite())).collect();
    let [x_axis, y_axis] = [xs, ys].map(Scale::spanning);
    let across = |x: f64| LEFT + SIZE[0] * x_axis.position(x);
    let up = |y: f64| TOP + SIZE[1] * (1.0 - y_axis.position(y));
    let text = |x: f64, y: f64, anchor: &str, text: &str| {
        // The digits of a result that hardly changes must still fit beside the frame.
        let fit = if anchor == "end" && text.len() > 10 {
            r#" textLength="72" lengthAdjust="spacingAndGlyphs""#
        } else {
            ""
        };
        format!(r#"<text x="{x:.0}" y="{y:.0}" text-anchor="{anchor}"{fit}>{text}</text>"#)
    };
    let (mut grid, mut labels, x_ticks) = (String::new(), String::new(), x_axis.ticks());
    let is_crowded = x_ticks.iter().map(|(_, label)| label.len() + 1).sum::<usize>() > 38;
    for (value, label) in x_ticks.into_iter().step_by(1 + usize::from(is_crowded)) {
        grid += &format!("M{:.1} {TOP}v{}", across(value), SIZE[1]);
        labels += &text(across(value), TOP + SIZE[1] + 16.0, "middle", &label);
    }
    for (value, label) in y_axis.ticks() {
        grid += &format!("M{LEFT} {:.1}h{}", up(value), SIZE[0]);
        labels += &text(LEFT - 5.0, up(value) + 4.0, "end", &label);
    }
    labels += &text(LEFT + SIZE[0] / 2.0, TOP + SIZE[1] + 35.0, "middle", x_label);
    let curve: String = decimated(&points)
        .iter()
        .map(|&[x, y]| format!("{:.1},{:.1} ", across(x), up(y)))
        .collect();
    format!(
        "<svg viewBox=\"0 0 400 220\" font-size=\"11\" fill=\"currentColor\" role=\"img\">\
         <path d=\"{grid}\" stroke=\"#8884\"/>\
         <rect x=\"{LEFT}\" y=\"{TOP}\" width=\"{}\" height=\"{}\" fill=\"none\" stroke=\"#888\"/>\
         <polyline points=\"{curve}\" fill=\"none\" stroke=\"#1f77b4\" stroke-width=\"1.6\" \
         stroke-linejoin=\"round\"/>{labels}</svg>",
        SIZE[0], SIZE[1]
    )
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_long_series_is_decimated_but_keeps_its_peak_and_its_ends() {
        let mut points: Vec<[f64; 2]> =
            (0..100_000).map(|row| [f64::from(row), f64::from(row % 7)]).collect();
        points[54_321][1] = 99.0;
        let kept = super::decimated(&points);
        assert!(kept.len() <= 602 && kept.is_sorted_by_key(|point| point[0]));
        assert!([0, 54_321, 99_999].iter().all(|&row| kept.contains(&points[row])));
    }
}
