//! The pictures of one moment.

use lbm_case::Dimension;
use lbm_io::{ColourMap, Picture};
use lbm_kernel::{Cell, Expr, Simulation};

use super::Snapshot;
use crate::case::AXES;
use crate::folder::Folder;
use crate::{Error, revolved};

/// The top of the colour bar and the highest speed, if one narrow throat would leave the rest of a
/// picture dark.
fn clip(speeds: &[f64]) -> Option<[f64; 2]> {
    const SHARE_SHOWN: f64 = 0.995;
    let mut speeds: Vec<f64> = speeds.iter().copied().filter(|speed| speed.is_finite()).collect();
    let peak = speeds.iter().copied().reduce(f64::max)?;
    let rank = (SHARE_SHOWN * speeds.len() as f64) as usize;
    let top = *speeds.select_nth_unstable_by(rank, f64::total_cmp).1;
    (top > 0.0 && peak > 2.0 * top).then_some([top, peak])
}

/// The axes of the picture at right angles to each axis.
const PLANES: [[usize; 2]; 3] = [[1, 2], [0, 2], [0, 1]];

/// A plane of cells.
struct Slice {
    size: [usize; 2],
    fluid: Vec<bool>,
    nodes: Vec<Cell>,
    axes: [&'static str; 2],
    /// When and where it is, for a title.
    place: String,
}

impl Slice {
    /// The values of the nodes at their cells, and NaN at the others.
    fn on_cells(&self, values: &[f64]) -> Vec<f64> {
        let mut values = values.iter().copied();
        self.fluid
            .iter()
            .map(|it| it.then(|| values.next()).flatten().unwrap_or(f64::NAN))
            .collect()
    }
}

impl Snapshot<'_> {
    fn slice(&self, (normal, layer): (usize, usize), moment: &str) -> Slice {
        let [across, up] = PLANES[normal];
        let size = match self.hexagonal {
            Some(grid) => [grid.size[0], grid.square_rows()],
            None => [across, up].map(|axis| self.domain.size()[axis]),
        };
        let cells = (0..size[0] * size[1]).map(|index| {
            let mut cell = [layer as i64; 3];
            (cell[across], cell[up]) = ((index % size[0]) as i64, (index / size[0]) as i64);
            cell
        });
        Slice {
            size,
            fluid: cells.clone().map(|cell| self.domain.is_fluid(cell)).collect(),
            nodes: cells.filter(|&cell| self.domain.is_fluid(cell)).collect(),
            axes: [AXES[across], if self.revolved.is_some() { "r" } else { AXES[up] }],
            place: match self.dimensions {
                2 => moment.into(),
                _ => format!("{moment}, {} layer {layer}", AXES[normal]),
            },
        }
    }

    fn sample(
        &self,
        simulation: &mut dyn Simulation,
        slice: &Slice,
        values: &[Expr],
    ) -> Result<Vec<Vec<f64>>, Error> {
        let samples = match self.dimensions {
            2 => simulation.sample(values)?,
            _ if self.thinned.is_some() => {
                let on_slice = |all: Vec<f64>| {
                    slice.nodes.iter().filter_map(|&it| Some(all[self.domain.node(it)?])).collect()
                };
                values
                    .iter()
                    .map(|&it| self.everywhere(simulation, it).map(on_slice))
                    .collect::<Result<_, _>>()?
            }
            _ => simulation.sample_at(values, &slice.nodes)?,
        };
        Ok(match self.hexagonal {
            Some(grid) => samples.iter().map(|values| grid.on_squares(values)).collect(),
            None => samples,
        })
    }

    fn unit(&self, dimension: Dimension) -> String {
        if dimension == Dimension::NONE { String::new() } else { self.scale.unit_text(dimension) }
    }

    pub(super) fn write_pictures(
        &self,
        simulation: &mut dyn Simulation,
        plane: (usize, usize),
        folder: &mut Folder,
        label: &str,
        moment: &str,
    ) -> Result<(), Error> {
        let (slice, mut fields) = (self.slice(plane, moment), self.fields());
        fields[0] = ("speed", Dimension::VELOCITY, vec![self.velocity.norm()], 0.0);
        let values: Vec<Expr> = fields.iter().map(|field| field.2[0]).collect();
        let samples = self.sample(simulation, &slice, &values)?;
        for ((name, dimension, _, offset), mut values) in fields.into_iter().zip(samples) {
            let factor = self.scale.factor(dimension);
            values.iter_mut().for_each(|value| *value = (*value + offset) * factor);
            let clipped = (name == "speed").then(|| clip(&values)).flatten();
            let peak = clipped.map_or(String::new(), |[_, peak]| format!(", peak {peak:.2e}"));
            let (title, unit) = (format!("{name}, {}{peak}", slice.place), self.unit(dimension));
            let mut picture = Picture::new(&title, &unit);
            (picture.axes, picture.range) = (slice.axes, clipped.map(|[top, _]| [0.0, top]));
            let has_sign = |sign: f64| values.iter().any(|value| value * sign > 0.0);
            if self.scalars.iter().any(|scalar| scalar.0 == name) {
                picture.range = Some([0.0, 1.0]);
            } else if has_sign(1.0) && has_sign(-1.0) {
                picture.map = ColourMap::Diverging;
                picture.range = (name == "vorticity").then(|| without_outliers(&values)).flatten();
            }
            let name = format!("{name}_{label}.png");
            let halves =
                self.revolved.and_then(|it| revolved::both_halves(&it, &slice.fluid, &values));
            let (size, fluid, values) = halves.unwrap_or((slice.size, slice.fluid.clone(), values));
            folder.publish(&name, |path| picture.write_png(path, size, &fluid, &values))?;
        }
        for drawing in self.drawings {
            let (name, dimension, map) = drawing.style();
            let fields = self.sample(simulation, &slice, &drawing.fields(PLANES[plane.0]))?;
            let on_cells: Vec<_> = fields.iter().map(|values| slice.on_cells(values)).collect();
            let shade =
                |cell| drawing.shade(slice.size, &on_cells, cell) * self.scale.factor(dimension);
            let values: Vec<f64> =
                (0..slice.fluid.len()).filter(|&it| slice.fluid[it]).map(shade).collect();
            let lines = drawing.lines(slice.size, &on_cells);
            let (title, unit) = (format!("{name}, {}", slice.place), self.unit(dimension));
            let mut picture = Picture::new(&title, &unit);
            (picture.axes, picture.map, picture.lines) = (slice.axes, map, &lines);
            picture.range = match map {
                ColourMap::Diverging => without_outliers(&values),
                _ => (dimension == Dimension::NONE).then_some([0.0, 1.0]),
            };
            folder.publish(&format!("{name}_{label}.png"), |path| {
                picture.write_png(path, slice.size, &slice.fluid, &values)
            })?;
        }
        Ok(())
    }
}

/// The range of a signed field, if a corner would leave the rest of its picture white.
fn without_outliers(values: &[f64]) -> Option<[f64; 2]> {
    let sizes: Vec<f64> = values.iter().map(|value| value.abs()).collect();
    clip(&sizes).map(|[top, _]| [-top, top])
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_an_outlier_is_clipped() {
        let mut speeds: Vec<f64> = (0..1000).map(f64::from).collect();
        assert_eq!(super::clip(&speeds), None);
        speeds[999] = 5000.0;
        assert_eq!(super::clip(&speeds), Some([995.0, 5000.0]));
        assert_eq!(super::clip(&[f64::NAN]), None);
    }
}
