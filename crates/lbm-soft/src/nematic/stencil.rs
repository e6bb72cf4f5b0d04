//! Derivatives that reach through walls, and the values that walls hold for them.

use std::collections::BTreeMap;

use lbm_core::{Boundaries, Boundary, Lattice, Surface};
use lbm_kernel::{Cell, Domain, Entries, Expr, Field, Offset, Scheme, Stage, Tensor, Vector};

/// What a wall does to the director. A fixed one holds the order at its resting value.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Anchoring {
    /// It exerts no torque.
    Free,
    /// It fixes this angle from the x axis.
    Angle(f64),
    /// It fixes this angle from its own normal.
    FromNormal(f64),
}

/// What a value is taken to be on a wall.
#[derive(Clone, Copy)]
pub(super) enum OnWall {
    /// The value at the node.
    Level,
    /// The value in the solid cell.
    Given,
    /// The value in the solid cell, if the wall is anchored.
    Anchored,
}

/// The components of a vector field in the plane.
#[derive(Clone, Copy)]
pub(super) struct PlaneField(pub(super) [Field; 2]);

impl PlaneField {
    /// The components whose first indices are given: none for a vector.
    pub(super) fn new(scheme: &mut Scheme, name: &str, indices: &[usize]) -> Self {
        Self([0, 1].map(|last| scheme.component(name, &[indices, &[last]].concat())))
    }

    pub(super) fn here(self) -> Vector {
        Vector([self.0[0].here(), self.0[1].here(), Expr::zero()])
    }

    pub(super) fn set(self, stage: &mut Stage, value: Vector) {
        (0..2).for_each(|part| stage.set(self.0[part], value[part]));
    }
}

const FLUID: f64 = 1.0;
const ANCHORED: f64 = 2.0;

pub(super) struct WallStencil {
    lattice: Lattice,
    rows: usize,
    /// [`FLUID`], [`ANCHORED`] or 0 at each cell, if there are walls.
    kind: Option<Field>,
}

impl WallStencil {
    pub(super) fn new(scheme: &mut Scheme, lattice: Lattice, rows: usize, has_walls: bool) -> Self {
        let kind = has_walls.then(|| scheme.field("kind of cell"));
        if let Some(kind) = kind {
            let mut mark = Stage::bulk("mark the fluid");
            mark.set(kind, FLUID.into());
            scheme.at_start(mark);
        }
        Self { lattice, rows, kind }
    }

    /// The length of a link over that of its part before the wall.
    fn stretch(&self, [_, rows, _]: Offset) -> Expr {
        match rows {
            2 => 2.0 / (self.rows as f64 - Expr::position(1)),
            -2 => 2.0 / Expr::position(1),
            _ => 2.0.into(),
        }
    }

    /// The rise along a link. Through a wall it is linear.
    fn rise(&self, field: Field, on_wall: OnWall, link: usize) -> Expr {
        let offset = self.lattice.offsets()[link];
        let rise = field.at(offset) - field.here();
        let Some(kind) = self.kind.map(|kind| kind.at(offset)) else { return rise };
        let beyond = match on_wall {
            OnWall::Level => Expr::zero(),
            OnWall::Given => self.stretch(offset),
            OnWall::Anchored => self.stretch(offset) * kind / ANCHORED,
        };
        rise * kind.equals(FLUID).select(1.0, beyond)
    }

    pub(super) fn gradient(&self, field: Field, on_wall: OnWall) -> Vector {
        let term = |link: usize| {
            let weight = self.lattice.weight(link) / self.lattice.sound_speed_squared();
            Vector::from(self.lattice.velocity(link).map(|it| it * weight))
                * self.rise(field, on_wall, link)
        };
        self.lattice.links().skip(1).map(term).sum()
    }

    /// `[a][b]` is the derivative along a of component b.
    pub(super) fn gradients(&self, pair: PlaneField, on_wall: OnWall) -> Tensor {
        let [first, second] = pair.0.map(|field| self.gradient(field, on_wall));
        Tensor([first, second, Vector::zero()]).transposed()
    }

    pub(super) fn laplacian(&self, pair: PlaneField, on_wall: OnWall) -> Vector {
        let [first, second] = pair.0.map(|field| {
            let term = |link| self.rise(field, on_wall, link) * self.lattice.weight(link);
            self.lattice.links().skip(1).map(term).sum::<Expr>()
        });
        Vector([first, second, Expr::zero()]) * (2.0 / self.lattice.sound_speed_squared())
    }

    /// The stage that gives the solid cells of anchored walls their order. A cell that several walls
    /// share gets the mean.
    pub(super) fn anchor(
        &self,
        scheme: &mut Scheme,
        boundaries: &Boundaries,
        walls: &[(Surface, Anchoring)],
        (pairs, order): ([PlaneField; 2], f64),
    ) -> Option<Stage> {
        let mut walls = walls.to_vec();
        walls.retain(|&(_, anchoring)| anchoring != Anchoring::Free);
        if walls.is_empty() {
            return None;
        }
        let kind = self.kind?;
        let (boundaries, lattice) = (boundaries.clone(), self.lattice);
        let list = scheme.solid_list(2, move |domain| {
            let mut sums: BTreeMap<Cell, [f64; 3]> = BTreeMap::new();
            for &(surface, anchoring) in &walls {
                for (cell, link, [x, y, _]) in solid_cells(domain, &boundaries, lattice, surface) {
                    let angle = match anchoring {
                        Anchoring::FromNormal(turn) => y.atan2(x) + turn,
                        Anchoring::Angle(angle) => angle,
                        Anchoring::Free => continue,
                    };
                    let terms = [(2.0 * angle).cos(), (2.0 * angle).sin(), 1.0];
                    let sum = sums.entry(cell).or_default();
                    (0..3).for_each(|part| sum[part] += terms[part] * lattice.weight(link));
                }
            }
            let column = |part: usize| sums.values().map(|it| order * it[part] / it[2]).collect();
            Entries::new(sums.keys().copied().collect(), vec![column(0), column(1)])
        });
        let mut stage = Stage::over(list, "anchoring");
        stage.set(kind, ANCHORED.into());
        let held = Vector([list.column(0).value(), list.column(1).value(), Expr::zero()]);
        pairs.iter().for_each(|pair| pair.set(&mut stage, held));
        Some(stage)
    }

    /// The stages that give the cells beyond each sliding face its velocity.
    pub(super) fn slide(
        &self,
        scheme: &mut Scheme,
        boundaries: &Boundaries,
        u: PlaneField,
    ) -> Vec<Stage> {
        let mut stages = Vec::new();
        for (face, boundary) in boundaries.iter() {
            let Boundary::Velocity(velocity) = *boundary else { continue };
            let (all, lattice) = (boundaries.clone(), self.lattice);
            let list = scheme.solid_list(0, move |domain| {
                let found = solid_cells(domain, &all, lattice, Surface::Face(face));
                let mut cells: Vec<Cell> = found.into_iter().map(|(cell, ..)| cell).collect();
                cells.sort_unstable();
                cells.dedup();
                Entries::new(cells, Vec::new())
            });
            let mut back = [0.0; 3];
            back[face.axis] = -0.5 * f64::from(face.outward());
            let mut stage = Stage::over(list, "sliding wall");
            u.set(&mut stage, velocity.displaced(back));
            stages.push(stage);
        }
        stages
    }
}

/// The cell at the end of each link that a surface cuts, with that link and the surface's normal.
fn solid_cells(
    domain: &Domain,
    boundaries: &Boundaries,
    lattice: Lattice,
    surface: Surface,
) -> Vec<(Cell, usize, [f64; 3])> {
    let offsets = lattice.offsets();
    let reach = if lattice.is_hexagonal() { 2 } else { 1 };
    let nodes: Vec<Cell> = match surface {
        Surface::Face(face) => {
            let inwards = |cell, depth| Domain::neighbour(cell, face.inwards(depth));
            let first = domain.nodes_on(face);
            (0..reach).flat_map(|depth| first.iter().map(move |&it| inwards(it, depth))).collect()
        }
        _ => boundaries.cut_nodes(domain, &[surface], offsets).map(|(cell, _)| cell).collect(),
    };
    let beyond = |cell: Cell, link: usize| {
        let cut = boundaries.cut(domain, cell, offsets[link]).filter(|it| it.surface == surface)?;
        Some((domain.original(Domain::neighbour(cell, offsets[link])).0, link, cut.normal))
    };
    nodes
        .into_iter()
        .flat_map(|cell| lattice.links().filter_map(move |it| beyond(cell, it)))
        .collect()
}
