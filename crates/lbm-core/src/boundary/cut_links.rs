//! Rules for the links that a surface cuts, for any set of populations.

use lbm_kernel::{
    Closure, Column, Domain, Entries, Expr, List, Offset, PopulationSet, Scheme, Stage,
};

use super::{Boundaries, Surface, Walls};
use crate::{Flow, Populations};

/// The list stages of a time step, by their place in it.
#[derive(Default)]
#[non_exhaustive]
pub struct Rules {
    /// The stages that run once, after the model has started.
    pub at_start: Vec<Stage>,
    /// The stages that see the state of the nodes.
    pub before_collision: Vec<Stage>,
    /// The stages that change what the collision has sent, in the fluid itself.
    pub in_layers: Vec<Stage>,
    /// The stages that see what is about to stream.
    pub after_collision: Vec<Stage>,
    /// The stages that replace what came back along cut links.
    pub after_streaming: Vec<Stage>,
}

impl Rules {
    /// Appends a whole time step to a scheme.
    pub fn around(self, scheme: &mut Scheme, collide: Stage, sets: &[&PopulationSet]) {
        self.at_start.into_iter().for_each(|stage| scheme.at_start(stage));
        let stages = self.before_collision.into_iter().chain([collide]).chain(self.in_layers);
        stages.chain(self.after_collision).for_each(|stage| scheme.each_step(stage));
        sets.iter().for_each(|set| scheme.stream(set));
        self.after_streaming.into_iter().for_each(|stage| scheme.each_step(stage));
    }
}

/// One link of the nodes beside a surface.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct CutLink {
    /// Its number in the set. It points out of the fluid.
    pub index: usize,
    /// From the node to the middle of the link.
    pub half: [f64; 3],
    /// The share of it that lies in the fluid.
    pub fraction: Expr,
    /// Its component along the surface's normal.
    pub facing: Expr,
    is_cut: Expr,
    kept: Column,
}

/// The nodes beside some surfaces, and their links into them.
pub struct CutLinks {
    set: PopulationSet,
    list: List,
    links: Vec<CutLink>,
    /// The axis of a face that is closed as a mirror.
    mirror: Option<usize>,
    /// Holds the mass that a node has sent into the walls, if all of it must come back.
    sent_mass: Option<Column>,
}

impl Boundaries {
    /// Tells the scheme that a list holds the nodes that have one of `links` cut by one of `surfaces`.
    pub(super) fn expect_cut_nodes(
        &self,
        scheme: &mut Scheme,
        list: List,
        surfaces: &[Surface],
        links: &[Offset],
    ) {
        let (boundaries, surfaces, links) = (self.clone(), surfaces.to_vec(), links.to_vec());
        scheme.expect_entries(list, move |it| boundaries.estimate_cut_nodes(it, &surfaces, &links));
    }
}

impl CutLinks {
    /// The links that any of `surfaces` cuts.
    pub fn new(
        scheme: &mut Scheme,
        boundaries: &Boundaries,
        set: &PopulationSet,
        surfaces: &[Surface],
    ) -> Self {
        Self::with_columns(scheme, boundaries, set, surfaces, false)
    }

    /// The same for the populations of a flow. With several fluids, [`Self::bounce_back`] keeps the mass.
    pub(super) fn of_flow(
        scheme: &mut Scheme,
        boundaries: &Boundaries,
        flow: &Flow,
        surfaces: &[Surface],
    ) -> Self {
        Self::with_columns(scheme, boundaries, &flow.set, surfaces, flow.dispersed.is_some())
    }

    fn with_columns(
        scheme: &mut Scheme,
        boundaries: &Boundaries,
        set: &PopulationSet,
        surfaces: &[Surface],
        keeps_mass: bool,
    ) -> Self {
        /// A fraction of 0 marks a link that is not cut.
        const MIN_FRACTION: f64 = 1e-6;
        let face = if let &[Surface::Face(face)] = surfaces { Some(face) } else { None };
        let indices: Vec<usize> = (0..set.links().len())
            .filter(|&index| match face {
                Some(face) => set.links()[index][face.axis] == face.outward(),
                None => set.links()[index] != [0; 3],
            })
            .collect();
        let offsets: Vec<_> = indices.iter().map(|&index| set.links()[index]).collect();
        let (count, conditions) = (indices.len(), boundaries.clone());
        let needs_room = boundaries.walls != Walls::Curved;
        let (own, links) = (surfaces.to_vec(), offsets.clone());
        let list = scheme.list(3 * count + usize::from(keeps_mass), move |domain: &Domain| {
            let (mut cells, mut columns) = (Vec::new(), vec![Vec::new(); 2 * count]);
            for (cell, cuts) in conditions.cut_nodes(domain, &own, &links) {
                cells.push(cell);
                for (column, (cut, link)) in cuts.iter().zip(&links).enumerate() {
                    let [fraction, facing] = cut.map_or([0.0; 2], |cut| {
                        // Interpolation needs the fluid behind the node.
                        let is_narrow = needs_room
                            && conditions.cut(domain, cell, link.map(|it| -it)).is_some();
                        let fraction = if is_narrow { 0.5 } else { cut.fraction };
                        [fraction.max(MIN_FRACTION), cut.facing(*link)]
                    });
                    columns[column].push(fraction);
                    columns[count + column].push(facing);
                }
            }
            columns.iter_mut().for_each(Vec::shrink_to_fit);
            Entries::new(cells, columns)
        });
        boundaries.expect_cut_nodes(scheme, list, surfaces, &offsets);
        let is_flat = face.is_some() || !boundaries.has_true_walls();
        let link = |(column, &index): (usize, &usize)| CutLink {
            index,
            half: set.links()[index].map(|step| f64::from(step) / 2.0),
            fraction: if is_flat { 0.5.into() } else { list.column(column).value() },
            facing: if face.is_some() { 1.0.into() } else { list.column(count + column).value() },
            is_cut: list.column(column).value(),
            kept: list.column(2 * count + column),
        };
        let mirror = face.filter(|&face| boundaries.closure(face) == Closure::Mirror);
        Self {
            set: set.clone(),
            list,
            links: indices.iter().enumerate().map(link).collect(),
            mirror: mirror.map(|face| face.axis),
            sent_mass: keeps_mass.then(|| list.column(3 * count)),
        }
    }

    /// A stage over its nodes.
    pub(crate) fn stage(&self, name: &str) -> Stage {
        Stage::over(self.list, name)
    }

    /// The sum over the links of a node that are cut.
    pub(crate) fn sum(&self, value: impl Fn(&CutLink) -> Expr) -> Expr {
        self.links.iter().map(|link| link.is_cut.gt(0.0).select(value(link), 0.0)).sum()
    }

    /// Bounce-back from a wall where it truly lies (Bouzidi, Firdaouss and Lallemand 2001). `gain` is
    /// what its motion adds.
    pub fn bounce_back(&self, rules: &mut Rules, gain: impl Fn(&CutLink) -> Expr) {
        let post_collision: Vec<Expr> =
            (0..self.set.links().len()).map(|link| self.set.outgoing(link)).collect();
        let [mut keep, restore] = self.interpolated(&post_collision, 1.0, &gain);
        rules.after_streaming.push(restore);
        // Interpolation leaks, and a fluid would lose its volume. What is missing joins the rest population.
        if let Some(sent) = self.sent_mass {
            keep.set_column(sent, self.sum(|link| post_collision[link.index] + gain(link)));
            let returned = self.sum(|link| self.set.incoming(self.set.opposite(link.index)));
            let mut refund = Stage::over(self.list, "mass of cut links");
            refund.set_incoming(&self.set, 0, self.set.incoming(0) + (sent.value() - returned));
            rules.after_streaming.push(refund);
        }
        rules.after_collision.push(keep);
    }

    /// Replaces what comes back along each cut link. `keep` is worked out after the collision, and
    /// `returned` gets its value after the streaming.
    pub(super) fn replace_incoming(
        &self,
        rules: &mut Rules,
        keep: impl Fn(&CutLink) -> Expr,
        returned: impl Fn(&CutLink, Expr) -> Expr,
    ) {
        let (mut first, mut second) = (self.stage("cut links' state"), self.stage("cut links"));
        for link in &self.links {
            let back = self.set.opposite(link.index);
            first.set_column(link.kept, keep(link));
            let value = returned(link, link.kept.value());
            second.set_incoming(
                &self.set,
                back,
                link.is_cut.gt(0.0).select(value, self.set.incoming(back)),
            );
        }
        rules.after_collision.push(first);
        rules.after_streaming.push(second);
    }

    /// Returns what is reflected a step later, as a solid node that reverses it would.
    pub(super) fn delay(&self, rules: &mut Rules) {
        let mut first = Stage::over(self.list, "populations in walls");
        let mut swap = Stage::over(self.list, "full-way walls");
        for link in &self.links {
            let post_collision = self.set.outgoing(link.index);
            first.set_column(link.kept, post_collision);
            swap.set_column(link.kept, post_collision);
            swap.set_outgoing(
                &self.set,
                link.index,
                link.is_cut.gt(0.0).select(link.kept.value(), post_collision),
            );
        }
        rules.at_start.push(first);
        rules.after_collision.push(swap);
    }

    /// Replaces what came back by its mean with that of the step before. The node keeps its mass.
    pub(super) fn average(&self, rules: &mut Rules) {
        let (mut first, mut stage) =
            (self.stage("first return"), self.stage("mean of two returns"));
        let returned = |link: &CutLink| self.set.incoming(self.set.opposite(link.index));
        let change = |link: &CutLink| {
            link.is_cut.gt(0.0).select((link.kept.value() - returned(link)) * 0.5, 0.0)
        };
        for link in &self.links {
            first.set_column(link.kept, returned(link));
            stage.set_column(link.kept, returned(link));
            stage.set_incoming(
                &self.set,
                self.set.opposite(link.index),
                returned(link) + change(link),
            );
        }
        stage.set_incoming(
            &self.set,
            0,
            self.set.incoming(0) - self.links.iter().map(change).sum::<Expr>(),
        );
        rules.at_start.push(first);
        rules.after_streaming.push(stage);
    }

    /// Replaces what came back by its equilibrium, and restores the node's density and velocity.
    pub(super) fn equilibrate(&self, rules: &mut Rules, flow: &Flow) {
        let (lattice, f) = (flow.lattice, Populations::incoming(flow.lattice, &self.set));
        let equilibrium_of = |f: &Populations| {
            flow.equilibrium
                .populations(lattice, flow.equilibrium.moments(f, lbm_kernel::Vector::zero()))
        };
        let equilibrium = equilibrium_of(&f);
        let filled = Populations::from_fn(lattice, |back| {
            let link = self.links.iter().find(|it| it.index == lattice.opposite(back));
            link.map_or(f[back], |it| it.is_cut.gt(0.0).select(equilibrium[back], f[back]))
        });
        let mut stage = Stage::over(self.list, "Tamm-Mott-Smith walls");
        (&filled + equilibrium - equilibrium_of(&filled)).set_incoming(&mut stage, &self.set);
        rules.after_streaming.push(stage);
    }

    /// Anti-bounce-back half-way. `even` gives the even part of the equilibrium on the surface.
    pub(super) fn invert(&self, rules: &mut Rules, even: impl Fn(&CutLink) -> Expr) {
        self.replace_outgoing(rules, |link| -self.set.outgoing(link), |link| 2.0 * even(link));
    }

    /// Anti-bounce-back from a surface where it truly lies. `post_collision` is what the collision
    /// will send, and `even` gives the even part of the equilibrium on the surface.
    pub fn fix_value(
        &self,
        rules: &mut Rules,
        post_collision: &[Expr],
        even: impl Fn(&CutLink) -> Expr,
    ) {
        let [keep, restore] = self.interpolated(post_collision, -1.0, |link| 2.0 * even(link));
        rules.before_collision.push(keep);
        rules.after_streaming.push(restore);
    }

    /// Adds to what is reflected.
    pub fn add(&self, rules: &mut Rules, gain: impl Fn(&CutLink) -> Expr) {
        self.replace_outgoing(rules, |link| self.set.outgoing(link), gain);
    }

    /// The layer beyond the face repeats the last one, plus `change`.
    pub fn repeat(&self, rules: &mut Rules, change: impl Fn(&CutLink) -> Expr) {
        // A mirror carries each population sideways to the node that is to receive it.
        let inwards = |link: usize| match self.mirror {
            Some(axis) => self.set.mirrored(link, axis),
            None => self.set.opposite(link),
        };
        self.replace_outgoing(rules, |link| self.set.outgoing(inwards(link)), change);
    }

    fn replace_outgoing(
        &self,
        rules: &mut Rules,
        source: impl Fn(usize) -> Expr,
        gain: impl Fn(&CutLink) -> Expr,
    ) {
        let mut keep = Stage::over(self.list, "surface state");
        let mut send = Stage::over(self.list, "surface");
        for link in &self.links {
            let mut value = source(link.index);
            if !gain(link).is_zero() {
                keep.set_column(link.kept, gain(link));
                value += link.kept.value();
            }
            let value = link.is_cut.gt(0.0).select(value, self.set.outgoing(link.index));
            send.set_outgoing(&self.set, link.index, value);
        }
        if !keep.writes().is_empty() {
            rules.before_collision.push(keep);
        }
        rules.after_collision.push(send);
    }

    /// The two stages of an interpolated rule. The population from the node behind arrives by
    /// streaming, so no neighbour is read.
    fn interpolated(
        &self,
        post_collision: &[Expr],
        sign: f64,
        gain: impl Fn(&CutLink) -> Expr,
    ) -> [Stage; 2] {
        let mut keep = Stage::over(self.list, "cut links' state");
        let mut restore = Stage::over(self.list, "cut links");
        for link in &self.links {
            let (index, back) = (link.index, self.set.opposite(link.index));
            let (near, far) =
                ((2.0 * link.fraction).min(1.0), 1.0 / (2.0 * link.fraction).max(1.0));
            let reflected = sign * near * post_collision[index] + gain(link);
            keep.set_column(link.kept, reflected * far + (1.0 - far) * post_collision[back]);
            let returned = link.kept.value() + sign * (1.0 - near) * self.set.incoming(index);
            let returned = link.is_cut.gt(0.0).select(returned, self.set.incoming(back));
            restore.set_incoming(&self.set, back, returned);
        }
        [keep, restore]
    }
}
