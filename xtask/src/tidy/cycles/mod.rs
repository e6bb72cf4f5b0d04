//! Finds cycles among the top modules of a crate, from the paths that their code names.

mod paths;

use std::collections::{BTreeMap, VecDeque};

use paths::{Mention, Survey};

use crate::Outcome;
use crate::workspace::Source;

/// For each top module, the others that it uses, each with one place where it does.
type Graph<'a> = BTreeMap<&'a str, BTreeMap<&'a str, &'a Mention>>;

/// The shortest cycle through each module that lies on one, unless an earlier cycle has shown it.
pub(super) fn find(sources: &[Source]) -> Outcome<Vec<String>> {
    let mut reports = Vec::new();
    for root in sources.iter().filter(|source| source.is_root) {
        let survey = paths::survey(root, sources)?;
        let (graph, mut shown) = (graph(&survey), Vec::new());
        for &module in graph.keys() {
            if !shown.contains(&module)
                && let Some(cycle) = shortest_cycle(&graph, module)
            {
                reports.push(report(&graph, &cycle));
                shown.extend(cycle);
            }
        }
    }
    Ok(reports)
}

/// The rest of a path, if its first words lead to the crate's root.
fn from_root(mention: &Mention) -> Option<&[String]> {
    let path = &mention.path[usize::from(mention.path.first()? == "self")..];
    if path.first()? == "crate" {
        return Some(&path[1..]);
    }
    let levels = path.iter().take_while(|word| *word == "super").count();
    (levels == mention.module.len()).then(|| &path[levels..])
}

/// The top module that each name in the root stands for: itself, or the one that it is imported from.
fn owners(survey: &Survey) -> BTreeMap<&str, &str> {
    let mut owners: BTreeMap<&str, &str> =
        survey.top_modules.iter().map(|name| (name.as_str(), name.as_str())).collect();
    for import in survey.mentions.iter().filter(|it| it.module.is_empty()) {
        let (Some(name), Some(path @ [first, ..])) = (&import.imported_as, from_root(import))
        else {
            continue;
        };
        if !survey.top_modules.contains(first) {
            continue;
        }
        let module = &path[..path.len() - 1];
        let declared = survey.items.iter().filter_map(|item| item.split_last());
        let declared = declared.filter(|&(_, parent)| parent == module).map(|(name, _)| name);
        let imported = survey.mentions.iter().filter(|it| it.module == module);
        let in_glob = declared.chain(imported.filter_map(|it| it.imported_as.as_ref()));
        let names = if name == "*" { in_glob.collect() } else { vec![name] };
        for name in names.into_iter().filter(|name| *name != "*") {
            owners.entry(name).or_insert(first);
        }
    }
    owners
}

fn graph(survey: &Survey) -> Graph<'_> {
    let (owners, mut graph) = (owners(survey), Graph::new());
    let globs = survey.mentions.iter().filter(|it| from_root(it).is_some_and(|path| path == ["*"]));
    let seeing_root: Vec<&Vec<String>> = globs.map(|glob| &glob.module).collect();
    for mention in &survey.mentions {
        // A lone word that spells a module is a variable.
        let is_variable = matches!(&mention.path[..], [word] if survey.top_modules.contains(word));
        let is_through_glob = seeing_root.contains(&&mention.module) && !is_variable;
        let path = from_root(mention).or(is_through_glob.then_some(&mention.path));
        let used = path.and_then(|path| owners.get(path.first()?.as_str()));
        if let (Some(user), Some(&used)) = (mention.module.first(), used)
            && user != used
        {
            graph.entry(user).or_default().entry(used).or_insert(mention);
        }
    }
    graph
}

/// The modules on the way from `start` back to it, with `start` at both ends.
fn shortest_cycle<'a>(graph: &Graph<'a>, start: &'a str) -> Option<Vec<&'a str>> {
    let (mut ways, mut seen) = (VecDeque::from([vec![start]]), Vec::new());
    while let Some(way) = ways.pop_front() {
        for &next in graph.get(way.last()?).into_iter().flat_map(BTreeMap::keys) {
            let longer = [&way[..], &[next]].concat();
            if next == start {
                return Some(longer);
            }
            if !seen.contains(&next) {
                seen.push(next);
                ways.push_back(longer);
            }
        }
    }
    None
}

fn report(graph: &Graph<'_>, cycle: &[&str]) -> String {
    let edge = |pair: &[&str]| {
        let Mention { file, path, .. } = graph[pair[0]][pair[1]];
        format!("\n    {} uses `{}` in {}", pair[0], path.join("::"), file.display())
    };
    cycle.join(" → ") + &cycle.windows(2).map(edge).collect::<String>()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cycles(files: &[(&str, &str)]) -> Outcome<Vec<String>> {
        let source = |&(path, text): &(&str, &str)| Source {
            path: path.into(),
            text: text.into(),
            is_root: path == "src/lib.rs",
        };
        find(&Vec::from_iter(files.iter().map(source)))
    }

    /// Whether this code in `b` closes a cycle with `a`, which uses `b`.
    fn closes_a_cycle(code: &str) -> bool {
        let root = "mod a; mod b; pub use a::{Exported, inner::Old as Renamed}; \
                    pub use self::a::inner::*; pub use std::fmt::Foreign; const OWN: u8 = 0;";
        let a = "use crate::b::B; pub mod inner { pub struct Globbed; }";
        !cycles(&[("src/lib.rs", root), ("src/a.rs", a), ("src/b/mod.rs", code)])
            .unwrap()
            .is_empty()
    }

    #[test]
    fn every_way_to_name_another_module_counts() {
        for code in [
            "use crate::a::A;",
            "use crate::{b::B, a::{self}};",
            "use super::a::*;",
            "mod inner { use super::super::a::A; }",
            "use crate::Exported;",
            "pub use crate::Renamed as Other;",
            "use crate::Globbed;",
            "use crate::*; fn f(_: Exported) {}",
            "fn f() -> Vec<crate::a::A> {}",
            "impl crate::Exported {}",
            "fn f() { format!(\"{}\", 1 + crate::a::LIMIT); }",
            "fn f() { vec![Thing { field: super::Exported::new() }; 2]; }",
            "macro_rules! m { () => { use $crate::{b::B, a::A}; } }",
            "#[error(\"{}\", crate::a::LIMIT)] struct E;",
            "#[cfg(not(test))] use crate::a::A;",
            "#[cfg(any(test, unix))] use crate::a::A;",
        ] {
            assert!(closes_a_cycle(code), "{code}");
        }
    }

    #[test]
    fn tests_comments_and_the_roots_own_items_do_not_count() {
        for code in [
            "#[cfg(test)] mod tests { use crate::a::A; }",
            "#[cfg(test)] mod missing;",
            "#[cfg(all(unix, test))] use crate::a::A;",
            "#![cfg(test)] use crate::a::A;",
            "impl B { #[cfg(test)] fn f(_: crate::a::A) {} }",
            "/// See [`crate::a::A`].\nconst TEXT: &str = \"crate::a::A\";",
            "use crate::{Foreign, OWN};",
            "mod a {} mod inner { use super::a::A; }",
            "use crate::*; fn f(a: u8) -> u8 { a }",
        ] {
            assert!(!closes_a_cycle(code), "{code}");
        }
    }

    #[test]
    fn a_cycle_is_named_with_an_item_of_each_edge() {
        let found = cycles(&[
            ("src/lib.rs", "mod a; mod b; #[path = \"other.rs\"] mod c; mod d; use c::C;"),
            ("src/a.rs", "mod deep;"),
            ("src/a/deep.rs", "use crate::b::B;"),
            ("src/b.rs", "use crate::C;"),
            ("src/other.rs", "fn f() { crate::a::g() }"),
            ("src/d.rs", "use crate::a::g;"),
        ]);
        let expected = "a → b → c → a\n    a uses `crate::b::B` in src/a/deep.rs\n    \
                        b uses `crate::C` in src/b.rs\n    c uses `crate::a::g` in src/other.rs";
        assert_eq!(found.unwrap(), [expected]);
    }

    #[test]
    fn a_module_that_cannot_be_read_is_an_error() {
        let error = |files| cycles(files).unwrap_err().to_string();
        assert_eq!(error(&[("src/lib.rs", "mod a;")]), "src/a.rs is not under src");
        assert!(error(&[("src/lib.rs", "mod a;"), ("src/a.rs", "fn")]).contains("is not Rust"));
    }
}
