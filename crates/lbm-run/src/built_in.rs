//! The case files that ship inside the program.

use std::path::Path;

use lbm_exec::{Error, Source};

/// A built-in case: an ordinary case file, named `FAMILY/NAME`.
#[derive(Clone, Copy, Debug)]
#[warn(missing_docs)]
pub struct BuiltIn {
    name: &'static str,
    text: &'static str,
}

#[warn(missing_docs)]
impl BuiltIn {
    /// All of them, sorted by name.
    pub fn all() -> &'static [Self] {
        include!(concat!(env!("OUT_DIR"), "/built_in.rs"))
    }

    /// The case of that name; the error suggests the nearest.
    pub fn named(name: &str) -> Result<Self, Error> {
        Self::all().iter().find(|case| case.name == name).copied().ok_or_else(|| {
            Error::Input(format!("there is no built-in case `{name}`{}", Self::suggestion(name)))
        })
    }

    #[doc(hidden)]
    pub fn suggestion(name: &str) -> String {
        let likeness = |case: &Self| {
            let short = case.name.rsplit('/').next().unwrap_or(case.name);
            strsim::normalized_levenshtein(name, case.name)
                .max(strsim::normalized_levenshtein(name, short))
        };
        match Self::all().iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
            Some(nearest) if likeness(nearest) > 0.5 => {
                format!("; did you mean `{}`?", nearest.name)
            }
            _ => "; `lbm cases` lists the built-in ones".into(),
        }
    }

    /// `FAMILY/NAME`.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// The file.
    pub fn text(self) -> &'static str {
        self.text
    }

    /// The first line of its opening comment.
    pub fn title(self) -> &'static str {
        self.text.lines().next().and_then(|line| line.strip_prefix("// ")).unwrap_or("")
    }
}

/// The case file at that path, or else the built-in case of that name.
pub fn find_case(path: &Path) -> Result<Source, Error> {
    let name = path.to_string_lossy();
    if !path.is_file() {
        if let Ok(case) = BuiltIn::named(&name) {
            return Ok(Source::text(&name, case.text()));
        }
        if !path.exists() {
            let hint = BuiltIn::suggestion(&name);
            return Err(Error::Input(format!("there is no file or built-in case `{name}`{hint}")));
        }
    }
    Source::file(path)
}
