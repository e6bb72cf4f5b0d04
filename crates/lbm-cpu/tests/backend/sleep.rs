//! Stages that sleep give what they would if they never did.

use std::sync::Arc;

use lbm_kernel::{Closure, Domain, Expr, Precision, Reduce, Scheme, Stage};

use crate::every_way;

/// A speck that is carried through pores and periodic faces, leaves no trail, and is added up.
fn speck(may_sleep: bool) -> (Scheme, Vec<Expr>) {
    let mut scheme = Scheme::new();
    let now = scheme.painted_field("now", |[x, y, z]| f64::from(x > 280 && y < 3 && z == 1));
    let (next, total) = (scheme.field("next"), scheme.parameter(0.0));
    let (mut carry, mut keep) = (Stage::bulk("carry"), Stage::bulk("keep"));
    let arriving = now.at([-1, 0, 0]).max(now.at([-1, 1, 0])).max(now.at([-1, 0, 1])) * 0.75;
    carry.set(next, arriving);
    carry.wake_where(arriving.gt(0.0));
    keep.set(now, next.here());
    keep.reduce(Reduce::Sum, next.here() * Expr::position(0), total);
    for mut stage in [carry, keep] {
        if may_sleep {
            stage.let_sleep();
        }
        scheme.each_step(stage);
    }
    (scheme, vec![now.here(), total.value()])
}

#[test]
fn fields_their_images_and_sums_are_as_without_sleep() {
    let fluid: Vec<bool> = (0..300 * 24 * 20).map(|cell: usize| cell * cell / 7 % 11 > 1).collect();
    let domain = Arc::new(Domain::new([300, 24, 20], [[Closure::Periodic; 2]; 3], Some(&fluid)));
    let [awake, asleep] = [false, true].map(|may_sleep| {
        let (scheme, values) = speck(may_sleep);
        let ways = every_way(&scheme, &domain, Precision::F32).into_iter();
        let run = ways.map(|(way, mut simulation)| {
            simulation.advance(14).unwrap();
            (way, simulation.sample(&values).unwrap())
        });
        run.collect::<Vec<_>>()
    });
    for ((way, awake), (_, asleep)) in awake.iter().zip(&asleep) {
        let has_wrapped = domain.nodes().zip(&awake[0]).any(|(cell, &it)| cell[0] < 9 && it > 0.0);
        assert!(has_wrapped && awake[1][0] > 0.0 && awake == asleep, "{way}");
    }
}
