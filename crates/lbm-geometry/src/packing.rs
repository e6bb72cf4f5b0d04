//! Packs bodies into a box: drops them at random, then pushes and turns them until none touch.

use std::array::from_fn;
use std::f64::consts::TAU;

use crate::error::MAX_ROUNDS;
use crate::random::SplitMix64;
use crate::vector::{Coordinates, add, cross, dot, norm, unit};
use crate::voxels::dimensions;
use crate::{Body, GeometryError, Voxels};

/// A recipe for placing bodies. Lengths are in cells, and a size with one slice is two-dimensional.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Packing<'a> {
    /// The cells along x, y and z.
    pub size: [usize; 3],
    /// The axes along which the box repeats. The other faces are walls.
    pub periodic: [bool; 3],
    /// The solids to keep clear of.
    pub solids: Option<&'a Voxels>,
    /// The bodies that are there already.
    pub fixed: &'a [Body],
    /// The least distance between surfaces.
    pub gap: f64,
    /// Whether the bodies get random directions, or keep their own.
    pub turns: bool,
    /// Selects one of the many packings that fit the recipe.
    pub seed: u64,
}

/// A body as a rigid clump of balls.
struct Clump {
    centre: Coordinates,
    /// Its own x, y and z.
    frame: [Coordinates; 3],
    beads: Vec<(Coordinates, f64)>,
    /// The last shift and turn.
    motion: [Coordinates; 2],
}

struct Bead {
    at: Coordinates,
    radius: f64,
    /// The clump, unless it is fixed.
    owner: Option<usize>,
}

/// The frame with the given z whose x is nearest to `x`.
fn frame(x: Coordinates, z: Coordinates) -> [Coordinates; 3] {
    let (y, z) = (unit(cross(z, x)), unit(z));
    [cross(y, z), y, z]
}

impl Clump {
    fn new(body: &Body) -> Self {
        let across = if body.axis[0].abs() < 0.9 { [1.0, 0.0, 0.0] } else { [0.0, 1.0, 0.0] };
        let (frame, motion) = (frame(across, body.axis), [[0.0; 3]; 2]);
        Self { centre: body.centre, frame, beads: body.beads(), motion }
    }

    fn placed(&self, owner: Option<usize>) -> impl Iterator<Item = Bead> {
        self.beads.iter().map(move |&(own, radius)| {
            let at = (0..3).fold(self.centre, |at, axis| add(at, self.frame[axis], own[axis]));
            Bead { at, radius, owner }
        })
    }
}

/// Beads sorted into boxes at least `width` wide.
struct Bins {
    counts: [i64; 3],
    size: [usize; 3],
    contents: Vec<Vec<Bead>>,
}

impl Bins {
    fn new(size: [usize; 3], width: f64, beads: impl Iterator<Item = Bead>) -> Self {
        let counts = size.map(|cells| ((cells as f64 / width) as i64).max(1));
        let contents = (0..counts.iter().product()).map(|_| Vec::new()).collect();
        let mut bins = Self { counts, size, contents };
        for bead in beads {
            let index = bins.index(bead.at, [0; 3]);
            bins.contents[index].push(bead);
        }
        bins
    }

    fn index(&self, at: Coordinates, step: [i64; 3]) -> usize {
        let along = |axis: usize| {
            let own = (at[axis] / self.size[axis] as f64 * self.counts[axis] as f64).floor();
            (own as i64).saturating_add(step[axis]).rem_euclid(self.counts[axis])
        };
        (along(0) + self.counts[0] * (along(1) + self.counts[1] * along(2))) as usize
    }

    fn around(&self, at: Coordinates) -> impl Iterator<Item = &Bead> {
        let [x, y, z] = self.counts.map(|count| count.min(3));
        let step = move |index: i64| [index % x - 1, index / x % y - 1, index / (x * y) - 1];
        (0..x * y * z).flat_map(move |index| &self.contents[self.index(at, step(index))])
    }
}

impl<'a> Packing<'a> {
    /// An empty box with walls, a gap of 2 and seed 0.
    pub fn new(size: [usize; 3]) -> Self {
        Self {
            size,
            periodic: [false; 3],
            solids: None,
            fixed: &[],
            gap: 2.0,
            turns: true,
            seed: 0,
        }
    }

    /// Factors for radii: log-normal with mean 1 and the relative deviation `spread`, cut off at two
    /// deviations.
    pub fn radius_factors(&self, spread: f64) -> impl Iterator<Item = f64> + use<> {
        let (mut random, width) = (SplitMix64(!self.seed), spread.mul_add(spread, 1.0).ln().sqrt());
        let normal =
            move || (-2.0 * random.fraction().ln()).sqrt() * (TAU * random.fraction()).cos();
        let kept = std::iter::repeat_with(normal).filter(|it| it.abs() <= 2.0);
        kept.map(move |it| (width * (it - width / 2.0)).exp())
    }

    /// Gives each body a centre and, if they turn, an axis.
    pub fn place(&self, bodies: &mut [Body]) -> Result<(), GeometryError> {
        if self.sample_jams(bodies) {
            return Err(GeometryError::Crowded(bodies.len()));
        }
        self.push_apart(bodies)
    }

    /// Whether a few of many bodies jam with more room each, and no walls or solids. Then all would,
    /// which takes far longer to find out.
    fn sample_jams(&self, bodies: &[Body]) -> bool {
        const SAMPLE: usize = 256;
        /// Several times the scatter of the density at which such a sample jams.
        const MORE_ROOM: f64 = 1.04;
        if bodies.len() < 4 * SAMPLE {
            return false;
        }
        let mut sample: Vec<Body> = bodies.iter().step_by(bodies.len() / SAMPLE).copied().collect();
        let volume = |bodies: &[Body]| bodies.iter().map(Body::volume).sum::<f64>();
        let room = self.solids.map_or(self.size.iter().product(), Voxels::pore_count) as f64;
        let room = MORE_ROOM * room * volume(&sample) / volume(bodies);
        let (axes, mut size) = (self.axes().end, [1; 3]);
        size[1..axes].fill(room.powf(1.0 / axes as f64) as usize);
        size[0] = (room / (size[1] * size[2]) as f64).ceil() as usize;
        let alone = Packing { size, periodic: [true; 3], solids: None, fixed: &[], ..*self };
        room < volume(&sample) || alone.push_apart(&mut sample).is_err()
    }

    fn push_apart(&self, bodies: &mut [Body]) -> Result<(), GeometryError> {
        /// The rounds in which the overlap must fall by a twentieth.
        const PATIENCE: usize = 60;
        const FEW: usize = 12;
        let mut random = SplitMix64(self.seed);
        let mut clumps: Vec<Clump> = bodies.iter().map(|it| self.drop(it, &mut random)).collect();
        let fixed: Vec<Clump> = self.fixed.iter().map(Clump::new).collect();
        let radii = clumps.iter().chain(&fixed).flat_map(|it| &it.beads).map(|&(_, radius)| radius);
        let width = 2.0 * radii.fold(0.5, f64::max) + self.gap + 1.0;
        let obstacles = fixed.iter().flat_map(|it| it.placed(None)).chain(self.solid_surface());
        let (obstacles, mut earlier) = (Bins::new(self.size, width, obstacles), f64::INFINITY);
        for round in 0..MAX_ROUNDS {
            let beads = clumps.iter().enumerate().flat_map(|(index, it)| it.placed(Some(index)));
            let (moving, mut overlaps) = (Bins::new(self.size, width, beads), Vec::new());
            for (index, (clump, body)) in clumps.iter_mut().zip(&mut *bodies).enumerate() {
                (body.centre, body.axis) = (clump.centre, clump.frame[2]);
                let is_buried = self.is_in_solid(clump.centre);
                overlaps
                    .push(self.push(clump, index, [&moving, &obstacles]) + f64::from(is_buried));
                if is_buried {
                    *clump = self.drop(body, &mut random);
                }
            }
            let overlap: f64 = overlaps.iter().sum();
            if overlap == 0.0 {
                return Ok(());
            }
            if round % PATIENCE == 0 && overlap > 0.95 * std::mem::replace(&mut earlier, overlap) {
                // A few bodies may be caught in pockets. If most are, the whole is jammed.
                let stuck: Vec<usize> =
                    (0..bodies.len()).filter(|&it| overlaps[it] > 0.0).collect();
                if stuck.len() > FEW.max(bodies.len() / 2) {
                    break;
                }
                let worst = overlaps.iter().copied().fold(0.0, f64::max);
                for index in stuck.into_iter().filter(|&it| overlaps[it] > 0.9 * worst) {
                    clumps[index] = self.drop(&bodies[index], &mut random);
                }
                earlier = f64::INFINITY;
            }
        }
        Err(GeometryError::Crowded(bodies.len()))
    }

    fn axes(&self) -> std::ops::Range<usize> {
        0..dimensions(self.size)
    }

    fn is_in_solid(&self, at: Coordinates) -> bool {
        let cell = from_fn(|axis| (at[axis] as usize).min(self.size[axis] - 1));
        self.solids.is_some_and(|solids| !solids.is_pore(cell))
    }

    fn drop(&self, body: &Body, random: &mut SplitMix64) -> Clump {
        const MAX_TRIES: usize = 1000;
        let mut body = *body;
        for _ in 0..MAX_TRIES {
            self.axes().for_each(|it| body.centre[it] = random.fraction() * self.size[it] as f64);
            if !self.is_in_solid(body.centre) {
                break;
            }
        }
        if self.turns && !body.outline.is_round() {
            let (z, (sine, cosine)) =
                (2.0 * random.fraction() - 1.0, (TAU * random.fraction()).sin_cos());
            body.axis = [(1.0 - z * z).sqrt() * cosine, (1.0 - z * z).sqrt() * sine, z];
        }
        Clump::new(&body)
    }

    /// A bead for each solid cell that has a face on a pore.
    fn solid_surface(&self) -> impl Iterator<Item = Bead> {
        let [nx, ny, nz] = self.size;
        let on_surface = move |solids: &Voxels, cell: [usize; 3]| {
            let beside = |axis: usize, step: usize| {
                solids
                    .is_pore(from_fn(|a| (cell[a] + step * usize::from(a == axis)) % self.size[a]))
            };
            !solids.is_pore(cell)
                && self.axes().any(|it| beside(it, 1) || beside(it, self.size[it] - 1))
        };
        let cells = (0..self.solids.map_or(0, |_| nx * ny * nz))
            .map(move |it| [it % nx, it / nx % ny, it / (nx * ny)]);
        cells.filter(move |&cell| self.solids.is_some_and(|it| on_surface(it, cell))).map(|cell| {
            let at =
                from_fn(|axis| if axis < self.axes().end { cell[axis] as f64 + 0.5 } else { 0.0 });
            Bead { at, radius: 0.5, owner: None }
        })
    }

    /// Moves a clump away from what it overlaps, and gives the sum of the overlaps.
    fn push(&self, clump: &mut Clump, index: usize, bins: [&Bins; 2]) -> f64 {
        /// Pushes aim this far beyond the gap, so that they end.
        const MARGIN: f64 = 0.1;
        const MOMENTUM_KEPT: f64 = 0.8;
        let (mut force, mut torque, mut contacts, mut overlap) = ([0.0; 3], [0.0; 3], 0.0, 0.0);
        let mut lever = 0.0_f64;
        for bead in clump.placed(Some(index)) {
            let arm = add(bead.at, clump.centre, -1.0);
            lever = lever.max(dot(arm, arm));
            let mut touch = |direction: Coordinates, depth: f64| {
                if depth + MARGIN > 0.0 {
                    force = add(force, direction, depth + MARGIN);
                    torque = add(torque, cross(arm, direction), depth + MARGIN);
                    (contacts, overlap) = (contacts + 1.0, overlap + depth.max(0.0));
                }
            };
            for axis in self.axes().filter(|&axis| !self.periodic[axis]) {
                let (inwards, room) = (from_fn(|a| f64::from(a == axis)), bead.radius + self.gap);
                touch(inwards, room - bead.at[axis]);
                touch(inwards.map(|it| -it), room + bead.at[axis] - self.size[axis] as f64);
            }
            let others = bins.iter().flat_map(|it| it.around(bead.at));
            for other in others.filter(|it| it.owner != bead.owner) {
                let mut apart = add(bead.at, other.at, -1.0);
                for axis in (0..3).filter(|&axis| self.periodic[axis]) {
                    let length = self.size[axis] as f64;
                    if apart[axis].abs() > length / 2.0 {
                        apart[axis] -= length * (apart[axis] / length).round();
                    }
                }
                let distance = norm(apart).max(1e-9);
                touch(
                    apart.map(|it| it / distance),
                    bead.radius + other.radius + self.gap - distance,
                );
            }
        }
        let (step, turn) =
            (0.5 / f64::max(contacts, 1.0), if self.turns { 1.0 / lever.max(1.0) } else { 0.0 });
        let [shift, spin] = clump.motion.map(|it| it.map(|part| part * MOMENTUM_KEPT));
        clump.motion = [add(shift, force, step), add(spin, torque, step * turn)];
        clump.centre = add(clump.centre, clump.motion[0], 1.0);
        let [x, _, z] = clump.frame.map(|it| add(it, cross(clump.motion[1], it), 1.0));
        clump.frame = frame(x, z);
        for axis in (0..3).filter(|&axis| self.periodic[axis]) {
            clump.centre[axis] = clump.centre[axis].rem_euclid(self.size[axis] as f64);
        }
        overlap
    }
}

#[cfg(test)]
mod tests;
