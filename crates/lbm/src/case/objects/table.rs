//! `Table(..)`: the places of objects, from a CSV file.

use lbm_case::{Dimension, Read, Record, Units};
use lbm_geometry::Body;

use super::unit;
use crate::case::{AXES, Grid, Source};

/// A copy of `template` for each row.
pub(super) fn read(
    keys: Record,
    template: Read<Body>,
    grid: Read<Grid>,
    source: &Source,
) -> Read<Vec<Body>> {
    const OPTIONAL: [&str; 4] = ["radius", "axis_x", "axis_y", "axis_z"];
    let length = match keys.reader().units() {
        Units::Physical => keys.required("unit"),
        Units::Lattice => keys.or("unit", 1),
    };
    let (length, value) = (length.positive().quantity(Dimension::LENGTH), keys.required("path"));
    let (path, grid) = (source.resolve(&value.text()?), grid?);
    let axes = grid.dimensions;
    let columns =
        lbm_io::read_columns(&path, &AXES[..axes], &OPTIONAL[..if axes == 3 { 4 } else { 1 }])
            .map_err(|error| value.error(error.to_string(), ""))?;
    source.note_file(value, &path, columns.iter().flatten().flatten().copied());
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
    let body = |row: usize| {
        let (mut body, refuse) = (template, |what: &str, help| {
            Err(value.error(format!("object {} of the table {what}", row + 1), help))
        });
        centres
            .iter()
            .enumerate()
            .for_each(|(axis, column)| body.centre[axis] = column[row] * length);
        body.radius = rest[0].as_ref().map_or(body.radius, |column| column[row] * length);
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
