//! Walls of other kinds than half-way bounce-back, solids that slide, and the open ends of a vessel.

use lbm_kernel::{Domain, Entries, Expr, Face, Scheme, Stage, Vector};

use super::from_behind::Behind;
use super::{Boundaries, Boundary, CutLink, CutLinks, Inflow, Profile, Rules, Surface};
use crate::{Flow, Lattice, Moments};

/// How walls return populations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Walls {
    /// Bounce-back from the faces of the solid cells.
    #[default]
    HalfWay,
    /// Bounce-back from where the solid's surface truly lies.
    Interpolated,
    /// Bounce-back a step later, as from solid nodes that reverse their populations.
    FullWay,
    /// As an equilibrium, by the rule of Tamm and Mott-Smith that Sailfish has for its entropic collision.
    TammMottSmith,
    /// Bounce-back from where the solid's surface truly lies, by a rule that needs no neighbour and
    /// loses no mass. For one fluid, whose model gives a [`crate::Step`].
    Curved,
    /// Bounce-back from where the solid's surface truly lies, by the one formula of Yu, Mei and Shyy 2003.
    Yu,
    /// From a solid node whose velocity and stress are extrapolated (Guo, Zheng and Shi 2002).
    Guo,
}

/// The place where a link passes through the open end of a vessel.
struct LinkCrossing {
    /// The entry of the link's node in the list.
    row: usize,
    link: usize,
    /// The link's share of the area of the end.
    area: f64,
    at: [f64; 3],
    /// The middle of the link, moved along the normal onto the end.
    middle: [f64; 3],
}

impl Boundaries {
    pub(super) fn add_solids(&self, scheme: &mut Scheme, flow: &Flow, rules: &mut Rules) {
        let (lattice, set) = (flow.lattice, &flow.set);
        let behind = (self.solids.is_some() && matches!(self.walls, Walls::Yu | Walls::Guo))
            .then(|| Behind::new(scheme, flow, self.walls, rules));
        let is_curved = self.walls == Walls::Interpolated || behind.is_some();
        let reflect =
            |cuts: CutLinks, rules: &mut Rules, gain: &dyn Fn(&CutLink) -> Expr| match &behind {
                Some(behind) => behind.reflect(&cuts, rules, gain),
                None => cuts.bounce_back(rules, gain),
            };
        let mut resting = self.surfaces(0);
        resting.retain(
            |it| !matches!(it, Surface::Solid(solid) if self.on_solids.contains_key(solid)),
        );
        if is_curved && !resting.is_empty() {
            reflect(CutLinks::of_flow(scheme, self, flow, &resting), rules, &|_| Expr::zero());
        }
        for (&solid, boundary) in self.on_solids.iter() {
            let surface = [Surface::Solid(solid)];
            match *boundary {
                Boundary::Velocity(velocity) if !self.has_curved_walls() => {
                    let cuts = CutLinks::of_flow(scheme, self, flow, &surface);
                    let momentum = |link: &CutLink| self.wall_momentum(lattice, link, velocity);
                    if is_curved {
                        reflect(cuts, rules, &momentum)
                    } else {
                        cuts.add(rules, momentum)
                    }
                }
                Boundary::Inflow(amount, profile) => {
                    rules
                        .after_collision
                        .push(self.inflow_through(scheme, flow, surface, amount, profile));
                }
                Boundary::Pressure(pressure, _) => {
                    let excess_density = pressure / flow.stiffness + flow.density_shift;
                    let state = Moments::new(excess_density, flow.state.velocity);
                    let even = flow.equilibrium.populations(lattice, state).symmetric();
                    CutLinks::new(scheme, self, set, &surface)
                        .invert(rules, |link| even[link.index]);
                }
                _ => {}
            }
        }
        let mut walls = self.surfaces(lattice.dimensions());
        walls.retain(|&it| {
            self.is_wall(it)
                && !matches!(it, Surface::Face(face) if self.node_rules.contains_key(&face))
        });
        match self.walls {
            _ if walls.is_empty() => {}
            Walls::FullWay => CutLinks::new(scheme, self, set, &walls).delay(rules),
            Walls::TammMottSmith => {
                CutLinks::new(scheme, self, set, &walls).equilibrate(rules, flow)
            }
            Walls::HalfWay | Walls::Interpolated | Walls::Curved | Walls::Yu | Walls::Guo => {}
        }
    }

    /// What a sliding solid adds to a link. One that also leaves through a face with a given velocity
    /// gets its momentum from that face alone.
    pub(super) fn wall_momentum(&self, lattice: Lattice, link: &CutLink, velocity: Vector) -> Expr {
        let e = lattice.velocity(link.index);
        let mut momentum = velocity.displaced(link.half).dot(e) * -lattice.wall_gain(link.index);
        for (Face { axis, upper }, boundary) in self.iter() {
            if matches!(boundary, Boundary::Velocity(_) | Boundary::Inflow(..)) {
                let end = Expr::position(axis) + e[axis];
                let leaves = if upper { end.gt(self.size[axis] as f64) } else { end.lt(0.0) };
                momentum = leaves.select(0.0, momentum);
            }
        }
        momentum
    }

    /// The flux is exactly as given. A developed profile is taken as that of a round pipe.
    fn inflow_through(
        &self,
        scheme: &mut Scheme,
        flow: &Flow,
        surface: [Surface; 1],
        amount: Inflow,
        profile: Profile,
    ) -> Stage {
        /// In cells.
        const ROUND_WITHIN: f64 = 0.15;
        let (lattice, boundaries) = (flow.lattice, self.clone());
        let list = scheme.list(lattice.links().len(), move |domain: &Domain| {
            let nodes = boundaries.cuts(domain, &surface, lattice.offsets());
            let mut crossings = Vec::new();
            for (row, (cell, cuts)) in nodes.iter().enumerate() {
                for (link, cut) in
                    cuts.iter().enumerate().filter_map(|(link, it)| Some((link, (*it)?)))
                {
                    let at = [0, 1, 2]
                        .map(|a| cell[a] as f64 + cut.fraction * lattice.velocity(link)[a]);
                    let area = lattice.wall_gain(link) * cut.facing(lattice.offsets()[link]);
                    let height = (0.5 - cut.fraction) * cut.facing(lattice.offsets()[link]);
                    let middle = [0, 1, 2].map(|a| {
                        cell[a] as f64 + 0.5 * lattice.velocity(link)[a] - height * cut.normal[a]
                    });
                    crossings.push(LinkCrossing { row, link, area, at, middle });
                }
            }
            let area: f64 = crossings.iter().map(|it| it.area).sum();
            let centre = [0, 1, 2]
                .map(|a| crossings.iter().map(|it| it.area * it.at[a]).sum::<f64>() / area);
            let squared = |at: [f64; 3], centre: [f64; 3]| {
                (0..3).map(|a| (at[a] - centre[a]).powi(2)).sum::<f64>()
            };
            let reach =
                |centre| crossings.iter().map(|it| squared(it.at, centre)).fold(1.0, f64::max);
            // Between curved walls a round end gets its exact profile, where bounce-back holds it.
            let end = match (surface, &boundaries.solids) {
                ([Surface::Solid(solid)], Some(solids)) if boundaries.has_curved_walls() => {
                    solids.end(solid)
                }
                _ => None,
            };
            let round = end
                .map(|(centre, area)| (centre.map(|it| it - 0.5), area / std::f64::consts::PI))
                .filter(|&(centre, squared_radius)| {
                    reach(centre).sqrt() < squared_radius.sqrt() + ROUND_WITHIN
                });
            let squared_radius = reach(centre);
            let flux = |it: &LinkCrossing| {
                it.area
                    * match round {
                        _ if profile == Profile::Uniform => 1.0,
                        Some((centre, squared_radius)) => {
                            1.0 - squared(it.middle, centre) / squared_radius
                        }
                        None => 1.0 - squared(it.at, centre) / squared_radius,
                    }
            };
            let wanted = if matches!(amount, Inflow::MeanSpeed(_)) {
                area
            } else {
                1.0 / boundaries.ring_volume(0.0)
            };
            let scale = wanted / crossings.iter().map(flux).sum::<f64>();
            let mut columns = vec![vec![0.0; nodes.len()]; lattice.links().len()];
            crossings.iter().for_each(|it| columns[it.link][it.row] = flux(it) * scale);
            Entries::new(nodes.into_iter().map(|(cell, _)| cell).collect(), columns)
        });
        self.expect_cut_nodes(scheme, list, &surface, lattice.offsets());
        let mut stage = Stage::over(list, "inflow through an end");
        for link in lattice.links().skip(1) {
            stage.set_outgoing(
                &flow.set,
                link,
                flow.set.outgoing(link) + list.column(link).value() * amount.strength(),
            );
        }
        stage
    }
}
