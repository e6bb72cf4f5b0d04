//! From serde values to documents, through `ron`.

use ron::extensions::Extensions;
use ron::ser::PrettyConfig;
use serde::Serialize;

use super::Document;
use super::tree::Shape;
use crate::diagnostic::Report;

impl Document {
    /// The document of a [`CaseSpec`](crate::spec::CaseSpec), or of a serde type of your own.
    /// Messages call it `name`, and quote the lines of its [`Document::to_ron`].
    ///
    /// A struct becomes a record without a name, and the outermost one `Case(..)`. A variant keeps
    /// its name, and takes the fields of a struct that it wraps as its own keys. `Some` and the
    /// names of newtypes are left out, and a key that is `None` has its default.
    pub fn from_serde(name: &str, case: &impl Serialize) -> Result<Self, Report> {
        let extensions = Extensions::IMPLICIT_SOME
            | Extensions::UNWRAP_NEWTYPES
            | Extensions::UNWRAP_VARIANT_NEWTYPES;
        let options = ron::Options::default().with_default_extension(extensions);
        let text = (options.to_string_pretty(case, PrettyConfig::new().indentor(""))).map_err(
            |error| Self::refusal(name, format!("cannot be written as RON: {error}"), ""),
        )?;
        let mut draft = Self::parse(name, text)?;
        if let Some(root) = draft.tree.group_mut(draft.root)
            && root.shape == Shape::Record
        {
            root.name.get_or_insert_with(|| "Case".into());
        }
        // Spans must point into the text that the user gets to see.
        Self::parse(name, draft.to_ron())
    }
}
