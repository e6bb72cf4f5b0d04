//! Conditions on the faces of the box. Each lies on the face itself, half a cell beyond the nodes.

mod absorbing;
mod curved;
mod cut_links;
mod developed;
mod face_list;
mod friction;
mod from_behind;
mod on_nodes;
mod on_solids;
mod pressure;
mod round_duct;
mod surfaces;
mod velocity;
mod wall_factors;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use cut_links::{CutLink, CutLinks, Rules};
use lbm_kernel::{Closure, Expr, Face, PopulationSet, Scheme, Stage, Vector};
pub use on_nodes::NodeRule;
pub use on_solids::Walls;
pub use pressure::PressureRule;
pub use surfaces::{Cut, Solids, Surface};
pub use velocity::{Inflow, Profile};
pub use wall_factors::{WallFactor, WallPacking};

use crate::Flow;

/// The condition on one face. Expressions may be formulas of position and time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Boundary {
    /// A wall at rest.
    Wall,
    /// A free-slip wall, which is also a plane of symmetry.
    Mirror,
    /// The flow continues at the opposite face.
    Periodic,
    /// A given velocity: a moving wall, or an inlet if it has a normal part.
    Velocity(Vector),
    /// A given amount of fluid enters at right angles.
    Inflow(Inflow, Profile),
    /// A given pressure; fluid may leave or enter.
    Pressure(Expr, PressureRule),
}

impl Boundary {
    fn closure(&self) -> Closure {
        match self {
            Self::Periodic => Closure::Periodic,
            Self::Mirror | Self::Pressure(_, PressureRule::Extrapolation) => Closure::Mirror,
            _ => Closure::Wall,
        }
    }
}

/// The conditions on all faces. A face that is not set is a wall at rest.
#[derive(Clone, Debug, Default)]
pub struct Boundaries {
    faces: BTreeMap<Face, Boundary>,
    /// The radius of the lower y face, if the box is revolved about the x axis.
    inner_radius: Option<f64>,
    solids: Option<Arc<dyn Solids>>,
    /// The cells of the box, once it has solids.
    size: [usize; 3],
    /// The solids that are not walls at rest. The list of each holds a copy of these conditions.
    on_solids: Arc<BTreeMap<usize, Boundary>>,
    walls: Walls,
    /// The faces whose condition holds on their nodes.
    node_rules: BTreeMap<Face, NodeRule>,
    /// The faces with an absorbing layer, and its thickness.
    layers: BTreeMap<Face, f64>,
    /// The mirrors that resist the fluid, with their factors of friction.
    frictions: BTreeMap<Face, f64>,
    is_half_lattice: bool,
    seals_diagonals: bool,
    damps_moving_walls: bool,
}

impl Boundaries {
    /// Gives a surface that holds a pressure another one.
    pub(crate) fn replace_pressure(&mut self, surface: Surface, pressure: Expr) {
        let boundary = match surface {
            Surface::Face(face) => self.faces.get_mut(&face),
            Surface::Solid(solid) => Arc::make_mut(&mut self.on_solids).get_mut(&solid),
        };
        if let Some(Boundary::Pressure(own, _)) = boundary {
            *own = pressure;
        }
    }

    /// Sets the condition on one face.
    pub fn set(&mut self, face: Face, boundary: Boundary) {
        self.faces.insert(face, boundary);
    }

    /// The condition on one face.
    pub fn on(&self, face: Face) -> &Boundary {
        self.faces.get(&face).unwrap_or(&Boundary::Wall)
    }

    /// Makes y a radius, which starts from `inner_radius`. From 0, the lower face is the axis; from
    /// −½, the first row of nodes is.
    pub fn revolve(&mut self, inner_radius: f64) {
        self.inner_radius = Some(inner_radius);
        if inner_radius <= 0.0 {
            self.set(Face { axis: 1, upper: false }, Boundary::Mirror);
        }
    }

    /// The radius of the lower y face, if the box is revolved.
    pub fn inner_radius(&self) -> Option<f64> {
        self.inner_radius
    }

    /// The radius of the node, if the box is revolved.
    pub fn radius(&self) -> Option<Expr> {
        self.inner_radius.map(|inner| Expr::position(1) + inner)
    }

    /// Says that only every other cell has a node, as on D3Q13.
    pub fn set_half_lattice(&mut self) {
        self.is_half_lattice = true;
    }

    /// Says that the domain has [sealed diagonals](lbm_kernel::Domain::with_sealed_diagonals).
    pub fn seal_diagonals(&mut self) {
        self.seals_diagonals = true;
    }

    /// Whether the domain has sealed diagonals. A model that carries something along links without
    /// populations must then stop it there.
    pub fn seals_diagonals(&self) -> bool {
        self.seals_diagonals
    }

    /// An older name of [`Self::set_half_lattice`].
    pub fn thin(&mut self) {
        self.set_half_lattice();
    }

    /// An older name of [`Self::ring_volume`].
    pub fn breadth(&self, y: f64) -> f64 {
        self.ring_volume(y)
    }

    /// The volume that a node stands for, `y` cells from the lower face: 2πr if the box is revolved,
    /// 2 on a half lattice, and otherwise 1.
    pub fn ring_volume(&self, y: f64) -> f64 {
        self.inner_radius.map_or(1.0 + f64::from(self.is_half_lattice), |inner| {
            std::f64::consts::TAU * (y + inner).max(0.0)
        })
    }

    /// Tells the solids apart, so that each may have conditions of its own.
    pub fn set_solids(&mut self, solids: Arc<dyn Solids>, size: [usize; 3]) {
        (self.solids, self.size) = (Some(solids), size);
    }

    /// Chooses how walls return populations.
    pub fn set_walls(&mut self, walls: Walls) {
        self.walls = walls;
    }

    /// Makes surfaces with a given velocity return the mean of two steps. Plain bounce-back from a moving
    /// wall feeds modes that change sign at each step, which a low viscosity does not damp.
    pub fn damp_moving_walls(&mut self) {
        self.damps_moving_walls = true;
    }

    /// Whether the walls of solids lie where they truly are, and not on the faces of cells.
    fn has_true_walls(&self) -> bool {
        matches!(self.walls, Walls::Interpolated | Walls::Curved | Walls::Yu | Walls::Guo)
    }

    /// Whether there are solids, and their walls are [`Walls::Curved`].
    pub fn has_curved_walls(&self) -> bool {
        self.walls == Walls::Curved && self.solids.is_some()
    }

    /// Makes a solid move along itself, or lets fluid pass it.
    pub fn set_on_solid(&mut self, solid: usize, boundary: Boundary) {
        Arc::make_mut(&mut self.on_solids).insert(solid, boundary);
    }

    /// The solids that are not walls at rest, by their numbers, with their conditions.
    pub fn on_solids(&self) -> impl Iterator<Item = (usize, &Boundary)> {
        self.on_solids.iter().map(|(&solid, boundary)| (solid, boundary))
    }

    /// Puts the condition of a face on its nodes.
    pub fn set_node_rule(&mut self, face: Face, rule: NodeRule) {
        self.node_rules.insert(face, rule);
    }

    /// Whether the condition of a face holds on its nodes.
    pub fn has_node_rule(&self, face: Face) -> bool {
        self.node_rules.contains_key(&face)
    }

    /// Damps sound and eddies within so many cells of a face.
    pub fn absorb(&mut self, face: Face, thickness: f64) {
        self.layers.insert(face, thickness);
    }

    /// Whether a surface is a wall, at rest or sliding.
    pub fn is_wall(&self, surface: Surface) -> bool {
        match surface {
            Surface::Face(face) => match self.on(face) {
                Boundary::Velocity(velocity) => velocity[face.axis].is_zero(),
                other => matches!(other, Boundary::Wall),
            },
            Surface::Solid(solid) => {
                matches!(self.on_solids.get(&solid), None | Some(Boundary::Velocity(_)))
            }
        }
    }

    fn closure(&self, face: Face) -> Closure {
        if self.node_rules.contains_key(&face) { Closure::Wall } else { self.on(face).closure() }
    }

    /// The velocity where a link meets a surface, given that of the node.
    pub fn velocity_on(&self, surface: Surface, link: &CutLink, node: Vector) -> Vector {
        let condition = match surface {
            Surface::Face(face) => self.on(face),
            Surface::Solid(solid) => self.on_solids.get(&solid).unwrap_or(&Boundary::Wall),
        };
        match condition {
            Boundary::Wall => Vector::zero(),
            Boundary::Velocity(velocity) => velocity.displaced(link.half),
            _ => node,
        }
    }

    /// The rules of the faces, the solids and the absorbing layers for a flow. Every model gets its
    /// boundaries here.
    pub fn all_rules(&self, scheme: &mut Scheme, flow: &Flow) -> Rules {
        let mut rules =
            Rules { after_collision: self.face_rules(scheme, flow), ..Rules::default() };
        self.add_solids(scheme, flow, &mut rules);
        let faces = self.iter().filter(|it| !self.has_node_rule(it.0));
        let surfaces = faces.map(|(face, it)| (Surface::Face(face), it));
        for (surface, boundary) in
            surfaces.chain(self.on_solids().map(|(solid, it)| (Surface::Solid(solid), it)))
        {
            if self.damps_moving_walls && matches!(boundary, Boundary::Velocity(_)) {
                CutLinks::new(scheme, self, &flow.set, &[surface]).average(&mut rules);
            }
        }
        for (&face, &rule) in &self.node_rules {
            rule.add(scheme, self, (flow, face), &mut rules);
        }
        for (&face, &thickness) in &self.layers {
            absorbing::add(scheme, flow, (face, thickness), &mut rules);
        }
        rules
    }

    /// The stages for after the collision that give another set its `share` of what sliding faces give.
    pub fn sliding_rules(
        &self,
        scheme: &mut Scheme,
        flow: &Flow,
        set: &PopulationSet,
        share: Expr,
    ) -> Vec<Stage> {
        let own = Flow { set: set.clone(), ..flow.clone() };
        let rule = |(face, boundary): (Face, &Boundary)| match *boundary {
            Boundary::Velocity(velocity) => {
                Some(velocity::moving_face(scheme, self, &own, face, velocity * share))
            }
            _ => None,
        };
        self.iter().filter_map(rule).collect()
    }

    /// Makes both faces of an axis periodic.
    pub fn set_periodic(&mut self, axis: usize) {
        for upper in [false, true] {
            self.set(Face { axis, upper }, Boundary::Periodic);
        }
    }

    /// The closures of the domain on which these conditions work.
    pub fn closures(&self) -> [[Closure; 2]; 3] {
        [0, 1, 2].map(|axis| [false, true].map(|upper| self.closure(Face { axis, upper })))
    }

    /// The faces that are set, with their conditions.
    pub fn iter(&self) -> impl Iterator<Item = (Face, &Boundary)> {
        self.faces.iter().map(|(&face, boundary)| (face, boundary))
    }

    /// The part of [`Self::all_rules`] that faces make, for programs that were written before that.
    #[doc(hidden)]
    pub fn rules(&self, scheme: &mut Scheme, flow: &Flow) -> Vec<Stage> {
        self.face_rules(scheme, flow)
    }

    /// Appends the stages that must precede a collision to the time step, and returns those that go
    /// between it and the streaming.
    fn face_rules(&self, scheme: &mut Scheme, flow: &Flow) -> Vec<Stage> {
        let mut after_collision = Vec::new();
        for (&face, boundary) in self.faces.iter().filter(|(face, _)| !self.has_node_rule(**face)) {
            after_collision.push(match *boundary {
                Boundary::Wall | Boundary::Mirror | Boundary::Periodic => continue,
                Boundary::Velocity(velocity) => {
                    velocity::moving_face(scheme, self, flow, face, velocity)
                }
                Boundary::Inflow(amount, profile) => {
                    velocity::inflow(scheme, self, flow, face, amount, profile)
                }
                Boundary::Pressure(pressure, rule) => rule.build(scheme, flow, face, pressure),
            });
        }
        after_collision
    }
}

/// A factor that rises smoothly from 0 to 1 over the first steps. A sudden start would fill the
/// box with sound.
pub fn ramp(steps: f64) -> Expr {
    if steps <= 0.0 {
        return 1.0.into();
    }
    let progress = ((Expr::time() + 0.5) / steps).min(1.0);
    (1.0 - (progress * std::f64::consts::PI).cos()) / 2.0
}
