//! The values on the walls, and the populations that leave them.

use lbm_core::{Boundaries, Boundary, Surface, Thermal};
use lbm_kernel::{Domain, Entries, Expr, Face, Field, List, Scheme, Stage, Vector};

use super::{TransportedScalar, VorticityGrid, WEIGHT};

/// One wall: its nodes, and those beside it.
pub(super) struct CavityWall<'a> {
    grid: &'a VorticityGrid,
    face: Face,
    own: List,
    beside: List,
}

impl<'a> CavityWall<'a> {
    pub(super) fn all(scheme: &mut Scheme, grid: &'a VorticityGrid) -> [Self; 4] {
        // The walls across y come last, and so have the corners.
        [(0, false), (0, true), (1, false), (1, true)].map(|(axis, upper)| {
            let face = Face { axis, upper };
            let layer = |depth: i32| {
                move |domain: &Domain| {
                    let moved = |cell| Domain::neighbour(cell, face.inwards(depth));
                    Entries::new(domain.nodes_on(face).into_iter().map(moved).collect(), Vec::new())
                }
            };
            Self { grid, face, own: scheme.list(1, layer(0)), beside: scheme.list(2, layer(1)) }
        })
    }

    fn inside(&self, field: Field, depth: i32) -> Expr {
        field.at(self.face.inwards(depth))
    }

    /// The stage that sets the vorticity from ψ and the speed of the wall (Chen, Tölke and Krafczyk
    /// 2008, eqs. 12 and 13).
    pub(super) fn vorticity(&self, boundaries: &Boundaries, psi: Field, field: Field) -> Stage {
        let (Face { axis, .. }, metric) = (self.face, self.grid.metric());
        let with_velocity = |velocity: Vector| {
            let gradient = [-velocity[1] * metric, velocity[0] * metric];
            let inward_slope = gradient[axis] * -f64::from(self.face.outward());
            let bend = 4.0 * self.inside(psi, 1) - 0.5 * self.inside(psi, 2) - 3.0 * inward_slope;
            (gradient[1] * self.grid.inverse_radius() - bend) / metric.squared()
        };
        let value = match *boundaries.on(self.face) {
            Boundary::Velocity(velocity) => with_velocity(velocity),
            Boundary::Mirror => Expr::zero(),
            _ => with_velocity(Vector::zero()),
        };
        let mut stage = Stage::over(self.own, "wall vorticity");
        stage.set(field, value);
        stage
    }

    /// A given temperature, or that which gives the flux to second order.
    pub(super) fn temperature(&self, heat: &lbm_core::Heat, field: Field) -> Vec<Stage> {
        let given = heat.surfaces.iter().find(|&&(surface, _)| surface == Surface::Face(self.face));
        let mut set = Stage::over(self.own, "wall temperature");
        let flux = match given.map(|&(_, condition)| condition) {
            Some(Thermal::Temperature(value)) => {
                set.set(field, value);
                return vec![set];
            }
            Some(Thermal::Flux(flux)) => flux,
            _ => Expr::zero(),
        };
        let (mut find, kept) = (Stage::over(self.own, "wall's neighbours"), self.own.column(0));
        let sum = 4.0 * self.inside(field, 1) - self.inside(field, 2);
        find.set_column(kept, (sum + flux * (2.0 / heat.diffusivity)) / 3.0);
        set.set(field, kept.value());
        vec![find, set]
    }

    /// The stages for before and after the streaming. A wall sends its equilibrium, with the rest of
    /// what the node beside it sends the same way.
    pub(super) fn populations(
        &self,
        carried: &[TransportedScalar],
        velocity: Vector,
    ) -> [Stage; 2] {
        let mut keep = Stage::over(self.beside, "wall's populations");
        let mut deliver = Stage::over(self.beside, "wall");
        for (index, scalar) in carried.iter().enumerate() {
            let link = scalar.set.link(self.face.inwards(1)).expect("D2Q5 has that link");
            let on_wall = self.inside(scalar.value, -1) * WEIGHT;
            let non_equilibrium = scalar.set.outgoing(link) - scalar.equilibrium(link, velocity);
            keep.set_column(self.beside.column(index), on_wall + non_equilibrium);
            deliver.set_incoming(&scalar.set, link, self.beside.column(index).value());
        }
        [keep, deliver]
    }
}
