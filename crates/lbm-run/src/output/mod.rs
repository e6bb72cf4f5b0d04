//! The `output` of a case: which files are written, and when.

mod region;

use lbm_case::{Dimension, Read, Reader, Record, Value};
use lbm_core::Boundary;
use lbm_kernel::Face;
use lbm_notice::NoticeKind;
use lbm_setup::{Grid, Setup};
pub(crate) use region::Region;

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

pub(crate) struct OutputKeys {
    every: Option<Interval>,
    series_every: Option<Interval>,
    output: Output,
}

#[derive(Clone, Debug)]
pub struct Output {
    /// Steps between field files and pictures. The last step is always written.
    pub(crate) every: Option<u64>,
    /// Steps between rows of the series, if the case sets them.
    pub(crate) series_every: Option<u64>,
    pub(crate) formats: Vec<Format>,
    /// The cells in the field files, unless all are.
    pub(crate) region: Option<Region>,
    pub(crate) pictures: bool,
    /// Whether a run's pictures are also put together as animations.
    pub(crate) animation: bool,
    /// Whether the pictures of a 3D domain include a shaded one.
    pub(crate) shaded: bool,
    /// Its azimuth and elevation, where the case sets them.
    pub(crate) view: [Option<f64>; 2],
    /// The planes of symmetry, in which it completes what they cut.
    pub(crate) mirrors: Vec<Face>,
    /// The axis at right angles to the pictures, and their layer along it.
    pub(crate) slice: (usize, usize),
}

impl Output {
    /// VTK and pictures of the last step, through the middle of the box.
    fn last_step(size: [usize; 3], slice_axis: usize) -> Self {
        let slice = (slice_axis, size[slice_axis] / 2);
        Self {
            every: None,
            series_every: None,
            formats: vec![Format::Vtk],
            region: None,
            pictures: true,
            animation: false,
            shaded: true,
            view: [None; 2],
            mirrors: Vec::new(),
            slice,
        }
    }

    /// For the flow through an image along an axis: pictures of a slice along it, and perhaps fields.
    pub fn of_study(size: [usize; 3], axis: usize, has_fields: bool) -> Self {
        let mut output = Self::last_step(size, if axis == 2 { 1 } else { 2 });
        output.formats.retain(|_| has_fields);
        output
    }

    /// The names of the files of a moment with these pictures, with `#` for its label.
    pub fn patterns(&self, pictures: &[&str], ranks: usize) -> Vec<String> {
        let pictures = if self.pictures { pictures } else { &[] };
        let mut patterns: Vec<String> =
            pictures.iter().map(|name| format!("{name}_#.png")).collect();
        for format in &self.formats {
            patterns.push(match format {
                Format::Vtk => "fields_#.vti".into(),
                Format::Npz => "fields_#.npz".into(),
                Format::Revolved => "revolved_#.vti".into(),
            });
        }
        if ranks > 1 && self.formats.contains(&Format::Vtk) {
            let pieces = (0..ranks).map(|rank| format!("fields_#_{rank}.vti"));
            patterns.extend(pieces.chain(["fields_#.pvti".into()]));
        }
        patterns
    }
}

/// A bare number counts steps; in a physical case a time does too.
fn read_interval(value: Value) -> Read<Interval> {
    match value.positive().quantity_of(&[Dimension::NONE, Dimension::TIME])? {
        (time, Dimension::TIME) => Ok(Interval::Time(time)),
        _ => value.integer().map(Interval::Steps),
    }
}

/// An axis out of so many, and a layer along it.
pub(crate) fn read_slice(
    keys: Record,
    grid: Read<Grid>,
    axes: Option<usize>,
) -> Read<(usize, usize)> {
    let axis = Grid::read_axis(keys.required("axis"), axes);
    let at = keys
        .optional("at", |value| grid?.coordinate(value, axis?, value.quantity(Dimension::LENGTH)?));
    let (axis, grid) = (axis?, grid?);
    Ok((axis, at?.map_or(grid.size[axis] / 2, |at| (at as usize).min(grid.size[axis] - 1))))
}

fn read_picture_slice(keys: Record, grid: Read<Grid>) -> Read<(usize, usize)> {
    let slice = read_slice(keys, grid, None)?;
    match grid?.dimensions {
        2 => Err(keys.error("pictures of a 2D case show all of it", "remove `slice`")),
        _ => Ok(slice),
    }
}

fn read_view(keys: Record) -> Read<[Option<f64>; 2]> {
    let azimuth = keys.optional("azimuth", Value::angle);
    let elevation = keys.optional("elevation", |value| match value.angle()? {
        angle if angle.abs() <= std::f64::consts::FRAC_PI_2 + 1e-9 => Ok(angle),
        _ => Err(value.error("an elevation lies between -90deg and 90deg", "")),
    });
    Ok([azimuth?, elevation?])
}

/// Reports each key that is given although nothing would heed it.
fn refuse_idle(keys: Record, output: &Output, grid: Grid, has_interval: bool) -> Read<()> {
    let is_given = |key: &str| keys.get(key).is_some();
    let cuts_files = |key| output.region.is_some() && is_given(key);
    let (is_flat, has_no_pictures) = (grid.dimensions == 2, !output.pictures);
    let is_revolved = output.formats.contains(&Format::Revolved);
    let mut faults = vec![
        (
            "animation",
            output.animation && has_no_pictures,
            "an animation needs pictures",
            "remove `pictures: false`",
        ),
        (
            "animation",
            output.animation && !has_interval,
            "an animation needs several moments",
            "add `every`",
        ),
        (
            "view",
            !output.shaded,
            "this is the view of the shaded picture",
            "remove `shaded: false`",
        ),
    ];
    for (key, is_wanted) in [("shaded", output.shaded), ("view", true)] {
        faults.extend([
            (key, is_wanted && is_flat, "only a 3D case has a shaded picture", "remove it"),
            (key, is_wanted && has_no_pictures, "this needs pictures", "remove `pictures: false`"),
        ]);
    }
    for key in ["region", "stride"].into_iter().filter(|key| cuts_files(key)) {
        faults.extend([
            (
                key,
                output.formats.is_empty(),
                "this chooses the cells of field files, and there are none",
                "give `formats`",
            ),
            (key, is_revolved, "`Revolved` files hold the whole body", "use `Vtk` or `Npz`"),
        ]);
    }
    let report = |(key, _, message, help)| keys.reader().error(keys.span_of(key), message, help);
    let reported: Vec<_> =
        faults.into_iter().filter(|it| it.1 && is_given(it.0)).map(report).collect();
    reported.first().map_or(Ok(()), |&it| Err(it))
}

impl OutputKeys {
    pub(crate) fn read(keys: Record, grid: Read<Grid>) -> Read<Self> {
        let every = keys.optional("every", read_interval);
        let series_every = keys.optional("series_every", read_interval);
        let formats = keys.or("formats", "[Vtk]").list(|it| {
            match it.choice(&[
                ("Vtk", Format::Vtk),
                ("Npz", Format::Npz),
                ("Revolved", Format::Revolved),
            ])? {
                Format::Revolved if !grid?.is_revolved() => {
                    Err(it.error("this needs an axisymmetric domain", "use `Vtk`"))
                }
                format => Ok(format),
            }
        });
        let pictures = keys.or("pictures", true).boolean();
        let slice = keys.optional("slice", |value| read_picture_slice(value.record(), grid));
        let region = Region::read(keys, grid);
        let [animation, shaded] =
            ["animation", "shaded"].map(|it| keys.optional(it, Value::boolean));
        let view = keys.optional("view", |value| read_view(value.record()));
        let size = grid?.size;
        // Across the shortest side lies the largest cross-section.
        let shortest = (0..3).rev().min_by_key(|&axis| size[axis]).unwrap_or(2);
        let default = Output::last_step(size, shortest);
        let output = Output {
            formats: formats?,
            region: region?,
            pictures: pictures?,
            animation: animation?.unwrap_or(every?.is_some()),
            shaded: shaded?.unwrap_or(true),
            view: view?.unwrap_or_default(),
            slice: slice?.unwrap_or(default.slice),
            ..default
        };
        refuse_idle(keys, &output, grid?, every?.is_some())?;
        Ok(Self { every: every?, series_every: series_every?, output })
    }

    pub(crate) fn resolve(&self, setup: &Setup, reader: &Reader) -> Output {
        if self.output.region.is_some() && setup.grid.is_hexagonal() {
            let message = "a hexagonal lattice is written whole";
            reader.error(reader.span_of("output"), message, "remove `region` and `stride`");
        }
        let steps = |interval, path| match interval {
            Interval::Steps(steps) => steps,
            Interval::Time(time) => {
                let steps = setup.scale.to_lattice(time, Dimension::TIME);
                if steps < 0.5 {
                    reader.notice(
                        NoticeKind::DoubtfulInput,
                        reader.span_of(path),
                        "this is less than a time step; every step is written",
                        "",
                    );
                }
                (steps.round() as u64).max(1)
            }
        };
        let faces = (0..3).flat_map(|axis| [false, true].map(|upper| Face { axis, upper }));
        let is_mirror = |face: &Face| matches!(setup.boundaries.on(*face), Boundary::Mirror);
        Output {
            mirrors: faces.filter(is_mirror).collect(),
            every: self.every.map(|interval| steps(interval, "output.every")),
            series_every: self.series_every.map(|interval| steps(interval, "output.series_every")),
            ..self.output.clone()
        }
    }
}
