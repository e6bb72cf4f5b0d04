//! A circle or sphere fitted to the interface, and the angle at which it meets a solid.

use lbm_case::Dimension;
use lbm_exec::{Error, Need};
use lbm_geometry::Shape;
use lbm_kernel::{Domain, Expr, Simulation};
use lbm_setup::Grid;
use nalgebra::{DMatrix, DVector, Vector3};

use crate::observer::Observer;
use crate::readings::Quantity;

pub(crate) struct Cap {
    pub(crate) name: String,
    pub(crate) grid: Grid,
    /// The share of the fluid that the angle is measured through.
    pub(crate) fraction: Expr,
    /// A half-space, circle or sphere, in cells.
    pub(crate) solid: Option<Shape>,
}

/// A point where the fraction is ½, and a direction into the fluid.
type Crossing = (Vector3<f64>, Vector3<f64>);

impl Cap {
    /// Nearer to the solid than this, in cells, the interface is bent by the wall rule.
    const CLEARANCE: f64 = 3.0;

    fn crossings(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
    ) -> Result<Vec<Crossing>, Error> {
        let fraction = simulation.sample(&[self.fraction])?.remove(0);
        let mut crossings = Vec::new();
        for (cell, &here) in domain.nodes().zip(&fraction) {
            for axis in 0..self.grid.dimensions {
                let step = [0, 1, 2].map(|a| i32::from(a == axis));
                let mut next = Domain::neighbour(cell, step);
                if self.grid.is_hexagonal() {
                    next[0] %= self.grid.size[0] as i64;
                }
                let Some(there) = domain.node(next).map(|node| fraction[node]) else { continue };
                if (here > 0.5) != (there > 0.5) {
                    let [centre, end] = [cell, next].map(|cell| {
                        let at = self.grid.centre(cell);
                        Vector3::from_fn(|a, _| if a < self.grid.dimensions { at[a] } else { 0.0 })
                    });
                    let step = end - centre;
                    if step.x < 0.0 {
                        // The link passes through a periodic face.
                        continue;
                    }
                    crossings.push((
                        centre + step * (0.5 - here) / (there - here),
                        step * (there - here),
                    ));
                }
            }
        }
        crossings.retain(|(at, _)| {
            self.solid.as_ref().is_none_or(|it| it.signed_distance((*at).into()) > Self::CLEARANCE)
        });
        Ok(crossings)
    }

    /// The centre and radius that fit |x|² = 2 centre·x + constant best.
    fn fit(&self, crossings: &[Crossing]) -> Option<(Vector3<f64>, f64)> {
        let axes = self.grid.dimensions;
        let mean = crossings.iter().map(|it| it.0).sum::<Vector3<f64>>() / crossings.len() as f64;
        let point = |row: usize| crossings[row].0 - mean;
        let terms = DMatrix::from_fn(crossings.len(), axes + 1, |row, a| {
            if a < axes { 2.0 * point(row)[a] } else { 1.0 }
        });
        let squares = DVector::from_fn(crossings.len(), |row, _| point(row).norm_squared());
        let solution = terms.tr_mul(&terms).cholesky()?.solve(&terms.tr_mul(&squares));
        let centre = Vector3::from_fn(|a, _| if a < axes { solution[a] } else { 0.0 });
        Some((centre + mean, (solution[axes] + centre.norm_squared()).sqrt()))
    }
}

impl Observer for Cap {
    fn quantities(&self) -> Vec<Quantity> {
        let angle = self
            .solid
            .as_ref()
            .map(|_| Quantity::scalar(&[&self.name, "contact_angle"], Dimension::ANGLE));
        [Quantity::scalar(&[&self.name, "radius"], Dimension::LENGTH)]
            .into_iter()
            .chain(angle)
            .collect()
    }

    fn memory(&self, nodes: f64, _: Option<&Domain>) -> Need {
        Need::sampling(1, nodes)
    }

    fn measure(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<f64>, Error> {
        let crossings = self.crossings(simulation, domain)?;
        let (centre, radius) = self.fit(&crossings).unwrap_or((Vector3::zeros(), f64::NAN));
        let angle = |solid: &Shape| {
            let height = solid.signed_distance(centre.into());
            let inside_cosine = match *solid {
                Shape::Circle { radius: own, .. } | Shape::Sphere { radius: own, .. } => {
                    (radius * radius + own * own - (height + own).powi(2)) / (2.0 * radius * own)
                }
                _ => -height / radius,
            };
            let is_inside =
                crossings.iter().map(|(at, inwards)| inwards.dot(&(centre - at))).sum::<f64>()
                    > 0.0;
            // An interface that misses the solid has no angle, and gives NaN.
            if is_inside { inside_cosine.acos() } else { (-inside_cosine).acos() }
        };
        Ok([radius].into_iter().chain(self.solid.as_ref().map(angle)).collect())
    }
}
