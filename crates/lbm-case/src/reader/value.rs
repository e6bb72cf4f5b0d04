//! One value of a document: records, variants, words and strings.

use lbm_notice::NoticeKind;

use std::cell::Ref;
use std::ops::Bound;

use super::{Literal, Read, Reader, Record, Reported};
use crate::diagnostic::Span;
use crate::suggest::{mend, quoted_alternatives};
use crate::syntax::{Kind, NodeId, RESERVED_WORDS, Shape, Tree, quote};

/// A value that is yet to be read as some type.
///
/// It may stand for one that is missing; reading it then fails without a further message.
#[derive(Clone, Copy, Debug)]
#[must_use = "a value that is not read is silently ignored"]
pub struct Value<'r> {
    pub(super) reader: &'r Reader,
    pub(super) node: Read<NodeId>,
    /// The key that messages name.
    pub(super) key: Option<NodeId>,
    pub(super) bounds: (Bound<f64>, Bound<f64>),
}

impl<'r> Value<'r> {
    pub(super) fn new(reader: &'r Reader, node: Read<NodeId>, key: Option<NodeId>) -> Self {
        Self { reader, node, key, bounds: (Bound::Unbounded, Bound::Unbounded) }
    }

    /// A part of this value, with the same key and bounds.
    pub(super) fn item(self, node: NodeId) -> Self {
        Self { node: Ok(node), ..self }
    }

    pub(super) fn tree(self) -> Ref<'r, Tree> {
        Ref::map(self.reader.document.borrow(), |document| &document.tree)
    }

    fn key_name(self) -> Option<String> {
        self.tree().name(self.key?).map(Into::into)
    }

    pub(super) fn subject(self) -> String {
        self.key_name().map_or("the case".into(), |key| format!("`{key}`"))
    }

    pub(super) fn mismatch(self, expected: &str, help: impl Into<String>) -> Reported {
        let found = self.node.map(|node| self.tree().describe(node)).unwrap_or_default();
        self.error(format!("{} must be {expected}, but this is {found}", self.subject()), help)
    }

    /// The place of the value. That of a default is the record that lacks it.
    pub fn span(self) -> Span {
        self.node.map(|node| self.tree()[node].span).unwrap_or_default()
    }

    /// The reader that this value belongs to.
    pub fn reader(self) -> &'r Reader {
        self.reader
    }

    /// Reports a mistake in this value, unless the value is missing.
    pub fn error(self, message: impl Into<String>, help: impl Into<String>) -> Reported {
        self.node.err().unwrap_or_else(|| self.reader.error(self.span(), message, help))
    }

    /// Warns about this value, unless it is missing.
    pub fn notice(self, kind: NoticeKind, message: impl Into<String>, help: impl Into<String>) {
        if self.node.is_ok() {
            self.reader.notice(kind, self.span(), message, help);
        }
    }

    /// A [notice](Self::notice) of no particular kind.
    pub fn warning(self, message: impl Into<String>, help: impl Into<String>) {
        self.notice(NoticeKind::Other, message, help);
    }

    /// Puts another value in its place for [`Reader::to_ron`], such as an absolute path.
    pub fn replace(self, value: impl Into<Literal>) {
        let Ok(node) = self.node else { return };
        if let Ok(new) = self.reader.graft(value.into(), self.span()) {
            let tree = &mut self.reader.document.borrow_mut().tree;
            tree[node] = tree[new].clone();
        }
    }

    /// The name of a word or variant, for keys that take either that or something else.
    pub fn name(self) -> Option<String> {
        self.tree().group(self.node.ok()?)?.name.clone()
    }

    /// Whether this is a tuple or a list, for keys that take either that or something else.
    pub fn is_sequence(self) -> bool {
        let tree = self.tree();
        let group = self.node.ok().and_then(|node| tree.group(node));
        group.is_some_and(|group| group.name.is_none() && !group.shape.has_keys())
    }

    /// Reads `(key: value, ..)`. It may carry the name of its key: `domain: Domain(..)`.
    pub fn record(self) -> Record<'r> {
        self.record_named(&self.key_name().unwrap_or("Case".into()).replace('_', ""))
    }

    /// Reads `Name(key: value, ..)`, whose name may be left out.
    pub fn record_named(self, name: &str) -> Record<'r> {
        let node = self.node.and_then(|node| {
            let tree = self.tree();
            let Some(group) = tree.group(node).filter(|group| group.shape != Shape::List) else {
                return Err(self.mismatch("a record", "write `(key: value, ..)`"));
            };
            match &group.name {
                Some(found) if !found.eq_ignore_ascii_case(name) => {
                    let reported = self.mismatch("a plain record", "write `(key: value, ..)`");
                    if group.entries.is_empty() { Err(reported) } else { Ok(node) }
                }
                _ => Ok(node),
            }
        });
        Record::new(Self { node, ..self })
    }

    /// Names a record that has no name, so that `--set boundaries.YMax.velocity=..` can mean a
    /// `Wall` that the file does not mention.
    pub fn named_by_default(self, name: &str) -> Self {
        let tree = &mut self.reader.document.borrow_mut().tree;
        if let Some(group) = self.node.ok().and_then(|node| tree.group_mut(node))
            && group.shape == Shape::Record
        {
            group.name.get_or_insert_with(|| name.into());
        }
        self
    }

    /// Reads `Name(key: value, ..)` or `Name`, and gives what the table holds for that name
    /// (typically a function that reads the keys) with the keys.
    pub fn variant<T: Clone>(self, table: &[(&str, T)]) -> Read<(T, Record<'r>)> {
        let node = self.node?;
        let names: Vec<&str> = table.iter().map(|(name, _)| *name).collect();
        self.reader.note_names(node, &names);
        let Some(name) = self.tree().name(node).map(String::from) else {
            return Err(self.mismatch("a name", format!("use {}", quoted_alternatives(&names))));
        };
        let Some((_, meaning)) = table.iter().find(|(known, _)| *known == name) else {
            let message = format!("`{name}` is not a choice for {}", self.subject());
            let span = self.span();
            let span = match self.name() {
                Some(_) => Span { end: span.end.min(span.start + name.len()), ..span },
                None => span,
            };
            return Err(self.reader.error(span, message, mend(&name, &names)));
        };
        if self.name().is_none() && !RESERVED_WORDS.contains(&name.as_str()) {
            // The name is in quotes; as a word it can take defaults.
            self.reader.document.borrow_mut().tree[node].kind = Kind::empty_record(Some(&name));
        }
        Ok((meaning.clone(), Record::new(self)))
    }

    /// Reads one word of a table, and gives what the table holds for it.
    pub fn choice<T: Clone>(self, table: &[(&str, T)]) -> Read<T> {
        Ok(self.variant(table)?.0)
    }

    /// Reads `true` or `false`.
    pub fn boolean(self) -> Read<bool> {
        match self.tree()[self.node?].kind {
            Kind::Bool(value) => Ok(value),
            _ => Err(self.mismatch("`true` or `false`", "write one of them, without quotes")),
        }
    }

    /// Reads a string.
    pub fn text(self) -> Read<String> {
        let node = self.node?;
        self.restore_quotes();
        if let Kind::Text { text, .. } = &self.tree()[node].kind {
            return Ok(text.clone());
        }
        let example = self.name().unwrap_or("..".into());
        Err(self.mismatch("a string", format!("put it in double quotes: {}", quote(&example))))
    }

    /// Reads a string, or a number or word as it was typed.
    pub fn as_written(self) -> Read<String> {
        let (node, document) = (self.node?, self.reader.document.borrow());
        let node = &document.tree[node];
        Ok(match &node.kind {
            Kind::Text { text, .. } => text.clone(),
            _ => document.sources[node.span.source].text[node.span.start..node.span.end].into(),
        })
    }

    /// Takes a value from an override as the text that was typed, since shells remove quotes.
    pub(super) fn restore_quotes(self) {
        let Ok(node) = self.node else { return };
        let document = &mut *self.reader.document.borrow_mut();
        let node = &mut document.tree[node];
        let is_bare = match &node.kind {
            Kind::Text { .. } => false,
            Kind::Group(group) => group.name.is_some(),
            _ => true,
        };
        if node.span.source != 0 && is_bare {
            let text =
                document.sources[node.span.source].text[node.span.start..node.span.end].into();
            node.kind = Kind::Text { text, origin: Some(node.span.start) };
        }
    }
}
