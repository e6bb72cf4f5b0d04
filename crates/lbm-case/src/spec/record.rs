//! The two forms that most types of a case share.

/// Defines a record of optional keys, each with a setter. They are written in the order given.
macro_rules! record {
    (
        $(#[$doc:meta])*
        $name:ident { $($(#[$key_doc:meta])* $key:ident: $type:ident $(<$($inner:ty),+>)?,)* }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $name {$(
            $(#[$key_doc])*
            #[serde(default, skip_serializing_if = "Option::is_none")]
            pub $key: Option<$type $(<$($inner),+>)?>,
        )*}

        impl $name {$(
            $(#[$key_doc])*
            #[must_use]
            pub fn $key(self, $key: super::record::argument!($type $(<$($inner),+>)?)) -> Self {
                #[allow(clippy::needless_update, reason = "a record may have a single key")]
                Self { $key: Some($key.into()), ..self }
            }
        )*}
    };
}

/// What a setter takes. Behind `Into`, an integer literal would be an `i32`, which is no count.
macro_rules! argument {
    (u64) => { u64 };
    (usize) => { usize };
    ($type:ty) => { impl Into<$type> };
}

/// Defines a choice among words.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$word_doc:meta])* $word:ident,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum $name {$($(#[$word_doc])* $word,)*}
    };
}

pub(super) use {argument, choice, record};
