//! From a document to typed values, collecting every mistake on the way.

mod collections;
mod literal;
mod numbers;
mod offers;
mod record;
mod value;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use lbm_notice::NoticeKind;
pub use literal::Literal;
pub use offers::Offer;
pub use record::Record;
pub use value::Value;

use crate::diagnostic::{Finding, Report, Severity, Span};
use crate::syntax::{Document, NodeId};
use crate::units::Units;
use record::Visit;

/// Proof that a mistake is in the reader's report, so that nothing more need be said of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reported(());

/// A value that was read, or the proof that its mistake was reported.
pub type Read<T> = Result<T, Reported>;

/// Reads a document, and keeps its mistakes, its warnings and the defaults that were used.
#[derive(Debug)]
pub struct Reader {
    document: RefCell<Document>,
    units: Units,
    has_radius: Cell<bool>,
    findings: RefCell<Vec<Finding>>,
    visits: RefCell<BTreeMap<NodeId, Visit>>,
    /// The names among which each value was to choose.
    names: RefCell<BTreeMap<NodeId, Vec<String>>>,
}

impl Reader {
    /// Starts on a case, which is physical if it gives `domain.spacing`.
    pub fn new(document: Document) -> Self {
        let tree = &document.tree;
        let domain =
            tree.entries(document.root).iter().filter(|e| resembles(tree.key(e), "domain"));
        let has_spacing = domain
            .flat_map(|domain| tree.entries(domain.value))
            .any(|entry| resembles(tree.key(entry), "spacing") && !tree.is_none(entry.value));
        Self {
            document: document.into(),
            units: if has_spacing { Units::Physical } else { Units::Lattice },
            has_radius: Cell::default(),
            findings: RefCell::default(),
            visits: RefCell::default(),
            names: RefCell::default(),
        }
    }

    /// Lets the formulas that are read from now on call y the radius, `r`.
    pub fn allow_radius(&self) {
        self.has_radius.set(true);
    }

    /// How values are written in this document.
    pub fn units(&self) -> Units {
        self.units
    }

    /// The outermost value.
    pub fn root(&self) -> Value<'_> {
        Value::new(self, Ok(self.document.borrow().root), None)
    }

    /// The place of the value at a dotted path, or of the nearest one around it.
    pub fn span_of(&self, path: &str) -> Span {
        self.document.borrow().span_of(path)
    }

    /// Reports a mistake. `help` says how to mend it, and may be empty.
    pub fn error(
        &self,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Reported {
        self.push(Finding::error(span, message, help))
    }

    /// Reports something that does not stop the run.
    pub fn notice(
        &self,
        kind: NoticeKind,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) {
        self.push(Finding {
            severity: Severity::Warning,
            kind,
            ..Finding::error(span, message, help)
        });
    }

    /// A [notice](Self::notice) of no particular kind.
    pub fn warning(&self, span: Span, message: impl Into<String>, help: impl Into<String>) {
        self.notice(NoticeKind::Other, span, message, help);
    }

    fn push(&self, finding: Finding) -> Reported {
        self.findings.borrow_mut().push(finding);
        Reported(())
    }

    /// Writes a value chosen later at a dotted path, in place of any that is there, for
    /// [`Reader::to_ron`]. Its key must be one that the reading code asks for.
    pub fn fill(&self, path: &str, value: impl Into<Literal>) {
        let ron = value.into().into_ron(self.units);
        if let Err(finding) = self.document.borrow_mut().fill(path, &ron) {
            self.push(finding);
        }
    }

    fn graft(&self, value: Literal, span: Span) -> Read<NodeId> {
        let node = self.document.borrow_mut().graft(&value.into_ron(self.units), span);
        node.map_err(|finding| self.push(finding))
    }

    /// Everything found so far, with the keys that are missing or that nobody has asked for.
    pub fn report(&self) -> Report {
        let document = self.document.borrow();
        let mut findings = self.findings.borrow().clone();
        for (&node, visit) in self.visits.borrow().iter() {
            visit.check(&document.tree, node, &mut findings);
        }
        Report::new(findings, &document.sources)
    }

    /// Gives what was read, unless the report has errors. Warnings are in [`Reader::report`].
    ///
    /// It may be called again after later cross-checks.
    pub fn finish<T>(&self, read: Read<T>) -> Result<T, Report> {
        let report = self.report();
        read.ok().filter(|_| !report.has_errors()).ok_or(report)
    }

    /// The document with its overrides, defaults and filled values. It reads to the same values,
    /// bit for bit.
    pub fn to_ron(&self) -> String {
        self.drop_removed_keys();
        self.document.borrow().to_ron()
    }

    /// [`Document::leaves`] of that document.
    pub fn leaves(&self) -> Vec<(String, String)> {
        self.drop_removed_keys();
        self.document.borrow().leaves()
    }

    /// Printed, they would be unknown keys.
    fn drop_removed_keys(&self) {
        let tree = &mut self.document.borrow_mut().tree;
        for (&node, visit) in self.visits.borrow().iter() {
            let mut entries = tree.entries(node).to_vec();
            entries.retain(|entry| !visit.is_removed(tree, entry));
            if let Some(group) = tree.group_mut(node) {
                group.entries = entries;
            }
        }
    }
}

/// A misspelt `spacing` is one mistake; it must not turn every unit in the case into another.
fn resembles(key: Option<&str>, wanted: &str) -> bool {
    key.is_some_and(|key| strsim::osa_distance(&key.to_lowercase(), wanted) <= 2)
}
