//! Reads a case file and checks it, reporting all mistakes together.

mod advice;
mod expect;
mod input;
#[cfg(test)]
mod reference;
mod schedule;
mod start_from;
mod steady;
mod windows;

use std::path::PathBuf;
use std::sync::Arc;

use expect::Expectations;
pub use expect::{Check, DIMENSIONS, Tier};
pub use input::CaseInput;
use lbm_case::{Diagnostic, Dimension, Literal, Read, Reader, Record, Scale};
use lbm_exec::{Error, Source};
use lbm_kernel::{Precision, Scheme};
use lbm_models::{CoupledPhysics, Extension, TimeStep, read_physics};
use lbm_notice::{Notice, NoticeKind};
use lbm_observe::{Model, Observers, Requests, Window};
use lbm_setup::{
    DomainKeys, Faces, FlowScales, Fluid, Geometry, Grid, InitialFields, LoadedOutlets, MovedMesh,
    Setup, Solid, SurfaceCondition, check_sliding, ends_of, moved_meshes, read_solids,
    read_spacing, warn_of_outward_inlets,
};
use schedule::Schedule;
pub(crate) use steady::{SteadyTest, is_open};

use crate::built_in::find_case;
use crate::output::{Output, OutputKeys};

/// A case without mistakes, in lattice units, ready to be planned and run.
#[warn(missing_docs)]
pub struct Case {
    #[doc(hidden)]
    pub source: Source,
    extensions: Vec<Extension>,
    reader: Reader,
    #[doc(hidden)]
    pub setup: Setup,
    pub(crate) geometry: Arc<Geometry>,
    #[doc(hidden)]
    pub scheme: Scheme,
    #[doc(hidden)]
    pub model: Model,
    /// How many of the scheme's fields are the model's. The rest are the observers'.
    pub(crate) model_fields: usize,
    /// The run whose last state replaces the starting one.
    pub(crate) start_from: Option<PathBuf>,
    #[doc(hidden)]
    pub observers: Observers,
    windows: Vec<Window>,
    /// Whether a condition or a force varies in time.
    pub(crate) is_time_dependent: bool,
    pub(crate) moved_meshes: Vec<MovedMesh>,
    pub(crate) steady_test: Option<SteadyTest>,
    #[doc(hidden)]
    pub schedule: Schedule,
    pub(crate) precision: Precision,
    pub(crate) output: Output,
    #[doc(hidden)]
    pub expectations: Expectations,
}

/// What a file says, in its own units.
struct Draft {
    grid: Grid,
    solids: Vec<Solid>,
    physics: CoupledPhysics,
    faces: Faces,
    start_from: Option<start_from::StartFrom>,
    run: schedule::RunKeys,
    output: OutputKeys,
    requests: Requests,
    expectations: Expectations,
}

impl Draft {
    /// `has_cells` if a geometry stands in for the case's solids.
    fn read(
        keys: Record,
        source: &Source,
        extensions: &[Extension],
        has_cells: bool,
    ) -> Read<Self> {
        let domain = keys.required("domain").record();
        let extent = DomainKeys::read(domain, |it| read_spacing(it, keys, source));
        let solids = read_solids(keys.or("solids", "[]"), &extent, source);
        let grid = extent.into_grid(domain, solids.as_deref(), has_cells);
        let physics = read_physics(keys, grid, source, extensions);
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
        let output = OutputKeys::read(output_keys, grid);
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
    fn scale(&self, flow_scales: &FlowScales, reader: &Reader) -> Read<Scale> {
        let Some(spacing) = self.grid.spacing else { return Ok(Scale::LATTICE) };
        let time_step = match (self.run.time_step, self.physics.time_step(spacing, flow_scales)) {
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
        let density = self.physics.fluid().density;
        Ok(Scale::physical(spacing, time_step, density).with_inertia(flow_scales.inertia))
    }

    fn inertia(&self, flow_scales: &FlowScales, reader: &Reader) -> f64 {
        let Some(spacing) = self.grid.spacing else { return 1.0 };
        let earlier = self.start_from.as_ref().map(|it| it.inertia);
        let imposed = earlier.or(self.run.counts_steps().then_some(1.0));
        self.physics.inertia(spacing, flow_scales, imposed, reader)
    }
}

#[warn(missing_docs)]
impl Case {
    /// Reads the case file at a path, or the built-in case of that name. Each override is
    /// `PATH=VALUE`, such as `run.steps=300`.
    pub fn load(
        path_or_name: impl AsRef<std::path::Path>,
        overrides: &[String],
    ) -> Result<Self, Error> {
        Self::from_source(find_case(path_or_name.as_ref())?.with(overrides), None)
    }

    /// Reads the text of a case. Paths in it are relative to the current folder.
    pub fn from_text(name: &str, text: &str) -> Result<Self, Error> {
        Self::from_source(Source::text(name, text), None)
    }

    /// Reads a case from text, with overrides and with models of one's own that the case may name.
    pub fn from_text_with(
        name: &str,
        text: &str,
        overrides: &[String],
        extensions: &[Extension],
    ) -> Result<Self, Error> {
        let input = CaseInput {
            source: Source::text(name, text).with(overrides),
            extensions: extensions.into(),
        };
        input.read()
    }

    /// Another text, which may name the same models.
    pub(crate) fn with_source(&self, source: Source) -> Result<Self, Error> {
        Self::read(source, None, self.extensions.clone())
    }

    /// `geometry`, if given, stands in for the case's solids.
    #[doc(hidden)]
    pub fn from_source(source: Source, geometry: Option<Geometry>) -> Result<Self, Error> {
        Self::read(source, geometry, Vec::new())
    }

    fn read(
        mut source: Source,
        geometry: Option<Geometry>,
        extensions: Vec<Extension>,
    ) -> Result<Self, Error> {
        let _span = tracing::info_span!("set-up").entered();
        source.checksums.take();
        source.surface_keys =
            extensions.iter().flat_map(Extension::surface_keys).copied().collect();
        let reader = Reader::new(source.document()?);
        let mut draft = reader.finish(Draft::read(
            reader.root().record_named("Case"),
            &source,
            &extensions,
            geometry.is_some(),
        ))?;
        let mut ends = ends_of(&draft.solids);
        if draft.start_from.is_some() {
            draft.faces.skip_ramps(&mut ends, &reader);
        }
        let starts_at_rest =
            draft.physics.fluid().initial_velocity.iter().all(|it| it.constant() == Some(0.0));
        if !starts_at_rest || source.initial_fields.iter().any(|it| it.0 == "velocity") {
            draft.faces.skip_ramps_of_formulas(&mut ends);
        }
        let geometry = match geometry {
            Some(given) => given,
            None => reader.finish(Geometry::build(&draft.grid, &draft.solids, &reader))?,
        };
        draft.faces.check_against(&draft.grid, &geometry, &ends, &reader);
        let (openings, duration) = ((&mut draft.faces, &mut ends[..]), draft.run.time());
        let loaded =
            LoadedOutlets::take_from(openings, (&draft.grid, &geometry), duration, &reader)
                .unwrap_or_default();

        let fluid = draft.physics.fluid();
        let surfaces = SurfaceCondition::all(&draft.grid, &geometry, &draft.faces, &draft.solids);
        check_sliding(&draft.grid, &geometry, &draft.solids, &reader);
        reader.finish(draft.physics.check(
            &draft.grid,
            &draft.faces,
            (&surfaces, &ends),
            &reader,
        ))?;
        let arrays = InitialFields::new(&source, &draft.grid, &reader);
        reader.finish(Ok(()))?;
        let estimate = |fluid: &Fluid| {
            let fluid = &fluid.starting_from(&arrays);
            let mut flow_scales =
                FlowScales::estimate(&draft.grid, &geometry, &draft.faces, fluid, draft.run.time());
            flow_scales.add_solids(&draft.grid, &surfaces, &ends, fluid.density);
            flow_scales.add_initial_fields(&arrays, fluid.density);
            flow_scales
        };
        let mut flow_scales =
            draft.physics.flow_scales(&estimate, &draft.grid, (&surfaces, &arrays));
        flow_scales.inertia = draft.inertia(&flow_scales, &reader);
        let scale = reader.finish(draft.scale(&flow_scales, &reader))?;
        let mut setup = Setup::new(draft.grid, scale, &draft.faces, flow_scales, &reader)
            .with_surfaces(&geometry, surfaces, ends, &reader);
        setup.initial_fields = arrays;
        draft.physics.close_faces(&mut setup.boundaries);
        let schedule = draft.run.schedule(&setup, &reader);
        let duration = scale.from_lattice(schedule.last_step as f64, Dimension::TIME);
        let duration = schedule.has_limit.then_some(duration);
        warn_of_outward_inlets(&draft.faces, &setup.ends, duration, &reader);
        let is_time_dependent = draft.faces.vary_in_time()
            || setup.varies_in_time()
            || loaded.as_ref().is_some_and(LoadedOutlets::vary_in_time)
            || draft.physics.varies_in_time()
            || fluid.acceleration.iter().any(|part| part.uses(lbm_case::Variable::T));
        if is_time_dependent && schedule.until_steady.is_some() {
            let message = "a formula depends on t, so the flow may seem steady too early, or never";
            let help = "end the run by `time` or `steps` alone";
            reader.notice(NoticeKind::EarlyEnd, reader.span_of("run"), message, help);
        }
        let output = draft.output.resolve(&setup, &reader);

        let (geometry, mut scheme) = (Arc::new(geometry), Scheme::new());
        loaded.inspect(|it| it.add_to(&mut setup, &mut scheme));
        let mut model = draft.physics.build(&mut scheme, &setup, &geometry, &reader);
        if setup.grid.is_hexagonal() {
            model.description += &format!("; {}", setup.grid.describe_rows());
        }
        model.rename_clashing_scalars();
        let model_fields = scheme.fields().len();
        draft.requests.extend(&mut scheme, &setup, &mut model);
        model.rename_clashing_scalars();
        let observers = draft.requests.build(&setup, &geometry, &mut model, &reader);
        let steady_test =
            schedule.until_steady.map(|_| SteadyTest::new(&mut scheme, &model, &setup));
        let windows = draft.requests.windows(&setup, &reader);
        windows::check(&windows, (schedule, &setup), &source, &reader);
        draft.expectations.check_names(&observers.blank(&setup), &reader);
        reader.finish(Ok(()))?;
        Ok(Self {
            source,
            extensions,
            reader,
            setup,
            geometry,
            scheme,
            model,
            model_fields,
            start_from: draft.start_from.map(|earlier| earlier.path),
            observers,
            windows,
            is_time_dependent,
            moved_meshes: moved_meshes(&draft.solids),
            steady_test,
            schedule,
            precision: draft.run.precision,
            output,
            expectations: draft.expectations,
        })
    }

    /// A step as the title of a picture names it.
    pub(crate) fn moment(&self, step: u64) -> String {
        windows::moment(&self.setup, step)
    }

    /// The steps between rows of the series, in a run of so many. By default they widen tenfold
    /// whenever a run has had hundreds, so that neither a short run nor a long one needs a setting.
    pub(crate) fn series_interval(&self, length: u64) -> u64 {
        let shortest = if self.schedule.last_step < 2000 { 10 } else { SteadyTest::INTERVAL };
        self.output.series_every.unwrap_or(10_u64.pow((length / 100).max(1).ilog10()).max(shortest))
    }

    /// The cells that have a node.
    pub(crate) fn nodes(&self) -> u64 {
        self.setup.grid.node_count(self.geometry.nodes)
    }

    /// What is doubtful about the case, each with its line.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        self.reader.report().diagnostics().to_vec()
    }

    /// The case's warnings, in one line each.
    #[doc(hidden)]
    pub fn notices(&self) -> impl Iterator<Item = Notice> + use<> {
        self.warnings().into_iter().map(|warning| warning.notice())
    }

    /// The path and the text of each of its values, with every default.
    #[doc(hidden)]
    pub fn leaves(&self) -> Vec<(String, String)> {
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
