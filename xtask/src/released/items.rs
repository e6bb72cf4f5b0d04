//! Lists the public items of the libraries, from rustdoc's JSON. Each becomes a line of Rust that
//! compiles for as long as the item is there.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use crate::Outcome;
use crate::layers::Layer;
use crate::workspace::{cargo, crates, output, target};

/// The traits whose loss is noticed, with their paths.
const TRAITS: [(&str, &str); 15] = [
    ("Clone", "Clone"),
    ("Copy", "Copy"),
    ("Debug", "std::fmt::Debug"),
    ("Default", "Default"),
    ("Display", "std::fmt::Display"),
    ("Eq", "Eq"),
    ("Error", "std::error::Error"),
    ("FromStr", "std::str::FromStr"),
    ("Hash", "std::hash::Hash"),
    ("Ord", "Ord"),
    ("PartialEq", "PartialEq"),
    ("Send", "Send"),
    ("Serialize", "serde::Serialize"),
    ("Deserialize", "serde::de::DeserializeOwned"),
    ("Sync", "Sync"),
];

pub(super) fn list() -> Outcome<String> {
    let (mut command, folder) = (cargo(), target()?.join("released/rustdoc"));
    // Stable Rust keeps this output behind a switch, which would make other builds start anew.
    command.env("RUSTC_BOOTSTRAP", "1").env("CARGO_TARGET_DIR", &folder);
    command.env("RUSTDOCFLAGS", "-Z unstable-options --output-format json --document-hidden-items");
    let is_library =
        |name: &String| !matches!(Layer::of(name), Some(Layer::Chores | Layer::FrontEnd));
    let libraries: Vec<String> =
        crates()?.into_iter().map(|it| it.name).filter(is_library).collect();
    command.args(["doc", "--no-deps"]).args(libraries.iter().flat_map(|name| ["--package", name]));
    output(&mut command)?;
    let (mut lines, mut inner) = (Vec::new(), Vec::new());
    for name in &libraries {
        let path = name.replace('-', "_");
        let json: Value =
            serde_json::from_slice(&fs::read(folder.join(format!("doc/{path}.json")))?)?;
        if matches!(Layer::of(name), Some(Layer::Inner(_))) {
            inner.push(json);
            continue;
        }
        let mut walk = Walk { index: &json["index"], skips_hidden: false, lines: BTreeSet::new() };
        walk.item(walk.get(&json["root"]), &path);
        lines.extend(walk.lines);
    }
    // Of an inner layer only what `lbm` re-exports is released, less the members that it hides.
    let mut members = BTreeSet::new();
    for json in &inner {
        let mut walk = Walk { index: &json["index"], skips_hidden: true, lines: BTreeSet::new() };
        for member in walk.all(&walk.get(&json["root"])["inner"]["module"]["items"]) {
            let import = &member["inner"]["use"];
            let path = format!("lbm::{}", name(import));
            if lines.contains(&format!("use {path};")) {
                walk.item(walk.get(&import["id"]), &path);
            }
        }
        members.extend(walk.lines.into_iter().filter(|line| !lines.contains(line)));
    }
    lines.extend(members);
    Ok(lines.join("\n") + "\n")
}

struct Walk<'a> {
    index: &'a Value,
    skips_hidden: bool,
    lines: BTreeSet<String>,
}

fn name(item: &Value) -> &str {
    item["name"].as_str().unwrap_or_default()
}

fn may_grow(item: &Value) -> bool {
    item["attrs"].to_string().contains("non_exhaustive")
}

impl<'a> Walk<'a> {
    /// Null for an item of another crate.
    fn get(&self, id: &Value) -> &'a Value {
        &self.index[id.to_string()]
    }

    fn all(&self, ids: &Value) -> Vec<&'a Value> {
        let is_hidden = |item: &Value| item["attrs"].to_string().contains("doc(hidden)");
        let items = ids.as_array().into_iter().flatten().map(|id| self.get(id));
        items.map(|it| if self.skips_hidden && is_hidden(it) { &Value::Null } else { it }).collect()
    }

    fn item(&mut self, item: &Value, path: &str) {
        self.lines.insert(format!("use {path};"));
        let Some((kind, inner)) = item["inner"].as_object().and_then(|it| it.iter().next()) else {
            return;
        };
        match kind.as_str() {
            "module" => self.members(inner, path),
            "struct" => {
                let pattern = self.pattern(item, &inner["kind"], path);
                self.lines.insert(format!("let {pattern} = any();"));
            }
            "enum" => {
                let arm = |variant: &Value| {
                    let (kind, name) = (&variant["inner"]["variant"]["kind"], name(variant));
                    self.pattern(variant, kind, &format!("{path}::{name}")) + " => (), "
                };
                let arms: String = self.all(&inner["variants"]).into_iter().map(arm).collect();
                let rest = if may_grow(item) { "_ => () " } else { "" };
                self.lines.insert(format!("match any() {{ {arms}{rest}}}"));
            }
            "trait" => self.associated(&inner["items"], path),
            _ => {}
        }
        if kind == "struct" || kind == "enum" {
            for block in self.all(&inner["impls"]) {
                self.implementation(&block["inner"]["impl"], path);
            }
        }
    }

    fn members(&mut self, module: &Value, path: &str) {
        for member in self.all(&module["items"]) {
            let import = &member["inner"]["use"];
            if import.is_null() {
                self.item(member, &format!("{path}::{}", name(member)));
            } else if import["is_glob"] == true {
                self.members(&self.get(&import["id"])["inner"]["module"], path);
            } else {
                self.item(self.get(&import["id"]), &format!("{path}::{}", name(import)));
            }
        }
    }

    /// It names every public field, and allows no others unless the release did.
    fn pattern(&self, item: &Value, kind: &Value, path: &str) -> String {
        let named = if kind["struct"].is_null() { &kind["plain"] } else { &kind["struct"] };
        let fields = self.all(if named.is_null() { &kind["tuple"] } else { &named["fields"] });
        let is_open = may_grow(item)
            || named["has_stripped_fields"] == true
            || fields.iter().any(|field| field.is_null());
        let public = fields.into_iter().filter(|field| !field.is_null());
        let fields: String = public.map(|field| format!("{}: _, ", name(field))).collect();
        format!("{path} {{ {fields}{}}}", if is_open { ".. " } else { "" })
    }

    fn associated(&mut self, ids: &Value, path: &str) {
        for item in self
            .all(ids)
            .into_iter()
            .filter(|it| !it.is_null() && it["inner"]["assoc_type"].is_null())
        {
            self.lines.insert(format!("let _ = {path}::{};", name(item)));
        }
    }

    fn implementation(&mut self, block: &Value, path: &str) {
        let Some(implemented) = block["trait"]["path"].as_str() else {
            return self.associated(&block["items"], path);
        };
        let implemented = implemented.rsplit("::").next().unwrap_or_default();
        let is_plain = block["is_negative"] == false
            && block["blanket_impl"].is_null()
            && block["generics"]["params"].as_array().is_some_and(|parameters| {
                parameters.iter().all(|parameter| !parameter["kind"]["lifetime"].is_null())
            });
        if let Some((_, bound)) = TRAITS.iter().find(|it| it.0 == implemented && is_plain) {
            self.lines.insert(format!("implements!({path}, {bound});"));
        }
    }
}
