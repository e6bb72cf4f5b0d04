//! What a manifest must take from the workspace.

use toml_edit::{Document, Item, TomlError};

const SETTINGS: [&str; 4] = ["package.version", "package.edition", "package.license", "lints"];
const KINDS: [&str; 3] = ["dependencies", "build-dependencies", "dev-dependencies"];

fn is_inherited(item: &Item) -> bool {
    item.get("workspace").and_then(Item::as_bool) == Some(true)
}

fn entries(table: Option<&Item>) -> impl Iterator<Item = (&str, &Item)> {
    table.and_then(Item::as_table_like).into_iter().flat_map(|table| table.iter())
}

/// The settings and dependencies that a manifest does not inherit.
pub(super) fn uninherited(manifest: &str) -> Result<Vec<String>, TomlError> {
    let document = Document::parse(manifest)?;
    let root = document.as_item();
    let setting = |path: &str| path.split('.').try_fold(root, |table, key| table.get(key));
    let mut keys: Vec<String> = SETTINGS
        .into_iter()
        .filter(|path| !setting(path).is_some_and(is_inherited))
        .map(String::from)
        .collect();
    let targets = entries(root.get("target")).map(|(name, it)| (format!("target.{name}."), it));
    for (prefix, table) in [(String::new(), root)].into_iter().chain(targets) {
        for kind in KINDS {
            for (name, dependency) in entries(table.get(kind)) {
                // Without a version it is left out of the package, so it need not be published.
                let is_local = kind == "dev-dependencies" && dependency.get("path").is_some();
                if !is_inherited(dependency) && !is_local {
                    keys.push(format!("{prefix}{kind}.{name}"));
                }
            }
        }
    }
    Ok(keys)
}

#[cfg(test)]
mod tests {
    #[test]
    fn versions_and_lints_are_inherited() {
        let manifest = r#"
            [package]
            version.workspace = true
            edition = "2024" # workspace = true
            license = { workspace = true }
            [dependencies]
            a.workspace = true
            b = "1"
            c = { workspace = true, features = [
                "x",
            ] }
            d = { path = "../d" }
            [dev-dependencies]
            e = { path = "../e" }
            [dev-dependencies.f]
            version = "1"
            [dev-dependencies.g]
            workspace = true
            [target.'cfg(unix)'.build-dependencies]
            h = "1"
        "#;
        let expected = [
            "package.edition",
            "lints",
            "dependencies.b",
            "dependencies.d",
            "dev-dependencies.f",
            "target.cfg(unix).build-dependencies.h",
        ];
        assert_eq!(super::uninherited(manifest).unwrap(), expected);
        assert!(super::uninherited("[package").is_err());
    }
}
