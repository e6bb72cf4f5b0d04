//! `Stl(..)`: a surface as a solid, or as the vessel that holds the fluid.

use std::sync::Arc;

use lbm_case::{Dimension, Literal, Read, Reader, Record, Span, Units, Value};
use lbm_core::PressureRule;
use lbm_exec::Source;
use lbm_geometry::{Bounds, Mesh};
use lbm_notice::NoticeKind;

use super::extent::DomainKeys;
use crate::conditions::{Condition, Kind, LoadKeys, read_inlet, read_outlet};
use crate::grid::Grid;
use crate::names::read_name;
use crate::shapes::direction;

/// A mesh in its place, in cells.
#[derive(Clone, Debug)]
pub(crate) struct Placed {
    pub(super) mesh: Arc<Mesh>,
    /// Whether the fluid is inside it.
    pub(super) is_vessel: bool,
    /// The cells of the box that fits it.
    pub(super) fitting_size: [usize; 3],
    /// If it was moved into that box, the shift and its new bounds, in the units of the case.
    pub(super) moved: Option<([f64; 3], [[f64; 3]; 2])>,
}

/// An open end of a vessel, through which fluid passes. All is in the units of the case.
#[derive(Clone)]
pub struct VesselEnd {
    pub name: String,
    /// Its place among the holes of its mesh; later, its number among the solids.
    pub number: usize,
    /// The name of the fluid that enters, if the case gives one.
    pub fluid: Option<(String, Span)>,
    pub(crate) condition: Condition,
    /// The time over which it rises from nothing, if the case says.
    pub(crate) ramp: Option<f64>,
    pub(crate) area: f64,
    pub(crate) load: Option<LoadKeys>,
    /// Its path in the case.
    pub(crate) path: String,
    pub is_inlet: bool,
    pub span: Span,
}

impl VesselEnd {
    /// The volume that is known to enter per time at a moment.
    pub(crate) fn inflow(&self, time: f64) -> f64 {
        match &self.condition {
            Condition::MeanSpeed(speed, _) => speed.evaluate([0.0; 3], time) * self.area,
            Condition::FlowRate(rate, _) => rate.evaluate([0.0; 3], time),
            _ => 0.0,
        }
    }
}

fn read_turn(value: Value) -> Read<([f64; 3], f64)> {
    let keys = value.record();
    let (axis, angle) = (direction(keys.required("axis"), Some(3)), keys.required("angle").angle());
    Ok((axis?, angle?))
}

/// `None` for a `Wall`. The number, the area and the path are yet to be set.
fn read_end(value: Value, grid: Read<Grid>, source: &Source) -> Read<Option<VesselEnd>> {
    let kinds = [
        ("Inlet", Kind::Inlet),
        ("Outlet", Kind::Outlet),
        ("Windkessel", Kind::Outlet),
        ("Wall", Kind::Wall),
    ];
    let (kind, keys) = value.variant(&kinds)?;
    if kind == Kind::Wall {
        return Ok(None);
    }
    let (name, is_inlet) = (keys.optional("name", read_name), kind == Kind::Inlet);
    let fluid =
        if is_inlet { keys.optional("fluid", |it| Ok((it.text()?, it.span()))) } else { Ok(None) };
    let (condition, ramp) = if is_inlet {
        (
            read_inlet(keys, grid, PressureRule::AntiBounceBack, source),
            keys.optional("ramp", |it| it.within(0.0..).quantity(Dimension::TIME)),
        )
    } else {
        (read_outlet(keys, PressureRule::AntiBounceBack, source), Ok(Some(0.0)))
    };
    let load = if is_inlet { Ok(None) } else { LoadKeys::read(value, keys, grid) };
    let (condition, span) = (condition?, value.span());
    if matches!(condition, Condition::Velocity(_)) {
        return Err(value.error(
            "fluid enters an end at right angles",
            "give `mean_speed`, `flow_rate` or `pressure`",
        ));
    }
    let ramp = ramp?.or((!condition.needs_ramp(keys.reader())).then_some(0.0));
    Ok(Some(VesselEnd {
        name: name?.unwrap_or_default(),
        number: 0,
        fluid: fluid?,
        condition,
        ramp,
        area: 0.0,
        load: load?,
        path: String::new(),
        is_inlet,
        span,
    }))
}

fn sides(Bounds { min, max }: Bounds) -> [f64; 3] {
    [0, 1, 2].map(|axis| max[axis] - min[axis])
}

fn rounded(values: [f64; 3]) -> String {
    let text = values.map(|it| format!("{:.3e}", if it.abs() < 1e-30 { 0.0 } else { it }));
    text.map(|it| it.parse::<f64>().unwrap_or(f64::NAN).to_string()).join(", ")
}

fn read_unit(keys: Record) -> Read<f64> {
    let is_physical = keys.reader().units() == Units::Physical;
    if is_physical { keys.required("unit") } else { keys.or("unit", 1) }
        .positive()
        .quantity(Dimension::LENGTH)
}

fn load(value: Value, path: &str, source: &Source) -> Read<Mesh> {
    let path = source.resolve(path);
    let stl = lbm_io::read_stl(&path).map_err(|error| value.error(error.to_string(), ""))?;
    source.note_file(value, &path, stl.triangles.iter().flatten().flatten().copied());
    Ok(Mesh::new(&stl.triangles))
}

fn warn_of_holes(mesh: &Mesh, path: Value) {
    if mesh.open_edges() > 0 {
        let message = format!(
            "the surface is not closed: it has {} open edges round {} holes",
            mesh.open_edges(),
            mesh.ends().len()
        );
        let help = "each hole was closed by a flat lid; look at the pictures";
        path.notice(NoticeKind::Assumption, message, help);
    }
}

/// The surface of an object, in its place and in cells of this size.
pub(crate) fn read_surface(keys: Record, cell: Read<f64>, source: &Source) -> Read<Mesh> {
    let value = keys.required("path");
    let (path, unit, turns) =
        (value.text(), read_unit(keys), keys.or("turns", "[]").list(read_turn));
    let centre = keys.optional("centre", |it| it.vector(3, Dimension::LENGTH));
    let (mut mesh, cell) = (load(value, &path?, source)?, cell?);
    warn_of_holes(&mesh, value);
    turns?.into_iter().for_each(|(axis, angle)| mesh.turn(axis, angle));
    mesh.transform(unit? / cell, [0.0; 3]);
    if let Some(centre) = centre? {
        let Bounds { min, max } = mesh.bounds();
        mesh.transform(
            1.0,
            [0, 1, 2].map(|it| centre[it] / cell - f64::midpoint(min[it], max[it])),
        );
    }
    Ok(mesh)
}

pub(super) fn read(
    keys: Record,
    extent: &DomainKeys,
    source: &Source,
) -> Read<(Placed, Vec<VesselEnd>)> {
    let path_value = keys.required("path");
    let (path, unit) = (path_value.text(), read_unit(keys));
    let is_vessel = keys.or("fluid", "Outside").choice(&[("Outside", false), ("Inside", true)]);
    let turns = keys.or("turns", "[]").list(read_turn);
    let centre = keys.optional("centre", |it| it.vector(3, Dimension::LENGTH));
    let spacing = extent.spacing();
    let ends = keys
        .optional("ends", |it| it.list(|end| read_end(end, spacing.map(Grid::of_space), source)));
    if extent.axes() == Some(2) {
        return Err(keys.error("a mesh needs a 3D case", "give the domain a third size, or none"));
    }

    let (path, cell) = (path?, spacing?.unwrap_or(1.0));
    let (mut mesh, is_vessel, ends) = (load(path_value, &path, source)?, is_vessel?, ends?);
    let holes = mesh.ends();
    let ends = match ends {
        Some(ends) if is_vessel && ends.len() == holes.len() => ends,
        Some(_) if !is_vessel => {
            return Err(keys.error("only a vessel has `ends`", "add `fluid: Inside`"));
        }
        None if !is_vessel || holes.is_empty() => Vec::new(),
        _ => {
            let listed = holes.iter().take(12).map(|it| {
                format!(
                    "\nat ({}), facing ({}), with the area {:.3e}",
                    rounded(it.centre),
                    rounded(it.normal),
                    it.area
                )
            });
            let help = format!(
                "give `ends: [..]` an `Inlet(..)`, `Outlet()` or `Wall` for each, in this order; in the units of the file they lie{}",
                listed.collect::<String>()
            );
            return Err(keys.error(format!("the vessel has {} open ends", holes.len()), help));
        }
    };
    if !is_vessel {
        warn_of_holes(&mesh, path_value);
    }

    let unit = unit?;
    turns?.into_iter().for_each(|(axis, angle)| mesh.turn(axis, angle));
    mesh.transform(unit / cell, [0.0; 3]);
    // A closed vessel lies flush with the faces, which may then be its inlets. An open end needs a solid cell beyond it.
    let bounds = mesh.bounds();
    let fitting_size = sides(bounds)
        .map(|it| if holes.is_empty() { it.round().max(1.0) } else { it.ceil() + 2.0 } as usize);
    let fitted = (!extent.has_size()).then(|| fitting_size.map(|it| it as f64 * cell / 2.0));
    let mut moved = None;
    if let Some(middle) = centre?.or(fitted) {
        keys.fill("centre", Literal::vector(&middle, Dimension::LENGTH));
        let shift = [0, 1, 2]
            .map(|axis| middle[axis] / cell - f64::midpoint(bounds.min[axis], bounds.max[axis]));
        mesh.transform(1.0, shift);
        if centre?.is_none() && shift.iter().any(|it| it.abs() > 1e-3) {
            let placed = |corner: [f64; 3]| [0, 1, 2].map(|it| (corner[it] + shift[it]) * cell);
            moved = Some((shift.map(|it| it * cell), [bounds.min, bounds.max].map(placed)));
        }
    }
    let numbered = |(number, end): (usize, Option<VesselEnd>)| {
        let end = end?;
        let name =
            if end.name.is_empty() { format!("end{}", number + 1) } else { end.name.clone() };
        Some(VesselEnd { name, number, area: holes[number].area * unit * unit, ..end })
    };
    let ends = ends.into_iter().enumerate().filter_map(numbered).collect();
    Ok((Placed { mesh: Arc::new(mesh), is_vessel, fitting_size, moved }, ends))
}

impl Placed {
    /// A flag for each cell, true in the solid. Thin parts that are lost go to the reader.
    pub(super) fn cells(
        &self,
        grid: &Grid,
        span: Span,
        reader: &Reader,
    ) -> Result<Vec<bool>, String> {
        /// A mesh that is so many times the domain is hardly meant to be.
        const LARGEST_RATIO: f64 = 100.0;
        let (mut body, bounds) = (self.mesh.solidify(grid.size), self.mesh.bounds());
        let in_case = |values: [f64; 3]| rounded(values.map(|it| it * grid.cell_size()));
        let longest = |sides: [f64; 3]| sides.into_iter().fold(0.0, f64::max);
        let is_missed = !body.inside.contains(&true) && body.lost.is_empty();
        if is_missed || longest(sides(bounds)) > LARGEST_RATIO * longest(grid.extent()) {
            let fault = match longest(sides(bounds)) {
                cells if cells < 2.0 => "is smaller than two cells; check `unit`",
                cells if cells > 10.0 * longest(grid.extent()) => {
                    "is far larger than the domain; check `unit`"
                }
                _ => "holds no cell; place it with `centre`",
            };
            let (from, to, size) =
                (in_case(bounds.min), in_case(bounds.max), in_case(grid.extent()));
            return Err(format!(
                "the mesh {fault}: it spans ({from}) to ({to}), and the domain (0, 0, 0) to ({size})"
            ));
        }
        if let Some(&place) = body.lost.first() {
            let message = format!(
                "parts of the mesh that are thinner than a cell are lost in {} places, as at ({})",
                body.lost.len(),
                in_case(place)
            );
            reader.notice(NoticeKind::UnderResolved, span, message, "a thin wall lets the fluid through there, and a thin gap is closed; use a finer grid");
        }
        body.inside.iter_mut().for_each(|cell| *cell ^= self.is_vessel);
        Ok(body.inside)
    }

    /// The share of its box that is fluid.
    pub(super) fn fluid_share(&self, grid: &Grid) -> f64 {
        let inside = (self.mesh.volume().unwrap_or(0.0) / grid.cell_count() as f64).min(1.0);
        if self.is_vessel { inside } else { 1.0 - inside }
    }
}
