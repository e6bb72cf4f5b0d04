//! Mistakes and warnings, as data and as text.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use lbm_notice::{Notice, NoticeKind};

const MAX_LISTED: usize = 100;
/// Work on one list or record stops after so many mistakes, since each costs a search for its mend.
pub(crate) const MAX_SOUGHT: usize = 1000;
/// A longer line is named but not shown, since laying it out is slow.
const MAX_SHOWN_BYTES: usize = 10_000;

/// A place in a case file or in one of its overrides. Keep it to report a cross-check later.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    /// 0 is the file; the overrides follow.
    pub(crate) source: usize,
    pub(crate) start: usize,
    pub(crate) end: usize,
}

/// Whether a diagnostic stops the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// The case cannot run.
    Error,
    /// The case runs, but perhaps not as meant.
    Warning,
}

#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
}

/// A diagnostic whose span is not yet resolved to a line.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Finding {
    pub span: Span,
    pub severity: Severity,
    pub message: String,
    pub help: String,
    pub kind: NoticeKind,
}

impl Finding {
    pub(crate) fn error(span: Span, message: impl Into<String>, help: impl Into<String>) -> Self {
        let (severity, kind) = (Severity::Error, NoticeKind::Refused);
        Self { span, severity, kind, message: message.into(), help: help.into() }
    }
}

/// One mistake or warning. It displays as plain text with an excerpt of the source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Error or warning.
    pub severity: Severity,
    /// What it is about.
    pub kind: NoticeKind,
    /// What is wrong.
    pub message: String,
    /// How to mend it.
    pub help: Option<String>,
    /// The name of the file, or `--set` for an override.
    pub source: String,
    /// The line, from 1.
    pub line: usize,
    /// The column in characters, from 1.
    pub column: usize,
    rendered: String,
}

impl Diagnostic {
    fn new(finding: Finding, source: &Source) -> Self {
        let Finding { span, severity, kind, message, help } = finding;
        let text = source.text.as_str();
        // A span may come from another document; it must not split a character of this one.
        let boundary = |at: usize| {
            (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0)
        };
        let start = boundary(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |at| start + at);
        let end = boundary(span.end).clamp(start, line_end);
        let line = text[..start].matches('\n').count() + 1;
        let column = text[line_start..start].chars().count() + 1;

        let level = if severity == Severity::Error { Level::ERROR } else { Level::WARNING };
        let mut group = Group::with_title(level.primary_title(&message));
        let origin = Origin::path(&source.name);
        if line_end - line_start > MAX_SHOWN_BYTES {
            group = group.element(origin.line(line).char_column(column));
        } else if !text.is_empty() {
            let snippet = Snippet::source(&text[line_start..line_end])
                .line_start(line)
                .path(&source.name)
                .annotation(AnnotationKind::Primary.span(start - line_start..end - line_start));
            group = group.element(snippet);
        } else {
            group = group.element(origin);
        }
        if !help.is_empty() {
            group = group.element(Level::HELP.message(&help));
        }
        let rendered = Renderer::plain().render(&[group]);
        let help = Some(help).filter(|help| !help.is_empty());
        Self { severity, kind, message, help, source: source.name.clone(), line, column, rendered }
    }

    /// The same in one line, without its place.
    pub fn notice(&self) -> Notice {
        let notice = Notice::new(self.kind, &self.message);
        self.help.iter().fold(notice, Notice::with_remedy)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.rendered)
    }
}

/// Every mistake and warning found in a case, in the order of the text.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Report {
    diagnostics: Vec<Diagnostic>,
    unlisted: usize,
}

impl Report {
    pub(crate) fn new(mut findings: Vec<Finding>, sources: &[Source]) -> Self {
        // Errors go first here so that the cap never hides them behind warnings.
        findings.sort_by(|a, b| (a.severity, a).cmp(&(b.severity, b)));
        findings.dedup();
        let unlisted = findings.len().saturating_sub(MAX_LISTED);
        findings.truncate(MAX_LISTED);
        findings.sort();
        let resolve = |finding: Finding| {
            let source = sources.get(finding.span.source).unwrap_or(&sources[0]);
            Diagnostic::new(finding, source)
        };
        Self { diagnostics: findings.into_iter().map(resolve).collect(), unlisted }
    }

    /// The errors and warnings.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Whether there is anything worse than a warning.
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, diagnostic) in self.diagnostics.iter().enumerate() {
            write!(f, "{}{diagnostic}", if index == 0 { "" } else { "\n\n" })?;
        }
        if self.unlisted > 0 {
            write!(f, "\n\nand {} more", self.unlisted)?;
        }
        Ok(())
    }
}

impl std::error::Error for Report {}
