//! What a case expects of its results, and the variants of itself that it is compared with.

use lbm_case::{Dimension, FormulaError, Read, Reader, Record, Span, Units, Value, calculate};
use lbm_observe::Readings;
use lbm_setup::HEAT_FLUX;
use serde::Serialize;

/// When `lbm validate` runs a built-in case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tier {
    Quick,
    Full,
    ByName,
}

struct Expectation {
    /// A formula in the names of results.
    quantity: String,
    dimension: Dimension,
    reference: f64,
    tolerance: f64,
    /// "within", "below" or "above".
    relation: &'static str,
    source: String,
    span: Span,
}

pub struct Expectations {
    list: Vec<Expectation>,
    /// What ends the run as soon as it holds.
    goal: Option<Expectation>,
    units: Units,
    /// Each has a name, and overrides in the form `PATH=VALUE`.
    pub variants: Vec<(String, Vec<String>)>,
    pub tier: Tier,
}

/// One result held against its reference.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
#[warn(missing_docs)]
pub struct Check {
    /// What was measured, as the case names it.
    pub quantity: String,
    /// The result.
    pub value: f64,
    /// What it should be, or its bound.
    pub reference: f64,
    /// How far the value may lie from the reference, in their unit; 0 for a bound.
    pub tolerance: f64,
    /// Where the value should be: "within" the tolerance, or "below" or "above" the reference.
    pub relation: &'static str,
    /// Where the reference comes from.
    pub source: String,
    /// Whether the value is where it should be.
    pub passed: bool,
}

pub const DIMENSIONS: [Dimension; 19] = [
    Dimension::NONE,
    Dimension::ANGLE,
    Dimension::LENGTH,
    Dimension::AREA,
    Dimension::VOLUME,
    Dimension::TIME,
    Dimension::VELOCITY,
    Dimension::PRESSURE,
    Dimension::FLOW_RATE,
    Dimension::KINEMATIC_VISCOSITY,
    Dimension::SURFACE_TENSION,
    Dimension::MASS,
    Dimension::FREQUENCY,
    Dimension::FORCE,
    Dimension::ENERGY,
    Dimension::POWER,
    Dimension::TEMPERATURE,
    HEAT_FLUX,
    Dimension::new(1, 1, -3, 0),
];

fn read_expectation(value: Value, needs_source: bool) -> Read<Expectation> {
    const TARGETS: [&str; 3] = ["reference", "below", "above"];
    let keys = value.record();
    let quantity = keys.required("quantity").text();
    let source = if needs_source { keys.required("source").text() } else { Ok(String::new()) };
    let one_target = keys.require_any(&TARGETS).and(keys.exclusive(&TARGETS));
    let targets = TARGETS.map(|key| keys.optional(key, |value| value.quantity_of(&DIMENSIONS)));
    let tolerance = keys.get("reference").map(|_| keys.required("tolerance").within(0.0..));
    one_target?;
    let (relation, (reference, dimension)) = match targets {
        [Ok(Some(target)), ..] => ("within", target),
        [_, Ok(Some(target)), _] => ("below", target),
        [within, below, above] => ("above", within.and(below).and(above)?.expect("one is given")),
    };
    let tolerance = match tolerance {
        Some(value) if value.as_written()?.trim_end().ends_with('%') => {
            value.number()? * reference.abs()
        }
        Some(value) => value.difference(dimension)?,
        None => 0.0,
    };
    let span = keys.span_of("quantity");
    Ok(Expectation {
        quantity: quantity?,
        dimension,
        reference,
        tolerance,
        relation,
        source: source?,
        span,
    })
}

impl Expectations {
    pub(super) fn read(keys: Record, run: Record) -> Read<Self> {
        let list = keys.or("expect", "[]").list(|value| read_expectation(value, true));
        let goal = run.optional("until", |value| read_expectation(value, false));
        let variants = keys.or("variants", "{}").map(|name, overrides| {
            let (name, overrides) = (name.text(), overrides.list(Value::text));
            Ok((name?, overrides?))
        });
        let tiers = [("Quick", Tier::Quick), ("Full", Tier::Full), ("ByName", Tier::ByName)];
        let tier = keys.or("validation", "Quick").choice(&tiers);
        Ok(Self {
            list: list?,
            goal: goal?,
            units: keys.reader().units(),
            variants: variants?,
            tier: tier?,
        })
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Reports quantities that name no result or have another dimension than their reference.
    pub(super) fn check_names(&self, blank: &Readings, reader: &Reader) {
        let mut all = blank.clone();
        self.variants.iter().for_each(|(name, _)| all.include(name, blank));
        let goal = self.goal.iter().map(|goal| (goal, blank));
        for (expectation, readings) in self.list.iter().map(|it| (it, &all)).chain(goal) {
            if let Err(error) = self.value(expectation, readings) {
                reader.error(expectation.span, error.message, error.help);
            }
        }
    }

    /// Holds the results against each expectation whose quantity they suffice for.
    pub fn checks(&self, readings: &Readings) -> Vec<Check> {
        self.list.iter().filter_map(|expectation| self.check(expectation, readings)).collect()
    }

    pub(crate) fn has_goal(&self) -> bool {
        self.goal.is_some()
    }

    pub(crate) fn is_goal_met(&self, readings: &Readings) -> bool {
        self.goal.as_ref().and_then(|goal| self.check(goal, readings)).is_some_and(|it| it.passed)
    }

    fn check(&self, expectation: &Expectation, readings: &Readings) -> Option<Check> {
        let Expectation { reference, tolerance, relation, .. } = *expectation;
        let value = self.value(expectation, readings).ok()?;
        let passed = match relation {
            "below" => value < reference,
            "above" => value > reference,
            _ => (value - reference).abs() <= tolerance,
        };
        let (quantity, source) = (expectation.quantity.clone(), expectation.source.clone());
        Some(Check { quantity, value, reference, tolerance, relation, source, passed })
    }

    fn value(&self, expectation: &Expectation, readings: &Readings) -> Result<f64, FormulaError> {
        calculate(&expectation.quantity, expectation.dimension, self.units, &readings.scalars())
    }
}
