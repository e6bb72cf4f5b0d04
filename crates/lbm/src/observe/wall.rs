//! `Wall(..)`: force, torque, shear stress and heat transfer on faces and solids.

use lbm_case::{Dimension, Read, Record, Value};
use lbm_core::{Boundary, Solution, Surface};
use lbm_kernel::{Domain, Expr, Simulation};

use super::requests::{Context, Make};
use super::surface::Contact;
use super::wall_patch::{Patch, extrapolate};
use super::{Observer, Quantity, Table};
use crate::Error;
use crate::case::{AXES, Grid, HEAT_FLUX, Setting, read_face};
use crate::models::HeatScale;

/// The length of a Nusselt number in cells, and its difference in temperature. Without one, that
/// is the wall's less the bulk temperature at the same x.
type Nusselt = (f64, Option<f64>);

struct Wall {
    name: String,
    grid: Grid,
    solution: Solution,
    heat: Option<HeatScale>,
    nusselt: Option<Nusselt>,
    reference_pressure: f64,
    contact: Contact,
}

/// The values on the patch of wall beside one node.
struct Local {
    at: [f64; 3],
    area: f64,
    /// The force of the fluid along the wall, per area.
    shear: [f64; 3],
    pressure: f64,
    temperature: f64,
    heat_flux: f64,
    nusselt: f64,
}

fn read_nusselt(keys: Record, grid: Read<Grid>) -> Read<Nusselt> {
    let length = keys.required("length").positive().quantity(Dimension::LENGTH);
    let difference =
        keys.optional("difference", |it| it.positive().quantity(Dimension::TEMPERATURE));
    Ok((length? / grid?.cell_size(), difference?))
}

pub(super) fn read_wall(keys: Record, grid: Read<Grid>) -> Read<Make> {
    let face = keys.optional("face", |value| read_face(value, grid));
    let solid = keys.optional("solid", Value::integer::<usize>);
    let between = keys.optional("between", |value| {
        value.components(2, |it| grid?.coordinate(it, 0, it.quantity(Dimension::LENGTH)?))
    });
    let nusselt = keys.optional("nusselt", |value| read_nusselt(value.record(), grid));
    keys.exclusive(&["face", "solid"])?;
    let (chosen, nusselt) = (face?.map(Surface::Face).or(solid?.map(Surface::Solid)), nusselt?);
    let between = between?.map_or([0.0, f64::INFINITY], |it| [it[0], it[1]]);
    if between[1] - between[0] < 1.0 - 1e-9 {
        return Err(keys.error("`between` must span a cell or more", "give the smaller x first"));
    }
    Ok(Box::new(move |&Context { name, span, setting, model, reader, .. }| {
        let Setting { boundaries, grid, .. } = setting;
        let Some(solution) = model.extras.solution.clone().filter(|_| !grid.is_hexagonal) else {
            return Err(reader.error(span, "`Wall` needs `SinglePhase` on a square grid", ""));
        };
        let is_wall = |surface: &Surface| match *surface {
            Surface::Face(face) => match boundaries.on(face) {
                Boundary::Velocity(velocity) => velocity[face.axis].is_zero(),
                other => matches!(other, Boundary::Wall),
            },
            _ => true,
        };
        let mut surfaces = boundaries.surfaces(grid.dimensions);
        surfaces.retain(|it| is_wall(it) && chosen.is_none_or(|chosen| chosen == *it));
        if surfaces.is_empty() {
            let help =
                "name a `face` that is a wall, or a `solid` by its place in `solids`, from 0";
            return Err(reader.error(span, "there is no such wall", help));
        }
        if nusselt.is_some() && model.extras.heat.is_none() {
            return Err(reader.error(span, "a Nusselt number needs heat", "add `physics.heat`"));
        }
        let links = solution.flow.lattice.offsets().to_vec();
        Ok(Box::new(Wall {
            name: name.into(),
            grid: *grid,
            solution,
            heat: model.extras.heat,
            nusselt,
            reference_pressure: setting.reference_pressure(),
            contact: Contact::new(boundaries, surfaces, links, between),
        }))
    }))
}

impl Wall {
    /// The mean temperature of what flows through each layer of x.
    fn bulk_temperatures(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
    ) -> Result<Vec<f64>, Error> {
        let flow = self.solution.flow.state.velocity[0] * self.grid.node_volume();
        let values =
            simulation.sample(&[flow, flow * self.solution.temperature.unwrap_or(Expr::zero())])?;
        let mut sums = vec![[0.0; 2]; self.grid.size[0]];
        for (node, cell) in domain.nodes().enumerate() {
            (0..2).for_each(|part| sums[cell[0] as usize][part] += values[part][node]);
        }
        Ok(sums.iter().map(|[flow, heat]| heat / flow).collect())
    }

    /// The values along the wall in the order of x, and its whole heat flow.
    fn locals(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
    ) -> Result<(Vec<Local>, f64), Error> {
        let (solution, nodes) = (&self.solution, self.contact.nodes(domain));
        let gains = self.contact.passed(simulation, domain, &solution.heat, |_| [1.0])?;
        let patches: Vec<(Patch, f64)> = (nodes.iter().zip(&gains))
            .filter_map(|(node, [gain])| Some((Patch::new(&self.contact, node)?, *gain)))
            .collect();
        let mut fields: Vec<Expr> = solution.stress().0.iter().flat_map(|row| row.0).collect();
        fields.extend([solution.pressure, solution.temperature.unwrap_or(Expr::zero())]);
        let values = extrapolate(simulation, domain, &fields, patches.iter().map(|it| &it.0))?;
        let bulk = match self.nusselt {
            Some((_, None)) => self.bulk_temperatures(simulation, domain)?,
            _ => Vec::new(),
        };
        let heat = self.heat.unwrap_or_default();
        let local = |((patch, gain), values): (&(Patch, f64), Vec<f64>)| {
            let along_normal =
                |vector: &[f64]| (0..3).map(|axis| vector[axis] * patch.normal[axis]).sum::<f64>();
            let traction = [0, 1, 2].map(|row| -along_normal(&values[3 * row..]));
            let nusselt = self.nusselt.map_or(0.0, |(length, difference)| {
                let difference =
                    difference.unwrap_or_else(|| values[10] - bulk[patch.cell[0] as usize]);
                gain / patch.area * length / (heat.diffusivity * difference)
            });
            Local {
                at: [0, 1, 2].map(|axis| patch.at[axis] + self.grid.origin()[axis]),
                area: patch.area,
                shear: [0, 1, 2]
                    .map(|axis| traction[axis] - along_normal(&traction) * patch.normal[axis]),
                pressure: values[9] + self.reference_pressure,
                temperature: values[10] + heat.reference,
                heat_flux: gain / patch.area * heat.capacity,
                nusselt,
            }
        };
        let mut locals: Vec<Local> = patches.iter().zip(values).map(local).collect();
        locals.sort_by(|a, b| a.at[0].total_cmp(&b.at[0]));
        Ok((locals, gains.iter().flatten().sum::<f64>() * heat.capacity))
    }

    /// The components of the shear stress that may differ from 0.
    fn shear_names(&self) -> Vec<&'static str> {
        AXES[..self.grid.dimensions]
            .iter()
            .copied()
            .chain(self.solution.swirl.map(|_| "swirl"))
            .collect()
    }
}

/// The two ends in x of the longest stretch on which the fluid pulls against x; NaN without one.
fn backflow(locals: &[Local]) -> [f64; 2] {
    let stretches = locals.chunk_by(|a, b| (a.shear[0] < 0.0) == (b.shear[0] < 0.0));
    let ends = stretches
        .filter(|it| it[0].shear[0] < 0.0)
        .map(|it| [it[0].at[0] - 0.5, it[it.len() - 1].at[0] + 0.5]);
    ends.max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0]))).unwrap_or([f64::NAN; 2])
}

impl Observer for Wall {
    fn quantities(&self) -> Vec<Quantity> {
        let area = self.grid.volume() / Dimension::LENGTH;
        let (force, scalar) = (Dimension::PRESSURE * area, |name, dimension| {
            Quantity::scalar(&[&self.name, name], dimension)
        });
        let mut quantities = vec![
            scalar("area", area),
            match self.grid.inner_radius {
                Some(_) => scalar("drag", force),
                None => Quantity::vector(&[&self.name, "force"], force, self.grid.dimensions),
            },
            scalar("shear_stress", Dimension::PRESSURE),
            scalar("max_shear_stress", Dimension::PRESSURE),
        ];
        if self.grid.dimensions == 2 {
            quantities
                .extend(["separation", "reattachment"].map(|name| scalar(name, Dimension::LENGTH)));
        }
        quantities.extend(self.solution.swirl.map(|_| scalar("torque", Dimension::ENERGY)));
        if self.heat.is_some() {
            quantities.extend([
                scalar("heat_flow", HEAT_FLUX * area),
                scalar("temperature", Dimension::TEMPERATURE),
            ]);
        }
        quantities.extend(self.nusselt.map(|_| scalar("nusselt", Dimension::NONE)));
        quantities
    }

    fn measure(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<f64>, Error> {
        let (locals, heat_flow) = self.locals(simulation, domain)?;
        let area: f64 = locals.iter().map(|it| it.area).sum();
        let mean = |value: &dyn Fn(&Local) -> f64| {
            locals.iter().map(|it| it.area * value(it)).sum::<f64>() / area
        };
        let shear = |local: &Local| local.shear.iter().map(|part| part * part).sum::<f64>().sqrt();
        let forces = self
            .contact
            .passed(simulation, domain, &self.solution.momentum, |link| link.map(f64::from))?;
        let components = if self.grid.inner_radius.is_some() { 1 } else { self.grid.dimensions };

        let mut values = vec![area];
        values.extend(
            (0..components).map(|axis| forces.iter().map(|force| force[axis]).sum::<f64>()),
        );
        values.extend([mean(&shear), locals.iter().map(shear).fold(0.0, f64::max)]);
        if self.grid.dimensions == 2 {
            values.extend(backflow(&locals));
        }
        if self.solution.swirl.is_some() {
            let torques =
                self.contact
                    .passed(simulation, domain, &self.solution.angular_momentum, |_| [1.0])?;
            values.push(torques.iter().flatten().sum());
        }
        if self.heat.is_some() {
            values.extend([heat_flow, mean(&|it| it.temperature)]);
        }
        values.extend(self.nusselt.map(|_| mean(&|it| it.nusselt).abs()));
        Ok(values)
    }

    fn table(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
    ) -> Result<Option<Table>, Error> {
        let (dimensions, shears) = (self.grid.dimensions, self.shear_names());
        let thermal = [
            ("temperature", Dimension::TEMPERATURE),
            ("heat_flux", HEAT_FLUX),
            ("nusselt", Dimension::NONE),
        ];
        let thermal =
            &thermal[..2 * usize::from(self.heat.is_some()) + usize::from(self.nusselt.is_some())];
        let columns = (AXES[..dimensions].iter().map(|&axis| (axis.into(), Dimension::LENGTH)))
            .chain(shears.iter().map(|name| (format!("shear_stress.{name}"), Dimension::PRESSURE)))
            .chain([("pressure".into(), Dimension::PRESSURE)])
            .chain(thermal.iter().map(|&(name, dimension)| (name.into(), dimension)));
        let row = |it: &Local| {
            let rest = [it.pressure, it.temperature, it.heat_flux, it.nusselt];
            [&it.at[..dimensions], &it.shear[..shears.len()], &rest[..=thermal.len()]].concat()
        };
        let rows = self.locals(simulation, domain)?.0.iter().map(row).collect();
        Ok(Some(Table { name: self.name.clone(), columns: columns.collect(), rows }))
    }
}
