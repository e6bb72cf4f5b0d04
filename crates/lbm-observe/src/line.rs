//! `Line(..)`: the fields between two points.

use lbm_case::{Dimension, Read, Record, Value};
use lbm_exec::Error;
use lbm_kernel::{Domain, Simulation};
use lbm_setup::{AXES, Grid};

use crate::context::{Context, Make, fields};
use crate::field::Observed;
use crate::observer::{Observer, Table};
use crate::point::{Stencil, sample};
use crate::readings::Quantity;

/// The fields along a straight line, and how one of them differs from tabulated values.
struct Line {
    name: String,
    dimensions: usize,
    fields: Vec<Observed>,
    /// The points that are not in solids, about one for each cell.
    points: Vec<([f64; 3], Stencil)>,
    reference: Option<Reference>,
    /// Whether the least and the greatest value of each field are results.
    has_extremes: bool,
}

/// The field, its unit in the table, and the table.
type Reference = (Observed, f64, Vec<(Stencil, f64)>);

impl Observer for Line {
    fn table_name(&self) -> Option<&str> {
        Some(&self.name)
    }

    fn quantities(&self) -> Vec<Quantity> {
        let names = self.reference.iter().flat_map(|_| ["max_error", "mean_error"]);
        let errors = names.map(|name| Quantity::scalar(&[&self.name, name], Dimension::NONE));
        let with_extremes = if self.has_extremes { &self.fields[..] } else { &[] };
        let extremes = with_extremes.iter().flat_map(|field| {
            ["min", "max"]
                .map(|end| Quantity::scalar(&[&self.name, end, &field.name], field.dimension))
        });
        extremes.chain(errors).collect()
    }

    fn measure(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Vec<f64>, Error> {
        let mut values = Vec::new();
        if self.has_extremes {
            let rows = sample(simulation, &self.fields, self.points.iter().map(|point| &point.1))?;
            for field in 0..self.fields.len() {
                let column = || rows.iter().map(|row| row[field]);
                values.extend([f64::min, f64::max].map(|end| column().fold(f64::NAN, end)));
            }
        }
        let Some((field, unit, table)) = &self.reference else { return Ok(values) };
        let rows =
            sample(simulation, std::slice::from_ref(field), table.iter().map(|entry| &entry.0))?;
        let errors =
            rows.iter().zip(table).map(|(row, (_, expected))| (row[0] / unit - expected).abs());
        let mean = errors.clone().sum::<f64>() / table.len().max(1) as f64;
        values.extend([errors.max_by(f64::total_cmp).unwrap_or(0.0), mean]);
        Ok(values)
    }

    fn table(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Option<Table>, Error> {
        let values = sample(simulation, &self.fields, self.points.iter().map(|point| &point.1))?;
        let coordinates =
            AXES[..self.dimensions].iter().map(|&axis| (axis.into(), Dimension::LENGTH));
        let fields = self.fields.iter().map(|field| (field.name.clone(), field.dimension));
        let row = |((at, _), values): (&([f64; 3], Stencil), Vec<f64>)| {
            [&at[..self.dimensions], &values].concat()
        };
        Ok(Some(Table {
            name: self.name.clone(),
            columns: coordinates.chain(fields).collect(),
            rows: self.points.iter().zip(values).map(row).collect(),
        }))
    }
}

/// The name of the field, its unit in the table, and rows of a share of the line and a value.
type Tabulated = (&'static str, f64, Vec<Vec<f64>>);

fn read_reference(keys: Record, grid: Read<Grid>) -> Read<Tabulated> {
    let names = [
        ("VelocityX", ("velocity.x", Dimension::VELOCITY)),
        ("VelocityY", ("velocity.y", Dimension::VELOCITY)),
        ("VelocityZ", ("velocity.z", Dimension::VELOCITY)),
        ("Pressure", ("pressure", Dimension::PRESSURE)),
        ("Swirl", ("swirl", Dimension::VELOCITY)),
        ("Temperature", ("temperature", Dimension::TEMPERATURE)),
    ];
    let (field_value, unit) = (keys.required("field"), keys.required("unit"));
    let table = keys.required("table").list(|row| {
        let row_values = row.components(2, Value::number)?;
        if (0.0..=1.0).contains(&row_values[0]) {
            Ok(row_values)
        } else {
            Err(row.error(
                "this lies beyond the line",
                "a row starts with a share of the line, from 0 to 1",
            ))
        }
    });
    let (field, dimension) = field_value.choice(&names)?;
    if field == "velocity.z" && grid?.dimensions == 2 {
        return Err(field_value.error("a 2D case has no z", ""));
    }
    Ok((field, unit.positive().quantity(dimension)?, table?))
}

pub(crate) fn read_line(keys: Record, grid: Read<Grid>) -> Read<Make> {
    let [from, to] = ["from", "to"].map(|key| Grid::read_point(keys.required(key), grid));
    let reference = keys.optional("reference", |value| read_reference(value.record(), grid));
    let has_extremes = keys.optional("extremes", Value::boolean)?.unwrap_or(false);
    let (from, to, reference) = (from?, to?, reference?);
    let at = move |share: f64| [0, 1, 2].map(|axis| from[axis] + share * (to[axis] - from[axis]));
    Ok(Box::new(move |context| {
        let Context { name, setup, geometry, model, .. } = *context;
        let fields = fields(setup, model);
        let count = (0..3).map(|axis| (to[axis] - from[axis]).abs()).fold(1.0, f64::max).round();
        let points = (0..count as usize).map(|index| at((index as f64 + 0.5) / count));
        let placed = |at: [f64; 3]| [0, 1, 2].map(|axis| at[axis] + setup.grid.origin()[axis]);
        let points = points
            .filter_map(|at| Some((placed(at), Stencil::new(at, &setup.grid, geometry)?)))
            .collect();
        let tabulated = |(field, unit, rows): &Tabulated| {
            let table = rows
                .iter()
                .map(|row| Ok((context.stencil(at(row[0]))?, row[1])))
                .collect::<Read<_>>()?;
            let field = context.field(field)?;
            let unit = setup.scale.to_lattice(*unit, field.dimension);
            Ok((field, unit, table))
        };
        let reference = reference.as_ref().map(tabulated).transpose()?;
        Ok(Box::new(Line {
            name: name.into(),
            dimensions: setup.grid.dimensions,
            fields,
            points,
            reference,
            has_extremes,
        }))
    }))
}
