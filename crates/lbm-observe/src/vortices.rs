//! The centres and strengths of vortices: the extremes of a stream function.

use lbm_case::{Dimension, Read, Record};
use lbm_exec::{Error, Need};
use lbm_kernel::{Domain, Expr, Simulation};
use lbm_setup::Grid;

use crate::context::Make;
use crate::observer::{Observer, Table};
use crate::readings::Quantity;

/// All vortices of a box without solids, as a table; or one of them, as results.
pub struct Vortices {
    name: String,
    grid: Grid,
    /// ψ and the vorticity.
    fields: [Expr; 2],
    /// A point in cells, to which the chosen one lies nearest. Without it, the strongest is.
    near: Option<[f64; 3]>,
    lists_all: bool,
}

pub(crate) fn read_vortex(keys: Record, grid: Read<Grid>) -> Read<Make> {
    let near = keys.required("near");
    let near = Some(Grid::read_point(near, grid)?);
    Ok(Box::new(move |it| {
        let help = "use `physics: VorticityStreamfunction(..)`, or the observer `StreamFunction()`";
        let refusal = || it.reader.error(it.span, "this physics has no stream function", help);
        let fields = it.model.extras.vortical.ok_or_else(refusal)?;
        let (name, grid) = (it.name.into(), it.setup.grid);
        Ok(Box::new(Vortices { name, grid, fields, near, lists_all: false }))
    }))
}

/// The slopes and curvatures of the 3 × 3 values round a node: along x, y, xx, yy and xy.
fn derivatives(at: impl Fn(isize, isize) -> f64) -> [f64; 5] {
    [
        (at(1, 0) - at(-1, 0)) / 2.0,
        (at(0, 1) - at(0, -1)) / 2.0,
        at(1, 0) - 2.0 * at(0, 0) + at(-1, 0),
        at(0, 1) - 2.0 * at(0, 0) + at(0, -1),
        (at(1, 1) - at(1, -1) - at(-1, 1) + at(-1, -1)) / 4.0,
    ]
}

impl Vortices {
    pub fn all(grid: Grid, fields: [Expr; 2]) -> Self {
        Self { name: "vortex".into(), grid, fields, near: None, lists_all: true }
    }

    /// The x, y, ψ and vorticity of each, the strongest first. A quadratic fit finds its centre.
    fn find(&self, simulation: &mut dyn Simulation) -> Result<Vec<Vec<f64>>, Error> {
        /// Weaker ones are lost in rounding.
        const MIN_SHARE: f64 = 1e-7;
        let (values, [nx, ny, _]) = (simulation.sample(&self.fields)?, self.grid.size);
        let threshold = MIN_SHARE * values[0].iter().fold(0.0, |peak: f64, it| peak.max(it.abs()));
        let vortex = |node: usize| {
            let at = |field: usize, x: isize, y: isize| {
                values[field][node.wrapping_add_signed(x + y * nx as isize)]
            };
            // Of equal neighbours the first counts.
            let leads = |index: isize| {
                let lead =
                    (at(0, 0, 0) - at(0, index % 3 - 1, index / 3 - 1)) * at(0, 0, 0).signum();
                lead > 0.0 || (lead == 0.0 && index >= 4)
            };
            (at(0, 0, 0).abs() > threshold && (0..9).all(leads)).then_some(())?;
            let [dx, dy, xx, yy, xy] = derivatives(|x, y| at(0, x, y));
            let shift = [xy * dy - yy * dx, xy * dx - xx * dy].map(|it| it / (xx * yy - xy * xy));
            let [x, y] = if shift.iter().all(|it| it.abs() <= 1.0) { shift } else { [0.0; 2] };
            let [spin_x, spin_y, ..] = derivatives(|x, y| at(1, x, y));
            Some(vec![
                (node % nx) as f64 + 0.5 + x + self.grid.origin()[0],
                (node / nx) as f64 + 0.5 + y + self.grid.origin()[1],
                at(0, 0, 0) + (dx * x + dy * y) / 2.0,
                at(1, 0, 0) + spin_x * x + spin_y * y,
            ])
        };
        let inner = (1..ny - 1).flat_map(|y| (1..nx - 1).map(move |x| x + nx * y));
        let mut found: Vec<Vec<f64>> = inner.filter_map(vortex).collect();
        found.sort_by(|a, b| b[2].abs().total_cmp(&a[2].abs()));
        Ok(found)
    }

    fn strengths(&self) -> [(&'static str, Dimension); 2] {
        [
            ("stream_function", self.grid.volume() / Dimension::TIME),
            ("vorticity", Dimension::FREQUENCY),
        ]
    }
}

impl Observer for Vortices {
    fn table_name(&self) -> Option<&str> {
        Some("vortices")
    }

    fn quantities(&self) -> Vec<Quantity> {
        let count = self.lists_all.then_some(("count", Dimension::NONE));
        let scalars = self.strengths().into_iter().chain(count);
        [Quantity::vector(&[&self.name, "centre"], Dimension::LENGTH, 2)]
            .into_iter()
            .chain(
                scalars.map(|(name, dimension)| Quantity::scalar(&[&self.name, name], dimension)),
            )
            .collect()
    }

    fn memory(&self, nodes: f64, _: Option<&Domain>) -> Need {
        Need::sampling(self.fields.len(), nodes)
    }

    fn measure(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Vec<f64>, Error> {
        let (found, origin) = (self.find(simulation)?, self.grid.origin());
        let distance = |vortex: &[f64]| {
            self.near.map_or(0.0, |to| {
                (vortex[0] - origin[0] - to[0]).hypot(vortex[1] - origin[1] - to[1])
            })
        };
        let chosen = found.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let mut values = chosen.cloned().unwrap_or(vec![f64::NAN; 4]);
        values.extend(self.lists_all.then_some(found.len() as f64));
        Ok(values)
    }

    fn table(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Option<Table>, Error> {
        if !self.lists_all {
            return Ok(None);
        }
        let columns = [("x", Dimension::LENGTH), ("y", Dimension::LENGTH)].into_iter();
        Ok(Some(Table {
            name: "vortices".into(),
            columns: columns.chain(self.strengths()).map(|(name, it)| (name.into(), it)).collect(),
            rows: self.find(simulation)?,
        }))
    }
}
