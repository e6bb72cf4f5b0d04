//! RON text as a tree with names and spans.
//!
//! `ron` writes cases, but the parser is our own. `ron` stops at the first mistake, calls most of
//! them a missing comma, and refuses typographic quotes and overrides without quotes. Its borrowed
//! raw values give spans, but a lexer of our own would still have to find the names of variants
//! in them. `against_ron` holds the two parsers to each other.

#[cfg(test)]
mod against_ron;
mod blanks;
mod overrides;
mod parser;
mod printer;
mod scalars;
mod serialise;
mod tree;

pub(crate) use printer::{RESERVED_WORDS, quote};
pub(crate) use tree::{Entry, Kind, NodeId, Shape, Tree};

use crate::diagnostic::{Finding, Report, Source, Span};

/// The size of the largest case file. Read no more than one byte beyond it from disk.
pub const MAX_FILE_BYTES: usize = 4 << 20;

/// A parsed case file with its overrides.
#[derive(Clone, Debug)]
pub struct Document {
    pub(crate) sources: Vec<Source>,
    pub(crate) tree: Tree,
    pub(crate) root: NodeId,
}

impl Document {
    /// Parses a file's contents, in UTF-8, in UTF-16 with its byte-order mark, or in a legacy code
    /// page. Messages call it `name`.
    pub fn parse(name: &str, contents: impl AsRef<[u8]>) -> Result<Self, Report> {
        Self::from_bytes(name, contents.as_ref())
    }

    fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, Report> {
        if bytes.len() > MAX_FILE_BYTES {
            let message = format!("a case file may hold at most {} MiB", MAX_FILE_BYTES >> 20);
            return Err(Self::refusal(
                name,
                message,
                "if this is an image, name it inside a case file",
            ));
        }
        let text = plain_text(bytes).map_err(|error| {
            Self::refusal(name, error, "a case file is plain text, best in UTF-8")
        })?;
        let sources = vec![Source { name: name.into(), text }];
        let mut tree = Tree::default();
        match parser::parse_file(&mut tree, &sources[0].text) {
            Ok(root) => Ok(Self { sources, tree, root }),
            Err(findings) => Err(Report::new(findings, &sources)),
        }
    }

    /// The report on a source that has no text to point into.
    pub(crate) fn refusal(name: &str, message: impl ToString, help: &str) -> Report {
        let source = Source { name: name.into(), text: String::new() };
        Report::new(vec![Finding::error(Span::default(), message.to_string(), help)], &[source])
    }

    /// Prints the document as tidy RON, without its comments.
    pub fn to_ron(&self) -> String {
        printer::print(&self.tree, self.root)
    }

    /// Prints the document as tidy RON, below a comment of one or more lines.
    pub fn to_ron_with_comment(&self, comment: &str) -> String {
        // A lone carriage return ends a line of a case file too.
        let lines = comment.lines().flat_map(|line| line.split('\r'));
        lines.map(|line| format!("// {line}").trim_end().to_owned() + "\n").collect::<String>()
            + &self.to_ron()
    }

    /// The dotted path and the text of every plain value and every name, in order.
    pub fn leaves(&self) -> Vec<(String, String)> {
        let mut found = Vec::new();
        printer::leaves(&self.tree, self.root, "", &mut found);
        found
    }

    /// Parses RON that the program supplies. Mistakes in its values will point at `span`.
    pub(crate) fn graft(&mut self, text: &str, span: Span) -> Result<NodeId, Finding> {
        let first = self.tree.len();
        let node = parser::parse_file(&mut self.tree, text).map_err(|_| {
            Finding::error(span, format!("the built-in value `{text}` is not valid RON"), "")
        })?;
        self.tree.relocate_from(first, span);
        Ok(node)
    }
}

/// The text of a file, with every line ended by `\n`.
fn plain_text(bytes: &[u8]) -> Result<String, &'static str> {
    let decoded = lbm_text::decode(bytes);
    if decoded.text.contains('\0') {
        Err(lbm_text::NOT_TEXT)
    } else if decoded.is_malformed {
        Err("the file is cut short, or holds bytes that its encoding does not allow")
    } else if decoded.text.starts_with("{\\rtf") {
        Err("the file is saved as rich text (RTF), not plain text")
    } else {
        Ok(decoded.text.replace("\r\n", "\n").replace('\r', "\n"))
    }
}
