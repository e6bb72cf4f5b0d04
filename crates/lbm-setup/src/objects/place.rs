//! Turns the entries of `objects` into bodies on the grid, and checks that they fit there.

use std::collections::HashSet;
use std::sync::Arc;

use lbm_case::{Read, Reader, Span};
use lbm_geometry::{Body, Bounds, BoundsIndex, Form, Packing, Room, Shape};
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
    /// Its shape, if its body is only the ball of its volume.
    pub(crate) form: Option<Arc<Form>>,
    /// The planes of symmetry that cut it in half.
    pub mirrors: Vec<Face>,
}

impl Object {
    /// Its pieces less its holes, at the start.
    pub fn euler_number(&self) -> f64 {
        self.form.as_ref().map_or(1.0, |it| it.euler_number() as f64)
    }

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
    // Forms are held against all single bodies, and packs fill the room that is left.
    let mut ordered: Vec<_> = entries.iter().enumerate().collect();
    ordered.sort_by_key(|it| match it.1.placement {
        Placement::Form(..) => 1,
        Placement::Pack(..) => 2,
        _ => 0,
    });
    for (index, Entry { span, name, placement, .. }) in ordered {
        let object = |bodies| Object {
            entry: index,
            name: name.clone(),
            bodies,
            region: None,
            form: None,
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
            Placement::Form(ball, form) => {
                let ball = placer.in_cells(ball);
                let Ok(mirrors) = placer.check_form((&ball, form), &objects, *span) else {
                    continue;
                };
                let reach = form.inner_cells().map(|cell| {
                    (0..3).map(|a| cell[a] as f64 + 0.5 - ball.centre[a]).fold(0.0, f64::hypot)
                });
                let mut around = ball;
                around.radius = reach.fold(0.0, f64::max) + 1.0;
                taken.push(around);
                objects.push(Object { mirrors, form: Some(form.clone()), ..object(vec![ball]) });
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
            Some(axis) => self.refuse_length(axis, span),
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
        let is_halved = |axis: usize, plane: i64| {
            let cosine = body.axis[axis].abs();
            (body.centre[axis] - plane as f64).abs() < 1e-6
                && (body.outline.is_round() || cosine == 0.0 || cosine == 1.0)
        };
        let inside = body.inner_cells();
        let mirrors = self.check_cells(body, inside.iter().map(|it| it.0), &is_halved, span)?;
        for other in others {
            if self.room().overlap((body, &inside), other) {
                return self.refuse_overlap([body, other], span);
            }
        }
        Ok(mirrors)
    }

    /// The same for an object with a `shape`.
    fn check_form(
        &self,
        (ball, form): (&Body, &Form),
        others: &[Object],
        span: Span,
    ) -> Read<Vec<Face>> {
        self.check_size(ball, span)?;
        let [first, end] = form.corners();
        let is_too_long =
            |&a: &usize| self.grid.periodic[a] && end[a] - first[a] + 2 > self.grid.size[a] as i64;
        if let Some(axis) = (0..3).find(is_too_long) {
            return self.refuse_length(axis, span);
        }
        let is_halved = |axis: usize, plane: i64| form.is_symmetric(axis, plane);
        let mirrors = self.check_cells(ball, form.inner_cells(), &is_halved, span)?;
        let own: HashSet<Cell> = form.inner_cells().map(|it| self.grid.wrapped(it)).collect();
        let is_own = |cell: Cell| own.contains(&self.grid.wrapped(cell));
        for other in others {
            let overlaps = |body: &&Body| match &other.form {
                Some(form) => form.inner_cells().any(is_own),
                None => body.inner_cells().iter().any(|it| is_own(it.0)),
            };
            if let Some(body) = other.bodies.iter().find(overlaps) {
                return self.refuse_overlap([ball, body], span);
            }
        }
        Ok(mirrors)
    }

    fn refuse_length<T>(&self, axis: usize, span: Span) -> Read<T> {
        let message = format!("this object does not fit in the domain along {}", AXES[axis]);
        Err(self.reader.error(span, message, "make the domain larger"))
    }

    fn refuse_overlap<T>(&self, pair: [&Body; 2], span: Span) -> Read<T> {
        let [one, other] = pair.map(|it| self.place_of(it));
        let message = format!("the object at {one} overlaps the one at {other}");
        Err(self.reader.error(span, message, "move them apart, or let `Pack(..)` place them"))
    }

    /// Gives the mirrors that halve an object. Its other inner cells must be fluid.
    fn check_cells(
        &self,
        body: &Body,
        mut inside: impl Iterator<Item = Cell>,
        is_halved: &dyn Fn(usize, i64) -> bool,
        span: Span,
    ) -> Read<Vec<Face>> {
        let (closures, size) = (self.setup.boundaries.closures(), self.grid.size);
        let halves = |face: &Face| {
            closures[face.axis][usize::from(face.upper)] == Closure::Mirror
                && is_halved(face.axis, if face.upper { size[face.axis] as i64 } else { 0 })
        };
        let faces = (0..self.grid.dimensions)
            .flat_map(|axis| [false, true].map(|upper| Face { axis, upper }));
        let mirrors: Vec<Face> = faces.filter(halves).collect();
        let is_image = |cell: Cell| {
            mirrors.iter().any(|it| {
                if it.upper { cell[it.axis] >= size[it.axis] as i64 } else { cell[it.axis] < 0 }
            })
        };
        if inside.any(|it| !is_image(it) && !self.geometry.is_fluid(self.grid.wrapped(it))) {
            let message = format!(
                "the object at {} reaches into a solid or through a face of the domain",
                self.place_of(body)
            );
            let help =
                "move it; only a periodic face, or a mirror that halves it, may cut an object";
            return Err(self.reader.error(span, message, help));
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
