//! Conditions that hold on the outermost nodes, as Sailfish has them (Januszewski and Kostur 2014).
//!
//! Each rule completes those nodes after the streaming. The populations that should have come in
//! through the face are the unknowns.

use lbm_kernel::{Domain, Entries, Expr, Face, List, Reduce, Scheme, Stage, Tensor, Vector};

use super::face_list::list_on;
use super::velocity::unit_inflow;
use super::{Boundaries, Boundary, Rules};
use crate::{Equilibrium, Flow, Moments, Populations};

/// How the nodes on a face are completed. From `Copy` to `Grad` they prescribe nothing, not even a
/// pressure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NodeRule {
    /// All populations become the equilibrium. It is robust, but discards the stress.
    Equilibrium,
    /// The unknowns get the non-equilibrium part of their opposites, and the momentum along the
    /// face is then put right.
    ZouHe,
    /// All populations become the equilibrium, plus the non-equilibrium stress. For that the
    /// unknowns get the non-equilibrium part of their opposites.
    Regularised,
    /// All populations become the equilibrium, plus the non-equilibrium part of the next node.
    Guo,
    /// The unknowns are those of the next node.
    Copy,
    /// The unknowns are extrapolated from the next two nodes.
    Yu,
    /// The unknowns keep their values of the step before.
    DoNothing,
    /// The unknowns hold the density, momentum and stress that left the node in the step before.
    Grad,
    /// The velocity has no gradient across the face. The pressure varies along it as it does further in,
    /// and only its mean is held.
    Neumann,
}

/// The nodes on one face.
struct FaceNodes<'a> {
    flow: &'a Flow,
    face: Face,
    list: List,
    unknowns: Vec<usize>,
}

/// The columns: the inflow's speed per unit of its strength, whether the next two cells are fluid,
/// and then a population for each link.
const SPEED: usize = 0;
const KEPT: usize = 3;

impl FaceNodes<'_> {
    fn normal(&self) -> [f64; 3] {
        self.face.inwards(1).map(f64::from)
    }

    /// The populations so many nodes inwards, or those of the last fluid node on the way.
    fn at(&self, depth: usize) -> Populations {
        let Flow { lattice, ref set, .. } = *self.flow;
        if depth == 0 {
            return Populations::incoming(lattice, set);
        }
        let (nearer, is_fluid) = (self.at(depth - 1), self.list.column(depth).value().gt(0.0));
        let there = |link| set.outgoing_at(set.opposite(link), self.face.inwards(depth as i32));
        Populations::from_fn(lattice, |link| is_fluid.select(there(link), nearer[link]))
    }

    fn plain_state(&self, f: &Populations) -> Moments {
        self.flow.equilibrium.moments(f, Vector::zero())
    }

    /// The state that the populations are to hold. What is not given follows from the known ones, or
    /// is that of `neighbour`.
    fn state(&self, boundary: &Boundary, neighbour: Option<Moments>) -> Moments {
        let (&Flow { lattice, equilibrium, .. }, f, normal) =
            (self.flow, self.at(0), self.normal());
        let count = |link: usize| {
            f64::from(1 + lattice.offsets()[link][self.face.axis] * self.face.outward())
        };
        let known: Expr = lattice.links().map(|link| f[link] * count(link)).sum();
        let velocity = match *boundary {
            Boundary::Pressure(pressure, _) => {
                let excess_density = pressure / self.flow.stiffness;
                let speed = (excess_density - known) / equilibrium.density(excess_density);
                let velocity = neighbour.map_or(Vector::from(normal) * speed, |it| it.velocity);
                return Moments::new(excess_density, velocity);
            }
            Boundary::Velocity(velocity) => velocity,
            Boundary::Inflow(amount, _) => {
                Vector::from(normal) * (amount.strength() * self.list.column(SPEED).value())
            }
            _ => Vector::zero(),
        };
        // The physical velocity includes half a step of the force.
        let velocity = velocity - (self.flow.state.velocity - self.plain_state(&f).velocity);
        let speed = velocity.dot(normal);
        let excess_density = match equilibrium {
            Equilibrium::Compressible => (known + speed) / (1.0 - speed),
            _ => known + speed,
        };
        Moments::new(neighbour.map_or(excess_density, |it| it.excess_density), velocity)
    }

    /// `f` with its unknowns replaced.
    fn filled(&self, f: &Populations, unknown: impl Fn(usize) -> Expr) -> Populations {
        let value =
            |link: usize| if self.unknowns.contains(&link) { unknown(link) } else { f[link] };
        Populations::from_fn(self.flow.lattice, value)
    }

    /// The next node's populations, with the level of their density moved to the face's pressure. Junk and
    /// Yang 2008 bounce the unknowns back from a wall that moves as that node does; that leaves the pressure
    /// open, and diverges when a vortex leaves.
    fn without_gradient(
        &self,
        scheme: &mut Scheme,
        boundary: &Boundary,
        rules: &mut Rules,
    ) -> Populations {
        let (&Flow { lattice, equilibrium, .. }, next) = (self.flow, self.at(1));
        let inner = self.plain_state(&next);
        let wanted = match *boundary {
            Boundary::Pressure(pressure, _) => pressure / self.flow.stiffness,
            _ => Expr::zero(),
        };
        let [excess, count] = [0.0, 1.0].map(|it| scheme.parameter(it));
        let mut sum = Stage::over(self.list, "face's pressure");
        sum.reduce(Reduce::Sum, inner.excess_density - wanted, excess);
        sum.reduce(Reduce::Sum, 1.0.into(), count);
        rules.after_streaming.push(sum);
        let level =
            Moments::new(inner.excess_density - excess.value() / count.value(), inner.velocity);
        equilibrium.populations(lattice, level) + (next - equilibrium.populations(lattice, inner))
    }

    fn prescribed(&self, rule: NodeRule, boundary: &Boundary) -> Populations {
        let (&Flow { lattice, equilibrium, .. }, f) = (self.flow, self.at(0));
        let neighbour = (rule == NodeRule::Guo).then(|| self.plain_state(&self.at(1)));
        let f_eq = equilibrium.populations(lattice, self.state(boundary, neighbour));
        let f_neq = &f - &f_eq;
        let f_neq = self.filled(&f_neq, |link| f_neq[lattice.opposite(link)]);
        match (rule, neighbour) {
            (_, Some(state)) => f_eq + (self.at(1) - equilibrium.populations(lattice, state)),
            (NodeRule::Regularised, _) => {
                f_eq + Populations::with_second_moment(lattice, f_neq.second_moment())
            }
            (NodeRule::ZouHe, _) => {
                let (momentum_error, whole) = (f_neq.first_moment(), f_eq + f_neq);
                let part = |link: usize, axis: usize| {
                    let sharing =
                        self.unknowns.iter().filter(|&&it| lattice.velocity(it)[axis] != 0.0);
                    momentum_error[axis] * (lattice.velocity(link)[axis] / sharing.count() as f64)
                };
                let along = (0..lattice.dimensions()).filter(|&axis| axis != self.face.axis);
                self.filled(&f, |link| {
                    whole[link] - along.clone().map(|axis| part(link, axis)).sum::<Expr>()
                })
            }
            _ => f_eq,
        }
    }
}

impl NodeRule {
    /// Whether it holds the velocity or the pressure of its face.
    pub fn prescribes(self) -> bool {
        matches!(
            self,
            Self::Equilibrium | Self::ZouHe | Self::Regularised | Self::Guo | Self::Neumann
        )
    }

    pub(super) fn add(
        self,
        scheme: &mut Scheme,
        boundaries: &Boundaries,
        (flow, face): (&Flow, Face),
        rules: &mut Rules,
    ) {
        let (lattice, all) = (flow.lattice, boundaries.clone());
        let list = list_on(scheme, face, KEPT + lattice.links().len(), move |domain: &Domain| {
            let cells = domain.nodes_on(face);
            let mut columns = vec![vec![0.0; cells.len()]];
            if let Boundary::Inflow(amount, profile) = *all.on(face) {
                let fluxes = unit_inflow(domain, &all, lattice, face, (amount, profile)).columns;
                columns[SPEED] =
                    (0..cells.len()).map(|row| fluxes.iter().map(|it| it[row]).sum()).collect();
            }
            for depth in [1, 2] {
                let is_open = |&cell| {
                    (1..=depth)
                        .all(|it| domain.node(Domain::neighbour(cell, face.inwards(it))).is_some())
                };
                columns.push(cells.iter().map(|cell| f64::from(is_open(cell))).collect());
            }
            Entries::new(cells, columns)
        });
        let unknowns =
            lattice.links_through(face).into_iter().map(|it| lattice.opposite(it)).collect();
        let nodes = FaceNodes { flow, face, list, unknowns };
        let (wanted, place) = match self {
            Self::Copy => (nodes.at(1), &mut rules.after_streaming),
            Self::Yu => (nodes.at(1) * 2.0 - nodes.at(2), &mut rules.after_streaming),
            Self::Neumann => (
                nodes.without_gradient(scheme, boundaries.on(face), rules),
                &mut rules.after_streaming,
            ),
            Self::DoNothing => (nodes.at(0), &mut rules.before_collision),
            Self::Grad => {
                let post_collision = Populations::outgoing(lattice, &flow.set);
                let pressure = Tensor::identity(lattice.dimensions())
                    * (post_collision.sum() * lattice.sound_speed_squared());
                let carried = Equilibrium::Stokes.populations(
                    lattice,
                    Moments::new(post_collision.sum(), post_collision.first_moment()),
                );
                (
                    carried
                        + Populations::with_second_moment(
                            lattice,
                            post_collision.second_moment() - pressure,
                        ),
                    &mut rules.after_collision,
                )
            }
            _ => (nodes.prescribed(self, boundaries.on(face)), &mut rules.after_streaming),
        };
        // No stage may read at a neighbour what it writes, so the values pass through the columns.
        let (mut find, mut fill) =
            (Stage::over(list, "face's populations"), Stage::over(list, "face's nodes"));
        for link in
            lattice.links().filter(|link| self.prescribes() || nodes.unknowns.contains(link))
        {
            find.set_column(list.column(KEPT + link), wanted[link]);
            fill.set_incoming(&flow.set, link, list.column(KEPT + link).value());
        }
        place.push(find);
        rules.after_streaming.push(fill);
    }
}
