//! Tables of numbers under headings, as people, instruments and spreadsheets save them.

use std::path::{Path, PathBuf};

use crate::bounded;
use crate::text::{self, MINUS_SIGNS, QUOTES, number};
use crate::voxel::in_metres;

/// A table that cannot be used. Always bad input.
#[derive(Debug, thiserror::Error)]
#[error("{}: {problem}", path.display())]
#[non_exhaustive]
pub struct TableError {
    /// The file.
    pub path: PathBuf,
    /// What is wrong with it, and how to mend it.
    pub problem: String,
}

/// The values under each heading that was asked for; `None` for an optional one that is not there.
pub type Columns = Vec<Option<Vec<f64>>>;

/// Reads the columns with the `required` headings, and then those with the `optional` ones.
///
/// Commas, semicolons, tabs, bars or spaces may separate the columns. The case of a heading and a
/// unit in brackets after it do not matter. Other columns, lines above the headings, a line of units,
/// blank lines and those that start with `#` are passed over.
pub fn read_columns(
    path: &Path,
    required: &[&str],
    optional: &[&str],
) -> Result<Columns, TableError> {
    parse_file(path, |text| columns(text, required, optional))
}

/// The heading of a column.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Heading {
    /// The heading as the file has it: `Axis X [1]`.
    pub written: String,
    /// The heading as [`read_columns`] takes it: `axis_x`.
    pub name: String,
}

/// All headings on the line that has the `required` ones.
pub fn read_headings(path: &Path, required: &[&str]) -> Result<Vec<Heading>, TableError> {
    parse_file(path, |text| Ok(find_headings(text, required)?.2))
}

/// Hands the text of a table to `parse`, with every line ended by `\n`.
pub(crate) fn parse_file<T>(
    path: &Path,
    parse: impl Fn(&str) -> Result<T, String>,
) -> Result<T, TableError> {
    const MAX_BYTES: u64 = 64 << 20;
    const MAX_LINES: usize = 200_000;
    const MAX_CELLS: usize = 10_000_000;
    let read = || {
        let bytes =
            bounded::read(path, MAX_BYTES).map_err(|error| format!("cannot be read: {error}"))?;
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
            return Err("this is a workbook or an archive; save the sheet as CSV".into());
        }
        let text = text::lines_of(&bytes);
        if text.chars().take(100).any(|c| c == '\0') {
            return Err(format!("{}; save it as UTF-8", lbm_text::NOT_TEXT));
        }
        let cells = text.split([';', '\t', '|', ',', ' ']).count();
        if text.lines().count() > MAX_LINES || cells > MAX_CELLS {
            return Err(format!("a table may hold {MAX_LINES} lines and {MAX_CELLS} cells"));
        }
        parse(&unwrapped(&text))
    };
    read().map_err(|problem| TableError { path: path.into(), problem })
}

fn has_open_quote(text: &str) -> bool {
    text.matches('"').count() % 2 == 1
}

/// Joins the lines of a quoted cell that a spreadsheet has wrapped. Later lines keep their numbers.
fn unwrapped(text: &str) -> String {
    const MAX_BREAKS: usize = 10;
    let opens_cell = |line: &str| {
        let before = line.rsplit_once('"').map_or("", |(before, _)| before);
        has_open_quote(line)
            && !is_comment(line)
            && (before.is_empty() || before.ends_with([',', ';', '\t']))
    };
    let (lines, mut joined): (Vec<&str>, _) = (text.lines().collect(), String::new());
    let mut rest = &lines[..];
    while let [first, later @ ..] = rest {
        let closing = || later.iter().take(MAX_BREAKS).position(|line| has_open_quote(line));
        let count = opens_cell(first).then(closing).flatten().map_or(1, |place| place + 2);
        joined += &(rest[..count].join(" ") + &"\n".repeat(count));
        rest = &rest[count..];
    }
    joined
}

/// Headings are looked for in so many lines.
pub(crate) const MAX_LINES_ABOVE: usize = 200;

/// A comma is tried late, since it may be the decimal mark.
pub(crate) const SEPARATORS: [u8; 5] = *b";\t|, ";

pub(crate) fn cells(line: &str, separator: u8) -> Vec<String> {
    let tidy = |cell: &str| cell.trim().trim_matches(QUOTES).to_owned();
    let pieces = || line.split(char::from(separator));
    // A CSV reader is slow to build, and only a separator within quotes needs one.
    let mut cells: Vec<String> = if pieces().any(has_open_quote) {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .delimiter(separator)
            .from_reader(line.as_bytes());
        reader.records().next().and_then(Result::ok).unwrap_or_default().iter().map(tidy).collect()
    } else {
        pieces().map(|cell| tidy(cell).replace("\"\"", "\"")).collect()
    };
    cells.retain(|cell| separator != b' ' || !cell.is_empty());
    cells
}

/// The cells of a line of headings, which may be a comment. Between spaces, a unit in brackets
/// belongs to the heading before it.
pub(crate) fn headings(line: &str, separator: u8) -> Vec<String> {
    let mut cells = cells(line.trim_start_matches(' ').trim_start_matches('#'), separator);
    cells.retain(|cell| separator != b' ' || !cell.starts_with(['[', '(']));
    cells
}

/// A spreadsheet's error values start with `#` too, and must not hide their row.
pub(crate) fn is_comment(line: &str) -> bool {
    const ERRORS: [&str; 7] = ["N/A", "VALUE!", "DIV/0!", "REF!", "NAME?", "NUM!", "NULL!"];
    let rest = line.trim_start().strip_prefix('#');
    rest.is_some_and(|rest| !ERRORS.iter().any(|error| rest.starts_with(error)))
}

/// Whether the comma of "1,234" may group thousands.
fn may_be_grouped(cell: &str) -> bool {
    cell.trim_start_matches(['-', '+']).trim_start_matches(MINUS_SIGNS).split_once(',').is_some_and(
        |(whole, rest)| {
            (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3
        },
    )
}

/// The numbers in the `wanted` places of each row, which comes with the number of its line.
pub(crate) fn numbers(
    rows: &[(usize, Vec<String>)],
    wanted: &[usize],
) -> Result<Vec<Vec<f64>>, String> {
    let values =
        || rows.iter().flat_map(|(_, cells)| wanted.iter().filter_map(|&at| cells.get(at)));
    let has_decimal_commas = values().any(|cell| cell.contains(',') && !may_be_grouped(cell))
        && !values().any(|cell| cell.contains('.'));
    let row = |(line, cells): &(usize, Vec<String>)| {
        let value = |&at: &usize| match cells.get(at).map_or("", String::as_str) {
            "" => Err(format!("line {line} lacks a value; fill it in or remove the line")),
            cell if may_be_grouped(cell) && !has_decimal_commas => Err(format!(
                "on line {line} the comma of `{cell}` may be a decimal mark or group thousands; write it with a point, or without the comma"
            )),
            cell => number(cell).ok_or_else(|| {
                format!("`{cell:.40}` on line {line} is not a number; write it like 1234.5")
            }),
        };
        wanted.iter().map(value).collect()
    };
    rows.iter().map(row).collect()
}

/// "Axis X [1]" is `axis_x`.
pub(crate) fn plain(heading: &str) -> String {
    let name = heading.split(['[', '(']).next().unwrap_or("").trim_start_matches('#').trim();
    name.to_lowercase().replace([' ', '\u{a0}', '.', '-'], "_")
}

/// The number of the line that has the `required` headings, its separator, and all its headings.
fn find_headings(text: &str, required: &[&str]) -> Result<(usize, u8, Vec<Heading>), String> {
    let heading = |written: String| Heading { name: plain(&written), written };
    let headings_in = |(line, text): (usize, &str)| {
        SEPARATORS.into_iter().find_map(|separator| {
            let all: Vec<_> = headings(text, separator).into_iter().map(heading).collect();
            let has = |name: &&str| all.iter().any(|heading| heading.name == *name);
            required.iter().all(has).then_some((line, separator, all))
        })
    };
    ((1..).zip(text.lines()).take(MAX_LINES_ABOVE).find_map(headings_in))
        .ok_or_else(|| format!("no line has the headings {}", required.join(", ")))
}

fn columns(text: &str, required: &[&str], optional: &[&str]) -> Result<Columns, String> {
    const SUMMARIES: [&str; 4] = ["total", "sum", "mean", "average"];
    let names = || required.iter().chain(optional);
    let lines = || (1..).zip(text.lines());
    let (first, separator, headings) = find_headings(text, required)?;
    let headings: Vec<String> = headings.into_iter().map(|heading| heading.name).collect();
    let data = lines().skip(first).filter(|(_, line)| !is_comment(line));
    let mut rows: Vec<_> = data.map(|(line, text)| (line, cells(text, separator))).collect();
    rows.retain(|(_, cells)| cells.iter().any(|cell| !cell.is_empty()));
    let places: Vec<_> = names().map(|name| headings.iter().position(|it| it == name)).collect();
    let wanted: Vec<usize> = places.iter().copied().flatten().collect();
    let is_unit = |cell: &String| {
        cell == "-" || cell.starts_with(['[', '(']) || in_metres(1.0, cell).is_some()
    };
    if rows
        .first()
        .is_some_and(|(_, cells)| wanted.iter().all(|&at| cells.get(at).is_some_and(is_unit)))
    {
        rows.remove(0);
    }
    if let Some((line, cells)) = rows.last()
        && let Some(label) = cells.iter().find(|cell| SUMMARIES.contains(&plain(cell).as_str()))
    {
        return Err(format!(
            "line {line} is marked `{label}`, so it sums up the others; remove it"
        ));
    }
    if rows.is_empty() {
        return Err("there is no row under the headings".into());
    }
    if let Some((line, _)) =
        rows.iter().find(|(_, cells)| cells.iter().skip(headings.len()).any(|it| !it.is_empty()))
    {
        return Err(format!(
            "line {line} has more values than there are headings; write decimals with a point"
        ));
    }
    if let Some(name) = names().find(|&name| headings.iter().filter(|it| it == name).count() > 1) {
        return Err(format!("two columns are headed `{name}`"));
    }
    let table = numbers(&rows, &wanted)?;
    let mut found = (0..).map(|column| table.iter().map(|row| row[column]).collect());
    Ok(places.iter().map(|place| place.and_then(|_| found.next())).collect())
}

#[cfg(test)]
mod tests {
    use super::{columns, unwrapped};
    use crate::text::lines_of;

    #[test]
    fn the_usual_spellings_give_the_same_columns() {
        for text in [
            "x,y\n0.5,-2\n3,4",
            "\u{feff}Drops, measured\r\nname;Y [um];X (um)\r\na;−2;0,5\r\n;;\r\nb;4;3\r\n",
            "x,y\nµm,[µm]\n“0.5”,–2\n3,4",
            "\"x\n[um]\",y,note\n0.5,-2,\"two\nlines\"\n3,4,5\" pipe",
            "# x   y\n  0.5  -2\n# note\n3 4\n",
            "\"x\"\t\"y\"\t\n\"0.5\"\t-2e0\t\n3\t4\t\n",
        ] {
            let found = columns(&unwrapped(&lines_of(text.as_bytes())), &["x", "y"], &["radius"]);
            assert_eq!(
                found.unwrap(),
                [Some(vec![0.5, 3.0]), Some(vec![-2.0, 4.0]), None],
                "{text}"
            );
        }
    }

    #[test]
    fn what_is_ambiguous_is_refused() {
        for (text, cause) in [
            ("1,2\n3,4", "no line has the headings x, y"),
            ("x,y\n", "no row"),
            ("x,y\n1,5,2,5", "line 2 has more values"),
            ("x;y\n1,234;2", "may be a decimal mark"),
            ("x,y\n1,n/a", "`n/a` on line 2"),
            ("n,x,y\na,1,2\nTotal,1,2", "line 3 is marked `Total`"),
            ("x,y,X\n1,2,3", "two columns"),
        ] {
            assert!(columns(text, &["x", "y"], &[]).unwrap_err().contains(cause), "{text}");
        }
    }
}
