//! Keys of records: required, optional, defaulted, and unknown.

use super::collections::read_all;
use super::{Literal, Read, Reader, Reported, Value};
use crate::diagnostic::{Finding, MAX_SOUGHT, Span};
use crate::suggest::{mend, nearest, quoted_alternatives};
use crate::syntax::{Entry, NodeId, Shape, Tree};

/// The keys of a record or of a named variant.
///
/// Every key that is asked for is known; the others are reported with the nearest known one. If
/// the value is missing or is no record, its keys all fail without a further message.
#[derive(Clone, Copy, Debug)]
pub struct Record<'r>(Value<'r>);

/// What the reading code has asked of one record.
#[derive(Debug, Default)]
pub(super) struct Visit {
    subject: String,
    pub(super) asked: Vec<String>,
    /// Sets of keys of which one is required and none is given.
    missing: Vec<Vec<String>>,
    takes_arguments: bool,
    skips_rest: bool,
}

impl<'r> Record<'r> {
    pub(super) fn new(value: Value<'r>) -> Self {
        if let Ok(node) = value.node {
            let name = value.tree().name(node).map(|name| format!("`{name}`"));
            let subject = name.unwrap_or_else(|| value.subject());
            let mut visits = value.reader.visits.borrow_mut();
            visits.entry(node).or_insert(Visit { subject, ..Visit::default() });
        }
        Self(value)
    }

    fn note(self, change: impl FnOnce(&mut Visit)) {
        let mut visits = self.0.reader.visits.borrow_mut();
        if let Some(visit) = self.0.node.ok().and_then(|node| visits.get_mut(&node)) {
            change(visit);
        }
    }

    fn ask(self, key: &str) -> Read<Option<Entry>> {
        let node = self.0.node?;
        self.note(|visit| {
            if !visit.asked.iter().any(|asked| asked == key) {
                visit.asked.push(key.into());
            }
        });
        let tree = self.0.tree();
        match tree.group(node) {
            Some(group) if group.shape.has_keys() => Ok(tree.find(node, key)),
            // `Visit::check` reports this, once it knows all the keys.
            _ => Err(Reported(())),
        }
    }

    fn value_of(self, entry: Read<Entry>) -> Value<'r> {
        Value::new(self.0.reader, entry.map(|entry| entry.value), entry.ok().and_then(|e| e.key))
    }

    fn note_missing(self, keys: &[&str]) -> Reported {
        self.note(|visit| visit.missing.push(keys.iter().map(|&key| key.into()).collect()));
        Reported(())
    }

    /// A key that must be given.
    pub fn required(self, key: &str) -> Value<'r> {
        let given = self.ask(key).map(|it| it.filter(|entry| !self.0.tree().is_none(entry.value)));
        self.value_of(given.and_then(|entry| entry.ok_or_else(|| self.note_missing(&[key]))))
    }

    /// A key with a default, which also stands for `None`. It is written into the document and read
    /// like any other value.
    pub fn or(self, key: &str, default: impl Into<Literal>) -> Value<'r> {
        self.value_of(self.ask(key).and_then(|entry| match entry {
            Some(entry) if self.0.tree().is_none(entry.value) => {
                let value = self.0.reader.graft(default.into(), self.span())?;
                let tree = &mut self.0.reader.document.borrow_mut().tree;
                tree[entry.value] = tree[value].clone();
                Ok(entry)
            }
            Some(entry) => Ok(entry),
            None => self.insert(key, default.into()),
        }))
    }

    fn insert(self, key: &str, literal: Literal) -> Read<Entry> {
        let span = self.span();
        let value = self.0.reader.graft(literal, span)?;
        Ok(self.0.reader.document.borrow_mut().tree.insert(self.0.node?, key, span, value))
    }

    /// Reads a key that may be left out or be `None`.
    pub fn optional<T>(
        self,
        key: &str,
        read: impl FnOnce(Value<'r>) -> Read<T>,
    ) -> Read<Option<T>> {
        self.ask(key)?;
        self.get(key).map(read).transpose()
    }

    /// A key, unless it is left out or is `None`.
    pub fn get(self, key: &str) -> Option<Value<'r>> {
        let entry = self.ask(key).ok()??;
        (!self.0.tree().is_none(entry.value)).then(|| self.value_of(Ok(entry)))
    }

    /// Whether the reading code has asked for a key.
    pub fn was_asked(self, key: &str) -> bool {
        let mut was_asked = false;
        self.note(|visit| was_asked = visit.asked.iter().any(|asked| asked == key));
        was_asked
    }

    /// Requires at least one of some optional keys.
    pub fn require_any(self, keys: &[&str]) -> Read<()> {
        self.0.node?;
        match keys.iter().filter_map(|key| self.get(key)).count() {
            0 => Err(self.note_missing(keys)),
            _ => Ok(()),
        }
    }

    /// Refuses more than one of some optional keys.
    pub fn exclusive(self, keys: &[&str]) -> Read<()> {
        let given: Vec<_> = keys.iter().filter_map(|key| Some((key, self.get(key)?))).collect();
        match given[..] {
            [(first, _), (second, value), ..] => Err(value
                .error(format!("`{first}` and `{second}` exclude each other"), "keep only one")),
            _ => Ok(()),
        }
    }

    /// Reads the values of a variant that has no keys: `Union(a, b)` or `Union([a, b])`.
    pub fn arguments<T>(self, read: impl FnMut(Value<'r>) -> Read<T>) -> Read<Vec<T>> {
        let node = self.0.node?;
        self.note(|visit| visit.takes_arguments = true);
        let entries = self.0.tree().entries(node).to_vec();
        let is_list = |node| self.0.tree().group(node).is_some_and(|g| g.shape == Shape::List);
        match entries[..] {
            [Entry { key: Some(_), .. }, ..] => {
                self.skip_rest();
                let message = format!("{} takes values without keys", self.0.tree().describe(node));
                Err(self.error(message, "leave out the keys"))
            }
            [only] if is_list(only.value) => self.0.item(only.value).list(read),
            _ => read_all(entries.iter().map(|entry| self.0.item(entry.value)).map(read)),
        }
    }

    /// Calls no key of this record unknown: for when an earlier mistake hides which ones it takes.
    pub fn skip_rest(self) {
        self.note(|visit| visit.skips_rest = true);
    }

    /// Writes a value chosen later, in place of any that is there.
    pub fn fill(self, key: &str, value: impl Into<Literal>) {
        match self.ask(key) {
            Ok(Some(entry)) => self.value_of(Ok(entry)).replace(value),
            // A failure is in the report already.
            Ok(None) => drop(self.insert(key, value.into())),
            Err(_) => {}
        }
    }

    /// The place of the record.
    pub fn span(self) -> Span {
        self.0.span()
    }

    /// The place of a key's value, or of the record if the key is not given.
    pub fn span_of(self, key: &str) -> Span {
        let tree = self.0.tree();
        let entry = self.0.node.ok().and_then(|node| tree.find(node, key));
        entry.map_or(self.span(), |entry| tree[entry.value].span)
    }

    /// Reports a mistake in the record as a whole.
    pub fn error(self, message: impl Into<String>, help: impl Into<String>) -> Reported {
        self.0.error(message, help)
    }

    /// The reader that this record belongs to.
    pub fn reader(self) -> &'r Reader {
        self.0.reader
    }
}

impl Visit {
    /// Whether an override has set to `None` a key that was there, and that no longer applies.
    pub(super) fn is_removed(&self, tree: &Tree, entry: &Entry) -> bool {
        tree.is_none(entry.value)
            && entry.key.is_some_and(|key| tree[key].span.source != tree[entry.value].span.source)
            && !self.asked.iter().any(|asked| Some(asked.as_str()) == tree.key(entry))
    }

    /// Finds the unknown and the missing keys of `node`. A misspelt required key counts once.
    pub(super) fn check(&self, tree: &Tree, node: NodeId, findings: &mut Vec<Finding>) {
        let (subject, span) = (&self.subject, tree[node].span);
        let asked: Vec<&str> = self.asked.iter().map(String::as_str).collect();
        let entries = tree.entries(node);
        if entries.first().is_some_and(|entry| entry.key.is_none()) {
            if !asked.is_empty() {
                let help = format!("write `key: value` with {}", quoted_alternatives(&asked));
                findings.push(Finding::error(
                    span,
                    format!("the values of {subject} need keys"),
                    help,
                ));
            } else if !self.takes_arguments && !self.skips_rest {
                findings.push(Finding::error(
                    span,
                    format!("{subject} takes no values"),
                    "remove them",
                ));
            }
            return;
        }
        let mut missing: Vec<Vec<&str>> =
            self.missing.iter().map(|keys| keys.iter().map(String::as_str).collect()).collect();
        let present =
            entries.iter().filter(|entry| !self.skips_rest && !self.is_removed(tree, entry));
        let keys = present.filter_map(|entry| entry.key);
        for key in keys.take(asked.len() + MAX_SOUGHT) {
            let name = tree.name(key).unwrap_or_default();
            if asked.contains(&name) {
                continue;
            }
            let help = if let Some(meant) = nearest(name, missing.iter().flatten().copied()) {
                missing.retain(|keys| !keys.contains(&meant));
                format!("did you mean `{meant}`?")
            } else if asked.is_empty() {
                "it takes no keys".into()
            } else {
                mend(name, &asked)
            };
            findings.push(Finding::error(
                tree[key].span,
                format!("{subject} has no key `{name}`"),
                help,
            ));
        }
        for keys in missing {
            let message = format!("{subject} needs {}", quoted_alternatives(&keys));
            let help = keys.first().map(|key| format!("add `{key}: ..`")).unwrap_or_default();
            findings.push(Finding::error(span, message, help));
        }
    }
}
