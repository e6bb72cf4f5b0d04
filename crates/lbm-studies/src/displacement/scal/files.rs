//! The tables, plots and pictures of a cycle.

use std::sync::Arc;

use lbm_case::Scale;
use lbm_exec::{Error, Folder};
use lbm_io::{Series, write_atomically};
use lbm_kernel::{Closure, Scheme};
use lbm_render::{Curve, Plot, write_plots};
use lbm_run::{Output, Snapshot};
use lbm_setup::Grid;

use super::{BRANCHES, ScalPoint, ScalResult, swof};
use crate::displacement::equilibrium::Holder;
use crate::displacement::label;

/// The names of the tables and plots, with `#` for the number of a point.
pub(super) const NAMES: [&str; 8] = [
    "scal.csv",
    "capillary_pressure.csv",
    "capillary_pressure.png",
    "relative_permeability.png",
    "resistivity.png",
    "leverett.png",
    swof::NAME,
    "clusters_#.csv",
];

const SATURATION: &str = "wetting saturation";
const WHOLE: Option<[f64; 2]> = Some([0.0, 1.0]);

/// Writes the pictures of a point, counted from 0, and perhaps its fields.
pub(super) fn draw(
    holder: &Holder,
    nonwetting: &[bool],
    (spacing, write_fields): (f64, bool),
    folder: &mut Folder,
    (index, point): (usize, &ScalPoint),
) -> Result<(), Error> {
    let (pores, size) = (holder.cells(|_| true)?, holder.sample_size());
    let cells = Arc::new(holder.cells(|node| nonwetting[node])?);
    let mut scheme = Scheme::new();
    let share = scheme
        .painted_field("nonwetting", move |cell| cells.is_pore(cell.map(|it| it as usize)).into())
        .here();
    let domain = pores.domain([[Closure::Wall; 2]; 3]);
    let mut stepper = holder.engine.load(&scheme, &domain)?;
    let snapshot = Snapshot {
        grid: Grid::of_voxels(size),
        half_lattice: None,
        domain: &domain,
        scale: Scale::physical(spacing, 1.0, 1.0),
        precision: holder.engine.precision,
        velocity: None,
        pressure: None,
        reference_pressure: 0.0,
        scalars: &[("nonwetting".into(), share), ("wetting".into(), 1.0 - share)],
        extras: &[],
        drawings: &[],
    };
    let output = Output::of_study(size, holder.axis, write_fields);
    snapshot.write(stepper.simulation.as_mut(), &output, folder, &label(index), &point.caption())
}

impl ScalResult {
    /// A curve for each branch that has any point with a value.
    fn curves(&self, prefix: &str, value: impl Fn(&ScalPoint) -> Option<f64>) -> Vec<Curve> {
        let curve = |(branch, name): (usize, &str)| {
            let mark = |it: &ScalPoint| Some(([it.wetting_saturation, value(it)?], it.converged));
            let name = format!("{prefix}{}", name.replace('_', " "));
            Curve::marked(&name, self.branch(branch).iter().filter_map(mark))
        };
        BRANCHES.into_iter().enumerate().map(curve).filter(|it| !it.points.is_empty()).collect()
    }

    fn plot(label: &str, curves: Vec<Curve>, range: Option<[f64; 2]>) -> Plot {
        let mut plot = Plot::linear([SATURATION, label], curves);
        plot.ranges = [WHOLE, range];
        plot
    }

    /// A multiple of the pressure. The lines pass through every state of rest.
    fn pressure_plot(&self, label: &str, factor: Option<f64>) -> Plot {
        let Some(factor) = factor else { return Self::plot(label, Vec::new(), None) };
        let (mut curves, mut end) =
            (self.curves("", |it| Some(factor * it.capillary_pressure)), None);
        for (curve, rests) in curves.iter_mut().zip(&self.capillary_curves) {
            let course =
                end.into_iter().chain(rests).map(|[pressure, sw]| [*sw, factor * pressure]);
            (curve.course, end) = (course.collect(), rests.last());
        }
        Self::plot(label, curves, None)
    }

    fn write_plots(&self, folder: &mut Folder) -> Result<(), Error> {
        const LOWEST_KR: f64 = 1e-5;
        let relative = |lowest: f64| {
            let shown = |kr: f64| Some(kr).filter(|&kr| kr >= lowest);
            let wetting = self.curves("wetting, ", |it| shown(it.kr_wetting));
            [wetting, self.curves("non-wetting, ", |it| shown(it.kr_nonwetting))].concat()
        };
        let logarithmic = |label, curves, range| {
            let mut plot = Self::plot(label, curves, Some(range));
            plot.has_logarithmic_y = true;
            plot
        };
        let highest = self.points.iter().filter_map(|it| it.resistivity_index).fold(10.0, f64::max);
        let resistivities = self.curves("", |it| it.resistivity_index);
        let kr = "relative permeability";
        let plots = [
            vec![self.pressure_plot("capillary pressure [Pa]", Some(1.0))],
            vec![
                Self::plot(kr, relative(0.0), WHOLE),
                logarithmic(kr, relative(LOWEST_KR), [LOWEST_KR, 1.0]),
            ],
            vec![logarithmic("resistivity index", resistivities, [1.0, 1.5 * highest])],
            vec![self.pressure_plot("Leverett J", self.leverett_per_pascal())],
        ];
        let mut named = NAMES[2..].iter().zip(plots);
        named.try_for_each(|(name, plots)| folder.publish(name, |path| write_plots(path, &plots)))
    }

    fn write_tables(&self, folder: &mut Folder) -> Result<(), Error> {
        let columns = [
            ("branch", ""),
            ("capillary_pressure", "Pa"),
            ("wetting_saturation", "1"),
            ("kr_wetting", "1"),
            ("kr_nonwetting", "1"),
            ("resistivity_index", "1"),
            ("leverett_j", "1"),
            ("trapped_wetting_saturation", "1"),
            ("trapped_nonwetting_saturation", "1"),
            ("converged", ""),
        ];
        let mut table = Series::new(&folder.path().join(NAMES[0]), &columns);
        for it in &self.points {
            let row = [
                it.capillary_pressure,
                it.wetting_saturation,
                it.kr_wetting,
                it.kr_nonwetting,
                it.resistivity_index.unwrap_or(f64::NAN),
                it.leverett_j.unwrap_or(f64::NAN),
                it.trapped_wetting.saturation,
                it.trapped_nonwetting.saturation,
                it.converged.into(),
            ];
            table.push_labelled(&[&it.branch], &row)?;
        }
        folder.publish(NAMES[0], |_| table.save())?;
        let mut table = Series::new(&folder.path().join(NAMES[1]), &columns[..3]);
        for (name, curve) in BRANCHES.into_iter().zip(&self.capillary_curves) {
            curve.iter().try_for_each(|row| table.push_labelled(&[name], row))?;
        }
        folder.publish(NAMES[1], |_| table.save())
    }
}

/// Writes all that is about the whole cycle, as far as it has got.
pub(super) fn write(folder: &mut Folder, result: &ScalResult) -> Result<(), Error> {
    folder.begin()?;
    if !result.capillary_curves.is_empty() {
        result.write_tables(folder)?;
        result.write_plots(folder)?;
        if let Some(text) = swof::text(result) {
            folder.publish(swof::NAME, |path| write_atomically(path, text.as_bytes()))?;
        }
        result.write_report(folder)?;
    }
    folder.write_summary(result)
}
