//! The nodes of a document.

use std::ops::{Index, IndexMut};

use crate::diagnostic::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct NodeId(usize);

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Bool(bool),
    Integer(i128),
    Float(f64),
    /// `origin` is where the text starts in the source, if it stands there byte for byte.
    Text {
        text: String,
        origin: Option<usize>,
    },
    Group(Group),
}

/// Anything with brackets. A bare word is a named record without entries.
#[derive(Clone, Debug)]
pub(crate) struct Group {
    pub shape: Shape,
    pub name: Option<String>,
    pub entries: Vec<Entry>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Record,
    Map,
    Tuple,
    List,
}

/// Entries have a key, which is a word or a text, exactly when they are in a record or a map.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub key: Option<NodeId>,
    pub value: NodeId,
}

impl Shape {
    pub(crate) fn has_keys(self) -> bool {
        matches!(self, Self::Record | Self::Map)
    }
}

impl Kind {
    pub(crate) fn empty_record(name: Option<&str>) -> Self {
        Self::Group(Group { shape: Shape::Record, name: name.map(Into::into), entries: Vec::new() })
    }
}

pub(super) fn is_identifier(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Tree(Vec<Node>);

impl Tree {
    pub(crate) fn add(&mut self, kind: Kind, span: Span) -> NodeId {
        self.0.push(Node { kind, span });
        NodeId(self.0.len() - 1)
    }

    /// Adds a word, or a text if `key` cannot be written as a word.
    pub(super) fn add_key(&mut self, key: &str, span: Span) -> NodeId {
        let kind = if is_identifier(key) {
            Kind::empty_record(Some(key))
        } else {
            Kind::Text { text: key.into(), origin: None }
        };
        self.add(kind, span)
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn relocate_from(&mut self, first: usize, span: Span) {
        for node in &mut self.0[first..] {
            node.span = span;
            if let Kind::Text { origin, .. } = &mut node.kind {
                *origin = None;
            }
        }
    }

    pub(crate) fn group(&self, node: NodeId) -> Option<&Group> {
        match &self[node].kind {
            Kind::Group(group) => Some(group),
            _ => None,
        }
    }

    pub(crate) fn group_mut(&mut self, node: NodeId) -> Option<&mut Group> {
        match &mut self[node].kind {
            Kind::Group(group) => Some(group),
            _ => None,
        }
    }

    pub(crate) fn entries(&self, node: NodeId) -> &[Entry] {
        self.group(node).map_or(&[], |group| &group.entries)
    }

    /// The text of a string, or the name of a group.
    pub(crate) fn name(&self, node: NodeId) -> Option<&str> {
        match &self[node].kind {
            Kind::Text { text, .. } => Some(text),
            Kind::Group(group) => group.name.as_deref(),
            _ => None,
        }
    }

    pub(crate) fn key(&self, entry: &Entry) -> Option<&str> {
        self.name(entry.key?)
    }

    pub(crate) fn is_none(&self, node: NodeId) -> bool {
        self.group(node).is_some_and(|g| g.entries.is_empty() && g.name.as_deref() == Some("None"))
    }

    pub(crate) fn find(&self, node: NodeId, key: &str) -> Option<Entry> {
        self.entries(node).iter().find(|entry| self.key(entry) == Some(key)).copied()
    }

    /// Adds an entry to a record or a map.
    pub(crate) fn insert(&mut self, node: NodeId, key: &str, span: Span, value: NodeId) -> Entry {
        let entry = Entry { key: Some(self.add_key(key, span)), value };
        if let Some(group) = self.group_mut(node) {
            group.entries.push(entry);
        }
        entry
    }

    /// What a message calls this node.
    pub(crate) fn describe(&self, node: NodeId) -> String {
        match &self[node].kind {
            Kind::Bool(value) => format!("`{value}`"),
            Kind::Integer(_) | Kind::Float(_) => "a number".into(),
            Kind::Text { .. } => "a string".into(),
            Kind::Group(Group { name: Some(name), .. }) => format!("`{name}`"),
            Kind::Group(group) => match group.shape {
                Shape::Record => "a record",
                Shape::Map => "a map",
                Shape::Tuple => "a tuple",
                Shape::List => "a list",
            }
            .into(),
        }
    }
}

impl Index<NodeId> for Tree {
    type Output = Node;

    fn index(&self, node: NodeId) -> &Node {
        &self.0[node.0]
    }
}

impl IndexMut<NodeId> for Tree {
    fn index_mut(&mut self, node: NodeId) -> &mut Node {
        &mut self.0[node.0]
    }
}
