//! What every back end offers.

use std::sync::Arc;

use crate::split::Failure;
use crate::{Cell, Domain, Expr, List, Parameter, Reduce, Scheme, SchemeError, Stage, Target};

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

/// Why a back end cannot do what was asked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BackendError {
    /// The scheme or a query breaks a rule of the kernel language: a defect in the model.
    #[error(transparent)]
    Scheme(#[from] SchemeError),
    /// The machine lacks something that the request needs.
    #[error("{0}")]
    Unsupported(String),
    /// Memory could not be had.
    #[error("cannot allocate {bytes} bytes of memory")]
    OutOfMemory {
        /// The size of the request that failed.
        bytes: u64,
    },
    /// The machine failed to do something that it should be able to.
    #[error("{0}")]
    Failed(String),
    /// Another rank has given up.
    #[error("{}", .0.message)]
    Elsewhere(Failure),
}

/// A way to run schemes.
pub trait Backend: Send + Sync {
    /// What does the work, for people: "generated AVX-512 code on 2 threads".
    fn description(&self) -> String;

    /// Allocates the scheme's data on the domain and runs its starting stages.
    fn load(
        &self,
        scheme: &Scheme,
        domain: Arc<Domain>,
        precision: Precision,
        layout: Layout,
    ) -> Result<Box<dyn Simulation>, BackendError>;
}

/// The cells of one rank at which values are wanted.
#[derive(Clone, Copy, Debug)]
pub enum Items<'a> {
    /// All its nodes.
    Nodes,
    /// Some of its nodes.
    Cells(&'a [Cell]),
    /// Its entries of a list.
    List(List),
}

/// A scheme running on a domain.
///
/// Between steps, populations are read as *incoming*. Expressions passed here may read fields only
/// at offsets that some bulk stage of the scheme reads. Each is compiled on first use and kept.
/// Values over all nodes are in the order of [`Domain::nodes`].
///
/// If ranks share the domain, all must make the same calls, and each gets the results for the whole
/// of it. Only the methods that name a part are about this rank's share.
pub trait Simulation: Send {
    /// Runs time steps.
    fn advance(&mut self, steps: u64) -> Result<(), BackendError>;

    /// The current value of a parameter. [`Parameter::TIME`] counts the steps done.
    fn parameter(&self, parameter: Parameter) -> f64;

    /// Changes a parameter; nothing is recompiled.
    fn set_parameter(&mut self, parameter: Parameter, value: f64);

    /// Runs a stage once, now.
    fn apply(&mut self, stage: &Stage) -> Result<(), BackendError>;

    /// Reduces each expression over all nodes. A NaN at any node gives NaN.
    fn reduce(&mut self, terms: &[(Reduce, Expr)]) -> Result<Vec<f64>, BackendError>;

    /// The domain, or this rank's part of it.
    fn part(&self) -> &Domain;

    /// The value of each expression at cells of this rank's part.
    fn sample_part(
        &mut self,
        values: &[Expr],
        items: Items<'_>,
    ) -> Result<Vec<Vec<f64>>, BackendError>;

    /// Overwrites a field, a port or a column, with a value for each of this rank's entries of a
    /// list, or else for each of its nodes. Ports are written at nodes only.
    fn store_part(
        &mut self,
        list: Option<List>,
        target: Target,
        values: &[f64],
    ) -> Result<(), BackendError>;

    /// The memory that this rank holds for data and tables.
    fn bytes(&self) -> u64;

    /// The messages and the bytes that this rank has sent for halos.
    fn traffic(&self) -> [u64; 2];

    /// Whether it keeps what it has made for each set of [`Items::Cells`]. If it does not, many small
    /// sets take less memory than a large one, and no more time.
    fn keeps_sampled_cells(&self) -> bool {
        true
    }

    /// The value of each expression at every node.
    fn sample(&mut self, values: &[Expr]) -> Result<Vec<Vec<f64>>, BackendError> {
        let own = self.sample_part(values, Items::Nodes)?;
        own.into_iter().map(|values| self.part().assemble(values)).collect()
    }

    /// The value of each expression at the given fluid cells.
    fn sample_at(
        &mut self,
        values: &[Expr],
        cells: &[Cell],
    ) -> Result<Vec<Vec<f64>>, BackendError> {
        if !self.part().is_split() {
            return self.sample_part(values, Items::Cells(cells));
        }
        let own: Vec<Cell> = cells.iter().copied().filter(|&it| self.part().owns(it)).collect();
        let own = self.sample_part(values, Items::Cells(&own))?.concat();
        let shared = self.part().team().share_numbers(&own)?;
        let mut shared: Vec<_> = shared.into_iter().map(Vec::into_iter).collect();
        let ranks: Vec<usize> = cells.iter().map(|&cell| self.part().rank_of(cell)).collect();
        let row = |_| ranks.iter().filter_map(|&rank| shared[rank].next()).collect();
        Ok(values.iter().map(row).collect())
    }

    /// Overwrites a field or a port with a value for every node.
    fn store(&mut self, target: Target, values: &[f64]) -> Result<(), BackendError> {
        match self.part().is_split() && values.len() == self.part().whole().node_count() {
            true => self.store_part(None, target, &self.part().own_share(values)),
            false => self.store_part(None, target, values),
        }
    }
}
