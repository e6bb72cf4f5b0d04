//! Conditions on the faces of the box. Each lies on the face itself, half a cell beyond the nodes.

mod developed;
mod face_list;
mod pressure;
mod velocity;

use std::collections::BTreeMap;

use lbm_kernel::{Closure, Expr, Face, Scheme, Stage, Vector};
pub use pressure::PressureRule;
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
pub struct Boundaries(BTreeMap<Face, Boundary>);

impl Boundaries {
    /// Sets the condition on one face.
    pub fn set(&mut self, face: Face, boundary: Boundary) {
        self.0.insert(face, boundary);
    }

    /// Makes both faces of an axis periodic.
    pub fn set_periodic(&mut self, axis: usize) {
        for upper in [false, true] {
            self.set(Face { axis, upper }, Boundary::Periodic);
        }
    }

    /// The closures of the domain on which these conditions work.
    pub fn closures(&self) -> [[Closure; 2]; 3] {
        let closure = |face| self.0.get(&face).map_or(Closure::Wall, Boundary::closure);
        [0, 1, 2].map(|axis| [false, true].map(|upper| closure(Face { axis, upper })))
    }

    /// The faces that are set, with their conditions.
    pub fn iter(&self) -> impl Iterator<Item = (Face, &Boundary)> {
        self.0.iter().map(|(&face, boundary)| (face, boundary))
    }

    /// Appends the stages that must precede a collision to the time step, and returns those that go
    /// between it and the streaming.
    pub fn rules(&self, scheme: &mut Scheme, flow: &Flow) -> Vec<Stage> {
        let mut after_collision = Vec::new();
        for (&face, boundary) in &self.0 {
            after_collision.push(match *boundary {
                Boundary::Wall | Boundary::Mirror | Boundary::Periodic => continue,
                Boundary::Velocity(velocity) => velocity::moving_face(scheme, flow, face, velocity),
                Boundary::Inflow(amount, profile) => {
                    velocity::inflow(scheme, flow, face, amount, profile)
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
