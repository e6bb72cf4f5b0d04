//! The `output` of a case: which files are written, and when.

use lbm_case::{Dimension, Read, Reader, Record, Value};

use super::{Grid, Setting};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Vtk,
    Npz,
    /// VTK of the whole body of revolution.
    Revolved,
}

#[derive(Clone, Copy)]
enum Interval {
    Steps(u64),
    Time(f64),
}

pub(super) struct OutputKeys {
    every: Option<Interval>,
    series_every: Option<Interval>,
    output: Output,
}

#[derive(Clone, Debug)]
pub(crate) struct Output {
    /// Steps between field files and pictures. The last step is always written.
    pub(crate) every: Option<u64>,
    /// Steps between rows of the series, if the case sets them.
    pub(crate) series_every: Option<u64>,
    pub(crate) formats: Vec<Format>,
    pub(crate) pictures: bool,
    /// The axis at right angles to the pictures, and their layer along it.
    pub(crate) slice: (usize, usize),
}

impl Output {
    /// VTK and pictures of the last step, through the middle of the box.
    pub(crate) fn last_step(size: [usize; 3], slice_axis: usize) -> Self {
        let slice = (slice_axis, size[slice_axis] / 2);
        Self { every: None, series_every: None, formats: vec![Format::Vtk], pictures: true, slice }
    }
}

/// A bare number counts steps; in a physical case a time does too.
fn read_interval(value: Value) -> Read<Interval> {
    match value.positive().quantity_of(&[Dimension::NONE, Dimension::TIME])? {
        (time, Dimension::TIME) => Ok(Interval::Time(time)),
        _ => value.integer().map(Interval::Steps),
    }
}

fn read_slice(keys: Record, grid: Read<Grid>) -> Read<(usize, usize)> {
    let axis = Grid::read_axis(keys.required("axis"), None);
    let at = keys
        .optional("at", |value| grid?.coordinate(value, axis?, value.quantity(Dimension::LENGTH)?));
    let (axis, grid) = (axis?, grid?);
    if grid.dimensions == 2 {
        return Err(keys.error("pictures of a 2D case show all of it", "remove `slice`"));
    }
    Ok((axis, at?.map_or(grid.size[axis] / 2, |at| (at as usize).min(grid.size[axis] - 1))))
}

impl OutputKeys {
    pub(super) fn read(keys: Record, grid: Read<Grid>) -> Read<Self> {
        let every = keys.optional("every", read_interval);
        let series_every = keys.optional("series_every", read_interval);
        let formats = keys.or("formats", "[Vtk]").list(|it| {
            match it.choice(&[
                ("Vtk", Format::Vtk),
                ("Npz", Format::Npz),
                ("Revolved", Format::Revolved),
            ])? {
                Format::Revolved if grid?.inner_radius.is_none() => {
                    Err(it.error("this needs an axisymmetric domain", "use `Vtk`"))
                }
                format => Ok(format),
            }
        });
        let pictures = keys.or("pictures", true).boolean();
        let slice = keys.optional("slice", |value| read_slice(value.record(), grid));
        let size = grid?.size;
        // Across the shortest side lies the largest cross-section.
        let shortest = (0..3).rev().min_by_key(|&axis| size[axis]).unwrap_or(2);
        let default = Output::last_step(size, shortest);
        let output = Output {
            formats: formats?,
            pictures: pictures?,
            slice: slice?.unwrap_or(default.slice),
            ..default
        };
        Ok(Self { every: every?, series_every: series_every?, output })
    }

    pub(super) fn resolve(&self, setting: &Setting, reader: &Reader) -> Output {
        let steps = |interval, path| match interval {
            Interval::Steps(steps) => steps,
            Interval::Time(time) => {
                let steps = setting.scale.to_lattice(time, Dimension::TIME);
                if steps < 0.5 {
                    reader.warning(
                        reader.span_of(path),
                        "this is less than a time step; every step is written",
                        "",
                    );
                }
                (steps.round() as u64).max(1)
            }
        };
        Output {
            every: self.every.map(|interval| steps(interval, "output.every")),
            series_every: self.series_every.map(|interval| steps(interval, "output.series_every")),
            ..self.output.clone()
        }
    }
}
