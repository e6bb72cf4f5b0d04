//! `Series(..)`: a value that follows a table of times, from a CSV file or the case itself.

use lbm_case::{Dimension, Formula, Read, Record, Units, Value};
use lbm_exec::Source;
use lbm_io::SeriesColumns;

use crate::formulas::read_formula;
use crate::grid::Grid;

/// Each row becomes a branch of the kernel's set-up, which runs once per step.
const MAX_ROWS: usize = 2000;

/// Reads a formula, or a series.
pub(super) fn read_time_dependent(
    value: Value,
    dimension: Dimension,
    source: &Source,
) -> Read<Formula> {
    if value.name().as_deref() != Some("Series") {
        return value.formula(dimension);
    }
    let keys = value.record_named("Series");
    let unit = |key: &str| match keys.reader().units() {
        Units::Physical => keys.required(key),
        Units::Lattice => keys.or(key, 1),
    };
    let (time_unit, unit) = (unit("time_unit").positive().quantity(Dimension::TIME), unit("unit"));
    let unit = unit.difference(dimension).and_then(|size| {
        let help = "give what 1 stands for; a negative unit reverses the sign of the values";
        if size == 0.0 { Err(unit.error("`unit` must not be zero", help)) } else { Ok(size) }
    });
    let period = keys.optional("period", |it| it.positive().quantity(Dimension::TIME));
    let rows = read_rows(keys, source);
    let (time_unit, unit, period) = (time_unit?, unit?, period?);
    let rows: Vec<[f64; 2]> = rows?.iter().map(|row| [row[0] * time_unit, row[1] * unit]).collect();
    if !(2..=MAX_ROWS).contains(&rows.len()) {
        let message = format!("a series needs 2 to {MAX_ROWS} rows, not {}", rows.len());
        return Err(keys.error(message, "of a periodic signal, give one period and `period`"));
    }
    if !rows.as_flattened().iter().all(|it| it.is_finite()) {
        return Err(keys.error("a row times its unit has no finite value", "check the units"));
    }
    if let Some(pair) = rows.windows(2).find(|pair| pair[1][0] <= pair[0][0]) {
        let [before, after] = [0, 1].map(|row| (pair[row][0] / time_unit) as f32);
        let message = format!("the times must rise, but {after} follows {before}");
        return Err(keys.error(message, "sort the rows by time, and give each time once"));
    }
    let length = rows[rows.len() - 1][0] - rows[0][0];
    if period.is_some_and(|period| length > period * (1.0 + 1e-6)) {
        let message = format!("the rows span {}, which is more than the period", length as f32);
        return Err(keys.error(message, "give one period, and check `time_unit`"));
    }
    Ok(Formula::series(rows, period))
}

/// Reads a formula or a series for each axis. In 2D the third is 0.
pub(super) fn read_time_dependent_vector(
    value: Value,
    grid: Read<Grid>,
    dimension: Dimension,
    source: &Source,
) -> Read<[Formula; 3]> {
    let parts = value.components(Grid::axes(grid), |part| match part.name() {
        Some(_) => read_time_dependent(part, dimension, source),
        None => read_formula(part, grid, dimension),
    })?;
    Ok([0, 1, 2].map(|axis| parts.get(axis).cloned().unwrap_or(0.0.into())))
}

fn read_rows(keys: Record, source: &Source) -> Read<Vec<[f64; 2]>> {
    const WAYS: [&str; 2] = ["path", "rows"];
    let rows = keys.optional("rows", |value| {
        value.list(|row| row.components(2, Value::number).map(|row| [row[0], row[1]]))
    });
    let file = keys.optional("path", |value| {
        let (column, path) = (keys.optional("column", Value::text), value.text());
        let time_column = keys.optional("time_column", Value::text);
        let (path, column, time_column) = (source.resolve(&path?), column?, time_column?);
        let columns = SeriesColumns { time: time_column.as_deref(), value: column.as_deref() };
        let rows = lbm_io::read_time_series(&path, columns)
            .map_err(|error| value.error(error.to_string(), ""))?;
        source.note_file(value, &path, rows.as_flattened().iter().copied());
        Ok(rows)
    });
    keys.require_any(&WAYS).and(keys.exclusive(&WAYS))?;
    Ok(rows?.or(file?).unwrap_or_default())
}
