//! The curved walls of Yu and of Guo, which Huang and Lu 2009 compare with Bouzidi's.
//!
//! A link i has the share q in the fluid. Both rules use the node behind, x − e_i, whose population
//! arrives by streaming. Where that node is solid they are plain bounce-back.

use lbm_kernel::{Expr, Field, Offset, Scheme, Stage, Vector};

use super::{CutLink, CutLinks, Rules, Walls};
use crate::{Flow, Moments};

pub(super) struct Behind<'a> {
    flow: &'a Flow,
    is_fluid: Field,
    /// For Guo's rule, the excess density and the velocity at the last collision.
    state: Option<(Field, Vec<Field>)>,
}

impl<'a> Behind<'a> {
    pub(super) fn new(
        scheme: &mut Scheme,
        flow: &'a Flow,
        walls: Walls,
        rules: &mut Rules,
    ) -> Self {
        let state = (walls == Walls::Guo).then(|| {
            let density = scheme.auxiliary_field("density for walls");
            let component = |axis| scheme.auxiliary_component("velocity for walls", &[axis]);
            let velocity: Vec<Field> = (0..flow.lattice.dimensions()).map(component).collect();
            let mut stage = Stage::bulk("state for walls");
            stage.set(density, flow.state.excess_density);
            velocity
                .iter()
                .zip(flow.state.velocity.0)
                .for_each(|(&it, value)| stage.set(it, value));
            rules.before_collision.push(stage);
            (density, velocity)
        });
        Self { flow, is_fluid: scheme.fluid_indicator(), state }
    }

    /// `gain` is what the motion of a wall adds to half-way bounce-back.
    pub(super) fn reflect(
        &self,
        cuts: &CutLinks,
        rules: &mut Rules,
        gain: &dyn Fn(&CutLink) -> Expr,
    ) {
        let Flow { lattice, ref set, .. } = *self.flow;
        let returned = |link: &CutLink, sent_back: Expr| {
            let (q, back) = (link.fraction, lattice.opposite(link.index));
            let (bounced, from_behind) = (set.incoming(back), set.incoming(link.index));
            let value = match self.state {
                Some(_) => self.extrapolated(link, [sent_back, from_behind], gain(link)),
                // Yu, Mei and Shyy 2003.
                None => {
                    (q * (bounced + sent_back) + (1.0 - q) * from_behind + gain(link)) / (1.0 + q)
                }
            };
            self.is_fluid.at(lattice.offsets()[back]).gt(0.5).select(value, bounced + gain(link))
        };
        cuts.replace_incoming(rules, |link| set.outgoing(lattice.opposite(link.index)), returned);
    }

    fn state_at(&self, offset: Offset) -> Moments {
        let (density, velocity) = self.state.as_ref().expect("Guo's rule keeps the state");
        let part = |axis: usize| velocity.get(axis).map_or(Expr::zero(), |it| it.at(offset));
        Moments::new(density.at(offset), Vector([0, 1, 2].map(part)))
    }

    /// What the solid node sends (Guo, Zheng and Shi 2002, Phys. Fluids 14, eqs. 4-9). The stress behind
    /// is taken from the opposite link, which has the same.
    fn extrapolated(
        &self,
        link: &CutLink,
        [sent_back, from_behind]: [Expr; 2],
        gain: Expr,
    ) -> Expr {
        let Flow { lattice, equilibrium, .. } = *self.flow;
        let (q, back) = (link.fraction, lattice.opposite(link.index));
        let (here, behind) = (self.state_at([0; 3]), self.state_at(lattice.offsets()[back]));
        let near = q.lt(0.75).select(q, 1.0);
        let velocity = here.velocity * (near * (q - 1.0) / q)
            + behind.velocity * ((1.0 - near) * (q - 1.0) / (1.0 + q));
        let at = |state| equilibrium.populations(lattice, state);
        let stress = near * (sent_back - at(here)[back])
            + (1.0 - near) * (from_behind - at(behind)[link.index]);
        at(Moments::new(here.excess_density, velocity))[back]
            + stress
            + gain * (near / (2.0 * q) + (1.0 - near) / (1.0 + q))
    }
}
