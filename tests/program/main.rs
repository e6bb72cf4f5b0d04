//! The `lbm` program, run as its users run it.

mod axisymmetric;
mod bad_input;
#[cfg(unix)]
mod browser;
mod built_in;
mod converge;
mod defaults;
mod desk;
mod displacement;
mod drops;
mod flows;
mod folder;
mod health;
mod images;
mod json;
mod loads;
mod manual;
mod meshes;
mod mishaps;
mod models;
mod mpi;
mod notices;
mod objects;
mod ordinary_files;
mod output;
mod own_files;
mod permeability;
mod pins;
mod published;
mod releases;
mod report;
mod resources;
mod restart;
mod resuming;
mod samples;
mod scal;
mod shell;
mod steady;
mod stopping;
mod sweep;
mod two_fluids;
mod watch;

use serde_json::Value;

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// The tolerance is relative.
#[track_caller]
fn assert_close(value: f64, expected: f64, tolerance: f64) {
    let error = (value / expected - 1.0).abs();
    assert!(error <= tolerance, "{value} is {error:.1e} away from {expected}");
}
