//! What every case with drops or vesicles reports: each object, and the worst of them all.

mod census;
mod lens;
mod rheology;

use census::{Property, Speck, quantity};
use lbm_case::{Dimension, Read};
use lbm_exec::{Error, Need};
use lbm_io::Mesh;
use lbm_kernel::{Domain, Expr, Reduce, Simulation};
use lbm_notice::{Notice, NoticeKind};
use lbm_setup::AXES;
pub(crate) use lens::{read_lens, read_normal_error};
pub(crate) use rheology::read_rheology;

use crate::context::Context;
use crate::model::Objects;
use crate::observer::{Observer, Table};
use crate::readings::{Quantity, Readings};

fn objects_of<'a>(context: &Context<'a>) -> Read<&'a Objects> {
    let help = "use `physics: ManyFluids(..)` or `Vesicles(..)`";
    let refusal =
        || context.reader.error(context.span, "this observer needs drops or vesicles", help);
    context.model.objects.as_ref().ok_or_else(refusal)
}

impl Objects {
    /// The number of the object that fills more than half a node, or else 0.
    pub fn number(&self) -> Expr {
        self.slots.held().iter().map(|it| it.share.gt(0.5).select(it.label, 0.0)).sum()
    }

    /// What the table holds of the object with this index.
    fn row(&self, index: usize, specks: &[Speck], first_mass: f64, level: f64) -> Vec<Property> {
        let mut properties = self.describe(specks, first_mass, level);
        if let Some(moduli) = &self.moduli {
            properties
                .extend(Self::describe_membrane(specks, moduli.get(index).copied().unwrap_or(0.0)));
        }
        properties
    }

    fn rows(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
        all: &[Vec<Speck>],
    ) -> Result<Vec<Vec<Property>>, Error> {
        let (level, masses) = (self.carrier_level(simulation)?, self.painter.masses(domain));
        let row = |(index, specks): (usize, &Vec<Speck>)| {
            self.row(
                index,
                specks,
                masses[index] / self.painter.objects[index].share_in_box(),
                level,
            )
        };
        Ok(all.iter().enumerate().map(row).collect())
    }

    fn named(&self) -> impl Iterator<Item = (usize, &str)> {
        self.painter
            .objects
            .iter()
            .enumerate()
            .filter_map(|(index, it)| Some((index, it.name.as_deref()?)))
    }

    /// Reductions over all nodes.
    fn totals(&self) -> Vec<(Quantity, Reduce, Expr)> {
        let held = self.slots.held();
        let colours = held.iter().map(|it| it.share.gt(0.0).select(1.0, 0.0)).sum();
        let products = held
            .iter()
            .enumerate()
            .flat_map(|(slot, a)| held[..slot].iter().map(|b| a.share * b.share));
        let of_all = [
            ("slots_used", colours),
            ("evicted", self.slots.evicted()),
            ("overlap", products.fold(Expr::zero(), Expr::max)),
        ];
        let of_all = of_all.map(|(key, it)| {
            (Quantity::scalar(&["objects", key], Dimension::NONE), Reduce::Max, it)
        });
        let of_fluid = |(name, share): &(String, Expr)| {
            let total = |key, dimension, it| {
                (Quantity::scalar(&["fluids", name, key], dimension), Reduce::Sum, it)
            };
            let mass = Dimension::DENSITY * self.grid.volume();
            [
                total("mass", mass, *share * (self.excess_density + 1.0)),
                total("volume", self.grid.volume(), *share),
            ]
        };
        self.fluids.iter().flat_map(of_fluid).chain(of_all).collect()
    }

    /// Means and extremes over the objects.
    fn summary(&self, rows: &[Vec<Property>], nodes: usize) -> Vec<Property> {
        let objects = &self.painter.objects;
        let each = |key: &'static str| {
            rows.iter().flatten().filter(move |(own, ..)| *own == key).map(|(.., values)| values[0])
        };
        let largest =
            |values: &mut dyn Iterator<Item = f64>| values.map(f64::abs).fold(0.0, f64::max);
        let mean = |key| each(key).sum::<f64>() / rows.len().max(1) as f64;
        let volume: f64 =
            each("volume").zip(objects).map(|(it, object)| it * object.share_in_box()).sum();
        let mut summary = vec![
            ("count", objects.iter().map(|it| it.bodies.len().max(1)).sum::<usize>() as f64),
            ("volume_fraction", volume / nodes as f64),
            ("mass_drift", largest(&mut each("mass_drift"))),
            ("least_purity", each("purity").fold(1.0, f64::min)),
            ("mean_deformation", mean("deformation")),
        ];
        if self.moduli.is_some() {
            summary.push((
                "gauss_bonnet_error",
                largest(
                    &mut each("gauss_bonnet")
                        .zip(objects)
                        .map(|(it, object)| it - object.euler_number()),
                ),
            ));
        }
        summary.into_iter().map(|(key, value)| (key, Dimension::NONE, vec![value])).collect()
    }
}

impl Observer for Objects {
    fn table_name(&self) -> Option<&str> {
        Some("objects")
    }

    fn quantities(&self) -> Vec<Quantity> {
        let mut all: Vec<Quantity> =
            self.totals().into_iter().map(|(quantity, ..)| quantity).collect();
        all.extend(self.summary(&[], 1).iter().map(|it| quantity("objects", it)));
        let of_one = [self.row(0, &[], 1.0, 0.0), self.describe_outline(&[])].concat();
        all.extend(
            self.named().flat_map(|(_, name)| of_one.iter().map(move |it| quantity(name, it))),
        );
        all
    }

    fn memory(&self, nodes: f64, _: Option<&Domain>) -> Need {
        // The flow, and the fields of one slot.
        const FIELDS: usize = 4 + 5;
        /// A cell's entry in the map from which a contour is found, and in the list behind that map.
        const CONTOUR_BYTES_PER_CELL: f64 = 72.0;
        let (cells, objects) = (self.painter.estimate_cells(), &self.painter.objects);
        let copies = objects.iter().map(|it| 1.0 / it.share_in_box()).fold(1.0, f64::max);
        let specks = cells.iter().sum::<f64>().min(nodes * copies * self.surfaces.len() as f64);
        let contour = cells.into_iter().fold(0.0, f64::max) * CONTOUR_BYTES_PER_CELL;
        let fields = Need::sampling(FIELDS, nodes).transient;
        Need::transient(specks * size_of::<Speck>() as f64 + fields.max(contour))
    }

    fn tracked_numbers(&self) -> usize {
        let properties: usize =
            self.row(0, &[], 1.0, 0.0).iter().map(|(.., values)| values.len()).sum();
        // The step, the time and the object's number come first.
        self.painter.objects.len() * (3 + properties)
    }

    fn measure(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<f64>, Error> {
        let terms: Vec<_> =
            self.totals().into_iter().map(|(_, reduce, term)| (reduce, term)).collect();
        let (mut values, specks) = (simulation.reduce(&terms)?, self.specks(simulation, domain)?);
        let rows = self.rows(simulation, domain, &specks)?;
        let named = self
            .named()
            .flat_map(|(index, _)| [rows[index].clone(), self.describe_outline(&specks[index])]);
        values.extend(
            self.summary(&rows, domain.node_count())
                .into_iter()
                .chain(named.flatten())
                .flat_map(|(.., values)| values),
        );
        Ok(values)
    }

    fn track(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
    ) -> Result<Option<Table>, Error> {
        let names = |(key, dimension, values): Property| -> Vec<(String, Dimension)> {
            let name = |axis| if values.len() == 1 { key.into() } else { format!("{key}.{axis}") };
            AXES[..values.len()].iter().map(|axis| (name(axis), dimension)).collect()
        };
        let mut columns = vec![("object".into(), Dimension::NONE)];
        columns.extend(self.row(0, &[], 1.0, 0.0).into_iter().flat_map(names));
        let specks = self.specks(simulation, domain)?;
        let numbered = |(row, number): (Vec<Property>, u32)| {
            [f64::from(number)]
                .into_iter()
                .chain(row.into_iter().flat_map(|(.., values)| values))
                .collect()
        };
        let rows =
            self.rows(simulation, domain, &specks)?.into_iter().zip(1..).map(numbered).collect();
        Ok(Some(Table { name: "objects".into(), columns, rows }))
    }

    fn surfaces(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
    ) -> Result<Option<Mesh>, Error> {
        let mut mesh = Mesh::default();
        for (specks, number) in self.specks(simulation, domain)?.iter().zip(1..) {
            let contour = self.contour(specks);
            mesh.add(number, &contour.points, &contour.pieces);
        }
        Ok(Some(mesh))
    }

    fn concerns(&self, readings: &Readings) -> Vec<Notice> {
        let limits = [
            (
                "objects.evicted",
                1e-4,
                "more objects met in a node than it has slots, and one lost mass there; raise `slots`",
            ),
            (
                "objects.mass_drift",
                1e-2,
                "an object's mass has changed by over 1 %: see `mass_drift` in objects.csv; unless it is \
                 leaving by an outlet, use a finer grid, more `slots` or a lower `cutoff`",
            ),
            (
                "objects.gauss_bonnet_error",
                0.5,
                "a membrane has torn, fused with itself or grown too thin for the grid: see \
                 `gauss_bonnet` in objects.csv, which is 1 for a closed surface; use a finer grid or a gentler flow",
            ),
        ];
        limits
            .into_iter()
            .filter(|&(name, limit, _)| readings.get(name).is_some_and(|value| value > limit))
            .map(|(.., message)| Notice::new(NoticeKind::Inaccurate, message))
            .collect()
    }
}
