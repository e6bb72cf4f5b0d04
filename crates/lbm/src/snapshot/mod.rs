//! The fields of one moment, taken from a simulation and written as files and pictures.

mod pictures;

use lbm_case::{Dimension, Scale};
use lbm_io::{Field, Fields, Values};
use lbm_kernel::{Domain, Expr, Items, Precision, Simulation, Vector};

use crate::Error;
use crate::case::{Format, Grid, Output};
use crate::drawing::Drawing;
use crate::folder::Folder;
use crate::observe::Observed;
use crate::revolved::{self, Meridian};

/// What to write, and in which units.
pub(crate) struct Snapshot<'a> {
    pub(crate) domain: &'a Domain,
    /// The same with the nodes that there are, if only every other cell has one.
    pub(crate) thinned: Option<&'a Domain>,
    /// The grid, if its values must be interpolated to upright columns.
    pub(crate) hexagonal: Option<Grid>,
    /// A flag for each cell, unless all are fluid.
    pub(crate) fluid: Option<&'a [bool]>,
    pub(crate) dimensions: usize,
    pub(crate) scale: Scale,
    pub(crate) precision: Precision,
    pub(crate) velocity: Vector,
    pub(crate) pressure: Option<Expr>,
    /// Added to the pressure, in lattice units.
    pub(crate) reference_pressure: f64,
    /// Further fields, each from 0 to 1.
    pub(crate) scalars: &'a [(String, Expr)],
    /// Further fields with dimensions of their own.
    pub(crate) extras: &'a [Observed],
    /// The grid, if it is axisymmetric.
    pub(crate) revolved: Option<Grid>,
    /// The lowest corner of the box, in cells.
    pub(crate) origin: [f64; 3],
    pub(crate) drawings: &'a [Drawing],
}

enum Stored {
    Single(Vec<f32>),
    Double(Vec<f64>),
}

/// Writes this rank's file, and once all ranks have, the one that joins them.
fn write_piece(
    fields: &Fields,
    part: &Domain,
    folder: &mut Folder,
    label: &str,
) -> Result<(), Error> {
    let names: Vec<_> =
        (0..part.blocks().len()).map(|rank| format!("fields_{label}_{rank}.vti")).collect();
    folder.announce(&names)?;
    let path = folder.path().join(&names[part.team().rank()]);
    fields.write_vti_piece(&path, part.block().start, part.size())?;
    part.team().meet()?;
    let pieces: Vec<_> =
        part.blocks().iter().zip(names).map(|(it, name)| (it.start, it.size, name)).collect();
    folder
        .publish(&format!("fields_{label}.pvti"), |it| fields.write_pvti(it, part.size(), &pieces))
}

impl Snapshot<'_> {
    /// Writes `fields_LABEL` in each format, and `FIELD_LABEL.png` with `moment` in its title.
    pub(crate) fn write(
        &self,
        simulation: &mut dyn Simulation,
        output: &Output,
        folder: &mut Folder,
        label: &str,
        moment: &str,
    ) -> Result<(), Error> {
        // Each rank writes its own piece for VTK, unless values move between cells on their way.
        let is_split =
            simulation.part().is_split() && self.hexagonal.is_none() && self.thinned.is_none();
        let (pieces, whole): (Vec<Format>, Vec<Format>) =
            output.formats.iter().partition(|&&format| is_split && format == Format::Vtk);
        for (formats, is_piece) in [(pieces, true), (whole, false)] {
            if !formats.is_empty() {
                self.write_fields(simulation, &formats, is_piece, folder, label)?;
            }
        }
        if output.pictures {
            self.write_pictures(simulation, output.slice, folder, label, moment)?;
        }
        Ok(())
    }

    /// A value at every fluid cell. One without a node gets the mean of those beside it.
    fn everywhere(&self, simulation: &mut dyn Simulation, value: Expr) -> Result<Vec<f64>, Error> {
        let values = simulation.sample(&[value])?.remove(0);
        let Some(thinned) = self.thinned else { return Ok(values) };
        let filled = |cell| {
            let steps = &lbm_core::Lattice::D3Q19.offsets()[..7];
            let nodes = steps
                .iter()
                .filter_map(|&it| thinned.node(thinned.original(Domain::neighbour(cell, it)).0));
            let (sum, count) =
                nodes.fold((0.0, 0.0), |(sum, count), node| (sum + values[node], count + 1.0));
            sum / f64::max(count, 1.0)
        };
        Ok(self.domain.nodes().map(filled).collect())
    }

    /// The name, dimension, components and offset of each field.
    fn fields(&self) -> Vec<(&str, Dimension, Vec<Expr>, f64)> {
        let velocity = self.velocity.0[..self.dimensions].to_vec();
        let pressure = (self.pressure)
            .map(|it| ("pressure", Dimension::PRESSURE, vec![it], self.reference_pressure));
        let flow = [("velocity", Dimension::VELOCITY, velocity, 0.0)].into_iter().chain(pressure);
        let scalars = self
            .scalars
            .iter()
            .map(|(name, value)| (name.as_str(), Dimension::NONE, vec![*value], 0.0));
        let extras = self
            .extras
            .iter()
            .map(|it| (it.name.as_str(), it.dimension, vec![it.value], it.offset));
        flow.chain(scalars).chain(extras).collect()
    }

    fn write_revolved(
        &self,
        simulation: &mut dyn Simulation,
        folder: &mut Folder,
        label: &str,
    ) -> Result<(), Error> {
        let Some(grid) = &self.revolved else { return Ok(()) };
        let (mut fields, mut meridians) = (self.fields(), Vec::new());
        fields[0].2 = self.velocity.0.to_vec();
        for (name, dimension, components, offset) in fields {
            let (mut components, factor) =
                (simulation.sample(&components)?, self.scale.factor(dimension));
            components.iter_mut().flatten().for_each(|value| *value = (*value + offset) * factor);
            meridians.push(Meridian {
                name: name.into(),
                unit: self.scale.unit_text(dimension),
                components,
            });
        }
        let unit = self.scale.unit_text(Dimension::LENGTH);
        folder.publish(&format!("revolved_{label}.vti"), |path| {
            revolved::write(path, grid, self.domain, &unit, &meridians)
        })
    }

    fn write_fields(
        &self,
        simulation: &mut dyn Simulation,
        formats: &[Format],
        is_piece: bool,
        folder: &mut Folder,
        label: &str,
    ) -> Result<(), Error> {
        let domain = if is_piece { simulation.part().clone() } else { self.domain.clone() };
        let mut arrays = Vec::new();
        for (name, dimension, components, offset) in self.fields() {
            let (width, length) = (components.len(), components.len() * domain.node_count());
            // Beside a large reference pressure, f32 would keep few digits of the variation.
            let mut stored = match self.precision == Precision::F64 || offset != 0.0 {
                true => Stored::Double(vec![0.0; length]),
                false => Stored::Single(vec![0.0; length]),
            };
            // One component at a time, to keep the peak of memory low.
            let factor = self.scale.factor(dimension);
            for (component, value) in components.into_iter().enumerate() {
                let mut values = match is_piece {
                    true => simulation.sample_part(&[value], Items::Nodes)?.remove(0),
                    false => self.everywhere(simulation, value)?,
                };
                if let Some(grid) = self.hexagonal {
                    values = grid.on_columns(&values);
                }
                for (node, value) in values.into_iter().enumerate() {
                    let (at, value) = (node * width + component, (value + offset) * factor);
                    match &mut stored {
                        Stored::Single(values) => values[at] = value as f32,
                        Stored::Double(values) => values[at] = value,
                    }
                }
            }
            arrays.push((name, self.scale.unit_text(dimension), width, stored));
        }
        let fields: Vec<Field> = (arrays.iter())
            .map(|(name, unit, width, stored)| {
                let values: Values = match stored {
                    Stored::Single(values) => values[..].into(),
                    Stored::Double(values) => values[..].into(),
                };
                Field::vector(name, unit, *width, values)
            })
            .collect();
        let (block, known) = (domain.block(), self.fluid.filter(|_| !is_piece));
        let mut fluid = vec![false; if known.is_none() { block.cell_count() } else { 0 }];
        let nodes = domain.nodes().take_while(|_| known.is_none());
        nodes.filter_map(|cell| block.index(cell)).for_each(|index| fluid[index] = true);
        let fields = Fields {
            size: block.size,
            spacing: self.scale.factor(Dimension::LENGTH),
            row_spacing: self.hexagonal.map(|grid| grid.row_spacing() * grid.cell_size()),
            origin: self.origin.map(|it| it * self.scale.factor(Dimension::LENGTH)),
            length_unit: &self.scale.unit_text(Dimension::LENGTH),
            fluid: known.unwrap_or(&fluid),
            fields: &fields,
        };
        for format in formats {
            match format {
                Format::Vtk if is_piece => write_piece(&fields, &domain, folder, label)?,
                Format::Vtk => {
                    folder.publish(&format!("fields_{label}.vti"), |it| fields.write_vti(it))?
                }
                Format::Npz => {
                    folder.publish(&format!("fields_{label}.npz"), |it| fields.write_npz(it))?
                }
                Format::Revolved => self.write_revolved(simulation, folder, label)?,
            }
        }
        Ok(())
    }
}
