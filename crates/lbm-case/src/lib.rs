//! The case-file language of lbm: syntax, overrides, units, formulas and diagnostics. It knows no
//! physics and does no I/O.
//!
//! A [`Document`] is parsed text. A [`Reader`] walks it, collects every mistake into a [`Report`],
//! and prints the document back with the defaults filled in. Rust code can also build a case as
//! values, with the types of [`spec`].
//!
//! Reading code follows one rule: **ask for every key of a record first, and use `?` afterwards.**
//! A key that nobody asked for is reported as unknown, so an early return would blame good keys.
//!
//! ```
//! use lbm_case::{Dimension, Document, Read, Reader, Value};
//!
//! struct Domain {
//!     size: [f64; 3],
//!     spacing: Option<f64>,
//!     periodic: Vec<usize>,
//! }
//!
//! fn read_domain(value: Value) -> Read<Domain> {
//!     let keys = value.record();
//!     let size = keys.required("size").positive().vector(None, Dimension::LENGTH);
//!     let spacing = keys.optional("spacing", |v| v.positive().quantity(Dimension::LENGTH));
//!     let periodic = keys.or("periodic", "[]").list(|v| v.choice(&[("X", 0), ("Y", 1)]));
//!     Ok(Domain { size: size?, spacing: spacing?, periodic: periodic? })
//! }
//!
//! let text = r#"Case(domain: (size: ("2 mm", "0.4 mm"), spacing: "10 um"))"#;
//! let mut document = Document::parse("channel.ron", text)?;
//! document.set("domain.spacing=5 um")?;
//!
//! let reader = Reader::new(document);
//! let domain = read_domain(reader.root().record_named("Case").required("domain"));
//! let domain = reader.finish(domain)?;
//!
//! assert_eq!((domain.size, domain.spacing), ([2e-3, 4e-4, 0.0], Some(5e-6)));
//! assert!(domain.periodic.is_empty());
//! assert!(reader.to_ron().contains("periodic: []"));
//! # Ok::<(), lbm_case::Report>(())
//! ```
//!
//! # Limits
//!
//! A file holds at most [`MAX_FILE_BYTES`] and nests at most 64 deep. A formula holds at most 1000
//! operands and nests at most 64 deep. A report lists at most 100 diagnostics and counts the rest.

#![forbid(unsafe_code)]

mod cursor;
mod diagnostic;
mod formula;
mod reader;
pub mod spec;
mod suggest;
mod syntax;
mod units;

pub use diagnostic::{Diagnostic, Report, Severity, Span};
pub use formula::{Formula, FormulaError, Named, Variable, calculate, parse_quantity};
pub use reader::{Literal, Offer, Read, Reader, Record, Reported, Value};
pub use syntax::{Document, MAX_FILE_BYTES};
pub use units::{Dimension, Scale, Units};
