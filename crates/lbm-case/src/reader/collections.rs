//! Lists, maps and tuples.

use super::{Read, Value};
use crate::diagnostic::MAX_SOUGHT;
use crate::syntax::{Entry, Kind, Shape};
use crate::units::Dimension;

/// Like `collect`, but carries on after a mistake so that the later ones are reported too.
pub(super) fn read_all<T>(items: impl Iterator<Item = Read<T>>) -> Read<Vec<T>> {
    let mut mistakes = 0;
    let is_worth_going_on = |item: &Read<T>| {
        mistakes += usize::from(item.is_err());
        mistakes <= MAX_SOUGHT
    };
    let items: Vec<Read<T>> = items.take_while(is_worth_going_on).collect();
    items.into_iter().collect()
}

impl<'r> Value<'r> {
    /// The entries of a group without a name, with keys or without.
    fn plain_entries(self, has_keys: bool) -> Option<Vec<Entry>> {
        let tree = self.tree();
        let group = tree.group(self.node.ok()?)?;
        let fits = group.entries.is_empty() || group.shape.has_keys() == has_keys;
        (fits && group.name.is_none()).then(|| group.entries.clone())
    }

    /// Reads each item of `[a, b, ..]`.
    pub fn list<T>(self, read: impl FnMut(Self) -> Read<T>) -> Read<Vec<T>> {
        let entries = (self.plain_entries(false))
            .ok_or_else(|| self.mismatch("a list", "put it in square brackets: `[..]`"))?;
        read_all(entries.iter().map(|entry| self.item(entry.value)).map(read))
    }

    /// Reads each entry of `{key: value, ..}` that is not `None`. The key comes as a value, to be
    /// read by [`Value::text`] or [`Value::choice`].
    pub fn map<T>(self, mut read: impl FnMut(Self, Self) -> Read<T>) -> Read<Vec<T>> {
        let mut entries = (self.plain_entries(true))
            .ok_or_else(|| self.mismatch("a map", "write `{key: value, ..}`"))?;
        {
            let tree = &mut self.reader.document.borrow_mut().tree;
            if let Some(group) = tree.group_mut(self.node?) {
                group.shape = Shape::Map;
            }
            entries.retain(|entry| !tree.is_none(entry.value));
            // A key is a string until `choice` reads it as a word.
            for key in entries.iter().filter_map(|entry| entry.key) {
                let text = tree.name(key).unwrap_or_default().into();
                tree[key].kind = Kind::Text { text, origin: None };
            }
        }
        read_all(entries.iter().filter_map(|entry| {
            Some(read(self.item(entry.key?), Self { key: entry.key, ..self.item(entry.value) }))
        }))
    }

    /// Reads each component of `(a, b)` or `(a, b, c)`. There must be `count` of them, or 2 or 3
    /// if that is `None`.
    pub fn components<T>(
        self,
        count: impl Into<Option<usize>>,
        read: impl FnMut(Self) -> Read<T>,
    ) -> Read<Vec<T>> {
        let (allowed, wanted, example) = match count.into() {
            Some(2) => (2..=2, "2".into(), "write `(x, y)`"),
            Some(3) => (3..=3, "3".into(), "write `(x, y, z)`"),
            Some(count) => (count..=count, count.to_string(), "write `(a, b, ..)`"),
            None => (2..=3, "2 or 3".into(), "write `(x, y)` or `(x, y, z)`"),
        };
        let entries = (self.plain_entries(false))
            .ok_or_else(|| self.mismatch(&format!("a tuple of {wanted} components"), example))?;
        let components = read_all(entries.iter().map(|entry| self.item(entry.value)).map(read));
        if !allowed.contains(&entries.len()) {
            let message =
                format!("{} needs {wanted} components, but has {}", self.subject(), entries.len());
            return Err(self.error(message, example));
        }
        components
    }

    /// Reads a tuple of `axes` quantities (2 or 3 if that is `None`). A missing z is 0.
    pub fn vector(self, axes: impl Into<Option<usize>>, dimension: Dimension) -> Read<[f64; 3]> {
        let components = self.components(axes, |value| value.quantity(dimension))?;
        Ok(std::array::from_fn(|axis| components.get(axis).copied().unwrap_or(0.0)))
    }
}
