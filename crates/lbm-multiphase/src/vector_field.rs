//! Vectors that are stored at each node.

use lbm_kernel::{Expr, Field, Offset, Scheme, Stage, Vector};

/// A field for each component of a vector in the lattice's dimensions.
pub(crate) struct VectorField(pub(crate) Vec<Field>);

impl VectorField {
    pub(crate) fn new(scheme: &mut Scheme, name: &str, dimensions: usize) -> Self {
        Self((0..dimensions).map(|axis| scheme.component(name, &[axis])).collect())
    }

    pub(crate) fn at(&self, offset: Offset) -> Vector {
        Vector(
            [0, 1, 2].map(|axis| self.0.get(axis).map_or(Expr::zero(), |field| field.at(offset))),
        )
    }

    pub(crate) fn here(&self) -> Vector {
        self.at([0; 3])
    }

    pub(crate) fn set(&self, stage: &mut Stage, value: Vector) {
        self.0.iter().zip(value.0).for_each(|(&field, part)| stage.set(field, part));
    }
}
