//! Reads a case file and checks it, reporting all mistakes together.

mod boundaries;
mod conditions;
mod contact_angles;
mod drive;
mod expect;
mod extent;
mod geometry;
mod grid;
mod hexagonal;
mod image;
mod image_spacing;
pub(crate) mod objects;
mod outlines;
mod output;
mod outward_inlets;
#[cfg(test)]
mod reference;
mod region;
mod schedule;
mod setting;
mod shapes;
mod solids;
mod source;
mod start_from;
mod stl;
mod surface_keys;
mod time_series;

use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use boundaries::{FaceFluids, FaceKind, Faces, Passage, face_name, read_face};
pub(crate) use contact_angles::read_contact_angle;
pub(crate) use drive::{Drive, hydraulic_width, values as sampled_values};
pub use expect::Check;
pub(crate) use expect::{DIMENSIONS, Expectations, Tier};
pub(crate) use geometry::Geometry;
pub(crate) use grid::{AXES, Grid};
use lbm_case::{Diagnostic, Dimension, Literal, Read, Reader, Record, Scale};
use lbm_kernel::{Precision, Scheme};
pub(crate) use objects::Painter;
pub(crate) use output::{Format, Output};
pub(crate) use region::Region;
pub(crate) use schedule::Schedule;
pub(crate) use setting::Setting;
pub(crate) use shapes::read as read_shape;
pub(crate) use source::{Source, files_of, names_file};
pub(crate) use stl::VesselEnd;
pub(crate) use surface_keys::{HEAT_FLUX, Heating, SurfaceCondition, Turning, read_anchoring};

use crate::Error;
use crate::models::{self, Model, Physics, TimeStep};
use crate::observe::{Observers, Requests};
use crate::run::SteadyTest;

/// A case without mistakes, in lattice units, ready to be planned and run.
pub struct Case {
    pub(crate) source: Source,
    reader: Reader,
    pub(crate) setting: Setting,
    pub(crate) geometry: Arc<Geometry>,
    pub(crate) scheme: Scheme,
    pub(crate) model: Model,
    /// How many of the scheme's fields are the model's. The rest are the observers'.
    pub(crate) model_fields: usize,
    /// The run whose last state replaces the starting one.
    pub(crate) start_from: Option<PathBuf>,
    pub(crate) observers: Observers,
    pub(crate) steady_test: Option<SteadyTest>,
    pub(crate) schedule: Schedule,
    pub(crate) precision: Precision,
    pub(crate) output: Output,
    pub(crate) expectations: Expectations,
}

/// What a file says, in its own units.
struct Draft {
    grid: Grid,
    solids: Vec<solids::Solid>,
    physics: Box<dyn Physics>,
    faces: Faces,
    start_from: Option<start_from::StartFrom>,
    run: schedule::RunKeys,
    output: output::OutputKeys,
    requests: Requests,
    expectations: Expectations,
}

impl Draft {
    fn read(keys: Record, source: &Source) -> Read<Self> {
        let domain = keys.required("domain").record();
        let extent =
            extent::Extent::read(domain, |it| image_spacing::read_spacing(it, keys, source));
        let solids = solids::read_all(keys.or("solids", "[]"), &extent, source);
        let grid = extent.into_grid(domain, solids.as_deref());
        let physics = models::read(keys, grid, source);
        let has_solids = solids.as_ref().is_ok_and(|solids| !solids.is_empty());
        let grid = match &physics {
            Ok(physics) => grid.and_then(|it| physics.place_nodes(it, has_solids, keys.reader())),
            Err(_) => grid,
        };
        let faces = Faces::read(keys.or("boundaries", "{}"), grid, source);
        let start_from = keys.optional("start_from", |it| start_from::StartFrom::read(it, source));
        let run_keys = keys.or("run", "()").record();
        let run = schedule::RunKeys::read(run_keys);
        let output_keys = keys.or("output", "()").record();
        let output = output::OutputKeys::read(output_keys, grid);
        let requests = Requests::read(output_keys, grid);
        let expectations = Expectations::read(keys, run_keys);
        Ok(Self {
            grid: grid?,
            solids: solids?,
            physics: physics?,
            faces: faces?,
            start_from: start_from?,
            run: run?,
            output: output?,
            requests: requests?,
            expectations: expectations?,
        })
    }

    /// The size of a cell, a time step and the unit of density.
    fn scale(&self, drive: &Drive, reader: &Reader) -> Read<Scale> {
        let Some(spacing) = self.grid.spacing else { return Ok(Scale::LATTICE) };
        let time_step = match (self.run.time_step, self.physics.time_step(spacing, drive)) {
            (Some(_), TimeStep::Fixed(_)) => {
                let message = "the relaxation time already fixes the time step";
                return Err(reader.error(
                    reader.span_of("run.time_step"),
                    message,
                    "give one of the two",
                ));
            }
            (Some(given), _) | (None, TimeStep::Fixed(given)) => given,
            (None, TimeStep::AtMost(limit)) => {
                let chosen = match &self.start_from {
                    Some(earlier) => earlier.time_step(limit, reader)?,
                    None => schedule::round_down(limit.min(self.run.longest_time_step())),
                };
                reader.fill("run.time_step", Literal::quantity(chosen, Dimension::TIME));
                chosen
            }
        };
        Ok(Scale::physical(spacing, time_step, self.physics.fluid().density))
    }
}

impl Case {
    /// Reads the case file at a path, or the built-in case of that name. Each override is
    /// `PATH=VALUE`, such as `run.steps=300`.
    pub fn load(
        path_or_name: impl AsRef<std::path::Path>,
        overrides: &[String],
    ) -> Result<Self, Error> {
        Self::from_source(Source::find(path_or_name.as_ref())?.with(overrides), None)
    }

    /// Reads the text of a case. Paths in it are relative to the current folder.
    pub fn from_text(name: &str, text: &str) -> Result<Self, Error> {
        Self::from_source(Source::text(name, text), None)
    }

    /// The same with overrides, and with models of one's own that the case may name.
    pub fn from_text_with(
        name: &str,
        text: &str,
        overrides: &[String],
        models: &[models::Extension],
    ) -> Result<Self, Error> {
        let mut source = Source::text(name, text).with(overrides);
        source.extensions = models.into();
        Self::from_source(source, None)
    }

    /// `geometry`, if given, stands in for the case's solids.
    pub(crate) fn from_source(source: Source, geometry: Option<Geometry>) -> Result<Self, Error> {
        source.checksums.take();
        let reader = Reader::new(source.document()?);
        let mut draft = reader.finish(Draft::read(reader.root().record_named("Case"), &source))?;
        let mut ends = solids::ends_of(&draft.solids);
        if draft.start_from.is_some() {
            ends.iter_mut().for_each(|end| end.ramp = end.ramp.or(Some(0.0)));
            start_from::skip_ramps(&mut draft.faces, &reader);
        }
        let geometry = match geometry {
            Some(given) => given,
            None => reader.finish(Geometry::build(&draft.grid, &draft.solids, &reader))?,
        };
        draft.faces.check_against(&draft.grid, &geometry, &ends, &reader);

        let fluid = draft.physics.fluid();
        let surfaces = SurfaceCondition::all(&draft.grid, &geometry, &draft.faces, &draft.solids);
        reader.finish(draft.physics.abilities().check(
            &draft.grid,
            &draft.faces,
            (&surfaces, &ends),
            &reader,
        ))?;
        let estimate = |fluid: &models::Fluid| {
            let mut drive =
                Drive::estimate(&draft.grid, &geometry, &draft.faces, fluid, draft.run.time());
            drive.add_solids(&draft.grid, &surfaces, &ends, fluid.density);
            drive
        };
        let drive = draft.physics.drive(&estimate, &draft.grid, &surfaces);
        let scale = reader.finish(draft.scale(&drive, &reader))?;
        let mut setting = Setting::new(draft.grid, scale, &draft.faces, drive, &reader)
            .with_surfaces(&geometry, surfaces, ends);
        draft.physics.close_faces(&mut setting.boundaries);
        let schedule = draft.run.schedule(&setting, &reader);
        let duration = scale.from_lattice(schedule.last_step as f64, Dimension::TIME);
        let duration = schedule.has_limit.then_some(duration);
        outward_inlets::warn(&draft.faces, &setting.ends, duration, &reader);
        let is_paced = draft.faces.0.iter().any(|it| it.condition.varies_in_time())
            || setting.surfaces.iter().any(|it| it.keys.varies_in_time())
            || setting.ends.iter().any(|it| it.condition.varies_in_time())
            || draft.physics.varies_in_time()
            || fluid.acceleration.iter().any(|part| part.uses(lbm_case::Variable::T));
        if is_paced && schedule.until_steady.is_some() {
            let message = "a formula depends on t, so the flow may seem steady too early, or never";
            let help = "end the run by `time` or `steps` alone";
            reader.warning(reader.span_of("run"), message, help);
        }
        let output = draft.output.resolve(&setting, &reader);

        let (geometry, mut scheme) = (Arc::new(geometry), Scheme::new());
        let mut model = draft.physics.build(&mut scheme, &setting, &geometry, &reader);
        if setting.grid.is_hexagonal {
            model.description += &format!("; {}", setting.grid.describe_rows());
        }
        model.rename_clashing_scalars();
        let model_fields = scheme.fields().len();
        draft.requests.extend(&mut scheme, &setting, &mut model);
        model.rename_clashing_scalars();
        let observers = draft.requests.build(&setting, &geometry, &mut model, &reader);
        let steady_test = schedule.until_steady.map(|_| SteadyTest::new(&mut scheme, &model));
        draft.expectations.check_names(&observers.blank(&setting), &reader);
        reader.finish(Ok(()))?;
        Ok(Self {
            source,
            reader,
            setting,
            geometry,
            scheme,
            model,
            model_fields,
            start_from: draft.start_from.map(|earlier| earlier.path),
            observers,
            steady_test,
            schedule,
            precision: draft.run.precision,
            output,
            expectations: draft.expectations,
        })
    }

    /// The cells that have a node.
    pub(crate) fn nodes(&self) -> u64 {
        self.geometry.nodes.div_ceil(1 + u64::from(self.setting.grid.is_thinned))
    }

    /// What is doubtful about the case, each with its line.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        self.reader.report().diagnostics().to_vec()
    }

    /// The path and the text of each of its values, with every default.
    pub(crate) fn leaves(&self) -> Vec<(String, String)> {
        self.reader.leaves()
    }

    /// The CRC-32 of what was read from a file, by the text of the value that names it.
    pub(crate) fn checksum_of(&self, file: &str) -> Option<u32> {
        self.source.checksums.borrow().get(file).copied()
    }

    /// The case with every default filled in, to be run in the given precision.
    pub(crate) fn to_ron(&self, precision: Precision) -> String {
        self.reader.fill("run.precision", Literal::ron(format!("{precision:?}")));
        self.reader.to_ron()
    }
}
