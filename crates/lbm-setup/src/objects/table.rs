//! `Table(..)`: the places of objects, from a CSV file.

use lbm_case::{Dimension, Read, Record, Units, Value, parse_quantity};
use lbm_exec::Source;
use lbm_geometry::Body;
use lbm_io::{Heading, TableError};
use lbm_notice::NoticeKind;

use super::unit;
use crate::grid::{AXES, Grid};

/// A copy of `template` for each row.
pub(super) fn read(
    keys: Record,
    template: Read<Body>,
    grid: Read<Grid>,
    source: &Source,
) -> Read<Vec<Body>> {
    let length = match keys.reader().units() {
        Units::Physical => keys.required("unit"),
        Units::Lattice => keys.or("unit", 1),
    };
    let (length, value) = (length.positive().quantity(Dimension::LENGTH), keys.required("path"));
    let (path, grid) = (source.resolve(&value.text()?), grid?);
    let axes = grid.dimensions;
    let unreadable = |error: TableError| value.error(error.to_string(), "");
    let headings = lbm_io::read_headings(&path, &AXES[..axes]).map_err(unreadable)?;
    let size = size_column(&headings, value)?;
    let size_name = size.as_ref().map_or("radius", |size| &size.heading.name);
    let optional = &[size_name, "axis_x", "axis_y", "axis_z"][..if axes == 3 { 4 } else { 1 }];
    let columns = lbm_io::read_columns(&path, &AXES[..axes], optional).map_err(unreadable)?;
    let size_factor = size.as_ref().map(|size| size.share * size.unit.unwrap_or(1.0));
    source.note_file(value, &path, columns.iter().flatten().flatten().copied().chain(size_factor));
    let (centres, rest) = columns.split_at(axes);
    let [centres, direction] =
        [centres, &rest[1..]].map(|it| it.iter().flatten().collect::<Vec<_>>());
    if ![0, 3].contains(&direction.len()) {
        return Err(value.error(
            "the table gives part of an axis",
            "head three columns `axis_x`, `axis_y` and `axis_z`",
        ));
    }
    let (template, length) = (template?, length?);
    warn_of_headings(&headings, &[&AXES[..axes], optional].concat(), length, value);
    let to_radius = size.map_or(length, |size| size.share * size.unit.unwrap_or(length));
    let body = |row: usize| {
        let (mut body, refuse) = (template, |what: &str, help| {
            Err(value.error(format!("object {} of the table {what}", row + 1), help))
        });
        centres
            .iter()
            .enumerate()
            .for_each(|(axis, column)| body.centre[axis] = column[row] * length);
        body.radius = rest[0].as_ref().map_or(body.radius, |column| column[row] * to_radius);
        direction.iter().enumerate().for_each(|(axis, column)| body.axis[axis] = column[row]);
        body.axis = unit(body.axis);
        if (0..axes)
            .any(|axis| !(0.0..=grid.length(axis) * (1.0 + 1e-9)).contains(&body.centre[axis]))
        {
            return refuse("lies outside the domain", "check `unit`; the domain starts at 0");
        }
        if body.radius <= 0.0 || body.axis.iter().any(|it| it.is_nan()) {
            return refuse(
                "has no size or no direction",
                "a radius must be positive, and an axis not zero",
            );
        }
        Ok(body)
    };
    (0..centres[0].len()).map(body).collect()
}

/// The column that gives the size of each object.
struct SizeColumn<'h> {
    heading: &'h Heading,
    /// The radius, as a share of the value.
    share: f64,
    /// The column's unit in metres, if the heading ends in one, as `radius_um` does.
    unit: Option<f64>,
}

fn length_unit(symbol: &str) -> Option<f64> {
    parse_quantity(&format!("1 {symbol}"), Dimension::LENGTH).ok()
}

impl<'h> SizeColumn<'h> {
    fn of(heading: &'h Heading) -> Option<Self> {
        let (word, unit) = match heading.name.split_once(['_', '/']) {
            Some((word, unit)) => (word, Some(length_unit(unit.trim_matches(['_', '/']))?)),
            None => (heading.name.as_str(), None),
        };
        let share = match word {
            "radius" | "radii" | "r" => 1.0,
            "diameter" | "diam" | "d" => 0.5,
            _ => return None,
        };
        Some(Self { heading, share, unit })
    }
}

/// `None` if no heading looks like a size. One that does is read or refused.
fn size_column<'h>(headings: &'h [Heading], path: Value) -> Read<Option<SizeColumn<'h>>> {
    let help = "head one column `radius` or `diameter`, and give no other a name like those";
    let mut sizes: Vec<SizeColumn> = headings.iter().filter_map(SizeColumn::of).collect();
    if let Some(place) = sizes.iter().position(|size| size.heading.name == "radius") {
        return Ok(Some(sizes.swap_remove(place)));
    }
    let looks_like_size = |heading: &&Heading| {
        let is_like = |word: &str| {
            ["r", "d", "size"].contains(&word) || word.starts_with("rad") || word.starts_with("dia")
        };
        heading.name.split('_').any(is_like)
            || ["radius", "diameter"].iter().any(|word| heading.name.contains(word))
    };
    let message = match (&sizes[..], headings.iter().find(looks_like_size)) {
        ([one, other, ..], _) => {
            format!("both `{}` and `{}` give a size", one.heading.written, other.heading.written)
        }
        ([size], _) if size.unit.is_some() && path.reader().units() == Units::Lattice => {
            format!("`{}` has a unit, but the case is in lattice units", size.heading.written)
        }
        ([], Some(heading)) => {
            format!("the column `{:.60}` looks like a size, but is not read", heading.written)
        }
        _ => return Ok(sizes.pop()),
    };
    Err(path.error(message, help))
}

/// Warns of columns that are not `read`, and of units in brackets that are not `length`.
fn warn_of_headings(headings: &[Heading], read: &[&str], length: f64, path: Value) {
    const LABELS: [&str; 9] = ["", "id", "n", "no", "number", "index", "name", "label", "note"];
    let (used, mut unused): (Vec<_>, Vec<_>) =
        headings.iter().partition(|heading| read.contains(&heading.name.as_str()));
    unused.retain(|heading| !LABELS.contains(&heading.name.as_str()));
    if !unused.is_empty() {
        let names: Vec<_> =
            unused.iter().take(20).map(|it| format!("`{:.60}`", it.written)).collect();
        let message = format!("these columns of the table are not read: {}", names.join(", "));
        path.notice(NoticeKind::NoEffect, message, format!("only {} are", read.join(", ")));
    }
    let has_other_unit = |heading: &&&Heading| {
        let unit = heading.written.split(['[', ']', '(', ')']).nth(1).and_then(length_unit);
        unit.is_some_and(|unit| (unit / length - 1.0).abs() > 1e-9)
    };
    if let Some(heading) = used.iter().find(has_other_unit)
        && path.reader().units() == Units::Physical
    {
        let message = format!("the unit in the heading `{}` is not `unit`", heading.written);
        path.notice(NoticeKind::DoubtfulInput, message, "`unit` is used; check which is right");
    }
}
