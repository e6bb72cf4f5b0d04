//! Poisson problems that are solved once, on the host.

use lbm_kernel::{Domain, Expr, Native, Scheme, Stage, Vector};

use crate::Lattice;
use crate::flow::gradient_of;

/// Solves a symmetric, positive system to a relative residual.
pub(crate) fn conjugate_gradients(
    operator: impl Fn(&[f64]) -> Vec<f64>,
    right_side: Vec<f64>,
    tolerance: f64,
) -> Vec<f64> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut solution = vec![0.0; right_side.len()];
    let (mut residual, mut direction) = (right_side.clone(), right_side);
    let mut squared = dot(&residual, &residual);
    let goal = squared * tolerance.powi(2);
    while squared > goal {
        let image = operator(&direction);
        let step = squared / dot(&direction, &image);
        solution.iter_mut().zip(&direction).for_each(|(value, along)| *value += step * along);
        residual.iter_mut().zip(&image).for_each(|(value, along)| *value -= step * along);
        let previous = std::mem::replace(&mut squared, dot(&residual, &residual));
        for (along, residual) in direction.iter_mut().zip(&residual) {
            *along = residual + squared / previous * *along;
        }
    }
    solution
}

/// The pressure that keeps a starting velocity free of divergence: −∇²p = ∇u : ∇uᵀ, with no slope
/// through walls. Colliding and streaming with that velocity held would converge to it.
pub(crate) fn consistent_pressure(scheme: &mut Scheme, lattice: Lattice, velocity: Vector) -> Expr {
    let (pressure, gradient) = (scheme.field("starting pressure"), gradient_of(velocity, lattice));
    let mut source = Stage::bulk("source of the pressure");
    source.set(pressure, gradient.contract(gradient.transposed()));
    scheme.at_start(source);
    let solve = Native::new(&[pressure], &[], move |domain, values| {
        let steps = &Lattice::D3Q19.offsets()[1..=2 * lattice.dimensions()];
        let mut neighbours = Vec::with_capacity(steps.len() * domain.node_count());
        for (node, cell) in domain.nodes().enumerate() {
            let beside = |&step| domain.node(domain.original(Domain::neighbour(cell, step)).0);
            neighbours.extend(steps.iter().map(|step| beside(step).unwrap_or(node)));
        }
        subtract_cluster_means(&mut values[0], &neighbours, steps.len());
        let operator = |p: &[f64]| -> Vec<f64> {
            let row =
                |(beside, here): (&[usize], &f64)| beside.iter().map(|&it| here - p[it]).sum();
            neighbours.chunks(steps.len()).zip(p).map(row).collect()
        };
        values[0] = conjugate_gradients(operator, std::mem::take(&mut values[0]), 1e-6);
    });
    // The table of neighbours, and the three further vectors of conjugate gradients.
    let workspace = 2 * lattice.dimensions() * size_of::<usize>() + 3 * size_of::<f64>();
    scheme.at_start(solve.with_workspace(workspace));
    pressure.here()
}

/// Takes its own mean off the values in each connected part, without which there is no solution.
fn subtract_cluster_means(values: &mut [f64], neighbours: &[usize], width: usize) {
    let mut is_seen = vec![false; values.len()];
    for first in 0..values.len() {
        if std::mem::replace(&mut is_seen[first], true) {
            continue;
        }
        let (mut cluster, mut done) = (vec![first], 0);
        while let Some(&node) = cluster.get(done) {
            let beside = neighbours[node * width..][..width].iter();
            cluster.extend(beside.filter(|&&it| !std::mem::replace(&mut is_seen[it], true)));
            done += 1;
        }
        let mean = cluster.iter().map(|&node| values[node]).sum::<f64>() / cluster.len() as f64;
        // What is left of an even source is rounding, which has a mean again.
        let levelled =
            |value: f64| if (value - mean).abs() > 1e-6 * mean.abs() { value - mean } else { 0.0 };
        cluster.iter().for_each(|&node| values[node] = levelled(values[node]));
        let rest = cluster.iter().map(|&node| values[node]).sum::<f64>() / cluster.len() as f64;
        cluster.iter().for_each(|&node| values[node] -= rest);
    }
}
