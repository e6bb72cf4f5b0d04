//! Random RON, and random damage to it.

use proptest::prelude::*;
use proptest::sample::{Index, select};

/// Parts of a text that are valid where they stand, with `|` between them.
fn one_of(choices: &'static str) -> impl Strategy<Value = String> + Clone {
    select(choices.split('|').collect::<Vec<_>>()).prop_map(String::from)
}

fn blank() -> impl Strategy<Value = String> {
    prop_oneof![
        6 => one_of("|| |\n    "),
        1 => one_of("\t|\r\n|\u{b}|\u{85}|\u{200e}|\u{200f}|\u{2028}|/**/|/* a /* (b\" */ c: */|// d), \"e\n"),
    ]
}

fn number() -> impl Strategy<Value = String> {
    prop_oneof![
        "[-+]?[0-9][0-9_]{0,5}(i32|i64)?",
        "[-+]?(0x[0-9a-fA-F][0-9a-f_]{0,5}|0o[0-7][0-7_]{0,5}|0b[01][01_]{0,5})",
        r"[-+]?([0-9][0-9_]{0,3}\.([0-9][0-9_]{0,3})?|\.[0-9]{1,17})([eE][-+]?_?[0-9]_?[0-9]?)?(f64)?",
        "[-+]?[0-9]{1,3}[eE][-+]?[0-9]{1,2}",
        any::<u64>().prop_map(|number| number.to_string()),
        any::<i64>().prop_map(|number| number.to_string()),
        any::<f64>().prop_map(|number| format!("{number:?}")),
    ]
}

fn string() -> impl Strategy<Value = String> {
    let part = one_of(
        "a|10 um|, |: |)|//|/*|'|#|é|漢|“|”|−|\n|\\n|\\r|\\t|\\0|\\\\|\\\"|\\'|\\x41|\\xc3\\xa9|\
         \\xe6\\xbc\\xa2|\\u{b5}|\\u{1F600}|\\\n  \n\t",
    );
    prop_oneof![
        3 => prop::collection::vec(part, 0..4).prop_map(|parts| format!("\"{}\"", parts.concat())),
        1 => r#"r"[a\\ ,)#]{0,4}""#,
        1 => r###"r##"([a\\ ,)]|"#?a){0,4}"##"###,
    ]
}

fn name() -> impl Strategy<Value = String> + Clone {
    one_of("X|Wall|D2Q9|a_b|_c|r|b|rho|Größe|Something|info|r#type")
}

/// Entries between brackets, with blanks around each and perhaps a last comma.
fn group(
    [opener, closer]: [char; 2],
    entries: impl Strategy<Value = Vec<String>>,
) -> impl Strategy<Value = String> {
    (entries, blank(), blank(), any::<bool>()).prop_map(
        move |(entries, before, after, has_comma)| {
            let comma = if has_comma && !entries.is_empty() { "," } else { "" };
            let entries = entries.join(&format!("{after},{before}"));
            format!("{opener}{before}{entries}{after}{comma}{before}{closer}")
        },
    )
}

fn keyed(
    keys: &'static str,
    value: impl Strategy<Value = String>,
) -> impl Strategy<Value = Vec<String>> {
    let entries = prop::collection::btree_map(one_of(keys), (blank(), value), 0..4);
    entries.prop_map(|entries| {
        entries.iter().map(|(key, (blank, value))| format!("{key}{blank}:{blank}{value}")).collect()
    })
}

fn value() -> impl Strategy<Value = String> {
    let leaf = prop_oneof![3 => number(), 3 => string(), 1 => name(), 1 => one_of("true|false|None|r#a.b")];
    leaf.prop_recursive(4, 16, 3, |inner| {
        let items = || prop::collection::vec(inner.clone(), 0..4);
        let round = || {
            prop_oneof![
                group(['(', ')'], items()),
                group(['(', ')'], keyed("a|size|r|é|r#in|r#x-y", inner.clone())),
            ]
        };
        prop_oneof![
            group(['[', ']'], items()),
            group(['{', '}'], keyed("XMin|\"a.b\"|r#\"c\"#|7|-0x10|+2|true", inner.clone())),
            round(),
            (name(), blank(), round()).prop_map(|(name, blank, body)| name + &blank + &body),
            group(['(', ')'], prop::collection::vec(inner.clone(), 1))
                .prop_map(|body| format!("Some{body}")),
        ]
    })
}

/// A valid file.
pub(super) fn file() -> impl Strategy<Value = String> {
    let header =
        one_of("||||#![enable(implicit_some)]|# ! [ enable(implicit_some, unwrap_newtypes,) ]");
    [blank().boxed(), header.boxed(), blank().boxed(), value().boxed(), blank().boxed()]
        .prop_map(|parts| parts.concat())
}

/// A file in which one piece is added, or one character is removed or replaced.
pub(super) fn damaged_file() -> impl Strategy<Value = String> {
    let piece = one_of(
        "|||(|)|[|]|{|}|,|:|\"|'|\\|/|*|#|!|.|-|+|_|=| |\n|\r|0|9|e|x|b|r|u8|f32|e999|inf|'c'|“|−|\
         \u{a0}|\u{301}|\0",
    );
    (file(), any::<Index>(), 0..2usize, piece).prop_map(|(text, at, removed, piece)| {
        let mut letters: Vec<char> = text.chars().collect();
        let at = at.index(letters.len());
        letters.splice(at..at + removed, piece.chars());
        letters.into_iter().collect()
    })
}
