//! Sums over each of two fluids.

use lbm_case::Dimension;
use lbm_core::Boundary;
use lbm_exec::Error;
use lbm_kernel::{Domain, Expr, Face, Reduce, Simulation};
use lbm_setup::{Grid, Passage, Setup};

use crate::model::Fluids;
use crate::observer::Observer;
use crate::readings::Quantity;

/// What every case with two fluids reports.
pub struct FluidTotals {
    fluids: Fluids,
    grid: Grid,
    reference_pressure: f64,
    outlets: Vec<Face>,
}

impl FluidTotals {
    pub fn new(fluids: &Fluids, setup: &Setup) -> Self {
        let is_inlet = |face| {
            setup
                .faces
                .iter()
                .any(|it| it.face == face && matches!(it.passage, Passage::Injects(..)))
        };
        let outlets = (setup.boundaries.iter())
            .filter(|&(face, boundary)| {
                matches!(boundary, Boundary::Pressure(..)) && !is_inlet(face)
            })
            .map(|(face, _)| face)
            .collect();
        Self {
            fluids: fluids.clone(),
            grid: setup.grid,
            reference_pressure: setup.reference_pressure(),
            outlets,
        }
    }

    /// The mean pressure over each fluid's pure nodes, as Leclaire, Reggio and Trépanier 2012 take
    /// it: those within the smallest power of ten of the pure phase that selects some of both.
    fn bulk_pressures(
        &self,
        simulation: &mut dyn Simulation,
        min_impurities: [f64; 2],
    ) -> Result<[f64; 2], Error> {
        let finest = if self.fluids.is_pure_to_rounding { 10 } else { 4 };
        let bounds = (1..=finest).rev().map(|digits| 0.1_f64.powi(digits) / 2.0);
        let needed = min_impurities.map(|min| bounds.clone().find(|&bound| bound > min));
        let bound = needed.into_iter().flatten().fold(0.0, f64::max);
        let terms = [0, 1].map(|fluid| {
            let is_bulk = self.fluids.impurity(fluid).le(bound);
            [self.fluids.mixture.pressure, 1.0.into()]
                .map(|it| (Reduce::Sum, is_bulk.select(it, 0.0)))
        });
        let sums = simulation.reduce(terms.as_flattened())?;
        Ok([0, 2].map(|at| sums[at] / sums[at + 1] + self.reference_pressure))
    }
}

impl Observer for FluidTotals {
    fn quantities(&self) -> Vec<Quantity> {
        let (volume, axes, mut quantities) = (self.grid.volume(), self.grid.dimensions, Vec::new());
        for name in &self.fluids.names {
            let scalar = |key, dimension| Quantity::scalar(&["fluids", name, key], dimension);
            quantities.extend([
                scalar("mass", Dimension::DENSITY * volume),
                scalar("volume", volume),
                scalar("saturation", Dimension::NONE),
                Quantity::vector(&["fluids", name, "centroid"], Dimension::LENGTH, axes),
                Quantity::vector(&["fluids", name, "mean_velocity"], Dimension::VELOCITY, axes),
                scalar("pressure", Dimension::PRESSURE),
            ]);
            quantities
                .extend(self.outlets.first().map(|_| scalar("outlet_fraction", Dimension::NONE)));
        }
        quantities.push(Quantity::scalar(&["pressure_jump"], Dimension::PRESSURE));
        quantities.push(Quantity::scalar(&["interface_area"], volume / Dimension::LENGTH));
        quantities.push(Quantity::scalar(&["mixing"], volume));
        quantities
    }

    fn measure(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Vec<f64>, Error> {
        let (mixture, axes) = (&self.fluids.mixture, self.grid.dimensions);
        let on_face = |face: &Face| {
            if face.upper {
                Expr::position(face.axis).gt(self.grid.size[face.axis] as f64 - 1.0)
            } else {
                Expr::position(face.axis).lt(1.0)
            }
        };
        let at_outlet = self.outlets.iter().map(on_face).reduce(|a, b| a | b);
        let mut terms = Vec::new();
        for fluid in 0..2 {
            let share = self.fluids.fraction(fluid);
            terms.extend([
                (Reduce::Sum, mixture.volumes[fluid]),
                (Reduce::Sum, share),
                (Reduce::Min, self.fluids.impurity(fluid)),
            ]);
            for vector in [self.grid.position(), mixture.velocity] {
                terms.extend((0..axes).map(|axis| (Reduce::Sum, vector[axis] * share)));
            }
            terms.extend(at_outlet.map(|it| (Reduce::Max, it.select(share, 0.0))));
        }
        let mixing = mixture.colour * (1.0 - mixture.colour);
        terms.extend([(Reduce::Sum, mixture.interface_area), (Reduce::Sum, mixing)]);
        for (_, term) in terms.iter_mut().filter(|term| term.0 == Reduce::Sum) {
            *term *= self.grid.node_volume();
        }
        let sums = simulation.reduce(&terms)?;

        let node_volume = self.grid.row_spacing();
        let (of_fluids, of_interface) = sums.split_at(sums.len() - 2);
        let parts: Vec<&[f64]> = of_fluids.chunks(of_fluids.len() / 2).collect();
        let pressures = self.bulk_pressures(simulation, [parts[0][2], parts[1][2]])?;
        let mut values = Vec::new();
        for (fluid, part) in parts.iter().enumerate() {
            let ([volume, share, _], rest) =
                part.split_first_chunk().expect("three terms come first");

            values.extend([
                volume * node_volume * self.fluids.densities[fluid],
                volume * node_volume,
                volume / (parts[0][0] + parts[1][0]),
            ]);
            values.extend(rest[..2 * axes].iter().map(|sum| sum / share));
            values.push(pressures[fluid]);
            values.extend(&rest[2 * axes..]);
        }
        values.push(pressures[1] - pressures[0]);
        values.extend(of_interface.iter().map(|sum| sum * node_volume));
        Ok(values)
    }
}

/// The cells in which a fluid's fraction is at least a bound.
pub(crate) struct FluidRegion {
    pub(crate) name: String,
    pub(crate) grid: Grid,
    pub(crate) fraction: Expr,
    pub(crate) bound: f64,
}

impl Observer for FluidRegion {
    fn quantities(&self) -> Vec<Quantity> {
        vec![
            Quantity::scalar(&[&self.name, "volume"], self.grid.volume()),
            Quantity::vector(&[&self.name, "centroid"], Dimension::LENGTH, self.grid.dimensions),
        ]
    }

    fn measure(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Vec<f64>, Error> {
        let values =
            [1.0.into()].into_iter().chain(self.grid.position().0).take(1 + self.grid.dimensions);
        let terms: Vec<_> = values
            .map(|it| {
                (
                    Reduce::Sum,
                    self.fraction.ge(self.bound).select(it, 0.0) * self.grid.node_volume(),
                )
            })
            .collect();
        let sums = simulation.reduce(&terms)?;
        let volume = sums[0] * self.grid.row_spacing();
        Ok([volume].into_iter().chain(sums[1..].iter().map(|sum| sum / sums[0])).collect())
    }
}
