//! The tables and the plot of relative permeabilities.

use lbm_exec::{Error, Folder};
use lbm_render::{Curve, Plot, write_plots};

use super::points::Row;
use super::{RelpermPoint, RelpermResult};
use crate::displacement::label;

/// The names of the tables and the plot, with `#` for the number of a point.
pub(super) const NAMES: [&str; 3] = ["relperm.csv", "relperm.png", "series_#.csv"];

type Column = (&'static str, fn(&RelpermPoint) -> f64);

const COLUMNS: [Column; 15] = [
    ("wetting_saturation", |it| it.wetting_saturation),
    ("kr_wetting", |it| it.kr_wetting),
    ("kr_nonwetting", |it| it.kr_nonwetting),
    ("converged", |it| it.converged.into()),
    ("kr_wetting_error", |it| it.kr_wetting_error),
    ("kr_nonwetting_error", |it| it.kr_nonwetting_error),
    ("kr_wetting_connected", |it| it.kr_wetting_connected),
    ("kr_nonwetting_connected", |it| it.kr_nonwetting_connected),
    ("kr_wetting_trapped", |it| it.kr_wetting_trapped),
    ("kr_nonwetting_trapped", |it| it.kr_nonwetting_trapped),
    ("trapped_wetting_saturation", |it| it.trapped_wetting_saturation),
    ("trapped_nonwetting_saturation", |it| it.trapped_nonwetting_saturation),
    ("capillary_number", |it| it.capillary_number),
    ("spurious_over_flow_speed", |it| it.spurious_over_flow_speed),
    ("steps", |it| it.steps as f64),
];

pub(super) fn write_series(folder: &mut Folder, point: usize, rows: &[Row]) -> Result<(), Error> {
    let columns = [("step", ""), (COLUMNS[0].0, "1"), (COLUMNS[1].0, "1"), (COLUMNS[2].0, "1")];
    let rows = rows.iter().map(|it| [it.step as f64, it.saturation, it.kr[0], it.kr[1]]);
    folder.write_table(&format!("series_{}.csv", label(point)), columns, rows)
}

pub(super) fn write(folder: &mut Folder, result: &RelpermResult) -> Result<(), Error> {
    let rows = result.points.iter().map(|point| COLUMNS.map(|(_, value)| value(point)));
    folder.write_table("relperm.csv", COLUMNS.map(|(name, _)| (name, "")), rows)?;
    let mut points: Vec<&RelpermPoint> = result.points.iter().collect();
    points.sort_by(|a, b| a.wetting_saturation.total_cmp(&b.wetting_saturation));
    let values =
        |column: usize| points.iter().map(move |it| [it.wetting_saturation, COLUMNS[column].1(it)]);
    let (mut curves, mut guides) = (Vec::new(), Vec::new());
    for (fluid, name) in ["wetting", "non-wetting"].into_iter().enumerate() {
        let mut curve =
            Curve::marked(name, values(1 + fluid).zip(points.iter().map(|it| it.converged)));
        curve.errors = values(4 + fluid).map(|[_, error]| error).collect();
        curves.push(curve);
        guides.push(Curve::guide(&format!("trapped {name}"), values(8 + fluid)));
    }
    let plot =
        Plot::linear(["wetting saturation", "relative permeability"], [curves, guides].concat());
    folder.publish("relperm.png", |path| write_plots(path, &[plot]))?;
    result.write_report(folder)?;
    folder.write_summary(result)
}
