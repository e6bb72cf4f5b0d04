//! Tables of a value against time, as people, instruments and spreadsheets save them.

use std::path::Path;

use crate::table::{SEPARATORS, TableError, cells, is_comment, number, numbers, parse_file};

/// Reads rows of a time and a value. The time is the first column. The value is the column with
/// the given heading, or else the only other one.
///
/// Commas, semicolons, tabs, bars or spaces may separate the columns. Lines above the heading, blank
/// lines and those that start with `#` are passed over.
pub fn read_time_series(path: &Path, column: Option<&str>) -> Result<Vec<[f64; 2]>, TableError> {
    parse_file(path, |text| parse(text, column))
}

fn parse(text: &str, column: Option<&str>) -> Result<Vec<[f64; 2]>, String> {
    let lines: Vec<(usize, &str)> =
        (1..).zip(text.lines()).filter(|(_, line)| !is_comment(line)).collect();
    let is_data =
        |cells: &[String]| cells.iter().filter(|cell| number(cell).is_some()).count() >= 2;
    let separator = (SEPARATORS.into_iter())
        .max_by_key(|&separator| {
            let rows = lines.iter().take(200).filter(|(_, line)| is_data(&cells(line, separator)));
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
        let is_value = |cell: &String| number(cell).is_some() && Some(cell.as_str()) != column;
        row.1.len() == rows[first].1.len() && row.1.iter().skip(1).all(is_value)
    };
    let (above, data) =
        rows.split_at(first - rows[..first].iter().rev().take_while(is_spoilt).count());

    let width = data.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0);
    let is_used =
        |&at: &usize| data.iter().any(|(_, cells)| cells.get(at).is_some_and(|it| !it.is_empty()));
    let used: Vec<usize> = (0..width).filter(is_used).collect();
    let headings = || {
        let names =
            above.last().into_iter().flat_map(|(_, cells)| cells).filter(|it| !it.is_empty());
        names.map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
    };
    let chosen = match (column, &used[..]) {
        (Some(name), _) => (above.iter().rev())
            .find_map(|(_, cells)| {
                cells.iter().position(|it| it.to_lowercase() == name.trim().to_lowercase())
            })
            .ok_or_else(|| {
                format!("no column is headed `{name}`; the headings are [{}]", headings())
            })?,
        (None, &[_, only]) => only,
        (None, _) => {
            return Err(format!(
                "there are {} columns; give just the time and the value, or choose one of [{}] with `column`",
                used.len(),
                headings()
            ));
        }
    };
    Ok(numbers(data, &[used[0], chosen])?.iter().map(|row| [row[0], row[1]]).collect())
}

#[cfg(test)]
mod tests {
    use super::parse;
    use crate::table::decode;

    const ROWS: [[f64; 2]; 2] = [[0.0, 1.5], [0.25, -2.0]];

    #[test]
    fn the_usual_spellings_give_the_same_rows() {
        for text in [
            "0,1.5\n0.25,-2",
            "\u{feff}t,q\r\n0,1.5\r\n\r\n0.25,-2\r\n",
            "Flow, measured\nt;q\n0;1,5\n0,25;−2\n;\n",
            "# note\n  0   1.5\n0.25  -2\n",
            "\"t\"\t\"q\"\n\"0\"\t\"1.5\"\n0.25\t-2e0\n",
        ] {
            assert_eq!(parse(&decode(text.as_bytes()), None).unwrap(), ROWS, "{text}");
        }
        let wide: Vec<u8> =
            "\u{feff}t,p,q\n0,9,1.5\n0.25,9,-2".encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(parse(&decode(&wide), Some("Q")).unwrap(), ROWS);
    }

    #[test]
    fn what_is_ambiguous_is_refused() {
        for (text, cause) in [
            ("t,p,q\n0,1,2\n1,2,3", "choose one of [`t`, `p`, `q`]"),
            ("0;1,234\n1;2,500", "may be a decimal mark"),
            ("0,1\n1,n/a", "`n/a` on line 2"),
            ("t,q\nn/a,1\n1,2\n2,3", "`n/a` on line 2"),
            ("t,q\n0,1\n#N/A,2\n2,3", "`#N/A` on line 3"),
            ("0,\n1,2\n2,3", "line 1 lacks a value"),
            ("t,q\n", "no line holds two numbers"),
        ] {
            assert!(parse(text, None).unwrap_err().contains(cause), "{text}");
        }
    }
}
