//! The `objects` of a case: drops, vesicles and regions, placed one by one, packed, or from a table.

mod paint;
mod place;
mod table;

use std::collections::HashSet;
use std::f64::consts::PI;
use std::sync::Arc;

use lbm_case::{Dimension, Read, Record, Span, Value};
use lbm_exec::Source;
use lbm_geometry::{Body, Form, Outline, Shape};
use lbm_notice::NoticeKind;
pub use paint::Painter;
pub use place::{Object, place};

use crate::grid::Grid;
use crate::names::read_name;
use crate::shapes::{SHAPES, direction, read_shape};
use crate::solids::read_surface;

/// One item of the list, in the units of the case. `K` is what the model makes of its keys.
pub struct Entry<K> {
    pub kind: K,
    pub(crate) span: Span,
    name: Option<String>,
    placement: Placement,
}

impl<K> Entry<K> {
    /// The radius of the entry's largest body, or the mean radius of a pack.
    pub fn radius(&self) -> f64 {
        match &self.placement {
            Placement::Region(_) => 0.0,
            Placement::Bodies(bodies) => bodies.iter().map(|it| it.radius).fold(0.0, f64::max),
            Placement::Pack(body, _) | Placement::Form(body, _) => body.radius,
        }
    }
}

enum Placement {
    Region(Shape),
    Bodies(Vec<Body>),
    Pack(Body, Pack),
    /// The ball of its volume, and its true shape in cells.
    Form(Body, Arc<Form>),
}

struct Pack {
    amount: Amount,
    spread: f64,
    gap: Option<f64>,
    /// Whether the directions are random.
    turns: bool,
    seed: u64,
    ids: Option<usize>,
}

#[derive(Clone, Copy)]
enum Amount {
    Count(usize),
    VolumeFraction(f64),
}

/// The kinds of object that a model has.
pub trait Presets {
    type Kind;
    /// The names of its bodies.
    const BODIES: &'static [&'static str];
    /// Whether it has `Region`s, and `ids` that several bodies share.
    const HAS_BULK_FLUIDS: bool;

    /// Reads the keys of a body other than its place, and gives it at the origin.
    fn body(&self, name: &str, keys: Record, grid: Read<Grid>) -> Read<(Self::Kind, Body)>;

    /// Whether a body may have a `shape` in place of its centre and size.
    const TAKES_SHAPES: bool = false;

    /// Reads the other keys of a body with a `shape`, which has the volume of a ball of `radius`.
    fn shaped(
        &self,
        _name: &str,
        keys: Record,
        _grid: Read<Grid>,
        _radius: Read<f64>,
    ) -> Read<Self::Kind> {
        Err(keys.error("this model has no such bodies", ""))
    }

    /// Reads the keys of a region other than its shape.
    fn region(&self, keys: Record) -> Read<Self::Kind> {
        Err(keys.error("this model has no regions", ""))
    }
}

/// Reads `radius` or `volume`, and gives the radius of the ball or disc of that volume.
pub fn read_size(keys: Record, grid: Read<Grid>) -> Read<f64> {
    const KEYS: [&str; 2] = ["radius", "volume"];
    let one = keys.require_any(&KEYS).and(keys.exclusive(&KEYS));
    let radius = keys.optional("radius", |it| it.positive().quantity(Dimension::LENGTH));
    let from_volume = keys.optional("volume", |it| {
        let volume = it.positive().quantity(grid?.volume())?;
        Ok(if grid?.dimensions == 2 { (volume / PI).sqrt() } else { (0.75 * volume / PI).cbrt() })
    });
    one?;
    Ok(radius?.or(from_volume?).expect("one is given"))
}

/// Reads a drop's size and, in 3D, its `aspect_ratio`.
pub fn read_drop(keys: Record, grid: Read<Grid>) -> Read<Body> {
    let outline = match Grid::axes(grid) {
        Some(2) => Ok(Outline::Disc),
        _ => read_aspect_ratio(keys.or("aspect_ratio", 1)),
    };
    let radius = read_size(keys, grid);
    Ok(Body::new(outline?, radius?))
}

pub fn read_aspect_ratio(value: Value) -> Read<Outline> {
    value.within(0.1..=10.0).number().map(Outline::Spheroid)
}

fn unit(vector: [f64; 3]) -> [f64; 3] {
    let length = vector[0].hypot(vector[1]).hypot(vector[2]);
    vector.map(|part| part / length)
}

/// Reads a body, and says whether its axis was given.
fn read_body<P: Presets>(
    presets: &P,
    name: &str,
    keys: Record,
    grid: Read<Grid>,
) -> Read<(P::Kind, Body, bool)> {
    let preset = presets.body(name, keys, grid);
    let axis = match Grid::axes(grid) {
        Some(2) => Ok(None),
        _ => keys.optional("axis", |it| direction(it, Some(3))),
    };
    let ((kind, mut body), axis) = (preset?, axis?);
    if axis.is_some() && body.outline.is_round() {
        keys.reader().notice(
            NoticeKind::NoEffect,
            keys.span_of("axis"),
            "a sphere has no axis",
            "remove `axis`",
        );
    }
    body.axis = axis.map_or(body.axis, unit);
    Ok((kind, body, axis.is_some()))
}

/// Reads a shape or an `Stl(..)`. The body is the ball of its volume.
fn read_form(value: Value, grid: Read<Grid>, source: &Source) -> Read<(Body, Form)> {
    let kinds = SHAPES.iter().map(|&(name, read)| (name, Some(read))).chain([("Stl", None)]);
    let (read, keys) = value.variant(&kinds.collect::<Vec<_>>())?;
    let cell = grid.map(|it| it.cell_size());
    let form = match read {
        Some(read) => Form::of_shape(&read(keys, Some(3))?.scaled(1.0 / cell?)),
        None => Form::of_mesh(read_surface(keys, cell, source)?),
    };
    let form = form.ok_or_else(|| {
        let message = format!("this shape has no end, or spans over {:e} cells", Form::MAX_CELLS);
        value.error(message, "give a closed shape; for a file, check its `unit`")
    })?;
    if form.volume() < 1.0 {
        return Err(
            value.error("this shape holds less than a cell", "for a file, check its `unit`")
        );
    }
    let cell = cell?;
    let mut ball = Body::new(Outline::Spheroid(1.0), (0.75 * form.volume() / PI).cbrt() * cell);
    ball.centre = form.centre().map(|it| it * cell);
    Ok((ball, form))
}

fn read_template<P: Presets>(
    presets: &P,
    keys: Record,
    grid: Read<Grid>,
) -> Read<(P::Kind, Body, bool)> {
    let names: Vec<(&str, &str)> = P::BODIES.iter().map(|&name| (name, name)).collect();
    let (name, keys) = keys.required("of").variant(&names)?;
    read_body(presets, name, keys, grid)
}

fn read_pack(keys: Record, may_share_ids: bool) -> Read<Pack> {
    const AMOUNTS: [&str; 2] = ["count", "volume_fraction"];
    let one = keys.require_any(&AMOUNTS).and(keys.exclusive(&AMOUNTS));
    let count = keys.optional("count", |it| it.integer().map(Amount::Count));
    let fraction = keys
        .optional("volume_fraction", |it| it.within(0.0..1.0).number().map(Amount::VolumeFraction));
    let spread = keys.or("spread", 0).within(0.0..=0.5).number();
    let gap = keys.optional("gap", |it| it.within(0.0..).quantity(Dimension::LENGTH));
    let seed = keys.or("seed", 0).integer();
    let ids =
        if may_share_ids { keys.optional("ids", |it| it.positive().integer()) } else { Ok(None) };
    one?;
    let amount = count?.or(fraction?).expect("one is given");
    Ok(Pack { amount, spread: spread?, gap: gap?, turns: true, seed: seed?, ids: ids? })
}

fn read_entry<P: Presets>(
    presets: &P,
    value: Value,
    grid: Read<Grid>,
    source: &Source,
) -> Read<Entry<P::Kind>> {
    let region = P::HAS_BULK_FLUIDS.then_some("Region");
    let names = P::BODIES.iter().copied().chain(region).chain(["Pack", "Table"]);
    let (variant, keys) = value.variant(&names.map(|name| (name, name)).collect::<Vec<_>>())?;
    let name = match variant {
        "Pack" | "Table" => Ok(None),
        _ => keys.optional("name", read_name),
    };
    let (kind, placement) = match variant {
        "Region" => {
            let (kind, shape) =
                (presets.region(keys), read_shape(keys.required("shape"), Grid::axes(grid)));
            (kind?, Placement::Region(shape?))
        }
        "Pack" => {
            let (template, pack) =
                (read_template(presets, keys, grid), read_pack(keys, P::HAS_BULK_FLUIDS));
            let (kind, body, has_axis) = template?;
            (kind, Placement::Pack(body, Pack { turns: !has_axis, ..pack? }))
        }
        "Table" => {
            let template = read_template(presets, keys, grid);
            let body = template.as_ref().map(|it| it.1).map_err(|&reported| reported);
            let bodies = table::read(keys, body, grid, source);
            (template?.0, Placement::Bodies(bodies?))
        }
        _ if P::TAKES_SHAPES && keys.get("shape").is_some() => {
            let form = read_form(keys.required("shape"), grid, source);
            let radius = form.as_ref().map(|it| it.0.radius).map_err(|&reported| reported);
            let (kind, (ball, form)) = (presets.shaped(variant, keys, grid, radius)?, form?);
            (kind, Placement::Form(ball, form.into()))
        }
        _ => {
            let centre = Grid::read_point(keys.required("centre"), grid);
            let (kind, mut body, _) = read_body(presets, variant, keys, grid)?;
            let cell = grid?.cell_size();
            body.centre = centre?.map(|it| it * cell);
            (kind, Placement::Bodies(vec![body]))
        }
    };
    Ok(Entry { kind, span: value.span(), name: name?, placement })
}

pub fn read<P: Presets>(
    presets: &P,
    value: Value,
    grid: Read<Grid>,
    source: &Source,
) -> Read<Vec<Entry<P::Kind>>> {
    const TAKEN: [&str; 9] = [
        "objects",
        "probes",
        "fluids",
        "series",
        "surfaces",
        "mass",
        "mean_velocity",
        "max_speed",
        "porosity",
    ];
    let entries = value.list(|item| read_entry(presets, item, grid, source))?;
    let mut taken = HashSet::from(TAKEN);
    for entry in &entries {
        let Some(name) = &entry.name else { continue };
        if !taken.insert(name) {
            let message = format!("the name `{name}` is taken by another result");
            return Err(value.reader().error(entry.span, message, "choose another"));
        }
    }
    Ok(entries)
}
