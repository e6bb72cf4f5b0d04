//! The folder that a run writes to.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::Error;

/// Where results go.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Destination {
    /// The folder. By default it is `runs/NAME`, with a number added if that exists.
    pub folder: Option<PathBuf>,
    /// Whether a run that the folder already holds may be replaced.
    pub force: bool,
}

const SUMMARY: &str = "summary.json";
/// Lists the files that a run has written, so that replacing the run removes those and no others.
const MANIFEST: &str = ".lbm-files";

/// A folder that is ready for the files of one run.
pub struct Folder {
    path: PathBuf,
    written: Vec<String>,
}

impl Folder {
    /// Makes the folder ready. `input` is the file that the run reads, which is never replaced
    /// unless an earlier run wrote it.
    pub fn open(destination: &Destination, input: &Path) -> Result<Self, Error> {
        let refusal = |path: &Path, error: std::io::Error| {
            Error::Input(format!(
                "cannot write to the folder `{}`: {error}; choose another with --out",
                path.display()
            ))
        };
        let path = match &destination.folder {
            Some(path) => fs::create_dir_all(path)
                .map(|()| path.clone())
                .map_err(|error| refusal(path, error))?,
            None => fresh_folder(input).map_err(|error| refusal(Path::new("runs"), error))?,
        };
        let manifest = fs::read_to_string(path.join(MANIFEST)).unwrap_or_default();
        let earlier: Vec<&str> = manifest
            .lines()
            .filter(|name| Path::new(name).file_name() == Some(name.as_ref()))
            .collect();
        let is_input = fs::canonicalize(input)
            .is_ok_and(|input| fs::canonicalize(path.join("case.ron")).is_ok_and(|it| it == input));
        if is_input && !earlier.contains(&"case.ron") {
            let message = format!(
                "the run would replace its own case file, `{}`; choose another folder with --out",
                input.display()
            );
            return Err(Error::Input(message));
        }
        let holds = |name: &&str| path.join(name).exists();
        let names = [SUMMARY, "case.ron", "series.csv", "fields.pvd"];
        if let Some(name) =
            names.iter().chain(&earlier).find(|name| holds(name)).filter(|_| !destination.force)
        {
            return Err(Error::Input(format!(
                "`{}` holds another run (`{name}`); choose another folder with --out, or replace it with --force",
                path.display()
            )));
        }
        for name in earlier.into_iter().filter(holds) {
            fs::remove_file(path.join(name)).map_err(|error| refusal(&path, error))?;
        }
        fs::write(path.join(MANIFEST), "").map_err(|error| refusal(&path, error))?;
        Ok(Self { path, written: Vec::new() })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The path for a file that is about to be written.
    pub(crate) fn file(&mut self, name: &str) -> Result<PathBuf, Error> {
        if !self.written.iter().any(|written| written == name) {
            self.written.push(name.into());
            lbm_io::write_atomically(
                &self.path.join(MANIFEST),
                self.written.join("\n").as_bytes(),
            )?;
        }
        Ok(self.path.join(name))
    }

    pub(crate) fn write(&mut self, name: &str, text: &str) -> Result<(), Error> {
        Ok(lbm_io::write_atomically(&self.file(name)?, text.as_bytes())?)
    }

    /// Writes `summary.json`.
    pub fn write_summary(&mut self, summary: &impl Serialize) -> Result<(), Error> {
        let text = serde_json::to_string_pretty(summary)
            .map_err(|error| Error::Failed(error.to_string()))?;
        self.write(SUMMARY, &(text + "\n"))
    }
}

fn fresh_folder(input: &Path) -> std::io::Result<PathBuf> {
    let file_name = input.file_name().unwrap_or_default().to_string_lossy();
    let name = file_name.split('.').find(|part| !part.is_empty()).unwrap_or("run");
    fs::create_dir_all("runs")?;
    let mut number = 1;
    loop {
        let path = Path::new("runs").join(if number == 1 {
            name.into()
        } else {
            format!("{name}-{number}")
        });
        match fs::create_dir(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => number += 1,
            outcome => return outcome.map(|()| path),
        }
    }
}
