//! Adds a model from outside: flow through a porous filling, whose drag is −(ν/k) u (Brinkman 1949).
//!
//! The physics is all that is written here. Vectors, threads, GPUs, ranks, units and files follow.

use lbm::core::{Collision, Equilibrium, Flow, Populations};
use lbm::kernel::{Scheme, Stage};
use lbm::{Case, Dimension, Error, Execution, Extension, Given, Quiet};

fn brinkman(scheme: &mut Scheme, given: &Given<'_>) -> Flow {
    let (lattice, equilibrium) = (given.lattice, Equilibrium::Stokes);
    let set = scheme.populations("f", lattice.offsets());
    let (f, drag) = (Populations::incoming(lattice, &set), given.viscosity / given.values[0]);
    // The velocity includes half a step of the force, which itself depends on the velocity.
    let velocity = (f.first_moment() + given.acceleration * 0.5) * (1.0 / (1.0 + drag / 2.0));
    let force = given.acceleration - velocity * drag;
    let flow = Flow::new(lattice, equilibrium, set, force);

    let (target, source) = (
        equilibrium.populations(lattice, flow.state),
        equilibrium.guo_source(lattice, velocity, force),
    );
    let (tau, mut collide) = (lattice.relaxation_time(given.viscosity), Stage::bulk("collide"));
    Collision::TRT.apply(&f, &target, &source, tau).set_outgoing(&mut collide, &flow.set);
    given.boundaries.all_rules(scheme, &flow).around(scheme, collide, &[&flow.set]);
    flow
}

const FILLED_SLIT: &str = r#"Case(
    domain: (size: ("10 um", "320 um"), spacing: "5 um", periodic: [X]),
    physics: Brinkman(viscosity: "1 mPa s", permeability: "1600 um2", acceleration: ("9.81 m/s2", 0)),
    run: (until_steady: 1e-5),
)"#;

/// The mean speed in m/s.
fn mean_speed() -> Result<f64, Error> {
    let model = Extension::new("Brinkman", brinkman).with_key("permeability", Dimension::AREA);
    let case = Case::from_text_with("slit", FILLED_SLIT, &[], &[model])?;
    let summary = case.plan(&Execution::default())?.run(None, &Quiet)?;
    Ok(summary.readings.get("mean_velocity.x").unwrap_or(0.0))
}

fn main() -> Result<(), Error> {
    println!("mean speed: {:.5} m/s", mean_speed()?);
    Ok(())
}

#[test]
fn the_mean_speed_is_that_of_the_exact_solution() {
    let (darcy, half_width) = (9.81 * 1600e-12 / 1e-6, 160.0 / 40.0_f64);
    let exact = darcy * (1.0 - half_width.tanh() / half_width);
    assert!((mean_speed().unwrap() / exact - 1.0).abs() < 3e-3);
}
