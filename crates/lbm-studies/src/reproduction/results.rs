//! Finds the values, curves and pictures of a paper among its runs.

use std::collections::BTreeMap;
use std::path::Path;

use lbm_case::{Dimension, Units, calculate};
use lbm_exec::point_folder;
use lbm_geometry::Contour;
use lbm_observe::Readings;
use lbm_render::Curve;

use super::contents::{Contents, Source};

pub(super) struct Results<'a> {
    pub(super) contents: &'a Contents,
    /// Of each case that was run to its end, with its variants.
    pub(super) readings: BTreeMap<String, Readings>,
    pub(super) folder: &'a Path,
}

/// `None` for what belongs to a case that was not run.
type Found<T> = Result<Option<T>, String>;

/// The folder of a run, within that of the paper.
pub(super) fn folder_of(case: &str, variant: Option<&str>) -> String {
    point_folder(&case.split('/').chain(variant).map(String::from).collect::<Vec<_>>())
}

fn evaluate(formula: &str, values: impl IntoIterator<Item = (String, f64)>) -> Result<f64, String> {
    let named: Vec<_> = values.into_iter().map(|(name, it)| (name, it, Dimension::NONE)).collect();
    calculate(formula, Dimension::NONE, Units::Lattice, &named)
        .map_err(|error| format!("`{formula}`: {}", error.message))
}

/// Pieces of line with gaps between them, in cells from the first place.
fn contours(places: &[[f64; 2]], values: &[[f64; 2]], levels: &[f64]) -> Vec<[f64; 2]> {
    /// The width of a plot over its height.
    const ASPECT: f64 = 1.73;
    let cell = |at: &[f64; 2]| [(at[0] - places[0][0]) as i64, (at[1] - places[0][1]) as i64, 0];
    let Some([width, height, _]) = places.last().map(|it| cell(it).map(|it| it as f64)) else {
        return Vec::new();
    };
    // The first two points draw nothing, and keep circles round.
    let mut line =
        Vec::from([-0.5, 0.5].map(|side| [width / 2.0 + side * ASPECT * height, f64::NAN]));
    for level in levels {
        let shares = places.iter().zip(values).map(|(at, it)| (cell(at), 0.5 + it[1] - level));
        let Contour { points, pieces, .. } = Contour::enclosing(&shares.collect(), 2);
        let ends =
            pieces.iter().map(|it| [it[0], it[1]].map(|end| [points[end][0], points[end][1]]));
        let is_inside =
            |&[x, y]: &[f64; 2]| (1.0..width).contains(&x) && (1.0..height).contains(&y);
        line.extend(
            ends.filter(|it| it.iter().all(is_inside))
                .flat_map(|[from, to]| [from, to, [f64::NAN; 2]]),
        );
    }
    line
}

impl Results<'_> {
    pub(super) fn value(&self, value: &str) -> Found<f64> {
        let (case, formula) = value.split_once(": ").ok_or(format!("`{value}` names no case"))?;
        let of = |it: &Readings| evaluate(formula, it.scalars().into_iter().map(|it| (it.0, it.1)));
        self.readings.get(self.contents.case(case)).map(of).transpose()
    }

    fn folder(&self, run: &str) -> Option<String> {
        let (case, variant) = run.split_once('.').map_or((run, None), |it| (it.0, Some(it.1)));
        let case = self.contents.case(case);
        self.readings.contains_key(case).then(|| folder_of(case, variant))
    }

    /// The path of the last picture of a field.
    pub(super) fn picture(&self, run: &str, field: &str) -> Found<String> {
        let Some(folder) = self.folder(run) else { return Ok(None) };
        let files = std::fs::read_dir(self.folder.join(&folder)).into_iter().flatten().flatten();
        let is_of_field = |name: &String| {
            let step =
                name.strip_prefix(field).and_then(|it| it.strip_prefix('_')?.strip_suffix(".png"));
            step.is_some_and(|it| it.parse::<u64>().is_ok())
        };
        let last =
            files.filter_map(|it| it.file_name().into_string().ok()).filter(is_of_field).max();
        last.map(|it| Some(format!("{folder}/{it}")))
            .ok_or(format!("`{folder}` has no picture of `{field}`"))
    }

    fn rows(&self, run: &str, file: &str, formulas: [&str; 2]) -> Found<Vec<[f64; 2]>> {
        let Some(folder) = self.folder(run) else { return Ok(None) };
        let unreadable = |error: csv::Error| format!("`{folder}/{file}`: {error}");
        let mut table =
            csv::Reader::from_path(self.folder.join(&folder).join(file)).map_err(unreadable)?;
        let headings = table.headers().map_err(unreadable)?.clone();
        let names = || headings.iter().map(|it| it.split(" [").next().unwrap_or(it).to_string());
        let point = |row: csv::Result<Vec<f64>>| {
            let row = row.map_err(unreadable)?;
            let [x, y] = formulas.map(|it| evaluate(it, names().zip(row.iter().copied())));
            Ok([x?, y?])
        };
        table.deserialize().map(point).collect::<Result<_, _>>().map(Some)
    }

    pub(super) fn curve(&self, name: &str, source: &Source) -> Found<Curve> {
        const SEGMENTS: u32 = 200;
        let marked =
            |points: Vec<[f64; 2]>| Curve::marked(name, points.into_iter().map(|it| (it, true)));
        Ok(match source {
            Source::Results(values) => {
                let point = |(x, value): &(f64, String)| {
                    self.value(value).map(|y| Some([*x, y?])).transpose()
                };
                let points = values.iter().filter_map(point).collect::<Result<Vec<_>, _>>()?;
                (!points.is_empty()).then(|| marked(points))
            }
            Source::Published(points) => {
                let mut curve = marked(points.iter().map(|&it| it.into()).collect());
                // Marks alone: a course of one point has no line.
                curve.course = vec![points[0].into()];
                Some(curve)
            }
            Source::Law(formula, from, to) => {
                let places = (0..=SEGMENTS)
                    .map(|it| from + (to - from) * f64::from(it) / f64::from(SEGMENTS));
                let point = |s: f64| evaluate(formula, [("s".into(), s)]).map(|y| [s, y]);
                Some(Curve::guide(name, places.map(point).collect::<Result<Vec<_>, _>>()?))
            }
            Source::File(run, file, x, y) => {
                self.rows(run, file, [x, y])?.map(|it| Curve::guide(name, it))
            }
            Source::Part(run, file, x, y, from, to) => self.rows(run, file, [x, y])?.map(|rows| {
                Curve::guide(name, rows.into_iter().filter(|it| (*from..=*to).contains(&it[0])))
            }),
            Source::Streamlines(run, file, levels) => {
                let [places, values] =
                    [["x", "y"], ["x", "stream_function"]].map(|it| self.rows(run, file, it));
                places?
                    .zip(values?)
                    .map(|(places, values)| Curve::guide(name, contours(&places, &values, levels)))
            }
            Source::Averaged(run, file, x, y) => self.rows(run, file, [x, y])?.map(|mut rows| {
                rows.sort_by(|a, b| a[0].total_cmp(&b[0]));
                let mean = |same: &[[f64; 2]]| {
                    let later = &same[same.len() / 2..];
                    [same[0][0], later.iter().map(|it| it[1]).sum::<f64>() / later.len() as f64]
                };
                Curve::guide(name, rows.chunk_by(|a, b| a[0] == b[0]).map(mean))
            }),
        })
    }
}

#[cfg(test)]
mod tests {
    use lbm_run::Case;

    use super::*;
    use crate::reproduction::Publication;
    use crate::reproduction::contents::Exhibit;

    #[test]
    fn every_paper_names_only_cases_variants_and_results_that_there_are() {
        for paper in Publication::all() {
            let (contents, mut runs) = (Contents::of(paper.text), Vec::new());
            let mut blank = |name: &String| {
                let case = Case::load(name, &[]).unwrap();
                let own = case.observers.blank(&case.setup);
                let mut all = own.clone();
                runs.push(folder_of(name, None));
                for (variant, _) in &case.expectations.variants {
                    all.include(variant, &own);
                    runs.push(folder_of(name, Some(variant)));
                }
                (name.clone(), all)
            };
            let readings = contents.cases.iter().map(&mut blank).collect();
            let results = Results { contents: &contents, readings, folder: Path::new("") };
            let has_run =
                |run: &String| assert!(runs.contains(&results.folder(run).unwrap()), "{run}");
            for exhibit in &contents.exhibits {
                match exhibit {
                    Exhibit::Table(_, rows) => {
                        rows.iter().for_each(|it| _ = results.value(&it.1).unwrap())
                    }
                    Exhibit::Picture(_, run, _) => has_run(run),
                    Exhibit::Plot(.., curves) => {
                        for (name, source) in curves {
                            match source {
                                Source::File(run, ..)
                                | Source::Part(run, ..)
                                | Source::Averaged(run, ..)
                                | Source::Streamlines(run, ..) => has_run(run),
                                _ => _ = results.curve(name, source).unwrap(),
                            }
                        }
                    }
                }
            }
            assert!(
                !contents.exhibits.is_empty() && !contents.differences.is_empty(),
                "{}",
                paper.name()
            );
        }
    }
}
