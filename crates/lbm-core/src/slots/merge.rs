//! Merges the colours that arrive at a node into its slots, by selections alone.

use lbm_kernel::{Condition, Expr, Offset, Stage};

use super::{Held, Slots, changed_when};
use crate::Populations;

/// A label with its share.
type LabelledShare = [Expr; 2];

fn choose(condition: Condition, then: LabelledShare, otherwise: LabelledShare) -> LabelledShare {
    [0, 1].map(|part| condition.select(then[part], otherwise[part]))
}

/// The largest share first. Equal ones keep their order.
fn sorted(mut entries: Vec<LabelledShare>) -> Vec<LabelledShare> {
    for round in 0..entries.len() {
        for at in (round % 2..entries.len() - 1).step_by(2) {
            let (first, second) = (entries[at], entries[at + 1]);
            let is_swapped = second[1].gt(first[1]);
            entries[at] = choose(is_swapped, second, first);
            entries[at + 1] = choose(is_swapped, first, second);
        }
    }
    entries
}

impl Slots {
    fn origin(&self, link: usize) -> Offset {
        self.lattice.offsets()[self.lattice.opposite(link)]
    }

    /// The mass that a slot of the cell at `from` has put into a population. `sign` is −1 for one
    /// that was reversed on its way.
    fn carried(&self, f: &Populations, link: usize, slot: usize, from: Offset, sign: f64) -> Expr {
        let weight = self.lattice.weight(link);
        self.sent.shares[slot].at(from) * (f[link] + weight)
            + self.segregation.at(slot, from).dot(self.lattice.velocity(link)) * (weight * sign)
    }

    /// What a slot of the neighbour has sent along a link. A solid's slots are empty.
    fn arriving(&self, f: &Populations, link: usize, slot: usize) -> Expr {
        let origin = self.origin(link);
        self.unless_sealed(origin, self.carried(f, link, slot, origin, 1.0))
    }

    /// The mass of a colour in the population that has just arrived along a link.
    pub fn colour_on_link(&self, f: &Populations, link: usize, colour: Held) -> Expr {
        let origin = self.origin(link);
        let from_slot = |slot: usize| {
            let if_same =
                |at, mass| self.sent.label(slot, at).equals(colour.label).select(mass, 0.0);
            let bounced = if_same([0; 3], self.carried(f, link, slot, [0; 3], -1.0));
            if_same(origin, self.arriving(f, link, slot)) + bounced * (1.0 - self.open_to(origin))
        };
        (0..self.count()).map(from_slot).sum()
    }

    /// The mass of each slot's colour that solids have turned back.
    fn bounced(&self, f: &Populations) -> Vec<Expr> {
        let lattice = self.lattice;
        let returned = |link: usize| {
            (f[link] + lattice.weight(link)) * (1.0 - self.open_to(self.origin(link)))
        };
        let mass: Expr = lattice.links().skip(1).map(returned).sum();
        let direction =
            self.gradient(|offset| self.open_to(offset)) * lattice.sound_speed_squared();
        let of_slot = |slot: usize| {
            self.sent.shares[slot].here() * mass - self.segregation.here(slot).dot(direction)
        };
        (0..self.count()).map(of_slot).collect()
    }

    /// Makes a stage fill the slots from the populations `f` that have just arrived, and gives
    /// what they then hold. It wakes the nodes that hold any colour, and changes no other that is not
    /// beside one.
    pub fn receive(&self, stage: &mut Stage, f: &Populations) -> Vec<Held> {
        // Summed as the colours are, so that a node amid one colour gets a share of exactly 1.
        let density: Expr = self.lattice.links().map(|it| f[it] + self.lattice.weight(it)).sum();
        let entries = match self.evicted {
            None => self.in_own_slots(f, density),
            Some(evicted) => {
                let mut entries = self.in_shared_slots(f, density);
                let [_, left_over] = entries.pop().expect("there is one more than the slots");
                stage.set(evicted, evicted.here().max(left_over));
                entries
            }
        };
        let shares = entries.iter().map(|[_, share]| share.abs());
        shares.reduce(Expr::max).into_iter().for_each(|largest| stage.wake_where(largest.gt(0.0)));
        self.now.labels.iter().zip(&entries).for_each(|(&field, it)| stage.set(field, it[0]));
        self.now.shares.iter().zip(&entries).for_each(|(&field, it)| stage.set(field, it[1]));
        let held = |(slot, [label, share]): (usize, LabelledShare)| Held {
            slot: Some(slot),
            label,
            share,
        };
        entries.into_iter().enumerate().map(held).collect()
    }

    fn in_own_slots(&self, f: &Populations, density: Expr) -> Vec<LabelledShare> {
        let bounced = self.bounced(f);
        let step = |slot: usize, mut shares: Vec<Expr>| {
            let mass: Expr = self.lattice.links().map(|link| self.arriving(f, link, slot)).sum();
            let share = (mass + bounced[slot]) / density;
            shares[slot] =
                if self.cutoff > 0.0 { share.le(self.cutoff).select(0.0, share) } else { share };
            shares
        };
        let nothing = vec![Expr::zero(); self.count()];
        let shares = self.fold_from(0, nothing, &|slot| self.is_near(&self.sent, slot), &step);
        shares
            .into_iter()
            .enumerate()
            .map(|(slot, it)| [self.now.label(slot, [0; 3]), it])
            .collect()
    }

    /// The candidates are the node's own colours and one newcomer, the heaviest. A colour first
    /// reaches a node with a share near the cutoff, so a second one loses no more by waiting a step
    /// than the cutoff takes anyway.
    fn in_shared_slots(&self, f: &Populations, density: Expr) -> Vec<LabelledShare> {
        let count = self.count();
        let own = |slot: usize| self.sent.label(slot, [0; 3]);
        // The masses of the node's own colours, then the newcomer's mass and label.
        let take_in = |theirs: usize, mut state: Vec<Expr>| {
            state[theirs] += self.arriving(f, 0, theirs);
            for link in self.lattice.links().skip(1) {
                let label = self.sent.label(theirs, self.origin(link));
                let mut unclaimed = self.arriving(f, link, theirs);
                for (slot, mass) in state[..count].iter_mut().enumerate() {
                    let claimed = label.equals(own(slot)).select(unclaimed, 0.0);
                    (*mass, unclaimed) = (*mass + claimed, unclaimed - claimed);
                }
                let (mass, newcomer) = (state[count], state[count + 1]);
                state[count] = label.equals(newcomer).select(mass + unclaimed, mass.max(unclaimed));
                state[count + 1] = unclaimed.gt(mass).select(label, newcomer);
            }
            state
        };
        let is_needed = |slot: usize| self.is_near(&self.sent, slot);
        let state = take_in(0, vec![Expr::zero(); count + 2]);
        let state = self.fold_from(1, state, &is_needed, &take_in);

        let masses = state.iter().zip(self.bounced(f)).map(|(&mass, bounced)| mass + bounced);
        let labels = (0..count).map(own).chain([state[count + 1]]);
        let candidate = |(label, mass): (Expr, Expr)| {
            let share = mass / density;
            choose(share.le(self.cutoff), [Expr::zero(); 2], [label, share])
        };
        let kept = sorted(labels.zip(masses.chain([state[count]])).map(candidate).collect());
        let kept = changed_when(is_needed(0), kept.concat(), vec![Expr::zero(); 2 * count + 2]);
        kept.chunks(2).map(|it| [it[0], it[1]]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sorting_puts_empty_slots_last_and_keeps_ties_in_order() {
        let entries = [[0.0, 0.0], [7.0, 0.1], [0.0, 0.0], [3.0, 0.1], [9.0, 0.6]];
        let sorted = sorted(entries.map(|entry| entry.map(Expr::from)).into());
        let labels: Vec<f64> = sorted.iter().filter_map(|entry| entry[0].as_constant()).collect();
        assert_eq!(labels, [9.0, 7.0, 3.0, 0.0, 0.0]);
    }
}
