//! The velocity round the axis, which has populations of its own.

use lbm_core::{
    Balance, Boundaries, Boundary, CutLink, CutLinks, Rules, Scalar, ScalarLattice, Surface,
};
use lbm_kernel::{Expr, Face, Offset, Scheme, Stage, Vector};

use crate::node::{Motion, RevolvedNode, radial};
use crate::weighted::link_radius;

/// Swirl. Expressions may be formulas of position and time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Swirl {
    /// The velocity round the axis at the start.
    pub initial: Expr,
    /// The velocity round the axis on the walls that turn and the inlets that swirl.
    pub surfaces: Vec<(Surface, Expr)>,
}

impl Swirl {
    /// Swirl with all its parts.
    pub fn new(initial: Expr, surfaces: Vec<(Surface, Expr)>) -> Self {
        Self { initial, surfaces }
    }

    /// The swirl where a link meets a surface, unless the surface leaves it free.
    pub(crate) fn on(
        &self,
        boundaries: &Boundaries,
        node: &RevolvedNode,
        surface: Surface,
        link: &CutLink,
    ) -> Option<Expr> {
        if !self.is_fixed(boundaries, surface) {
            return None;
        }
        let given = self.surfaces.iter().find(|&&(at, _)| at == surface);
        let value = given.map_or(Expr::zero(), |(_, swirl)| swirl.displaced(link.half));
        // A solid turns as one body, from the middle of the link out to its wall.
        Some(match surface {
            Surface::Face(_) => value,
            _ => value * wall_radius(node, link) / (node.radius + link.half[1]).max(0.5),
        })
    }

    fn is_fixed(&self, boundaries: &Boundaries, surface: Surface) -> bool {
        let Surface::Face(face) = surface else { return true };
        self.surfaces.iter().any(|&(at, _)| at == surface)
            || !matches!(boundaries.on(face), Boundary::Mirror | Boundary::Pressure(..))
    }
}

fn wall_radius(node: &RevolvedNode, link: &CutLink) -> Expr {
    node.radius + link.fraction * (2.0 * link.half[1])
}

/// In Zhou's scheme D2Q4 populations carry ρ u_φ (Wang 2015, eqs. 3.100-3.104). In the weighted one
/// D2Q9 populations carry r² ρ u_φ (Zheng, Guo, Shi and Zheng 2010, eqs. 39-41).
pub(crate) struct SwirlTransport<'a> {
    pub(crate) swirl: &'a Swirl,
    pub(crate) scalar: Scalar,
    is_weighted: bool,
}

impl<'a> SwirlTransport<'a> {
    pub(crate) fn new(scheme: &mut Scheme, swirl: &'a Swirl, is_weighted: bool) -> Self {
        let lattice = if is_weighted { ScalarLattice::D2Q9 } else { ScalarLattice::D2Q4 };
        Self { swirl, scalar: Scalar::new(scheme, "g", lattice), is_weighted }
    }

    pub(crate) fn balance(&self, node: &RevolvedNode, Motion { state, swirl }: Motion) -> Balance {
        let (lattice, u) = (self.scalar.lattice, state.velocity * node.equilibrium.convection());
        let weight = if self.is_weighted { node.radius.squared() } else { 1.0.into() };
        let amount = node.density(state) * swirl * weight;
        let equilibrium: Vec<Expr> = lattice.shares(u).into_iter().map(|it| it * amount).collect();
        let acceleration =
            node.acceleration + radial((1.0 + swirl.squared()) * node.inverse_radius);
        // The thesis lacks ∂ν/∂r, without which a power-law Couette flow is 10 % off.
        let loss = (2.0 * u[1] + node.viscosity * node.inverse_radius + node.viscosity_slope)
            * node.inverse_radius;
        let source = |link: usize| {
            if self.is_weighted {
                let e = Vector::from(lattice.offsets()[link].map(f64::from));
                3.0 * (e - u).dot(acceleration) * equilibrium[link]
            } else {
                -amount * loss * lattice.weight(link)
            }
        };
        Balance { source: self.scalar.links().map(source).collect(), equilibrium }
    }

    /// Twice the strain rates S_xφ and S_rφ.
    pub(crate) fn shear(&self, node: &RevolvedNode, motion: Motion) -> Vector {
        let gradient = self.scalar.gradient(&self.balance(node, motion), node.viscosity)
            * (1.0 / node.density(motion.state));
        if self.is_weighted {
            gradient * node.inverse_radius.squared()
        } else {
            gradient - radial(motion.swirl * node.inverse_radius)
        }
    }

    /// Adds the collision and the surfaces' rules. Gives the angular momentum that leaves along each
    /// cut link.
    pub(crate) fn step(
        &self,
        scheme: &mut Scheme,
        boundaries: &Boundaries,
        (collide, rules): (&mut Stage, &mut Rules),
        node: &RevolvedNode,
        motion: Motion,
    ) -> Vec<(Offset, Expr)> {
        let (scalar, density) = (&self.scalar, node.density(motion.state));
        let inverse_radius = if self.is_weighted { Expr::zero() } else { node.inverse_radius };
        let post_collision =
            scalar.collided(&self.balance(node, motion), node.viscosity, inverse_radius);
        scalar.send(collide, &post_collision);
        for surface in boundaries.surfaces(2) {
            let mut cuts = || CutLinks::new(scheme, boundaries, &scalar.set, &[surface]);
            match surface {
                _ if self.swirl.is_fixed(boundaries, surface) => {
                    cuts().fix_value(rules, &post_collision, |link| {
                        let value =
                            self.swirl.on(boundaries, node, surface, link).unwrap_or(motion.swirl);
                        let weight = if self.is_weighted {
                            wall_radius(node, link).squared()
                        } else {
                            1.0.into()
                        };
                        density * value * weight * scalar.lattice.weight(link.index)
                    });
                }
                Surface::Face(face) if matches!(boundaries.on(face), Boundary::Pressure(..)) => {
                    cuts().repeat(rules, |_| Expr::zero());
                }
                // On the axis u_φ changes sign. On a slip wall the stress vanishes, not the gradient.
                Surface::Face(Face { axis: 1, upper }) if !self.is_weighted => {
                    if !upper && boundaries.inner_radius() == Some(0.0) {
                        cuts().fix_value(rules, &post_collision, |_| Expr::zero());
                    } else {
                        let flux = density * node.viscosity * motion.swirl * node.inverse_radius;
                        cuts().add(rules, |link| flux * (2.0 * link.half[1]));
                    }
                }
                _ => {}
            }
        }
        let lost = |(link, (offset, gain)): (usize, (Offset, Expr))| {
            if self.is_weighted {
                return (offset, -gain / link_radius(node, link, 1.0));
            }
            let on_link =
                (2.0 * post_collision[link] + gain) / scalar.lattice.flux_share(link) * 2.0;
            let radius = node.radius + f64::from(offset[1]) / 2.0;
            (offset, node.viscosity * on_link * f64::from(offset[1]) - gain * radius)
        };
        scalar.gains(&post_collision).into_iter().enumerate().map(lost).collect()
    }
}
