//! Walls along which the fluid slips against a friction (Wang 2015, section 6.2.3).

use lbm_kernel::{Entries, Face, Scheme, Stage};

use super::face_list::list_on;
use super::{Boundaries, Rules};
use crate::Solution;

impl Boundaries {
    /// Takes the stress C |u| u (Wang 2015, eq. 6.10) from what each such mirror reflects.
    pub(crate) fn add_friction(&self, scheme: &mut Scheme, solution: &Solution, rules: &mut Rules) {
        let (lattice, set) = (solution.flow.lattice, &solution.flow.set);
        for (&face, &factor) in &self.frictions {
            let links = lattice.links_through(face);
            let list = list_on(scheme, face, links.len(), move |domain| {
                Entries::new(domain.nodes_on(face), Vec::new())
            });
            let mut along = solution.flow.state.velocity;
            along.0[face.axis] = 0.0.into();
            // The stress makes the fluid at the wall slower than that at the node, half a cell away.
            let slip =
                2.0 / (1.0 + (1.0 + 2.0 * factor * along.norm() / solution.viscosity).sqrt());
            let density = solution.flow.equilibrium.density(solution.flow.state.excess_density);
            let stress = along * (density * factor * slip.squared() * along.norm());
            let (mut find, mut send) =
                (Stage::over(list, "friction"), Stage::over(list, "rough face"));
            for (column, link) in links.into_iter().enumerate() {
                let loss = stress.dot(lattice.velocity(link)) * (3.0 * lattice.wall_gain(link));
                find.set_column(list.column(column), loss);
                send.set_outgoing(set, link, set.outgoing(link) - list.column(column).value());
            }
            rules.before_collision.push(find);
            rules.after_collision.push(send);
        }
    }

    /// Makes a mirror resist the fluid with a stress of `factor` ρ |u| u. It needs a flow that gives a
    /// [`crate::Step`], on square cells.
    pub fn set_friction(&mut self, face: Face, factor: f64) {
        self.frictions.insert(face, factor);
    }
}
