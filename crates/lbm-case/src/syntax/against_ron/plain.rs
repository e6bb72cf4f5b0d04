//! The tree that both parsers can give.

use std::fmt;

use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use crate::syntax::{Document, Kind, NodeId, Tree};

/// A value as `ron` describes it to serde: a name is a text, and `Name(..)` a map of one entry.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Plain {
    Bool(bool),
    Integer(i128),
    /// The bits, so that the sign of zero counts.
    Float(u64),
    Text(String),
    /// A character or bytes.
    Foreign,
    /// A list or a tuple. It is also any group without entries.
    Sequence(Vec<Plain>),
    Map(Vec<(Plain, Plain)>),
}

impl Plain {
    pub(super) fn by_ron(text: &str) -> Option<Self> {
        /// `ron` gives names only to the buffer behind an untagged enum.
        #[derive(Deserialize)]
        #[serde(untagged)]
        enum Buffered {
            Any(Plain),
        }
        ron::from_str(text).ok().map(|Buffered::Any(value)| value)
    }

    pub(super) fn by_us(text: &str) -> Option<Self> {
        Document::parse("", text).ok().map(|document| Self::of(&document.tree, document.root))
    }

    fn of(tree: &Tree, node: NodeId) -> Self {
        let group = match &tree[node].kind {
            Kind::Bool(value) => return Self::Bool(*value),
            Kind::Integer(value) => return Self::Integer(*value),
            Kind::Float(value) => return Self::Float(value.to_bits()),
            Kind::Text { text, .. } => return Self::Text(text.clone()),
            Kind::Group(group) => group,
        };
        let values = group.entries.iter().map(|entry| Self::of(tree, entry.value));
        let keys = group.entries.iter().filter_map(|entry| tree.key(entry));
        let body = match group.entries[..] {
            _ if group.shape.has_keys() => {
                Self::map(keys.map(|key| Self::Text(key.into())).zip(values).collect())
            }
            [only] if group.name.is_some() => Self::of(tree, only.value),
            _ => Self::Sequence(values.collect()),
        };
        match &group.name {
            Some(name) => Self::map(vec![(Self::Text(name.clone()), body)]),
            None => body,
        }
    }

    /// `Name()` is `Name` in a case, and a key that is a whole number or a boolean is its text.
    fn map(mut entries: Vec<(Self, Self)>) -> Self {
        for (key, _) in &mut entries {
            match key {
                Self::Integer(number) => *key = Self::Text(number.to_string()),
                Self::Bool(value) => *key = Self::Text(value.to_string()),
                _ => {}
            }
        }
        match &entries[..] {
            [] => Self::Sequence(Vec::new()),
            [(name @ Self::Text(_), Self::Sequence(body))] if body.is_empty() => name.clone(),
            _ => Self::Map(entries),
        }
    }

    /// Whether the value, or any within it, passes the test.
    pub(super) fn any(&self, test: fn(&Self) -> bool) -> bool {
        test(self)
            || match self {
                Self::Sequence(items) => items.iter().any(|item| item.any(test)),
                Self::Map(entries) => {
                    entries.iter().any(|(key, value)| key.any(test) || value.any(test))
                }
                _ => false,
            }
    }
}

impl<'de> Deserialize<'de> for Plain {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyValue)
    }
}

struct AnyValue;

macro_rules! visit {
    ($($method:ident($($value:ident: $type:ty)?) => $plain:expr;)*) => {$(
        fn $method<E: de::Error>(self $(, $value: $type)?) -> Result<Plain, E> {
            Ok($plain)
        }
    )*};
}

impl<'de> Visitor<'de> for AnyValue {
    type Value = Plain;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("any value")
    }

    visit! {
        visit_bool(value: bool) => Plain::Bool(value);
        visit_i64(value: i64) => Plain::Integer(value.into());
        visit_u64(value: u64) => Plain::Integer(value.into());
        visit_f64(value: f64) => Plain::Float(value.to_bits());
        visit_str(value: &str) => Plain::Text(value.into());
        visit_char(_value: char) => Plain::Foreign;
        visit_bytes(_value: &[u8]) => Plain::Foreign;
        visit_unit() => Plain::Sequence(Vec::new());
        visit_none() => Plain::Text("None".into());
    }

    fn visit_some<D: Deserializer<'de>>(self, value: D) -> Result<Plain, D::Error> {
        Plain::deserialize(value)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Plain, A::Error> {
        let items = std::iter::from_fn(|| items.next_element().transpose());
        items.collect::<Result<_, _>>().map(Plain::Sequence)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Plain, A::Error> {
        let entries = std::iter::from_fn(|| map.next_entry().transpose());
        entries.collect::<Result<_, _>>().map(Plain::map)
    }
}
