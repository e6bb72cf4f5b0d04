//! A layer that damps sound and eddies before they reach a face.
//!
//! Density and momentum are drawn, at one rate, towards their own running means. A plane wave then
//! enters without an echo, and a steady flow is left as it is.
//!
//! Of several fluids, only the one that a node held at the start has its density damped. The jump in
//! pressure that a passing drop brings would count as sound, and damping that would shrink the drop.

use lbm_kernel::{Domain, Entries, Expr, Face, Scheme, Stage, Vector};

use super::Rules;
use crate::{Equilibrium, Flow, Moments, Populations};

/// The integral of the rate across the layer. Sound comes back with e^(−2 √3) of its size, or 3 %.
const DAMPING: f64 = 1.0;
const MAX_RATE: f64 = 0.5;
/// The rate of the running means, times the length of the box: a ninth of its lowest frequency.
const AVERAGING_RATE: f64 = 0.1;

/// A node whose share of a fluid has changed by more lies in an interface or beyond it.
const MAX_CHANGE_OF_SHARE: f64 = 1e-3;

pub(super) fn add(
    scheme: &mut Scheme,
    flow: &Flow,
    (face, thickness): (Face, f64),
    rules: &mut Rules,
) {
    let (lattice, dimensions) = (flow.lattice, flow.lattice.dimensions());
    let list = scheme.list(
        3 + dimensions + usize::from(flow.dispersed.is_some()),
        move |domain: &Domain| {
            let length = domain.size()[face.axis] as f64;
            let depth = |cell: &[i64; 3]| {
                let at = cell[face.axis] as f64 + 0.5;
                1.0 - (if face.upper { length - at } else { at }) / thickness
            };
            let cells: Vec<_> = domain.nodes().filter(|cell| depth(cell) > 0.0).collect();
            let rate = |cell| (3.0 * DAMPING / thickness * depth(cell).powi(2)).min(MAX_RATE);
            let columns =
                vec![cells.iter().map(rate).collect(), vec![AVERAGING_RATE / length; cells.len()]];
            Entries::new(cells, columns)
        },
    );
    scheme.expect_entries(list, move |domain| {
        domain.node_count() as f64 * (thickness / domain.size()[face.axis] as f64).min(1.0)
    });
    let moments = |f: &Populations| [&[f.sum()], &f.first_moment().0[..dimensions]].concat();
    let (mut start, mut damp) =
        (Stage::over(list, "layer's means"), Stage::over(list, "absorbing layer"));
    let (f, mut fluctuations) = (Populations::outgoing(lattice, &flow.set), [Expr::zero(); 4]);
    let starting = moments(&Populations::incoming(lattice, &flow.set));
    for (index, value) in moments(&f).into_iter().enumerate() {
        let mean = list.column(2 + index);
        fluctuations[index] = value - mean.value();
        start.set_column(mean, starting[index]);
        damp.set_column(mean, mean.value() + fluctuations[index] * list.column(1).value());
    }
    if let Some(dispersed) = flow.dispersed {
        let at_start = list.column(3 + dimensions);
        start.set_column(at_start, dispersed);
        let is_as_at_start = (dispersed - at_start.value()).abs().lt(MAX_CHANGE_OF_SHARE);
        fluctuations[0] = is_as_at_start.select(fluctuations[0], 0.0);
    }
    let fluctuation =
        Moments::new(fluctuations[0], Vector([fluctuations[1], fluctuations[2], fluctuations[3]]));
    (f - Equilibrium::Stokes.populations(lattice, fluctuation) * list.column(0).value())
        .set_outgoing(&mut damp, &flow.set);
    rules.at_start.push(start);
    rules.in_layers.insert(0, damp);
}
