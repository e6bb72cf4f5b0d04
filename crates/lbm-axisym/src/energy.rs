//! Total energy, with viscous heating and pressure work (Zheng, Guo, Shi and Zheng 2010, eqs. 35-38).
//!
//! Two equations differ from the paper's: its eq. 37 lacks a factor 1/r, and in eq. 38 the parts out
//! of equilibrium must include half the source. The populations are stored like those of the flow:
//! less their value at rest, and over the radius of their link.

use lbm_core::{
    Boundaries, Boundary, CutLink, CutLinks, Heat, Moments, Populations, Rules, Scalar,
    ScalarLattice, Surface, Thermal,
};
use lbm_kernel::{Expr, Offset, Scheme, Stage};

use crate::LATTICE;
use crate::node::{Motion, RevolvedNode, e_r, radial};
use crate::swirl::SwirlTransport;
use crate::weighted::link_radius;

pub(crate) struct TotalEnergy<'a> {
    heat: &'a Heat,
    heat_capacity: f64,
    pub(crate) scalar: Scalar,
}

/// The equilibrium over r of a fluid at rest with density 1 and no energy.
fn at_rest(link: usize) -> f64 {
    let squared: f64 = LATTICE.velocity(link).iter().map(|part| part * part).sum();
    LATTICE.weight(link) * (squared / 2.0 - 1.0 / 3.0)
}

fn kinetic(Motion { state, swirl }: Motion) -> Expr {
    (state.velocity.dot(state.velocity) + swirl.squared()) * 0.5
}

impl<'a> TotalEnergy<'a> {
    pub(crate) fn new(scheme: &mut Scheme, heat: &'a Heat, heat_capacity: f64) -> Self {
        Self { heat, heat_capacity, scalar: Scalar::new(scheme, "h", ScalarLattice::D2Q9) }
    }

    fn incoming(&self, node: &RevolvedNode) -> Populations {
        Populations::from_fn(LATTICE, |link| {
            self.scalar.set.incoming(link) * link_radius(node, link, -1.0)
        })
    }

    pub(crate) fn temperature(&self, node: &RevolvedNode, motion: Motion) -> Expr {
        let stored = self.incoming(node).sum() * node.inverse_radius / node.density(motion.state);
        let energy = stored + motion.state.velocity.dot(node.acceleration) * 0.5;
        (energy - kinetic(motion)) / self.heat_capacity + self.heat.source * 0.5
    }

    /// The equilibrium over r, less [`at_rest`].
    fn equilibrium(&self, motion: Motion, temperature: Expr) -> Populations {
        let (Moments { excess_density, velocity: u, .. }, energy) =
            (motion.state, temperature * self.heat_capacity + kinetic(motion));
        let shares = ScalarLattice::D2Q9.shares(u);
        Populations::from_fn(LATTICE, |link| {
            let along = u.dot(LATTICE.velocity(link));
            let work = (along + 3.0 * along.squared() - u.dot(u)) * LATTICE.weight(link);
            excess_density * at_rest(link) + (excess_density + 1.0) * (work + energy * shares[link])
        })
    }

    /// The equilibrium and the source. `non_equilibrium` is that part of the flow, per volume.
    fn balance(
        &self,
        node: &RevolvedNode,
        motion: Motion,
        temperature: Expr,
        non_equilibrium: &Populations,
    ) -> (Populations, Populations) {
        let (u, density, swirl_squared) =
            (motion.state.velocity, node.density(motion.state), motion.swirl.squared());
        let energy = temperature * self.heat_capacity + kinetic(motion);
        let (h_eq, shares) = (self.equilibrium(motion, temperature), ScalarLattice::D2Q9.shares(u));
        let source = Populations::from_fn(LATTICE, |link| {
            let (w, f, h) =
                (LATTICE.weight(link), density * shares[link], h_eq[link] + at_rest(link));
            let physical = f + non_equilibrium[link] * (1.0 - 0.5 / node.tau());
            let driven = (3.0 * w * density * energy + physical)
                * node.acceleration.dot(LATTICE.velocity(link))
                + density * self.heat.source * (w * self.heat_capacity);
            driven * node.radius + (h_eq[link] + swirl_squared * (3.0 * h + f)) * e_r(link)
                - u[1] * ((1.0 + 3.0 * swirl_squared) * h + (1.0 / 3.0 + 2.0 * swirl_squared) * f)
        });
        (h_eq * node.radius, source)
    }

    pub(crate) fn start(&self, stage: &mut Stage, node: &RevolvedNode, motion: Motion) {
        let none = Populations::from_fn(LATTICE, |_| Expr::zero());
        let (h_eq, source) = self.balance(node, motion, self.heat.initial, &none);
        let h = h_eq - source * 0.5;
        Populations::from_fn(LATTICE, |link| h[link] / link_radius(node, link, -1.0))
            .set_incoming(stage, &self.scalar.set);
    }

    /// The populations after the collision, as they are stored.
    pub(crate) fn collided(
        &self,
        node: &RevolvedNode,
        motion: Motion,
        non_equilibrium: &Populations,
        swirl: Option<&SwirlTransport>,
    ) -> Vec<Expr> {
        let h = self.incoming(node);
        let (h_eq, source) =
            self.balance(node, motion, self.temperature(node, motion), non_equilibrium);
        let rate = 1.0 / (3.0 * self.heat.diffusivity + 0.5);
        let swirl = swirl.map(|it| (&it.scalar, it.balance(node, motion)));
        let collided = |link: usize| {
            let along = motion.state.velocity.dot(LATTICE.velocity(link));
            let turning = swirl
                .as_ref()
                .map_or(Expr::zero(), |(g, balance)| g.non_equilibrium(balance, link));
            let friction = (along - kinetic(motion)) * non_equilibrium[link] * node.radius
                + motion.swirl * node.inverse_radius * turning;
            let relaxed =
                h[link] + source[link] - (h[link] - h_eq[link] + source[link] * 0.5) * rate;
            (relaxed + (rate - 1.0 / node.tau()) * friction) * (1.0 / link_radius(node, link, 1.0))
        };
        LATTICE.links().map(collided).collect()
    }

    /// Adds the surfaces' rules. Gives the energy that enters along each cut link, over the heat capacity.
    pub(crate) fn rules(
        &self,
        (scheme, rules): (&mut Scheme, &mut Rules),
        boundaries: &Boundaries,
        (node, motion): (&RevolvedNode, Motion),
        swirl: Option<&SwirlTransport>,
        post_collision: &[Expr],
    ) -> Vec<(Offset, Expr)> {
        let Motion { state, .. } = motion;
        // The node's own density on a wall would leak energy wherever a force points through it.
        let density_rise = |surface: Surface, link: &CutLink| {
            if let Surface::Face(face) = surface
                && let Boundary::Pressure(pressure, _) = boundaries.on(face)
            {
                let to_face =
                    [0, 1, 2].map(|axis| if axis == face.axis { link.half[axis] } else { 0.0 });
                return 3.0 * pressure.displaced(to_face) - state.excess_density;
            }
            let acceleration =
                node.acceleration + radial(motion.swirl.squared() * node.inverse_radius);
            6.0 * node.density(state) * acceleration.dot(link.half) * link.fraction
        };
        for &(surface, condition) in &self.heat.surfaces {
            let cuts = CutLinks::new(scheme, boundaries, &self.scalar.set, &[surface]);
            match condition {
                Thermal::Temperature(value) => cuts.fix_value(rules, post_collision, |link| {
                    let velocity = boundaries.velocity_on(surface, link, state.velocity);
                    let wall = Motion {
                        state: Moments::new(
                            state.excess_density + density_rise(surface, link),
                            velocity,
                        ),
                        swirl: (swirl.and_then(|it| it.swirl.on(boundaries, node, surface, link)))
                            .unwrap_or(motion.swirl),
                    };
                    self.equilibrium(wall, value.displaced(link.half)).symmetric()[link.index]
                }),
                Thermal::Flux(flux) => cuts.add(rules, |link| {
                    let share = self.scalar.lattice.flux_share(link.index) * self.heat_capacity;
                    flux.displaced(link.half) * link.facing * share
                }),
                _ => cuts.repeat(rules, |link| {
                    let energy = self.temperature(node, motion) * self.heat_capacity;
                    2.0 * density_rise(surface, link)
                        * (energy * LATTICE.weight(link.index) + at_rest(link.index))
                }),
            }
        }
        let gains = self.scalar.gains(post_collision).into_iter();
        gains.map(|(offset, gain)| (offset, gain / self.heat_capacity)).collect()
    }
}
