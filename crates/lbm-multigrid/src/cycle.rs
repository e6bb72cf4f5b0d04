//! Flexible conjugate gradients, preconditioned by the K-cycle (Notay and Vassilevski 2008).

use lbm_kernel::BackendError;

use crate::layers::joined;
use crate::level::Level;
use crate::operator::{Operator, fill};

/// The arrays of one level.
pub(crate) struct LevelArrays {
    pub(crate) residual: Vec<f32>,
    pub(crate) solution: Vec<f32>,
    /// What the cycle makes of the residual.
    preconditioned: Vec<f32>,
    direction: Vec<f32>,
    outflow: Vec<f32>,
    smoothed: Vec<f32>,
    iterations: usize,
}

/// The arrays of all levels. Each but the first gets two iterations for a cycle of the one above, as
/// long as the work still falls from level to level.
pub(crate) fn workspace(levels: &[Level], max_iterations: usize) -> Vec<LevelArrays> {
    const FALL_PER_LEVEL: f64 = 0.7;
    /// A visit to a level costs as much as this many nodes.
    const OVERHEAD: usize = 200;
    let mut allowed = levels[0].layers.total() as f64;
    let work = |(depth, level): (usize, &Level)| {
        let is_affordable = 2.0 * (level.layers.total() + OVERHEAD) as f64 <= allowed;
        let iterations = if is_affordable && level.aggregates.is_some() { 2 } else { 1 };
        allowed *= FALL_PER_LEVEL / iterations as f64;
        let own = || vec![0.0; level.layers.own().len()];
        let padded = || vec![0.0; level.layers.padded()];
        LevelArrays {
            residual: if depth == 0 { Vec::new() } else { own() },
            solution: padded(),
            preconditioned: own(),
            direction: padded(),
            outflow: own(),
            smoothed: padded(),
            iterations: if depth == 0 { max_iterations } else { iterations },
        }
    };
    levels.iter().enumerate().map(work).collect()
}

/// Solves for the first level's residual, until an iteration changes the solution by less than the
/// tolerance, in the norm of the operator. Gives the iterations.
pub(crate) fn iterate(
    levels: &[Level],
    operators: &[Operator],
    work: &mut [LevelArrays],
    tolerance: f64,
) -> Result<usize, BackendError> {
    let (Level { layers, links, .. }, operator) = (&levels[0], &operators[0]);
    let (own, mut energy, mut gained) = (layers.own().len(), 0.0, 0.0);
    fill(&mut work[0].solution, |_, _| 0.0);
    for iteration in 0..work[0].iterations {
        cycle(levels, operators, work)?;
        let LevelArrays { residual, solution, preconditioned, direction, outflow, .. } =
            &mut work[0];
        let slope = layers.dot(preconditioned, residual)?;
        let beta =
            if iteration == 0 { 0.0 } else { layers.dot(preconditioned, outflow)? / energy } as f32;
        fill(&mut direction[..own], |node, last| preconditioned[node] - beta * last);
        layers.exchange(direction)?;
        fill(outflow, |node, _| operator.outflow(links, direction, node));
        energy = layers.dot(direction, outflow)?;
        let step = (slope / energy) as f32;
        if !(energy > 0.0 && step.is_finite()) {
            return Ok(iteration);
        }
        fill(&mut solution[..own], |node, value| value + step * direction[node]);
        fill(residual, |node, value| value - step * outflow[node]);
        let gain = slope * slope / energy;
        gained += gain;
        if gain <= tolerance * tolerance * gained {
            return Ok(iteration + 1);
        }
    }
    Ok(work[0].iterations)
}

/// A sweep, a correction from the next level, and another sweep.
fn cycle(
    levels: &[Level],
    operators: &[Operator],
    work: &mut [LevelArrays],
) -> Result<(), BackendError> {
    let (Level { layers, links, aggregates }, operator) = (&levels[0], &operators[0]);
    let ([LevelArrays { residual, preconditioned, smoothed, .. }], below) = work.split_at_mut(1)
    else {
        unreachable!("each level has its arrays")
    };
    let own = layers.own().len();
    let residual_of =
        |values: &[f32], node: usize| residual[node] - operator.outflow(links, values, node);
    fill(&mut smoothed[..own], |node, _| operator.jacobi_weights[node] * residual[node]);
    layers.exchange(smoothed)?;
    if let Some(aggregates) = aggregates {
        let coarse = &mut below[0].residual;
        coarse.resize(aggregates.members.starts.len() - 1, 0.0);
        fill(coarse, |row, _| {
            aggregates.members.row(row).iter().map(|&it| residual_of(smoothed, it as usize)).sum()
        });
        if levels[1].layers.team.count() == 1 {
            *coarse = joined(&layers.team, std::mem::take(coarse))?;
        }
        iterate(&levels[1..], &operators[1..], below, 0.0)?;
        let coarse = &mut below[0].solution;
        levels[1].layers.exchange(coarse)?;
        fill(smoothed, |node, value| value + coarse[aggregates.parents[node] as usize]);
    }
    fill(preconditioned, |node, _| {
        smoothed[node] + operator.jacobi_weights[node] * residual_of(smoothed, node)
    });
    Ok(())
}
