//! `Wall(..)`: force, torque, shear stress and heat transfer on faces and solids.

mod keys;
mod patch;

pub(super) use keys::read_wall;
use lbm_case::Dimension;
use lbm_core::Solution;
use lbm_kernel::{Domain, Expr, Simulation};
use nalgebra::Vector3;

use super::surface::Contact;
use super::{Observer, Quantity, Table};
use crate::Error;
use crate::case::{AXES, Grid, HEAT_FLUX};
use crate::models::HeatScale;
use patch::{Patch, extrapolate};

/// The length of a Nusselt number in cells, and its difference in temperature. Without one, that
/// is the wall's less the bulk temperature at the same x.
type Nusselt = (f64, Option<f64>);

struct Wall {
    name: String,
    grid: Grid,
    solution: Solution,
    heat: Option<HeatScale>,
    nusselt: Option<Nusselt>,
    /// ½ ρ U² A, on the lattice.
    dynamic_force: Option<f64>,
    /// The point that torques are about, in cells. By default it is the middle of the wall.
    pivot: Option<[f64; 3]>,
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

    /// The components of the force that may differ from 0.
    fn components(&self) -> usize {
        if self.grid.inner_radius.is_some() { 1 } else { self.grid.dimensions }
    }

    /// A link's force acts along the link, so its lever may end at the node.
    fn torque(&self, domain: &Domain, forces: &[[f64; 3]]) -> [f64; 3] {
        let places = || {
            self.contact.nodes(domain).iter().map(|node| Vector3::from(self.grid.centre(node.0)))
        };
        let pivot = self
            .pivot
            .map_or_else(|| places().sum::<Vector3<f64>>() / forces.len() as f64, Vector3::from);
        places()
            .zip(forces)
            .map(|(at, &force)| (at - pivot).cross(&Vector3::from(force)))
            .sum::<Vector3<f64>>()
            .into()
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
    fn table_name(&self) -> Option<&str> {
        Some(&self.name)
    }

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
        let torque = force * Dimension::LENGTH;
        let torque = match self.grid.inner_radius {
            Some(_) => self.solution.swirl.map(|_| scalar("torque", torque)),
            None if self.grid.dimensions == 2 => Some(scalar("torque", torque)),
            None => Some(Quantity::vector(&[&self.name, "torque"], torque, 3)),
        };
        quantities.extend(torque.map(|it| it.of_torque(true)));
        let coefficients = ["drag_coefficient", "lift_coefficient", "side_coefficient"];
        let coefficients =
            self.dynamic_force.iter().flat_map(|_| &coefficients[..self.components()]);
        quantities.extend(coefficients.map(|name| scalar(name, Dimension::NONE)));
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
        let force: Vec<f64> =
            (0..self.components()).map(|axis| forces.iter().map(|it| it[axis]).sum()).collect();
        let mut values = [&[area], &force[..]].concat();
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
        if self.grid.inner_radius.is_none() {
            values.extend(
                &self.torque(domain, &forces)[if self.grid.dimensions == 2 { 2.. } else { 0.. }],
            );
        }
        values.extend(
            self.dynamic_force.iter().flat_map(|unit| force.iter().map(move |it| it / unit)),
        );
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
