//! Tables of a value against time, as people, instruments and spreadsheets save them.

use std::collections::BTreeSet;
use std::path::Path;

use crate::table::{
    MAX_LINES_ABOVE, SEPARATORS, TableError, cells, headings, is_comment, numbers, parse_file,
    plain,
};
use crate::text::number;

/// The headings of the two columns of a time series, where they cannot be told otherwise.
#[derive(Clone, Copy, Debug, Default)]
pub struct SeriesColumns<'a> {
    /// By default the column with a heading such as `time` or `t`, or else the first.
    pub time: Option<&'a str>,
    /// By default the only other column of numbers.
    pub value: Option<&'a str>,
}

/// Reads rows of a time and a value.
///
/// Commas, semicolons, tabs, bars or spaces may separate the columns. Lines above the heading, blank
/// lines, those that start with `#` and SimVascular's line of counts are passed over.
pub fn read_time_series(path: &Path, columns: SeriesColumns) -> Result<Vec<[f64; 2]>, TableError> {
    parse_file(path, |text| parse(text, columns))
}

fn parse(text: &str, columns: SeriesColumns) -> Result<Vec<[f64; 2]>, String> {
    let lines: Vec<(usize, &str)> =
        (1..).zip(text.lines()).filter(|(_, line)| !is_comment(line)).collect();
    let is_data =
        |cells: &[String]| cells.iter().filter(|cell| number(cell).is_some()).count() >= 2;
    let separator = (SEPARATORS.into_iter())
        .max_by_key(|&separator| {
            let rows = lines
                .iter()
                .take(MAX_LINES_ABOVE)
                .filter(|(_, line)| is_data(&cells(line, separator)));
            (rows.count(), std::cmp::Reverse(SEPARATORS.iter().position(|&it| it == separator)))
        })
        .unwrap_or(b',');
    let mut rows: Vec<(usize, Vec<String>)> =
        lines.iter().map(|&(line, text)| (line, cells(text, separator))).collect();
    rows.retain(|(_, cells)| cells.iter().any(|cell| !cell.is_empty()));
    let starts_with_number = |cells: &[String]| {
        cells.iter().find(|cell| !cell.is_empty()).is_some_and(|cell| number(cell).is_some())
    };
    let first = (rows
        .iter()
        .position(|(_, cells)| is_data(cells) || (cells.len() > 1 && starts_with_number(cells))))
    .ok_or("no line holds two numbers; give a time and a value on each")?;
    // A row whose time is no number is no heading either, if its value is one.
    let is_spoilt = |row: &&(usize, Vec<String>)| {
        let is_value =
            |cell: &String| number(cell).is_some() && Some(cell.as_str()) != columns.value;
        row.1.len() == rows[first].1.len() && row.1.iter().skip(1).all(is_value)
    };
    let data = &rows[first - rows[..first].iter().rev().take_while(is_spoilt).count()..];

    // A column of spoilt numbers must be named in a message, and not be passed over as text.
    let is_numeric =
        |cell: &str| cell.chars().find(|c| c.is_alphanumeric()).is_some_and(|c| c.is_numeric());
    let numeric: BTreeSet<usize> = (data.iter())
        .flat_map(|(_, cells)| (0..cells.len()).filter(|&at| is_numeric(&cells[at])))
        .collect();
    let above: Vec<&str> = text.lines().take(data[0].0 - 1).collect();
    let above = above.iter().rev().take(MAX_LINES_ABOVE).map(|line| headings(line, separator));
    let width = data.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0);
    let fits = |cells: &Vec<String>| {
        let is_named = |cell: &String| !cell.is_empty();
        cells.iter().any(is_named) && !cells.iter().skip(width).any(is_named)
    };
    let layout = Layout { above: above.filter(fits).collect(), numeric };
    let rows = numbers(data, &layout.choose(columns)?)?;
    let rows: Vec<[f64; 2]> = rows.iter().map(|row| [row[0], row[1]]).collect();
    Ok(rows[usize::from(starts_with_counts(&rows))..].to_vec())
}

/// SimVascular starts a flow file with its number of rows and of Fourier modes. As a time, that
/// number would be out of order.
fn starts_with_counts(rows: &[[f64; 2]]) -> bool {
    let [[count, modes], [first_time, _], ..] = *rows else { return false };
    count == (rows.len() - 1) as f64 && count >= first_time && modes >= 0.0 && modes.fract() == 0.0
}

/// What tells the columns apart.
struct Layout {
    /// The lines that may be headings, the nearest to the data first.
    above: Vec<Vec<String>>,
    /// The columns that hold a number.
    numeric: BTreeSet<usize>,
}

impl Layout {
    /// The places of the time and of the value.
    fn choose(&self, columns: SeriesColumns) -> Result<[usize; 2], String> {
        let value = columns.value.map(|name| self.headed(name)).transpose()?;
        let besides = |taken| self.numeric.iter().copied().filter(move |&at| Some(at) != taken);
        let time = match (columns.time, self.headed_as_time(value)) {
            (Some(name), _) => self.headed(name)?,
            (None, found) if found.len() == 1 => found[0],
            (None, found) => {
                // The first column is the time, unless it is the value and several others remain.
                let is_clear = value != self.numeric.first().copied() || self.numeric.len() == 2;
                let first = if is_clear && found.is_empty() { besides(value).next() } else { None };
                first.ok_or_else(|| {
                    format!("choose the time among [{}] with `time_column`", self.listed())
                })?
            }
        };
        // pandas and R write the numbers of the rows first, under no heading.
        let is_row_number = |&at: &usize| {
            let is_blank = |cells: &Vec<String>| cells[0].is_empty();
            at == 0 && !self.above.is_empty() && self.above.iter().all(is_blank)
        };
        let others: Vec<usize> = besides(Some(time)).filter(|at| !is_row_number(at)).collect();
        match (value, &others[..]) {
            (Some(value), _) if value == time => {
                Err("the time and the value are one column".into())
            }
            (Some(value), _) | (None, &[value]) => Ok([time, value]),
            (None, []) => Err("no line holds two numbers; give a time and a value on each".into()),
            (None, _) => Err(format!(
                "there are {} columns; give just the time and the value, or choose one of [{}] with `column`",
                self.numeric.len(),
                self.listed()
            )),
        }
    }

    /// The column with a heading, whose unit in brackets may be left out.
    fn headed(&self, name: &str) -> Result<usize, String> {
        let lower = name.trim().to_lowercase();
        let tests: [&dyn Fn(&str) -> bool; 3] = [
            &|heading| heading == name.trim(),
            &|heading| heading.to_lowercase() == lower,
            &|heading| {
                !heading.is_empty() && plain(heading) == plain(name) && !name.contains(['[', '('])
            },
        ];
        match tests.into_iter().map(|test| self.matching(test)).find(|found| !found.is_empty()) {
            Some(found) if found.len() == 1 => Ok(found[0]),
            Some(_) => Err(format!("two columns are headed `{name}`")),
            None => {
                Err(format!("no column is headed `{name}`; the headings are [{}]", self.listed()))
            }
        }
    }

    /// The columns, other than that of the value, whose headings say that they hold the time.
    fn headed_as_time(&self, value: Option<usize>) -> Vec<usize> {
        const WORDS: [&str; 8] =
            ["time", "times", "elapsed_time", "zeit", "temps", "tiempo", "tempo", "tijd"];
        const UNITS: [&str; 8] = ["s", "sec", "seconds", "ms", "us", "µs", "min", "h"];
        let is_among = |heading: &str, words: &[&str]| {
            let name = plain(heading);
            let with_unit = name
                .rsplit_once(['_', '/'])
                .filter(|(_, unit)| UNITS.contains(&unit.trim_matches('_')));
            words.contains(
                &with_unit.map_or(&name[..], |(word, _)| word.trim_end_matches(['_', '/'])),
            )
        };
        // A capital T is a temperature.
        let tests: [&dyn Fn(&str) -> bool; 2] =
            [&|it| is_among(it, &WORDS), &|it| it.starts_with('t') && is_among(it, &["t"])];
        let mut found = tests.into_iter().map(|test| {
            self.matching(test).into_iter().filter(|&at| Some(at) != value).collect::<Vec<_>>()
        });
        found.find(|found| !found.is_empty()).unwrap_or_default()
    }

    /// The places of the headings that pass a test, in the nearest line that has any.
    fn matching(&self, test: &dyn Fn(&str) -> bool) -> Vec<usize> {
        let places =
            |cells: &Vec<String>| (0..cells.len()).filter(|&at| test(&cells[at])).collect();
        let mut lines = self.above.iter().filter(|cells| cells.len() > 1).map(places);
        lines.find(|found: &Vec<usize>| !found.is_empty()).unwrap_or_default()
    }

    fn listed(&self) -> String {
        let names = self.above.first().into_iter().flatten().filter(|it| !it.is_empty());
        names.take(50).map(|name| format!("`{name:.40}`")).collect::<Vec<_>>().join(", ")
    }
}

#[cfg(test)]
mod tests {
    use super::SeriesColumns;
    use crate::text::lines_of;

    fn parse(text: &str, value: Option<&str>) -> Result<Vec<[f64; 2]>, String> {
        super::parse(text, SeriesColumns { time: None, value })
    }

    const ROWS: [[f64; 2]; 2] = [[0.0, 1.5], [0.25, -2.0]];

    #[test]
    fn the_usual_spellings_give_the_same_rows() {
        for text in [
            "0,1.5\n0.25,-2",
            "\u{feff}t,q\r\n0,1.5\r\n\r\n0.25,-2\r\n",
            "Flow, measured\nt;q\n0;1,5\n0,25;−2\n;\n",
            "2 10\n0 1.5\n0.25 -2\n",
            "# note\n  0   1.5\n0.25  -2\n",
            "\"t\"\t\"q\"\n\"0\"\t\"1.5\"\n0.25\t-2e0\n",
        ] {
            assert_eq!(parse(&lines_of(text.as_bytes()), None).unwrap(), ROWS, "{text}");
        }
        let wide: Vec<u8> =
            "\u{feff}t,p,q\n0,9,1.5\n0.25,9,-2".encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(parse(&lines_of(&wide), Some("Q")).unwrap(), ROWS);
    }

    #[test]
    fn the_time_is_found_by_its_heading() {
        for (text, value) in [
            ("q,t\n1.5,0\n-2,0.25", None),
            ("Time series\nFlow [mL/s];Time (s)\n1,5;0\n–2;0,25", None),
            ("q,time_ms\nmL/s,ms\n1.5,0\n-2,0.25", None),
            ("# q [mL/s]  t [s]\n1.5 0\n-2 0.25", None),
            (",time,q,note\n0,0,1.5,start\n1,0.25,-2,", None),
            ("Step,T,Zeit\n0,1.5,0\n1,-2,0.25", Some("T")),
            ("x,T\n0,1.5\n0.25,-2", None),
            ("q [mL/s],clock\n1.5,0\n-2,0.25", Some("q")),
        ] {
            assert_eq!(parse(text, value).unwrap(), ROWS, "{text}");
        }
        let legacy = lines_of(b"D\xE9bit (\xB5L/min);Temps;p\r\n1,5;0;9\r\n\x962;0,25;9");
        assert_eq!(parse(&legacy, Some("Débit (µL/min)")).unwrap(), ROWS);
        let text = "q,p,clock\n1.5,9,0\n-2,9,0.25";
        assert!(parse(text, Some("q")).unwrap_err().contains("with `time_column`"));
        let named = SeriesColumns { time: Some("clock"), value: Some("q") };
        assert_eq!(super::parse(text, named).unwrap(), ROWS);
    }

    #[test]
    fn what_is_ambiguous_is_refused() {
        for (text, cause) in [
            ("t,p,q\n0,1,2\n1,2,3", "choose one of [`t`, `p`, `q`]"),
            ("q,time,time\n0,1,2\n1,2,3", "with `time_column`"),
            ("0;1,234\n1;2,500", "may be a decimal mark"),
            ("0,1\n1,n/a", "`n/a` on line 2"),
            ("t,q\nn/a,1\n1,2\n2,3", "`n/a` on line 2"),
            ("t,q\n0,1\n#N/A,2\n2,3", "`#N/A` on line 3"),
            ("0,\n1,2\n2,3", "line 1 lacks a value"),
            ("n,time,q\n1,12:00,5\n2,12:01,6", "there are 3 columns"),
            ("t,q\n", "no line holds two numbers"),
        ] {
            assert!(parse(text, None).unwrap_err().contains(cause), "{text}");
        }
    }
}
