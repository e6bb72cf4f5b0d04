//! Scalar fields that neighbours read, and their values in the solid cells beside the fluid.

use lbm_core::Lattice;
use lbm_kernel::{Cell, Entries, Expr, Field, List, Scheme, Stage, Vector};

use crate::walls::FluidMap;

pub(crate) fn gradient(lattice: Lattice, field: Field) -> Vector {
    lattice.gradient(|at| field.at(at), |link| 3.0 * lattice.weight(link))
}

pub(crate) fn laplacian(lattice: Lattice, field: Field) -> Expr {
    let term = |link: usize| {
        (field.at(lattice.offsets()[link]) - field.here()) * (6.0 * lattice.weight(link))
    };
    lattice.links().skip(1).map(term).sum()
}

/// The solid cells that a link reaches, each with one number.
pub(crate) struct Ghosts {
    lattice: Lattice,
    list: List,
    fluid: Field,
}

impl Ghosts {
    pub(crate) fn new(
        scheme: &mut Scheme,
        lattice: Lattice,
        value: impl Fn(Cell) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let list = scheme.solid_list(1, move |domain| {
            let cells = FluidMap::new(domain, lattice, &[]).surface(false);
            Entries::of(cells, 1, |cell| (domain.original(cell).0 == cell).then(|| [value(cell)]))
        });
        Self { lattice, list, fluid: scheme.fluid_indicator() }
    }

    pub(crate) fn stage(&self) -> Stage {
        Stage::over(self.list, "values in walls")
    }

    pub(crate) fn value(&self) -> Expr {
        self.list.column(0).value()
    }

    /// The mean of a field over the fluid cells that share a face with the cell, or else over all.
    pub(crate) fn beside(&self, field: Field) -> Expr {
        let offsets = self.lattice.offsets();
        let sums = |count: usize| {
            [field, self.fluid]
                .map(|it| offsets[1..count].iter().map(|&at| it.at(at)).sum::<Expr>())
        };
        let ([near, faces], [all, links]) =
            (sums(1 + 2 * self.lattice.dimensions()), sums(offsets.len()));
        faces.gt(0.5).select(near, all) / faces.gt(0.5).select(faces, links)
    }
}
