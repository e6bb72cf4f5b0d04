//! `--set PATH=VALUE`.

use super::parser::{MAX_DEPTH, parse_source};
use super::tree::{Entry, Kind, NodeId, Shape};
use super::{Document, MAX_FILE_BYTES};
use crate::cursor::Cursor;
use crate::diagnostic::{Finding, Report, Source, Span};

const EXAMPLE: &str = "write PATH=VALUE, as in `run.steps=300`";

/// One key or index of a path.
struct Step<'t> {
    name: &'t str,
    span: Span,
}

/// Reads `a.b."c.d".0`.
fn path<'t>(cursor: &mut Cursor<'t>, source: usize) -> Result<Vec<Step<'t>>, Finding> {
    let mut steps = Vec::new();
    loop {
        let start = cursor.at;
        let name = if cursor.eat("\"") {
            let name = cursor.take_while(|c| c != '"');
            cursor.eat("\"");
            name
        } else {
            cursor.take_while(|c| !".=[".contains(c)).trim()
        };
        let span = Span { source, start, end: cursor.at };
        if name.is_empty() {
            return Err(Finding::error(span, "a key is missing from this path", EXAMPLE));
        } else if steps.len() == MAX_DEPTH {
            let message = format!("a path may hold at most {MAX_DEPTH} keys");
            return Err(Finding::error(span, message, EXAMPLE));
        } else if cursor.peek() == Some('[') {
            let help = "write it as in `solids.0.radius`";
            return Err(Finding::error(span, "an index follows a dot, without brackets", help));
        }
        steps.push(Step { name, span });
        if !cursor.eat(".") {
            return Ok(steps);
        }
    }
}

impl Document {
    /// Applies one `PATH=VALUE`, such as `run.steps=300` or `solids.0.radius=4 um`.
    ///
    /// The path's steps are keys of records, variants and maps (in double quotes if they hold a
    /// dot), or indices from 0. Missing records are created, and the index after a list's last
    /// appends to it. The value is RON whose strings need no quotes. `None` removes a key, so
    /// that its default holds, or an entry of a map or a list.
    pub fn set(&mut self, assignment: &str) -> Result<(), Report> {
        let source = self.sources.len();
        self.sources.push(Source { name: "--set".into(), text: assignment.into() });
        let before = self.tree.clone();
        self.assign(assignment, source).map_err(|findings| {
            self.tree = before;
            Report::new(findings, &self.sources)
        })
    }

    fn assign(&mut self, assignment: &str, source: usize) -> Result<(), Vec<Finding>> {
        let whole = Span { source, start: 0, end: assignment.len() };
        if assignment.len() > MAX_FILE_BYTES {
            return Err(vec![Finding::error(whole, "this override is too long", "")]);
        }
        let mut cursor = Cursor::new(assignment);
        let steps = path(&mut cursor, source).map_err(|finding| vec![finding])?;
        let has_equals = cursor.eat("=");
        cursor.skip_spaces();
        if !has_equals || cursor.peek().is_none() {
            return Err(vec![Finding::error(whole, "this override has no value", EXAMPLE)]);
        }
        let value = parse_source(&mut self.tree, cursor, source)?;
        self.put(&steps, value).map_err(|finding| vec![finding])
    }

    /// Writes RON that the program supplies at a dotted path.
    pub(crate) fn fill(&mut self, dotted: &str, ron: &str) -> Result<(), Finding> {
        let span = self.span_of(dotted);
        let steps: Vec<Step> = dotted.split('.').map(|name| Step { name, span }).collect();
        let value = self.graft(ron, span)?;
        self.put(&steps, value)
    }

    /// The place of the value at a dotted path, or of the nearest one around it.
    pub(crate) fn span_of(&self, dotted: &str) -> Span {
        let mut node = self.root;
        for name in dotted.split('.') {
            let Some(child) = self.child(node, name) else { break };
            node = child;
        }
        self.tree[node].span
    }

    fn child(&self, node: NodeId, name: &str) -> Option<NodeId> {
        let group = self.tree.group(node)?;
        if group.shape.has_keys() {
            self.tree.find(node, name).map(|entry| entry.value)
        } else {
            group.entries.get(name.parse::<usize>().ok()?).map(|entry| entry.value)
        }
    }

    fn put(&mut self, steps: &[Step], value: NodeId) -> Result<(), Finding> {
        let (mut node, mut owner) = (self.root, "the case".to_owned());
        for (depth, step) in steps.iter().enumerate() {
            let is_removal = depth + 1 == steps.len() && self.tree.is_none(value);
            if is_removal
                && let Some(item) = self.child(node, step.name)
                && let Some(list) = self.tree.group_mut(node).filter(|it| it.shape == Shape::List)
            {
                list.entries.retain(|entry| entry.value != item);
                return Ok(());
            }
            node = match self.child(node, step.name) {
                Some(child) => child,
                None => self.create(node, &owner, step)?,
            };
            owner = format!("`{}`", step.name);
        }
        self.tree[node] = self.tree[value].clone();
        Ok(())
    }

    /// Adds a `None` to `node` for `step`. The next step turns it into a record or a list.
    fn create(&mut self, node: NodeId, owner: &str, step: &Step) -> Result<NodeId, Finding> {
        let index = step.name.parse::<usize>().ok();
        if self.tree.is_none(node) {
            self.tree[node].kind = Kind::empty_record(None);
            if let (Some(_), Some(group)) = (index, self.tree.group_mut(node)) {
                group.shape = Shape::List;
            }
        }
        let child = self.tree.add(Kind::empty_record(Some("None")), step.span);
        let found = self.tree.describe(node);
        let Some(group) = self.tree.group_mut(node) else {
            let message = format!("{owner} is {found}, so it has no `{}`", step.name);
            return Err(Finding::error(step.span, message, format!("set {owner} as a whole")));
        };
        let count = group.entries.len();
        if group.shape.has_keys() {
            self.tree.insert(node, step.name, step.span, child);
        } else if index == Some(count) && group.shape == Shape::List {
            group.entries.push(Entry { key: None, value: child });
        } else {
            let help = match count {
                0 => format!("it is empty; set {owner} as a whole"),
                _ => format!("use an index from 0 to {}, or set {owner} as a whole", count - 1),
            };
            return Err(Finding::error(
                step.span,
                format!("{owner} has no item `{}`", step.name),
                help,
            ));
        }
        Ok(child)
    }
}
