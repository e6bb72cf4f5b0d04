//! Arithmetic: random graphs, the transcendental functions, and rounding to 16 bits.

use lbm_kernel::{Backend, Expr, Layout, Precision, Reduce, Scheme, Target, when};

use crate::{Random, difference_from_cpu, gpu, has, row, tolerances};

/// Results stay near 1. Only inputs are tested, so that rounding cannot change a choice.
fn grow(values: &mut Vec<Expr>, inputs: &[Expr], random: &mut Random) {
    let [a, c] = [(); 2].map(|()| random.pick(&values[values.len() - 4..]));
    let [b, d] = [(); 2].map(|()| random.pick(values));
    let [p, q] = [(); 2].map(|()| random.pick(inputs));
    let value = match random.below(14) {
        0 => (a + b) * 0.5,
        1 => -(a - b) * 0.7,
        2 => a * b * 0.3 + c * 0.5,
        3 => 0.25 - a * b * 0.2,
        4 => a / (b.abs() + 1.5),
        5 => (a.abs() + 0.5).sqrt() - b.min(c) * 0.3,
        6 => a.max(b) * 0.9,
        7 => a.sin() * b.cos() + c.tanh() * 0.5,
        8 => (a.abs() + 1.0).ln() - (-b.abs()).exp(),
        9 => (a.abs() + 0.5).powf(b.tanh()) * 0.3,
        10 => (p * 3.0).floor() * 0.2,
        11 => (p.lt(q) & !q.le(0.25) | p.equals(0.5)).select(c, d),
        _ => {
            let inner = when(q.lt(0.25), &[a * d * 0.4], &[b]);
            let chosen = when(p.gt(0.125), &[inner[0] * c * 0.5, c - d * 0.5], &[d, a]);
            values.push(chosen[0]);
            chosen[1]
        }
    };
    values.push(value);
}

#[test]
fn random_graphs_give_the_values_of_the_cpu() {
    let Some(gpu) = gpu() else { return };
    for seed in 0..6 {
        let (mut random, mut scheme) = (Random(seed), Scheme::new());
        let fields: Vec<_> = (0..5).map(|_| scheme.field("input")).collect();
        let mut inputs: Vec<Expr> = fields.iter().map(|field| field.here()).collect();
        inputs.push(scheme.parameter(0.375).value());
        let mut values = inputs.clone();
        (0..50).for_each(|_| grow(&mut values, &inputs, &mut random));
        let wanted: Vec<Expr> = values.into_iter().rev().step_by(1 + 3 * seed as usize).collect();
        let data: Vec<_> = fields.iter().map(|_| random.values(301)).collect();
        for (precision, tolerance) in tolerances(gpu) {
            let error = difference_from_cpu(gpu, (&scheme, &row(301)), precision, |simulation| {
                for (&field, data) in fields.iter().zip(&data) {
                    simulation.store(Target::Field(field), data).unwrap();
                }
                simulation.sample(&wanted).unwrap()
            });
            assert!(error < tolerance / 10.0, "seed {seed}, {precision:?}: {error}");
        }
    }
}

#[test]
fn functions_hold_their_digits_over_their_whole_range() {
    let Some(gpu) = gpu() else { return };
    type Function = (&'static str, fn(Expr) -> Expr, fn(f64) -> f64, f64);
    let functions: [Function; 8] = [
        ("sin", Expr::sin, f64::sin, 1.0),
        ("cos", Expr::cos, f64::cos, 1.0),
        ("exp", Expr::exp, f64::exp, 0.0),
        ("ln", Expr::ln, f64::ln, 0.1),
        ("tanh", Expr::tanh, f64::tanh, 0.0),
        ("power", |x| x.powf(0.3), |x| x.powf(0.3), 0.0),
        ("negative base", |x| Expr::from(-1.5).powf(x), |x| (-1.5_f64).powf(x), 0.0),
        ("clamp", |x| x.clamp(-1.0, 2.0), |x| x.clamp(-1.0, 2.0), 0.0),
    ];
    let mut scheme = Scheme::new();
    let field = scheme.field("x");
    for (precision, tolerance, decades) in
        [(Precision::F32, 1e-5, 30), (Precision::F64, 1e-13, 300)]
    {
        if !has(gpu, precision) {
            continue;
        }
        let mut x = vec![0.0, 1.0, -3.0, 4.0, f64::NAN, f64::INFINITY, 1000.5, -600.25];
        x.extend((-2000..2000).map(|step| f64::from(step as f32 * 0.0173)));
        x.extend((-decades..decades).map(|decade| 1.7 * 10_f64.powi(decade)));
        let mut simulation = gpu.load(&scheme, row(x.len()), precision, Layout::Dense).unwrap();
        simulation.store(Target::Field(field), &x).unwrap();
        let results = simulation.sample(&functions.map(|it| it.1(field.here()))).unwrap();
        for ((name, _, exact, floor), results) in functions.into_iter().zip(results) {
            let is_periodic = floor == 1.0;
            for (&x, result) in x.iter().zip(results).filter(|it| !is_periodic || it.0.abs() < 1e4)
            {
                let round =
                    |it: f64| if precision == Precision::F32 { f64::from(it as f32) } else { it };
                let exact = round(exact(round(x)));
                let is_close =
                    (result - exact).abs() <= tolerance * exact.abs().max(floor) + 1e-300;
                let is_same = result == exact || (result.is_nan() && exact.is_nan());
                let is_tiny = precision == Precision::F32 && result.abs().max(exact.abs()) < 1e-37;
                let is_large_power = name == "negative base" && x.abs() > 100.0;
                assert!(
                    is_same || (is_close && exact.is_finite()) || is_tiny || is_large_power,
                    "{precision:?} {name}({x:e}) = {result:e}, not {exact:e}"
                );
            }
        }
    }
}

#[test]
fn sums_keep_small_terms_and_a_nan_survives() {
    let Some(gpu) = gpu() else { return };
    let mut scheme = Scheme::new();
    let field = scheme.field("x");
    let terms = [Reduce::Sum, Reduce::Min, Reduce::Max].map(|how| (how, field.here()));
    for (precision, _) in tolerances(gpu) {
        let large = if precision == Precision::F32 { 2_f64.powi(26) } else { 2_f64.powi(56) };
        let mut x = vec![0.25; 70_001];
        (x[3], x[69_000]) = (large, -large);
        let mut simulation = gpu.load(&scheme, row(x.len()), precision, Layout::Sparse).unwrap();
        let mut reduce = |x: &[f64]| {
            simulation.store(Target::Field(field), x).unwrap();
            simulation.reduce(&terms).unwrap()
        };
        assert_eq!(reduce(&x), [69_999.0 * 0.25, -large, large]);
        x[777] = f64::INFINITY;
        assert_eq!(reduce(&x), [f64::INFINITY, -large, f64::INFINITY]);
        x[1500] = f64::NAN;
        assert!(reduce(&x).iter().all(|it| it.is_nan()));
    }
}

#[test]
fn half_precision_rounds_to_nearest_even() {
    let Some(gpu) = gpu().filter(|gpu| has(gpu, Precision::F16)) else { return };
    let tiny = 2_f64.powi(-24);
    // Above 2048 the halves are 2 apart; below 2^-14 they are 2^-24 apart.
    let cases = [
        (2049.0, 2048.0),
        (2051.0, 2052.0),
        (-2049.5, -2050.0),
        (4095.0, 4096.0),
        (2.5 * tiny, 2.0 * tiny),
        (-3.5 * tiny, -4.0 * tiny),
        (65519.0, 65504.0),
        (-65520.0, f64::NEG_INFINITY),
    ];
    let mut scheme = Scheme::new();
    let set = scheme.populations("f", &[[0; 3]]);
    let mut given = cases.map(|case| case.0 / Precision::F16_SCALE).to_vec();
    given.push(f64::NAN);
    let mut simulation =
        gpu.load(&scheme, row(given.len()), Precision::F16, Layout::Dense).unwrap();
    simulation.store(set.incoming_port(0), &given).unwrap();
    let mut kept = simulation.sample(&[set.incoming(0)]).unwrap().remove(0);
    assert!(kept.pop().unwrap().is_nan());
    assert_eq!(kept, cases.map(|case| case.1 / Precision::F16_SCALE));
}
