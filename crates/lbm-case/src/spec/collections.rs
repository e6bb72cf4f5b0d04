//! The collections that serde's own would write in another form or order.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::ser::SerializeTuple;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::QuantitySpec;

/// One value for each axis: `(x, y)` or `(x, y, z)`. Arrays convert into one, and iterators collect.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Tuple<T> {
    /// The values, x first.
    pub components: Vec<T>,
}

impl<T> FromIterator<T> for Tuple<T> {
    fn from_iter<I: IntoIterator<Item = T>>(components: I) -> Self {
        Self { components: components.into_iter().collect() }
    }
}

impl<T: Into<QuantitySpec>, const N: usize> From<[T; N]> for Tuple<QuantitySpec> {
    fn from(components: [T; N]) -> Self {
        components.into_iter().map(Into::into).collect()
    }
}

impl<T: Serialize> Serialize for Tuple<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut tuple = serializer.serialize_tuple(self.components.len())?;
        self.components.iter().try_for_each(|component| tuple.serialize_element(component))?;
        tuple.end()
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Tuple<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Components<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for Components<T> {
            type Value = Tuple<T>;

            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a tuple")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Tuple<T>, A::Error> {
                std::iter::from_fn(|| items.next_element().transpose()).collect()
            }
        }

        deserializer.deserialize_any(Components(PhantomData))
    }
}

/// A map that keeps the order of its entries, which is that of the results. Arrays of pairs convert
/// into one, and iterators collect.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OrderedMap<K, V> {
    /// The keys with their values.
    pub entries: Vec<(K, V)>,
}

impl<K, V> OrderedMap<K, V> {
    pub(super) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }
}

impl<K, V> Default for OrderedMap<K, V> {
    fn default() -> Self {
        Self { entries: Vec::new() }
    }
}

impl<K, V> FromIterator<(K, V)> for OrderedMap<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        Self { entries: entries.into_iter().collect() }
    }
}

impl<K, V, Key: Into<K>, Value: Into<V>, const N: usize> From<[(Key, Value); N]>
    for OrderedMap<K, V>
{
    fn from(entries: [(Key, Value); N]) -> Self {
        entries.into_iter().map(|(key, value)| (key.into(), value.into())).collect()
    }
}

impl<K: Serialize, V: Serialize> Serialize for OrderedMap<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.entries.iter().map(|(key, value)| (key, value)))
    }
}

impl<'de, K: Deserialize<'de>, V: Deserialize<'de>> Deserialize<'de> for OrderedMap<K, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Entries<K, V>(PhantomData<(K, V)>);

        impl<'de, K: Deserialize<'de>, V: Deserialize<'de>> Visitor<'de> for Entries<K, V> {
            type Value = OrderedMap<K, V>;

            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a map")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                std::iter::from_fn(|| map.next_entry().transpose()).collect()
            }
        }

        deserializer.deserialize_map(Entries(PhantomData))
    }
}
