//! The one test that every registered scheme goes through. It keeps every way of running a model
//! equal to every other.

use lbm_kernel::{Expr, Layout, Precision};

use crate::models::REGISTRY;
use crate::{Case, Execution, InstructionSet};

/// Odd, so that the populations end at the other parity.
const STEPS: u64 = 7;

/// All populations and fields after a few steps, then every reading.
fn final_state(text: &str, execution: &Execution) -> Vec<Vec<f64>> {
    let case = Case::from_text("sample", text).unwrap_or_else(|error| panic!("{error}"));
    let plan = case.plan(execution).unwrap();
    let (mut stepper, domain) = plan.start().unwrap();
    stepper.advance(STEPS).unwrap();
    let Case { scheme, observers, setting, .. } = &plan.case;
    let sets = scheme.population_sets().iter();
    let mut values: Vec<Expr> =
        sets.flat_map(|set| (0..set.links().len()).map(|link| set.incoming(link))).collect();
    values.extend(scheme.fields().iter().map(|(field, _)| field.here()));
    let mut state = stepper.simulation.sample(&values).unwrap();
    let readings = observers.measure(stepper.simulation.as_mut(), &domain, setting).unwrap();
    state.push(readings.scalars().into_iter().map(|(_, value, _)| value).collect());
    state
}

#[test]
fn every_scheme_gives_the_same_bits_however_it_runs() {
    let samples = REGISTRY.iter().flat_map(|model| (model.samples)());
    for (index, text) in samples.enumerate() {
        let precision = [Precision::F32, Precision::F64][index % 2];
        let run = |instruction_set, layout, threads| {
            let (instruction_set, layout) = (Some(instruction_set), Some(layout));
            let (precision, threads) = (Some(precision), Some(threads));
            final_state(
                &text,
                &Execution { instruction_set, layout, precision, threads, ..Execution::default() },
            )
        };
        let interpreted = run(InstructionSet::Interpreter, Layout::Dense, 1);
        assert!(interpreted.iter().flatten().all(|value| value.is_finite()), "{text}");
        assert!(interpreted[1].iter().any(|&value| value != 0.0), "nothing moves in {text}");
        for instruction_set in InstructionSet::available() {
            let first = run(instruction_set, Layout::Dense, 1);
            // Only subnormal numbers, which generated code drops, may tell it from the interpreter.
            let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-30;
            assert!(
                first.iter().flatten().zip(interpreted.iter().flatten()).all(is_close),
                "{instruction_set}: {text}"
            );
            let ways = [Layout::Dense, Layout::Sparse]
                .into_iter()
                .flat_map(|layout| [1, 2, 3].map(|it| (layout, it)));
            for (layout, threads) in ways.skip(1) {
                let same = run(instruction_set, layout, threads) == first;
                assert!(same, "{instruction_set}, {layout:?}, {threads} threads: {text}");
            }
        }
    }
}
