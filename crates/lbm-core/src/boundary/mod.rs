//! Conditions on the faces of the box. Each lies on the face itself, half a cell beyond the nodes.

mod cut_links;
mod developed;
mod face_list;
mod pressure;
mod round_duct;
mod surfaces;
mod velocity;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use cut_links::{CutLink, CutLinks, Rules};
use lbm_kernel::{Closure, Expr, Face, Scheme, Stage, Vector};
pub use pressure::PressureRule;
pub use surfaces::{Cut, Solids, Surface};
pub use velocity::{Inflow, Profile};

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
    has_curved_walls: bool,
}

impl Boundaries {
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

    /// The circumference at `y` cells from the lower face, or 1 if the box is not revolved.
    pub fn breadth(&self, y: f64) -> f64 {
        self.inner_radius.map_or(1.0, |inner| std::f64::consts::TAU * (y + inner).max(0.0))
    }

    /// Tells the solids apart, so that each may have conditions of its own.
    pub fn set_solids(&mut self, solids: Arc<dyn Solids>) {
        self.solids = Some(solids);
    }

    /// Puts the walls of solids where they truly lie, and not on the faces of their cells.
    pub fn curve_walls(&mut self) {
        self.has_curved_walls = true;
    }

    /// The velocity where a link meets a surface, given that of the node.
    pub fn velocity_on(&self, surface: Surface, link: &CutLink, node: Vector) -> Vector {
        let Surface::Face(face) = surface else { return Vector::zero() };
        match self.on(face) {
            Boundary::Wall => Vector::zero(),
            Boundary::Velocity(velocity) => velocity.displaced(link.half),
            _ => node,
        }
    }

    /// [`Self::rules`], and those of curved walls.
    pub fn all_rules(&self, scheme: &mut Scheme, flow: &Flow) -> Rules {
        let mut rules = Rules { after_collision: self.rules(scheme, flow), ..Rules::default() };
        let solids: Vec<Surface> = self.surfaces(0);
        if self.has_curved_walls && !solids.is_empty() {
            CutLinks::new(scheme, self, &flow.set, &solids).bounce_back(&mut rules);
        }
        rules
    }

    /// Makes both faces of an axis periodic.
    pub fn set_periodic(&mut self, axis: usize) {
        for upper in [false, true] {
            self.set(Face { axis, upper }, Boundary::Periodic);
        }
    }

    /// The closures of the domain on which these conditions work.
    pub fn closures(&self) -> [[Closure; 2]; 3] {
        let closure = |face| self.on(face).closure();
        [0, 1, 2].map(|axis| [false, true].map(|upper| closure(Face { axis, upper })))
    }

    /// The faces that are set, with their conditions.
    pub fn iter(&self) -> impl Iterator<Item = (Face, &Boundary)> {
        self.faces.iter().map(|(&face, boundary)| (face, boundary))
    }

    /// Appends the stages that must precede a collision to the time step, and returns those that go
    /// between it and the streaming.
    pub fn rules(&self, scheme: &mut Scheme, flow: &Flow) -> Vec<Stage> {
        let mut after_collision = Vec::new();
        for (&face, boundary) in &self.faces {
            after_collision.push(match *boundary {
                Boundary::Wall | Boundary::Mirror | Boundary::Periodic => continue,
                Boundary::Velocity(velocity) => velocity::moving_face(scheme, flow, face, velocity),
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
