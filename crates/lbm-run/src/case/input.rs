//! A case with what no file can hold: physics of one's own, and arrays.

use std::path::Path;
use std::sync::Arc;

use lbm_case::Document;
use lbm_exec::{Error, HeldImage, Source};
use lbm_io::{ArrayElement, Image};
use lbm_models::Extension;
use ndarray::{ArrayView, Dimension};
use serde::Serialize;

use super::Case;
use crate::built_in::find_case;

/// What a [`Case`] is read from. Arrays are indexed `[z, y, x]`, or `[y, x]` in 2D.
///
/// ```
/// # use lbm_run::CaseInput;
/// let text = r#"Case(domain: (periodic: [X]), solids: [Image(path: "slit", pore: 1)], physics: SinglePhase(tau: 1))"#;
/// let pores = ndarray::Array2::from_shape_fn((10, 4), |(y, _)| (1..9).contains(&y));
/// let case = CaseInput::text("slit", text).image("slit", pores.view())?.read()?;
/// # Ok::<(), lbm_exec::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
#[warn(missing_docs)]
pub struct CaseInput {
    pub(super) source: Source,
    pub(super) extensions: Vec<Extension>,
}

#[warn(missing_docs)]
impl CaseInput {
    fn new(source: Source) -> Self {
        Self { source, extensions: Vec::new() }
    }

    /// The case file at a path, or the built-in case of that name.
    pub fn load(path_or_name: impl AsRef<Path>) -> Result<Self, Error> {
        find_case(path_or_name.as_ref()).map(Self::new)
    }

    /// The text of a case. Paths in it are relative to the current folder.
    pub fn text(name: &str, text: &str) -> Self {
        Self::new(Source::text(name, text))
    }

    /// A case that is built as values: a `spec::CaseSpec`, or a serde type of the same shape.
    pub fn spec(name: &str, case: &impl Serialize) -> Result<Self, Error> {
        Ok(Self::new(Source::built(name, Document::from_serde(name, case)?)))
    }

    /// Changes one value, as in `run.steps=300`.
    pub fn set(self, assignment: impl Into<String>) -> Self {
        Self { source: self.source.with(&[assignment.into()]), ..self }
    }

    /// Lets the case name a model or a coupling of one's own.
    pub fn extension(mut self, extension: Extension) -> Self {
        self.extensions.push(extension);
        self
    }

    /// Gives the stored values of the `Image` that has this `path`. No file is then read for it.
    pub fn image<T: ArrayElement, D: Dimension>(
        self,
        path: &str,
        array: ArrayView<'_, T, D>,
    ) -> Result<Self, Error> {
        let values = Arc::new(Image::from_array(path, array)?);
        let image = HeldImage { path: self.source.resolve(path), values, is_cropped: false };
        Ok(Self { source: self.source.holding(image), ..self })
    }

    /// Gives a starting field in the units of the case, in place of what `initial` says: "velocity",
    /// whose components come last, "pressure", "temperature", or the name of the second of two fluids
    /// for its share. The shapes are those of [`Simulation::field`](crate::Simulation::field).
    pub fn initial_field<D: Dimension>(mut self, name: &str, array: ArrayView<'_, f64, D>) -> Self {
        let values = array.as_standard_layout().into_owned().into_dyn();
        self.source.initial_fields.push((name.into(), Arc::new(values)));
        self
    }

    /// Reads and checks the case.
    pub fn read(self) -> Result<Case, Error> {
        Case::read(self.source, None, self.extensions)
    }
}
