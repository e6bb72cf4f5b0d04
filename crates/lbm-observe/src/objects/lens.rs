//! The shape of interfaces among many fluids: a lens between two layers, and the normals of a drop.

use lbm_case::{Dimension, Read, Record};
use lbm_exec::{Error, Need};
use lbm_kernel::{Domain, Expr, Reduce, Simulation, Vector};
use lbm_setup::Grid;
use nalgebra::{Matrix3, Vector2, Vector3};

use super::objects_of;
use crate::context::Make;
use crate::observer::Observer;
use crate::readings::Quantity;

/// Two circular caps that meet in two triple points.
struct Lens {
    name: String,
    /// The fluids that the caps face.
    sides: [String; 2],
    /// The share of the lens's fluid, then those of the two layers.
    shares: [Expr; 3],
}

pub(crate) fn read_lens(keys: Record, grid: Read<Grid>) -> Read<Make> {
    let fluid = keys.required("fluid").text();
    let between = keys.required("between").components(2, |it| it.text());
    let names = [vec![fluid?], between?].concat();
    if grid?.dimensions != 2 {
        return Err(keys.error("a `Lens` is measured in 2D only", ""));
    }
    if (0..3).any(|it| names[it] == names[(it + 1) % 3]) {
        return Err(keys.error("a lens needs three different fluids", ""));
    }
    Ok(Box::new(move |context| {
        let fluids = &objects_of(context)?.fluids;
        let [own, first, second] = [0, 1, 2].map(|index| {
            let unknown = || {
                context.reader.error(
                    context.span,
                    format!("there is no fluid `{}`", names[index]),
                    "",
                )
            };
            fluids.iter().find(|it| it.0 == names[index]).map(|it| it.1).ok_or_else(unknown)
        });
        let sides = [names[1].clone(), names[2].clone()];
        Ok(Box::new(Lens { name: context.name.into(), sides, shares: [own?, first?, second?] }))
    }))
}

/// The circle through the points where two shares are equal and the third fluid is absent.
fn cap(domain: &Domain, own: &[f64], other: &[f64]) -> (Vector2<f64>, f64) {
    const MAX_OF_THIRD: f64 = 0.003;
    let (mut normal_matrix, mut right_side) = (Matrix3::zeros(), Vector3::zeros());
    for ((node, cell), axis) in domain.nodes().enumerate().flat_map(|it| [(it, 0), (it, 1)]) {
        let Some(next) = domain.node(Domain::neighbour(cell, [1 - axis, axis, 0])) else {
            continue;
        };
        let [here, there] = [node, next].map(|it| own[it] - other[it]);
        if (here > 0.0) != (there > 0.0) && 1.0 - own[node] - other[node] < MAX_OF_THIRD {
            let mut at = Vector3::new(cell[0] as f64, cell[1] as f64, 1.0);
            at[axis as usize] += here / (here - there);
            normal_matrix += at * at.transpose();
            right_side += at * at.xy().norm_squared();
        }
    }
    let fit = normal_matrix.lu().solve(&right_side).unwrap_or(Vector3::repeat(f64::NAN));
    let centre = fit.xy() / 2.0;
    (centre, (fit[2] + centre.norm_squared()).sqrt())
}

impl Observer for Lens {
    fn quantities(&self) -> Vec<Quantity> {
        let angle =
            |side: &String| Quantity::scalar(&[&self.name, "angle", side], Dimension::ANGLE);
        self.sides
            .iter()
            .map(angle)
            .chain([Quantity::scalar(&[&self.name, "diameter"], Dimension::LENGTH)])
            .collect()
    }

    fn memory(&self, nodes: f64, _: Option<&Domain>) -> Need {
        Need::sampling(self.shares.len(), nodes)
    }

    fn measure(&self, simulation: &mut dyn Simulation, domain: &Domain) -> Result<Vec<f64>, Error> {
        let shares = simulation.sample(&self.shares)?;
        let [(a, first), (b, second)] = [1, 2].map(|side| cap(domain, &shares[0], &shares[side]));
        let apart = (a - b).norm();
        let to_chord = (apart * apart + first * first - second * second) / (2.0 * apart);
        let angles = [to_chord / first, (apart - to_chord) / second].map(f64::acos);
        Ok(vec![angles[0], angles[1], 2.0 * first * angles[0].sin()])
    }
}

/// The largest angle between the normal of a lone drop and the direction of a point.
struct NormalError {
    name: String,
    sine: Expr,
}

pub(crate) fn read_normal_error(keys: Record, grid: Read<Grid>) -> Read<Make> {
    let centre = Grid::read_point(keys.required("centre"), grid)?;
    Ok(Box::new(move |context| {
        let objects = objects_of(context)?;
        let [normal] = objects.normals[..] else {
            return Err(context.reader.error(
                context.span,
                "`NormalError` needs a case with one object",
                "",
            ));
        };
        let (radius, share) =
            (Vector::position() - Vector::from(centre), objects.slots.dispersed());
        let across = normal - radius * (normal.dot(radius) / radius.dot(radius));
        let sine = (share.gt(0.05) & share.lt(0.95)).select(across.norm() / normal.norm(), 0.0);
        Ok(Box::new(NormalError { name: context.name.into(), sine }))
    }))
}

impl Observer for NormalError {
    fn quantities(&self) -> Vec<Quantity> {
        vec![Quantity::scalar(&[&self.name, "angle"], Dimension::ANGLE)]
    }

    fn measure(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Vec<f64>, Error> {
        Ok(vec![simulation.reduce(&[(Reduce::Max, self.sine)])?[0].asin()])
    }
}
