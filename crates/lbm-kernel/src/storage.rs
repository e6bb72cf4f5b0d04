//! The choices of how a back end stores values.

/// The floating-point type of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Precision {
    /// Populations stored in 16 bits; fields and all arithmetic in 32.
    F16,
    /// 32 bits.
    F32,
    /// 64 bits.
    F64,
}

impl Precision {
    /// Populations are multiplied by this before they are rounded to 16 bits, so that the type's
    /// normal range covers 2e-9 to 2, where their deviations from rest lie.
    pub const F16_SCALE: f64 = 32768.0;

    /// Bytes per stored population.
    pub fn bytes(self) -> usize {
        match self {
            Self::F16 => 2,
            Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    /// Bytes per value in fields, lists and arithmetic.
    pub fn arithmetic_bytes(self) -> usize {
        self.bytes().max(4)
    }
}

/// Which cells are stored. Results do not depend on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layout {
    /// Every cell of the box.
    Dense,
    /// The fluid cells only.
    Sparse,
}

impl Layout {
    /// The faster layout for a box of `cells` cells of which `nodes` are fluid.
    pub fn cheapest(cells: u64, nodes: u64) -> Self {
        // Dense storage computes the solid cells too; sparse storage unpacks every node.
        const BREAK_EVEN_POROSITY: f64 = 0.8;
        if nodes as f64 >= BREAK_EVEN_POROSITY * cells as f64 { Self::Dense } else { Self::Sparse }
    }
}
