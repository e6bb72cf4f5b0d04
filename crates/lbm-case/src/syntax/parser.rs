//! The structure of RON: groups, keys and comments.

use std::collections::HashSet;

use super::printer::quote;
use super::tree::{Entry, Group, Kind, NodeId, Shape, Tree};
use crate::cursor::{Cursor, plain};
use crate::diagnostic::{Finding, MAX_SOUGHT, Span};

pub(super) const MAX_DEPTH: usize = 64;
/// How far to look for the end of a value that lacks its quotes.
const MAX_BARE_BYTES: usize = 1000;

pub(super) struct Parser<'t> {
    tree: &'t mut Tree,
    pub cursor: Cursor<'t>,
    source: usize,
    /// Mistakes after which the rest of the text still makes sense.
    findings: Vec<Finding>,
    /// The first string that runs over a line end: the likely cause if the parse fails later.
    pub long_string: Option<Span>,
    /// Whether a typographic quote may close a string that a straight one opens.
    pub mends_quotes: bool,
}

pub(super) fn parse_file(tree: &mut Tree, text: &str) -> Result<NodeId, Vec<Finding>> {
    parse_source(tree, Cursor::new(text), 0)
}

/// Source 0 is the file. Any other is an override, from which a shell may have removed the quotes.
pub(super) fn parse_source(
    tree: &mut Tree,
    cursor: Cursor,
    source: usize,
) -> Result<NodeId, Vec<Finding>> {
    let mut parse = |mends_quotes| {
        let (tree, findings) = (&mut *tree, Vec::new());
        let mut parser = Parser { tree, cursor, source, findings, long_string: None, mends_quotes };
        let root = parser.file();
        parser.finish(root)
    };
    // Valid RON means what it says, whatever quotes its strings hold.
    match parse(false) {
        Err(_) if cursor.rest().contains(|c| c != '"' && plain(c) == '"') => parse(true),
        outcome => outcome,
    }
}

impl<'t> Parser<'t> {
    pub(super) fn is_override(&self) -> bool {
        self.source != 0
    }

    fn finish(mut self, root: Result<NodeId, Finding>) -> Result<NodeId, Vec<Finding>> {
        match (root, self.long_string) {
            (Ok(root), _) if self.findings.is_empty() => return Ok(root),
            (Ok(_), _) => {}
            (Err(_), Some(span)) => {
                self.findings.retain(|finding| finding.span < span);
                self.findings.push(Self::unclosed_string(span));
            }
            (Err(finding), None) => self.findings.push(finding),
        }
        Err(self.findings)
    }

    pub(super) fn span_from(&self, start: usize) -> Span {
        Span { source: self.source, start, end: self.cursor.at }
    }

    pub(super) fn unexpected(&self, expected: &str, help: &str) -> Finding {
        let mut ahead = self.cursor;
        let (found, help) = match ahead.bump() {
            None => ("the end of the text".into(), help),
            Some('#') => ("`#`".into(), "a comment starts with `//`"),
            Some('=') => ("`=`".into(), "write `key: value`"),
            Some('\'' | '‘' | '’') => ("a single quote".into(), "put strings in double quotes"),
            Some(c) => (format!("`{}`", c.escape_debug()), help),
        };
        let span = Span { end: ahead.at, ..self.span_from(self.cursor.at) };
        Finding::error(span, format!("expected {expected}, found {found}"), help)
    }

    fn file(&mut self) -> Result<NodeId, Finding> {
        self.skip_blanks()?;
        while self.attribute()? {}
        if self.cursor.peek().is_none() {
            let message = "there is nothing here to read";
            return Err(Finding::error(
                self.span_from(0),
                message,
                "a case is `Case(key: value, ..)`",
            ));
        }
        let root = self.value(0)?;
        self.skip_blanks()?;
        match self.cursor.peek() {
            None => Ok(root),
            Some(':') => Err(self.unexpected("the end", "put the keys inside `Case( .. )`")),
            Some(_) => Err(self.unexpected("the end", "look for one closing bracket too many")),
        }
    }

    /// A value, or else text that lacks its quotes: accepted in an override, a mistake in a file.
    fn value(&mut self, depth: usize) -> Result<NodeId, Finding> {
        self.skip_blanks()?;
        if depth > MAX_DEPTH {
            let message = format!("values may nest at most {MAX_DEPTH} deep");
            return Err(Finding::error(self.span_from(self.cursor.at), message, "flatten them"));
        }
        let (start, known) = (self.cursor, self.findings.len());
        let value = self.strict_value(depth);
        let Some(end) = self.end_of_bare_text(start, depth) else { return value };
        if value.is_ok() && self.cursor.at >= end {
            return value;
        }
        let text = &start.text[start.at..end];
        self.cursor.at = end;
        self.findings.truncate(known);
        let span = self.span_from(start.at);
        if !self.is_override() {
            let help = format!("write {}", quote(text));
            self.findings.push(Finding::error(span, "this value needs quotes", help));
        }
        Ok(self.tree.add(Kind::Text { text: text.into(), origin: Some(start.at) }, span))
    }

    /// Where the text at `cursor` ends, if it can be a quantity, a formula or a path.
    fn end_of_bare_text(&self, mut cursor: Cursor, depth: usize) -> Option<usize> {
        if depth == 0 && !self.is_override() {
            return None;
        }
        let (start, mut end, mut open) = (cursor.at, cursor.at, 0);
        while let Some(c) = cursor.peek() {
            let is_comment = cursor.rest().starts_with("//") || cursor.rest().starts_with("/*");
            match c {
                _ if cursor.at - start > MAX_BARE_BYTES && !self.is_override() => return None,
                ',' | ')' | ']' | '}' | '\n' if open == 0 && depth > 0 => break,
                '/' if is_comment && !self.is_override() => break,
                '(' => open += 1,
                ')' if open > 0 => open -= 1,
                // A drive letter's colon is the only one that does not follow a key.
                ':' if cursor.at == start + 1 && self.is_override() => {}
                '\'' | '#' | ';' | '=' if !self.is_override() => return None,
                '"' | ':' | ')' | '[' | ']' | '{' | '}' | '\n' => return None,
                _ => {}
            }
            cursor.bump();
            if c != ' ' {
                end = cursor.at;
            }
        }
        let text = &cursor.text[start..end];
        // `(1 2)` and `[X Y]` lack a comma, not quotes.
        let parts = || text.split_whitespace();
        let lacks_comma = parts().nth(1).is_some()
            && (parts().all(|part| part.parse::<f64>().is_ok())
                || parts().all(|part| part.starts_with(char::is_uppercase)));
        (open == 0 && end > start && !(lacks_comma && depth > 0)).then_some(end)
    }

    fn strict_value(&mut self, depth: usize) -> Result<NodeId, Finding> {
        let start = self.cursor.at;
        let kind = match self.cursor.peek() {
            Some('(' | '[' | '{') => Kind::Group(self.group(depth)?),
            Some('0'..='9' | '-' | '+' | '.') => self.number()?,
            _ if self.is_at_string() => self.string()?,
            Some(c) if c.is_alphabetic() || c == '_' => match self.word() {
                "true" => Kind::Bool(true),
                "false" => Kind::Bool(false),
                name if name.contains(['.', '+', '-']) || name.starts_with(char::is_numeric) => {
                    Kind::Text { text: name.into(), origin: None }
                }
                name => {
                    let after_name = self.cursor;
                    self.skip_blanks()?;
                    if self.cursor.peek() == Some('(') {
                        let group = self.group(depth)?;
                        if let ("Some", [Entry { key: None, value }]) = (name, &group.entries[..]) {
                            return Ok(*value);
                        }
                        Kind::Group(Group { name: Some(name.into()), ..group })
                    } else {
                        self.cursor = after_name;
                        Kind::empty_record(Some(name))
                    }
                }
            },
            _ => return Err(self.unexpected("a value", "write a number, a name or a string")),
        };
        Ok(self.tree.add(kind, self.span_from(start)))
    }

    /// An identifier, without the `r#` of a raw one.
    fn word(&mut self) -> &'t str {
        let mut raw = self.cursor;
        if raw.eat("r#") && raw.peek().is_some_and(|c| c.is_ascii_alphanumeric() || c == '_') {
            self.cursor = raw;
            return self.cursor.take_while(|c| c.is_ascii_alphanumeric() || "_.+-".contains(c));
        }
        self.cursor.take_while(|c| c.is_alphanumeric() || c == '_')
    }

    /// Steps over `key:` if that comes next. That of a map may be a whole number.
    fn key(&mut self, shape: Shape) -> Result<Option<NodeId>, Finding> {
        let start = self.cursor;
        let key = match self.cursor.peek() {
            _ if self.is_at_string() => {
                let kind = self.string()?;
                self.tree.add(kind, self.span_from(start.at))
            }
            Some(c) if c.is_alphabetic() || c == '_' => {
                let word = self.word();
                self.tree.add_key(word, self.span_from(start.at))
            }
            Some('0'..='9' | '-' | '+') if shape == Shape::Map => match self.number() {
                Ok(Kind::Integer(number)) => {
                    self.tree.add_key(&number.to_string(), self.span_from(start.at))
                }
                _ => {
                    self.cursor = start;
                    return Ok(None);
                }
            },
            _ => return Ok(None),
        };
        self.skip_blanks()?;
        if self.cursor.eat(":") {
            return Ok(Some(key));
        }
        if self.cursor.peek() == Some('=') {
            return Err(self.unexpected("`:`", ""));
        }
        self.cursor = start;
        Ok(None)
    }

    fn group(&mut self, depth: usize) -> Result<Group, Finding> {
        let start = self.cursor.at;
        let (mut shape, closer) = match self.cursor.bump() {
            Some('[') => (Shape::List, "]"),
            Some('{') => (Shape::Map, "}"),
            _ => (Shape::Record, ")"),
        };
        let opening = self.span_from(start);
        let mut entries: Vec<Entry> = Vec::new();
        let mut seen = HashSet::new();
        loop {
            self.skip_blanks()?;
            if self.cursor.eat(closer) {
                return Ok(Group { shape, name: None, entries });
            }
            match self.cursor.peek() {
                None => {
                    let help = format!("add the missing `{closer}`");
                    return Err(Finding::error(opening, "this bracket is never closed", help));
                }
                Some(')' | ']' | '}') => {
                    return Err(self.unexpected(&format!("`{closer}`"), "brackets must pair up"));
                }
                _ => {}
            }
            let key = self.key(shape)?;
            if shape == Shape::Record && entries.is_empty() && key.is_none() {
                shape = Shape::Tuple;
            }
            match key {
                None if shape.has_keys() => return Err(self.missing_key(entries.last())),
                Some(key) if !shape.has_keys() => {
                    let help = format!("look for a missing `{closer}` before it");
                    let message = "this key stands among values that have none";
                    return Err(Finding::error(self.tree[key].span, message, help));
                }
                Some(key) => {
                    let name = self.tree.name(key).unwrap_or_default();
                    if !seen.insert(name.to_owned()) {
                        let message = format!("`{name}` is given twice");
                        let span = self.tree[key].span;
                        self.findings.push(Finding::error(span, message, "keep only one"));
                    }
                }
                None => {}
            }
            entries.push(Entry { key, value: self.value(depth + 1)? });
            self.separator()?;
            if self.findings.len() > MAX_SOUGHT {
                let message = format!("reading stops here, after {MAX_SOUGHT} mistakes");
                return Err(Finding::error(self.span_from(self.cursor.at), message, ""));
            }
        }
    }

    fn missing_key(&self, previous: Option<&Entry>) -> Finding {
        let follows_integer =
            previous.is_some_and(|entry| matches!(self.tree[entry.value].kind, Kind::Integer(_)));
        let help = if follows_integer && self.cursor.peek().is_some_and(|c| c.is_ascii_digit()) {
            "write numbers with a decimal point and without commas, as in 1000.5"
        } else {
            "write `key: value`"
        };
        self.unexpected("a key and a colon", help)
    }

    fn separator(&mut self) -> Result<(), Finding> {
        let end = self.span_from(self.cursor.at);
        self.skip_blanks()?;
        match self.cursor.peek() {
            None | Some(')' | ']' | '}') => {}
            Some(',') => drop(self.cursor.bump()),
            Some(c) if end.end < self.cursor.at && (c.is_alphanumeric() || "\"(-".contains(c)) => {
                self.findings.push(Finding::error(end, "a comma is missing", "add `,` here"));
            }
            Some(_) => return Err(self.unexpected("`,`", "separate values with commas")),
        }
        Ok(())
    }
}
