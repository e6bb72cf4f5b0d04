//! Random expression graphs on every instruction set.

use std::sync::Arc;

use lbm_kernel::{Closure, Domain, Expr, Precision, Scheme, Target, when};
use proptest::prelude::*;

use crate::{every_way, seeded};

const INPUTS: usize = 6;
const NODES: usize = 300;
const PARAMETER: f64 = 0.375;

/// An operation, and which of the earlier values it takes.
type Step = (u8, [prop::sample::Index; 4]);

/// Builds the graph from any kind of value. Results are kept near 1, far from overflow and from
/// the subnormal numbers that generated code drops.
macro_rules! build {
    ($values:ident, $steps:expr, $choose:expr, $guard:expr) => {
        for (operation, picks) in $steps {
            // Half of the operands are recent, which makes deep chains as well as long lifetimes.
            let recent = &$values[$values.len() - 4..];
            let (a, b) = (*picks[0].get(recent), *picks[1].get(&$values));
            let (c, d) = (*picks[2].get(recent), *picks[3].get(&$values));
            match operation {
                0 => $values.push((a + b) * 0.5),
                1 => $values.push(-(a - b) * 0.7),
                2 => $values.push(a * b * 0.3 + c * 0.5),
                3 => $values.push(0.25 - a * b * 0.2),
                4 => $values.push(a / (b.abs() + 1.5)),
                5 => $values.push((a.abs() + 0.5).sqrt() - b.min(c) * 0.3),
                6 => $values.push(a.max(b) * 0.9),
                7 => $values.push(a.sin() * b.cos() + c.tanh() * 0.5),
                8 => $values.push((a.abs() + 1.0).ln() - (-b.abs()).exp()),
                9 => $values.push((a.abs() + 0.5).powf(b.tanh()) * 0.3),
                10 => $values.push((a * 3.0 + 0.123).floor() * 0.2),
                11 => $values.push($choose(a, b, c, d)),
                _ => {
                    let (first, second) = $guard(b, [a * c * 0.5, c - d * 0.5], [d, a]);
                    $values.extend([first, second]);
                }
            }
        }
    };
}

/// Constant over runs of nodes, so that guarded blocks are skipped in some vectors and not in others.
fn input(field: usize, node: usize) -> f64 {
    let run = node / (1 + 13 * field);
    f64::from(((run * 7 + field * 3) as f32).sin())
}

fn expected(steps: &[Step], node: usize) -> Vec<f64> {
    let mut values: Vec<f64> = (0..INPUTS).map(|field| input(field, node)).collect();
    values.push(PARAMETER);
    let choose = |a: f64, b: f64, c: f64, d: f64| {
        if (a < b + 0.0123 && c > d + 0.0456) || a > 0.789 { c } else { d }
    };
    let guard = |test: f64, then: [f64; 2], otherwise: [f64; 2]| -> (f64, f64) {
        (if test > 0.1234 { then } else { otherwise }).into()
    };
    build!(values, steps, choose, guard);
    values
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn all_instruction_sets_give_the_same_right_values(
        steps in prop::collection::vec((0..16_u8, any::<[prop::sample::Index; 4]>()), 1..120),
        stride in 1..40_usize,
    ) {
        let mut scheme = Scheme::new();
        let fields: Vec<_> = (0..INPUTS).map(|_| scheme.field("input")).collect();
        let mut values: Vec<Expr> = fields.iter().map(|field| field.here()).collect();
        values.push(scheme.parameter(PARAMETER).value());
        let choose = |a: Expr, b: Expr, c: Expr, d: Expr| {
            (a.lt(b + 0.0123) & !c.le(d + 0.0456) | a.gt(0.789)).select(c, d)
        };
        let guard = |test: Expr, then: [Expr; 2], otherwise: [Expr; 2]| {
            let chosen = when(test.gt(0.1234), &then, &otherwise);
            (chosen[0], chosen[1])
        };
        build!(values, &steps, choose, guard);
        let outputs: Vec<usize> = (0..values.len()).rev().step_by(stride).collect();
        let wanted: Vec<Expr> = outputs.iter().map(|&output| values[output]).collect();

        let domain = Arc::new(Domain::new([NODES, 1, 1], [[Closure::Wall; 2]; 3], None));
        for precision in [Precision::F32, Precision::F64] {
            let mut interpreted = None;
            for (way, mut simulation) in every_way(&scheme, &domain, precision) {
                for (index, &field) in fields.iter().enumerate() {
                    let data: Vec<f64> = (0..NODES).map(|node| input(index, node)).collect();
                    simulation.store(Target::Field(field), &data).unwrap();
                }
                let results = simulation.sample(&wanted).unwrap();
                prop_assert!(&results == interpreted.get_or_insert(results.clone()), "{way}");
            }
            let results = interpreted.unwrap();
            for node in (0..NODES).filter(|_| precision == Precision::F64) {
                let exact = expected(&steps, node);
                for (result, &output) in results.iter().zip(&outputs) {
                    let error = (result[node] - exact[output]).abs();
                    prop_assert!(error <= 1e-9 * (1.0 + exact[output].abs()), "value {output}: {error}");
                }
            }
        }
    }
}

#[test]
fn exp_ln_and_pow_are_right_to_the_last_bits_over_the_whole_range() {
    let special = [0.0, -0.0, 1.0, 2.0, -2.0, 3.0, 1e-37, 1e38, f64::INFINITY, f64::NAN];
    let sweep = |at: i32| [1.0137_f64.powi(at), 1.0 + f64::from(at) / 7e3, f64::from(at) / 67.0];
    let xs: Vec<f64> = (-5800..5800).flat_map(sweep).chain(special).chain(special).collect();
    let exponent = |at: usize| [-0.37, 3.0, 0.0, 0.61, -2.0, 7.3, 0.5][at % 7];
    let ys: Vec<f64> = (0..xs.len()).map(exponent).collect();
    let mut scheme = Scheme::new();
    let [x, y] = ["x", "y"].map(|name| scheme.field(name));
    let functions = [x.here().exp(), x.here().ln(), x.here().powf(y.here())];
    let domain = Arc::new(Domain::new([xs.len(), 1, 1], [[Closure::Wall; 2]; 3], None));
    for (precision, epsilon) in
        [(Precision::F32, f32::EPSILON.into()), (Precision::F64, f64::EPSILON)]
    {
        let rounded = |it: f64| if precision == Precision::F32 { f64::from(it as f32) } else { it };
        for (way, mut simulation) in every_way(&scheme, &domain, precision) {
            simulation.store(Target::Field(x), &xs).unwrap();
            simulation.store(Target::Field(y), &ys).unwrap();
            let results = simulation.sample(&functions).unwrap();
            for (node, (x, y)) in
                xs.iter().zip(&ys).map(|(&x, &y)| (rounded(x), rounded(y))).enumerate()
            {
                let growth = [1.0, 1.0, 1.0 + (y * x.abs().ln()).abs()];
                for (function, exact) in
                    [x.exp(), x.ln(), x.powf(y)].map(rounded).into_iter().enumerate()
                {
                    let found = results[function][node];
                    let is_near =
                        (found - exact).abs() <= 2.0 * epsilon * growth[function] * exact.abs();
                    let is_same = found == exact || (found.is_nan() && exact.is_nan());
                    assert!(
                        is_near || is_same,
                        "{way}, function {function} of {x}, {y}: {found} for {exact}"
                    );
                }
            }
        }
    }
}
