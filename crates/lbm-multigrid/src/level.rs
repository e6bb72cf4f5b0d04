//! One level of the hierarchy: a graph, and how its nodes make up those of the next.

use crate::layers::Layers;

/// A list of nodes for each node.
pub(crate) struct Rows {
    pub(crate) starts: Vec<usize>,
    pub(crate) nodes: Vec<u32>,
}

impl Rows {
    #[inline]
    pub(crate) fn span(&self, row: usize) -> std::ops::Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    #[inline]
    pub(crate) fn row(&self, row: usize) -> &[u32] {
        &self.nodes[self.span(row)]
    }
}

pub(crate) enum Links {
    /// The neighbour below and above along each axis, or the node itself if there is none.
    Faces(Vec<[u32; 6]>),
    Listed(Rows),
}

impl Links {
    #[inline]
    pub(crate) fn of(&self, node: usize) -> &[u32] {
        match self {
            Self::Faces(table) => &table[node],
            Self::Listed(rows) => rows.row(node),
        }
    }
}

pub(crate) struct Level {
    pub(crate) layers: Layers,
    pub(crate) links: Links,
    /// How its nodes make up those of the next level, if there is one.
    pub(crate) aggregates: Option<Aggregates>,
}

pub(crate) struct Aggregates {
    /// The coarse node that each node belongs to, with those of the layers beside.
    pub(crate) parents: Vec<u32>,
    /// The nodes of each coarse node that this rank has made.
    pub(crate) members: Rows,
    /// Where the first of those lies in the arrays of the coarse level.
    pub(crate) first: usize,
}
