//! Zhou's revised scheme (Wang 2015, eqs. 3.56-3.62 and 3.99). The viscous terms in 1/r come from the
//! node's own stress, and the sources are integrated along the link by the trapezoid rule.

use lbm_core::{Collision, Equilibrium, Flow, Moments, Populations, RevolvedFlow};
use lbm_kernel::{Expr, Vector};

use crate::LATTICE;
use crate::node::{Collided, Motion, Node, outwards, radial, spread};

/// The state includes half a step of sources that depend on it. Two rounds solve for it to
/// (u_r/2r)². `swirl_sum` is that of the swirl's populations.
pub(crate) fn motion(node: &Node, f: &Populations, swirl_sum: Expr) -> Motion {
    let Node { equilibrium, curvature, viscosity, .. } = *node;
    let (mass, convection) = (equilibrium.inertia(f.sum()), equilibrium.convection());
    let momentum = f.first_moment() + node.acceleration * (mass * 0.5);
    let friction = viscosity * curvature.squared();
    let swirl_friction = (friction + node.viscosity_slope * curvature) * 0.5;
    let density = |spreading: Expr| match equilibrium {
        Equilibrium::Compressible => mass / (1.0 + spreading),
        _ => mass,
    };
    // What turns momentum into velocity, with the half steps of −ρ u u_r/r and of a friction. To first
    // order in the former, no division has to wait for the populations.
    let mobility = |spreading: Expr, friction: Expr| match equilibrium {
        Equilibrium::Compressible => 1.0 / (mass + density(spreading) * friction),
        _ => (1.0 - spreading * (convection / (1.0 + friction))) * (1.0 / (1.0 + friction)),
    };
    let swirl = |spreading: Expr| {
        swirl_sum / (density(spreading) * (1.0 + swirl_friction + spreading * (2.0 * convection)))
    };
    let (mut outward, mut spreading) = (Expr::zero(), Expr::zero());
    for _ in 0..2 {
        let centrifugal = density(spreading) * swirl(spreading).squared() * curvature * convection;
        outward = (momentum[1] + centrifugal * 0.5) * mobility(spreading, friction);
        spreading = outward * (curvature * 0.5);
    }
    let velocity = Vector([momentum[0] * mobility(spreading, Expr::zero()), outward, Expr::zero()]);
    let excess_density = f.sum() - density(spreading) * spreading;
    Motion { state: Moments::new(excess_density, velocity), swirl: swirl(spreading) }
}

/// The sources of mass and of momentum.
fn sources(node: &Node, Motion { state, swirl }: Motion, mass: Expr) -> (Expr, Vector) {
    let (density, convection) = (node.inertia(state), node.equilibrium.convection());
    let gain = -density * state.velocity[1] * node.curvature;
    let outward =
        (density * swirl.squared() * convection + 2.0 * node.viscosity * gain) * node.curvature;
    (gain, node.acceleration * mass + state.velocity * (gain * convection) + radial(outward))
}

pub(crate) fn start(node: &Node, flow: &Flow, motion: Motion) -> Populations {
    let (gain, force) = sources(node, motion, node.inertia(motion.state));
    flow.starting_populations(motion.state, force, node.tau()) - spread(gain * 0.5, Vector::zero())
}

pub(crate) fn collide(
    node: &Node,
    collision: Collision,
    f: &Populations,
    motion: Motion,
) -> Collided {
    let (Node { equilibrium, .. }, state, tau) = (*node, motion.state, node.tau());
    let (gain, force) = sources(node, motion, equilibrium.inertia(f.sum()));
    let source =
        equilibrium.guo_source(LATTICE, state.velocity, force) + spread(gain, Vector::zero());
    let target = equilibrium.populations(LATTICE, state);
    let excess = f - (&target - &source * 0.5);
    let friction = match collision {
        // Each link's own rate (eq. 3.62).
        Collision::Bgk => {
            let share = (0.5 / tau - 1.0) * node.curvature;
            Populations::from_fn(LATTICE, |link| excess[link] * share * outwards(link))
        }
        // Its momentum alone, σ·e_r/r, which does not depend on the rates of other moments.
        _ => {
            let scale = 2.0 * node.inertia(state) * node.viscosity * node.curvature;
            // This has the shear stress of `excess`, and need not wait for each of its links.
            let (u, convection) = (state.velocity, equilibrium.convection());
            let half = u * (node.inertia(state) * 0.5 * convection) - force * (0.5 * convection);
            let stress = f.second_moment() - u.outer(half) - half.outer(u);
            spread(Expr::zero(), node.strain_of_stress(state, stress)[1] * scale)
        }
    };
    Collided { leaving: collision.apply(f, &target, &source, tau) + friction, excess }
}

/// Zhou's scheme without swirl, as the flow of a model of several fluids.
#[derive(Clone, Copy, Debug)]
pub struct ZhouFlow {
    radius: Expr,
}

impl ZhouFlow {
    /// At nodes of the given radius, which must be positive.
    pub fn new(radius: Expr) -> Self {
        Self { radius }
    }

    fn node(&self, f: &Populations, force: Vector, viscosity: Expr) -> Node {
        Node {
            equilibrium: Equilibrium::Compressible,
            radius: self.radius,
            curvature: self.curvature(),
            viscosity,
            viscosity_slope: Expr::zero(),
            acceleration: force * (1.0 / (f.sum() + 1.0)),
        }
    }
}

impl RevolvedFlow for ZhouFlow {
    fn curvature(&self) -> Expr {
        1.0 / self.radius
    }

    fn state(&self, f: &Populations, force: Vector, viscosity: Expr) -> Moments {
        motion(&self.node(f, force, viscosity), f, Expr::zero()).state
    }

    fn collided(
        &self,
        f: &Populations,
        force: Vector,
        viscosity: Expr,
        collision: Collision,
    ) -> Populations {
        let node = self.node(f, force, viscosity);
        collide(&node, collision, f, motion(&node, f, Expr::zero())).leaving
    }
}
