//! Where the text of a case comes from.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lbm_case::{Document, Literal, MAX_FILE_BYTES, Value};

use crate::{BuiltIn, Error, Extension};

/// The text of a case with its overrides.
#[derive(Clone)]
pub(crate) struct Source {
    /// The path as given, or the name of the built-in case.
    pub(crate) name: String,
    /// The file, if it is one.
    pub(crate) path: Option<PathBuf>,
    contents: Arc<[u8]>,
    overrides: Vec<String>,
    /// Further models that it may name.
    pub(crate) extensions: Vec<Extension>,
}

impl Source {
    pub(crate) fn text(name: &str, text: &str) -> Self {
        Self {
            name: name.into(),
            path: None,
            contents: text.as_bytes().into(),
            overrides: Vec::new(),
            extensions: Vec::new(),
        }
    }

    /// The file at that path, or else the built-in case of that name.
    pub(crate) fn find(path: &Path) -> Result<Self, Error> {
        let name = path.to_string_lossy();
        if !path.is_file() {
            if let Ok(case) = BuiltIn::named(&name) {
                return Ok(Self::text(&name, case.text()));
            }
            if !path.exists() {
                let hint = BuiltIn::suggestion(&name);
                return Err(Error::Input(format!(
                    "there is no file or built-in case `{name}`{hint}"
                )));
            }
        }
        let mut contents = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut contents))
            .map_err(|error| {
                Error::Input(format!("cannot read the case file `{name}`: {error}"))
            })?;
        Ok(Self { path: Some(path.into()), contents: contents.into(), ..Self::text(&name, "") })
    }

    /// The same with further overrides.
    pub(crate) fn with(mut self, overrides: &[String]) -> Self {
        self.overrides.extend_from_slice(overrides);
        self
    }

    pub(crate) fn document(&self) -> Result<Document, Error> {
        let mut document = Document::parse(&self.name, &self.contents)?;
        for assignment in &self.overrides {
            document.set(assignment)?;
        }
        Ok(document)
    }

    /// The file that a path in the case means.
    pub(crate) fn resolve(&self, path: &str) -> PathBuf {
        let folder = self.path.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
        // A case that was written on Windows has backslashes between folders.
        let (written, portable) = (folder.join(path), folder.join(path.replace('\\', "/")));
        if !written.exists() && portable.exists() { portable } else { written }
    }
}

/// Makes a path absolute in the case that a run stores, since that lies in another folder.
pub(super) fn store_absolute(value: Value, path: &Path) {
    if let Ok(absolute) = std::path::absolute(path) {
        value.replace(Literal::text(&absolute.to_string_lossy()));
    }
}
