//! What a run reads, and the names of all that it may write.

use std::path::Path;

use lbm_exec::{CASE, Claim, Labels, Outputs, Work};

use super::recorder::SERIES;
use crate::case::Case;
use crate::output::Format;
use crate::plan::Plan;

impl Case {
    /// What its folder is named after.
    pub(super) fn subject(&self) -> &Path {
        self.source.path.as_deref().unwrap_or(Path::new(&self.source.name))
    }

    /// The names of the pictures that a moment may get. They are needed before the domain is built, so
    /// unlike `Snapshot::picture_names` this lists "3d" even where there will be nothing to shade.
    pub(super) fn pictures(&self) -> Vec<&str> {
        let (model, extras) = (&self.model, &self.model.extras);
        let mut names = vec!["speed"];
        names.extend((!extras.lacks_pressure).then_some("pressure"));
        names.extend((self.setup.grid.dimensions == 3 && self.output.shaded).then_some("3d"));
        names.extend(model.scalars.iter().map(|(name, _)| name.as_str()));
        names.extend(extras.fields.iter().map(|field| field.name.as_str()));
        names.extend(extras.drawings.iter().map(|drawing| drawing.style().0));
        names
    }
}

impl Plan {
    pub(super) fn claim(&self) -> Claim<'_> {
        let (case, pictures) = (&self.case, self.case.pictures());
        let mut patterns = case.output.patterns(&pictures, self.engine.communicator.count());
        patterns.extend([CASE, SERIES].map(String::from));
        if case.output.formats.contains(&Format::Vtk) {
            patterns.extend(["fields.pvd", "surfaces.pvd", "surfaces_#.vtp"].map(String::from));
        }
        if case.output.animation {
            patterns.extend(pictures.iter().map(|name| format!("{name}_animated.png")));
        }
        let tables = case.observers.of_fields.iter().filter_map(|it| it.table_name());
        patterns.extend(tables.map(|name| format!("{name}.csv")));
        let steps = Labels::Numbers { digits: 8, last: case.schedule.last_step };
        Claim {
            work: Work::Run,
            subject: case.subject(),
            inputs: case.source.inputs(),
            outputs: Outputs::new(steps, patterns),
        }
    }
}
