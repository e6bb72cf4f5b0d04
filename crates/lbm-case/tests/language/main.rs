//! The case-file language, tested through a small model of a case.

mod formulas;
mod messages;
mod properties;
mod reading;
mod sample;
mod specs;
mod units;
