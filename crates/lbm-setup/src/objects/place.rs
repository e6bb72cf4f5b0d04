//! Turns the entries of `objects` into bodies on the grid, and checks that they fit there.

use lbm_case::{Read, Reader, Span};
use lbm_geometry::{Body, Bounds, BoundsIndex, Packing, Room, Shape};
use lbm_kernel::{Cell, Closure, Face};
use lbm_notice::NoticeKind;

use super::{Amount, Entry, Pack, Placement};
use crate::grid::{AXES, Grid};
use crate::setup::Setup;
use crate::solids::Geometry;

/// Below this radius in cells an object has no inside: its interface is as wide.
const MIN_RADIUS: f64 = 4.0;
/// Below this, tension and area are several per cent off.
const GOOD_RADIUS: f64 = 6.0;
/// Labels are kept in floating-point fields, which hold far more exactly; packing is the limit.
const MAX_OBJECTS: usize = 1_000_000;

/// One colour, in cells. Its label is its place in the list, from 1.
#[derive(Clone)]
pub struct Object {
    /// The index of its entry.
    pub entry: usize,
    pub name: Option<String>,
    /// One, unless a pack shares its ids or this is a region.
    pub bodies: Vec<Body>,
    pub(crate) region: Option<Shape>,
    /// The planes of symmetry that cut it in half.
    pub mirrors: Vec<Face>,
}

impl Object {
    /// The part of it that lies in the box.
    pub fn share_in_box(&self) -> f64 {
        0.5_f64.powi(self.mirrors.len() as i32)
    }
}

struct Placer<'a> {
    grid: Grid,
    setup: &'a Setup,
    geometry: &'a Geometry,
    reader: &'a Reader,
}

/// The objects in the order of their entries. Mistakes go to the reader.
pub fn place<K>(
    entries: &[Entry<K>],
    setup: &Setup,
    geometry: &Geometry,
    reader: &Reader,
) -> Vec<Object> {
    let (grid, mut objects, mut taken) = (setup.grid, Vec::new(), Vec::new());
    let placer = Placer { grid, setup, geometry, reader };
    let given = entries.iter().flat_map(|entry| match &entry.placement {
        Placement::Bodies(bodies) => &bodies[..],
        _ => &[],
    });
    let widest = given.clone().map(|it| placer.in_cells(it).outer_radius()).fold(0.0, f64::max);
    let size = grid.size.map(|cells| cells as f64);
    let mut near = BoundsIndex::new(size, grid.periodic, given.count());
    // Packs fill the room that the others leave.
    let (packs, singles): (Vec<_>, Vec<_>) =
        entries.iter().enumerate().partition(|it| matches!(it.1.placement, Placement::Pack(..)));
    for (index, Entry { span, name, placement, .. }) in singles.into_iter().chain(packs) {
        let object = |bodies| Object {
            entry: index,
            name: name.clone(),
            bodies,
            region: None,
            mirrors: Vec::new(),
        };
        match placement {
            Placement::Region(shape) => {
                objects.push(Object {
                    region: Some(placer.region(shape, *span)),
                    ..object(Vec::new())
                });
            }
            Placement::Bodies(bodies) => {
                for body in bodies.iter().map(|it| placer.in_cells(it)) {
                    let mut others: Vec<usize> = near.near(body.centre).collect();
                    others.sort_unstable();
                    let others = others.into_iter().map(|other| &taken[other]);
                    let Ok(mirrors) = placer.check(&body, others, *span) else { break };
                    let centre = Bounds { min: body.centre, max: body.centre };
                    near.insert(taken.len(), centre, body.outer_radius() + widest + 1.0);
                    taken.push(body);
                    objects.push(Object { mirrors, ..object(vec![body]) });
                }
            }
            Placement::Pack(template, pack) => {
                let Ok(bodies) = placer.pack(placer.in_cells(template), pack, &taken, *span) else {
                    continue;
                };
                taken.extend(&bodies);
                objects.extend(placer.share_ids(bodies, pack.ids, *span).into_iter().map(object));
            }
        }
    }
    objects.sort_by_key(|object| object.entry);
    objects
}

impl Placer<'_> {
    fn in_cells(&self, body: &Body) -> Body {
        let (mut body, cell) = (*body, self.grid.cell_size());
        (body.radius, body.centre) = (body.radius / cell, body.centre.map(|it| it / cell));
        body.centre[self.grid.dimensions..].fill(0.0);
        body
    }

    fn region(&self, shape: &Shape, span: Span) -> Shape {
        let (grid, shape) = (self.grid, shape.scaled(1.0 / self.grid.cell_size()));
        let mut is_empty = grid.cell_count() < 1 << 28;
        if is_empty {
            shape.visit_cells(grid.size, grid.periodic, |_| is_empty = false);
        }
        if is_empty {
            let help = "it lies outside the domain or between the centres of cells";
            self.reader.notice(NoticeKind::NoEffect, span, "this shape covers no cell", help);
        }
        if grid.dimensions == 2 { shape.flattened() } else { shape }
    }

    fn place_of(&self, body: &Body) -> String {
        let parts = body.centre[..self.grid.dimensions].iter();
        let parts: Vec<_> =
            parts.map(|it| ((it * self.grid.cell_size()) as f32).to_string()).collect();
        format!("({})", parts.join(", "))
    }

    fn room(&self) -> Room {
        Room::new(self.grid.size, self.grid.periodic)
    }

    fn check_size(&self, body: &Body, span: Span) -> Read<()> {
        // A flat body needs the cells across its thickness.
        let [across, along] = body.half_widths();
        let min_radius = body.radius.min(1.5 * across.min(along));
        let help = match self.grid.spacing {
            Some(spacing) => {
                format!("use a `spacing` of {:.1e} m or less", spacing * min_radius / 8.0)
            }
            None => format!("make it {:.1} times as wide", 8.0 / min_radius),
        };
        let problem = |what: &str| format!("a radius of {:.1} cells is {what}", body.radius);
        if min_radius < MIN_RADIUS {
            return Err(self.reader.error(span, problem("too small to resolve this object"), help));
        }
        if min_radius < GOOD_RADIUS {
            self.reader.notice(
                NoticeKind::UnderResolved,
                span,
                problem("hardly more than the width of the interface"),
                help,
            );
        }
        let reach = body.reach();
        let is_too_long = |&axis: &usize| {
            if self.grid.periodic[axis] {
                2.0 * reach[axis] + 2.0 > self.grid.size[axis] as f64
            } else {
                reach[axis] > self.grid.size[axis] as f64
            }
        };
        match (0..self.grid.dimensions).find(is_too_long) {
            Some(axis) => {
                let message =
                    format!("this object does not fit in the domain along {}", AXES[axis]);
                Err(self.reader.error(span, message, "make the domain larger"))
            }
            None => Ok(()),
        }
    }

    /// Gives the mirrors on which the body is centred.
    fn check<'b>(
        &self,
        body: &Body,
        others: impl Iterator<Item = &'b Body>,
        span: Span,
    ) -> Read<Vec<Face>> {
        self.check_size(body, span)?;
        let (closures, size) = (self.setup.boundaries.closures(), self.grid.size);
        let halves = |face: &Face| {
            let plane = if face.upper { size[face.axis] as f64 } else { 0.0 };
            let cosine = body.axis[face.axis].abs();
            closures[face.axis][usize::from(face.upper)] == Closure::Mirror
                && (body.centre[face.axis] - plane).abs() < 1e-6
                && (body.outline.is_round() || cosine == 0.0 || cosine == 1.0)
        };
        let faces = (0..self.grid.dimensions)
            .flat_map(|axis| [false, true].map(|upper| Face { axis, upper }));
        let mirrors: Vec<Face> = faces.filter(halves).collect();
        let is_image = |cell: Cell| {
            mirrors.iter().any(|it| {
                if it.upper { cell[it.axis] >= size[it.axis] as i64 } else { cell[it.axis] < 0 }
            })
        };
        let inside = body.inner_cells();
        let error = |what: String, help: &str| {
            Err(self.reader.error(
                span,
                format!("the object at {} {what}", self.place_of(body)),
                help,
            ))
        };
        if inside
            .iter()
            .any(|it| !is_image(it.0) && !self.geometry.is_fluid(self.grid.wrapped(it.0)))
        {
            let help =
                "move it; only a periodic face, or a mirror that halves it, may cut an object";
            return error("reaches into a solid or through a face of the domain".into(), help);
        }
        for other in others {
            if self.room().overlap((body, &inside), other) {
                let help = "move them apart, or let `Pack(..)` place them";
                return error(format!("overlaps the one at {}", self.place_of(other)), help);
            }
        }
        Ok(mirrors)
    }

    fn pack(&self, template: Body, pack: &Pack, taken: &[Body], span: Span) -> Read<Vec<Body>> {
        let mut packing = Packing::new(self.grid.size);
        (packing.periodic, packing.solids, packing.fixed) =
            (self.grid.periodic, self.geometry.voxels(), taken);
        (packing.turns, packing.seed) = (pack.turns, pack.seed);
        packing.gap = pack.gap.map_or(packing.gap, |gap| gap / self.grid.cell_size());
        self.check_size(&template, span)?;

        let (room, mut bodies, mut volume) = (self.geometry.nodes as f64, Vec::new(), 0.0);
        for factor in packing.radius_factors(pack.spread) {
            let mut body = template;
            body.radius *= factor;
            let is_enough = match pack.amount {
                Amount::Count(count) => bodies.len() == count,
                Amount::VolumeFraction(share) => volume + body.volume() / 2.0 > share * room,
            };
            if is_enough {
                break;
            }
            if bodies.len() == MAX_OBJECTS || volume > room {
                let message =
                    format!("the domain has no room for over {} of these", bodies.len() - 1);
                return Err(self.reader.error(span, message, "ask for fewer"));
            }
            volume += body.volume();
            bodies.push(body);
        }
        if pack.spread > 0.0 {
            let by_radius = |a: &&Body, b: &&Body| a.radius.total_cmp(&b.radius);
            let extremes = [bodies.iter().min_by(by_radius), bodies.iter().max_by(by_radius)];
            for body in extremes.into_iter().flatten() {
                self.check_size(body, span)?;
            }
        }
        if bodies.is_empty() && matches!(pack.amount, Amount::VolumeFraction(share) if share > 0.0)
        {
            self.reader.notice(
                NoticeKind::NoEffect,
                span,
                "this volume fraction is less than half an object",
                "none is placed",
            );
        }
        packing.place(&mut bodies).map_err(|error| {
            let message =
                format!("a volume fraction of {:.2} is out of reach: {error}", volume / room);
            self.reader.error(
                span,
                message,
                "ask for fewer, or a smaller `gap`, or use a finer grid",
            )
        })?;
        Ok(bodies)
    }

    /// Groups the bodies by id: each takes the one whose nearest holder is furthest away.
    fn share_ids(&self, bodies: Vec<Body>, ids: Option<usize>, span: Span) -> Vec<Vec<Body>> {
        const SAFE_GAP: f64 = 8.0;
        let Some(ids) = ids.filter(|&ids| ids < bodies.len()) else {
            return bodies.into_iter().map(|body| vec![body]).collect();
        };
        let (groups, narrowest) = self.room().group_apart(bodies, ids);
        if narrowest < SAFE_GAP {
            self.reader.notice(
                NoticeKind::DoubtfulInput,
                span,
                "neighbouring drops have the same id, and will merge",
                "allow more `ids`",
            );
        }
        groups
    }
}
