//! The scheme of Guo and others, whose populations are weighted by r (Zheng, Guo, Shi and Zheng
//! 2010, eqs. 20, 21 and 29-32).
//!
//! They are stored over the radius at the middle of their link, which both its ends agree on. At rest
//! that leaves the weight w, so the boundary rules of plane flow hold unchanged.

use lbm_core::{Collision, Moments, Populations};
use lbm_kernel::{Expr, Vector};

use crate::LATTICE;
use crate::node::{Collided, Motion, RevolvedNode, e_r, linear_source, radial};

/// The radius half-way along a link that leaves the node, or along one that arrives if `sign` is −1.
pub(crate) fn link_radius(node: &RevolvedNode, link: usize, sign: f64) -> Expr {
    /// Stands in for 0 on the links that cross the axis.
    const MIN_RADIUS: f64 = 1.0 / 64.0;
    match sign * e_r(link) {
        0.0 => node.radius,
        step => (node.radius + step / 2.0).max(MIN_RADIUS),
    }
}

/// The populations that are about to collide, less those of a fluid at rest.
fn weighted(node: &RevolvedNode, stored: &Populations) -> Populations {
    Populations::from_fn(LATTICE, |link| stored[link] * link_radius(node, link, -1.0))
}

fn stored(node: &RevolvedNode, f: &Populations, sign: f64) -> Populations {
    Populations::from_fn(LATTICE, |link| f[link] * (1.0 / link_radius(node, link, sign)))
}

pub(crate) fn motion(node: &RevolvedNode, stored: &Populations, swirl_sum: Expr) -> Motion {
    let (f, inverse_radius) = (weighted(node, stored), node.inverse_radius);
    let excess_density = f.sum() * inverse_radius;
    let per_mass = 1.0 / node.equilibrium.density(excess_density);
    let swirl = swirl_sum * per_mass * inverse_radius.squared();
    let hoop = excess_density * per_mass / 3.0 + swirl.squared();
    let free = (f.first_moment() * per_mass + radial(hoop * 0.5)) * inverse_radius
        + node.acceleration * 0.5;
    let u_r = free[1] / (1.0 + node.viscosity * inverse_radius.squared());
    Motion { state: Moments::new(excess_density, Vector([free[0], u_r, Expr::zero()])), swirl }
}

/// The equilibrium and the source, each less that of a fluid at rest.
fn balance(node: &RevolvedNode, Motion { state, swirl }: Motion) -> (Populations, Populations) {
    let (density, u) = (node.density(state), state.velocity);
    let hoop = state.excess_density / 3.0
        + density * (swirl.squared() - 2.0 * node.viscosity * u[1] * node.inverse_radius);
    let force = node.acceleration * (density * node.radius) + radial(hoop);
    // The terms in u F cancel what the third moment gains from r, so they take its density.
    let resting = radial((density - state.excess_density) / 3.0);
    let whole = node.equilibrium.guo_source(LATTICE, u, force + resting);
    let source = whole.symmetric() + linear_source(Expr::zero(), force);
    (node.equilibrium.populations(LATTICE, state) * node.radius, source)
}

pub(crate) fn start(node: &RevolvedNode, motion: Motion) -> Populations {
    let (f_eq, source) = balance(node, motion);
    stored(node, &(f_eq - source * 0.5), -1.0)
}

pub(crate) fn collide(
    node: &RevolvedNode,
    collision: Collision,
    incoming: &Populations,
    motion: Motion,
) -> Collided {
    let (f, (f_eq, source)) = (weighted(node, incoming), balance(node, motion));
    Collided {
        post_collision: stored(node, &collision.apply(&f, &f_eq, &source, node.tau()), 1.0),
        non_equilibrium: (f - (f_eq - source * 0.5)) * node.inverse_radius,
    }
}
