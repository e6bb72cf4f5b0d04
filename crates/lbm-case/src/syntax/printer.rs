//! From a tree back to RON.

use super::tree::{Group, Kind, NodeId, Shape, Tree, is_identifier};
use crate::cursor::plain;

/// RON gives these words a meaning of their own, so a name like one needs its quotes.
pub(crate) const RESERVED_WORDS: [&str; 6] = ["Some", "None", "true", "false", "inf", "NaN"];

const WIDTH: usize = 100;
const INDENT: &str = "    ";

pub(super) fn print(tree: &Tree, root: NodeId) -> String {
    wrapped(tree, root, 0, 0) + "\n"
}

/// Appends the dotted path and the text of each plain value and each name at or below a node.
pub(super) fn leaves(tree: &Tree, node: NodeId, path: &str, found: &mut Vec<(String, String)>) {
    let Some(group) = tree.group(node) else {
        return found.push((path.into(), one_line(tree, node)));
    };
    if !path.is_empty() {
        found.extend(group.name.clone().map(|name| (path.into(), name)));
    }
    for (place, entry) in group.entries.iter().enumerate() {
        let key = tree.key(entry).map_or(place.to_string(), String::from);
        let path = if path.is_empty() { key } else { format!("{path}.{key}") };
        leaves(tree, entry.value, &path, found);
    }
}

/// `text` as a RON string.
pub(crate) fn quote(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' | '\n' | '\t' => quoted.extend(c.escape_default()),
            _ if c.is_control() || plain(c) == '"' => quoted.extend(c.escape_unicode()),
            _ => quoted.push(c),
        }
    }
    quoted + "\""
}

/// One line if that fits after `taken` columns, else a line for each entry.
fn wrapped(tree: &Tree, node: NodeId, depth: usize, taken: usize) -> String {
    let line = one_line(tree, node);
    let fits = depth > 0 && taken + line.chars().count() < WIDTH;
    let Some(group) = tree.group(node).filter(|group| !fits && !group.entries.is_empty()) else {
        return line;
    };
    let (mut text, closer) = brackets(tree, group);
    for entry in &group.entries {
        let lead = INDENT.repeat(depth + 1) + &key_prefix(tree, entry.key);
        let value = wrapped(tree, entry.value, depth + 1, lead.chars().count());
        text += &format!("\n{lead}{value},");
    }
    format!("{text}\n{}{closer}", INDENT.repeat(depth))
}

fn one_line(tree: &Tree, node: NodeId) -> String {
    match &tree[node].kind {
        Kind::Bool(value) => value.to_string(),
        Kind::Integer(value) => value.to_string(),
        // Debug prints the shortest digits that read back to the same bits.
        Kind::Float(value) => format!("{value:?}"),
        Kind::Text { text, .. } => quote(text),
        Kind::Group(Group { name: Some(name), entries, .. }) if entries.is_empty() => name.clone(),
        Kind::Group(group) => {
            let (opener, closer) = brackets(tree, group);
            let entries: Vec<String> = (group.entries.iter())
                .map(|entry| key_prefix(tree, entry.key) + &one_line(tree, entry.value))
                .collect();
            format!("{opener}{}{closer}", entries.join(", "))
        }
    }
}

fn key_prefix(tree: &Tree, key: Option<NodeId>) -> String {
    match key.map(|key| (key, tree.name(key).unwrap_or_default())) {
        None => String::new(),
        Some((_, name)) if RESERVED_WORDS.contains(&name) => quote(name) + ": ",
        Some((key, _)) => one_line(tree, key) + ": ",
    }
}

fn brackets(tree: &Tree, group: &Group) -> (String, char) {
    let has_string_key = group
        .entries
        .iter()
        .filter_map(|entry| entry.key)
        .any(|key| !is_identifier(key_prefix(tree, Some(key)).trim_end_matches(": ")));
    match (&group.name, group.shape) {
        (Some(name), _) => (format!("{name}("), ')'),
        (None, Shape::List) => ("[".into(), ']'),
        (None, shape) if shape == Shape::Map || has_string_key => ("{".into(), '}'),
        (None, _) => ("(".into(), ')'),
    }
}
