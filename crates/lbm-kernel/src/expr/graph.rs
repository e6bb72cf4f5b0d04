//! The store of expression nodes, in which equal expressions are one node.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{LazyLock, Mutex, PoisonError};

use super::{Binary, Unary};
use crate::{Parameter, Source};

/// A real number at each node: a cheap handle to a recorded calculation.
///
/// `==` says whether two expressions are the same calculation. Recorded nodes live as long as the
/// process; recording the same physics again adds none.
#[derive(Clone, Copy)]
pub struct Expr(&'static ExprRecord);

struct ExprRecord {
    node: ExprNode,
    /// A hash of the structure. Operands are ordered by it, never by address or age, so that the
    /// generated code does not depend on what else the process has recorded.
    fingerprint: u64,
    height: u32,
    uniform: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ExprNode {
    Constant(u64),
    Parameter(Parameter),
    Read(Source),
    Unary(Unary, Expr),
    Binary(Binary, Expr, Expr),
    Select(Expr, Expr, Expr),
    /// Values that are needed only where the condition holds.
    Block(Expr, Box<[Expr]>),
    /// One value of a block.
    Part(Expr, usize),
}

impl ExprNode {
    pub(crate) fn operands(&self) -> Vec<Expr> {
        match self {
            Self::Constant(_) | Self::Parameter(_) | Self::Read(_) => Vec::new(),
            Self::Unary(_, a) | Self::Part(a, _) => vec![*a],
            Self::Binary(_, a, b) => vec![*a, *b],
            Self::Select(condition, a, b) => vec![*condition, *a, *b],
            Self::Block(condition, values) => [&[*condition], &values[..]].concat(),
        }
    }
}

/// Every node below the roots, each after its operands.
pub(crate) fn operands_first(roots: impl IntoIterator<Item = Expr>) -> Vec<Expr> {
    let (mut order, mut seen) = (Vec::new(), HashSet::new());
    let mut pending: Vec<(Expr, bool)> = roots.into_iter().map(|root| (root, false)).collect();
    while let Some((expr, operands_done)) = pending.pop() {
        if operands_done {
            order.push(expr);
        } else if seen.insert(expr) {
            pending.push((expr, true));
            pending.extend(expr.node().operands().into_iter().map(|operand| (operand, false)));
        }
    }
    order
}

static RECORDS: LazyLock<Mutex<HashMap<&'static ExprNode, Expr>>> = LazyLock::new(Mutex::default);

impl Expr {
    pub(crate) fn intern(node: ExprNode) -> Self {
        let mut records = RECORDS.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&known) = records.get(&node) {
            return known;
        }
        let mut hasher = DefaultHasher::new();
        node.hash(&mut hasher);
        let operands = node.operands();
        let record: &'static ExprRecord = Box::leak(Box::new(ExprRecord {
            fingerprint: hasher.finish(),
            height: operands.iter().map(|operand| operand.height() + 1).max().unwrap_or(0),
            uniform: !matches!(node, ExprNode::Read(_) | ExprNode::Block(..))
                && operands.iter().all(|operand| operand.is_uniform()),
            node,
        }));
        records.insert(&record.node, Self(record));
        Self(record)
    }

    pub(crate) fn node(self) -> &'static ExprNode {
        &self.0.node
    }

    pub(crate) fn fingerprint(self) -> u64 {
        self.0.fingerprint
    }

    /// The longest chain of operations below this one.
    pub(crate) fn height(self) -> u32 {
        self.0.height
    }

    /// Whether the value is the same at every node.
    pub(crate) fn is_uniform(self) -> bool {
        self.0.uniform
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        // Adding zero turns -0 into 0, so that there is one zero.
        Self::intern(ExprNode::Constant((value + 0.0).to_bits()))
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.fingerprint);
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Shared nodes would make a full print exponentially long.
        const TALLEST_PRINTED: u32 = 5;
        match self.as_constant() {
            Some(value) => write!(out, "{value}"),
            None if self.height() <= TALLEST_PRINTED => self.node().fmt(out),
            None => write!(out, "Expr#{:016x}", self.fingerprint()),
        }
    }
}
