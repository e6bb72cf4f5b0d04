//! Adds a model from outside: flow through a porous filling, whose drag is −(ν/k) u (Brinkman 1949).
//!
//! The physics is all that is written here. Boundaries, couplings, vectors, threads, GPUs, ranks, units
//! and files follow.

use lbm::core::{Collision, Equilibrium, Flow, Populations, Solution, Step};
use lbm::kernel::{Scheme, Stage};
use lbm::{Case, Dimension, Error, Execution, Extension, Given, Quiet, Readings};

fn brinkman(scheme: &mut Scheme, given: &Given<'_>) -> Step {
    let (lattice, equilibrium) = (given.lattice, Equilibrium::Stokes);
    let set = scheme.populations("f", lattice.offsets());
    let (f, drag) = (Populations::incoming(lattice, &set), given.viscosity / given.values[0]);
    // The velocity includes half a step of the force, which itself depends on the velocity.
    let velocity = (f.first_moment() + given.acceleration * 0.5) * (1.0 / (1.0 + drag / 2.0));
    let force = given.acceleration - velocity * drag;
    let flow = Flow::new(lattice, equilibrium, set, force);

    let f_eq = equilibrium.populations(lattice, flow.state);
    let source = equilibrium.guo_source(lattice, velocity, force);
    let (tau, mut collide) = (lattice.relaxation_time(given.viscosity), Stage::bulk("collide"));
    let post_collision = Collision::TRT.apply(&f, &f_eq, &source, tau);
    post_collision.set_outgoing(&mut collide, &flow.set);

    given.show("drag", Dimension::ACCELERATION, (velocity * drag).norm());
    let strain = (&f - (f_eq - source * 0.5)).shear(1.0.into(), tau);
    let solution = Solution::new(flow, &post_collision, given.viscosity.into(), strain);
    Step::new(scheme, given.boundaries, solution, collide)
}

const FILLED_SLIT: &str = r#"Case(
    domain: (size: ("10 um", "320 um"), spacing: "5 um", periodic: [X]),
    physics: Brinkman(viscosity: "1 mPa s", permeability: "1600 um2", acceleration: ("9.81 m/s2", 0)),
    initial: (velocity: ("10 mm/s", 0)),
    run: (until_steady: 1e-5),
    output: (observers: {"walls": Wall(), "filling": Mean(field: "drag")}),
)"#;

fn solve(overrides: &[String]) -> Result<Readings, Error> {
    let model = Extension::flow("Brinkman", brinkman).with_key("permeability", Dimension::AREA);
    let case = Case::from_text_with("slit", FILLED_SLIT, overrides, &[model])?;
    Ok(case.plan(&Execution::default())?.run(None, &Quiet)?.readings)
}

fn main() -> Result<(), Error> {
    println!("mean speed: {:.5} m/s", solve(&[])?.get("mean_velocity.x").unwrap_or(f64::NAN));
    Ok(())
}

#[test]
fn the_speed_and_the_forces_are_those_of_the_exact_solution() {
    let (darcy, half_width) = (9.81 * 1600e-12 / 1e-6, 160.0 / 40.0_f64);
    // The walls bear this share of the weight, and the filling the rest.
    let share = half_width.tanh() / half_width;
    let readings = solve(&[]).unwrap();
    for (name, exact, tolerance) in [
        ("mean_velocity.x", darcy * (1.0 - share), 3e-3),
        ("filling.mean", 9.81 * (1.0 - share), 3e-3),
        ("walls.force.x", 1000.0 * 9.81 * 10e-6 * 320e-6 * share, 1e-2),
    ] {
        assert!((readings.get(name).unwrap() / exact - 1.0).abs() < tolerance, "{name}");
    }
}

#[test]
fn it_starts_as_the_case_says() {
    let readings = solve(&["run.steps=0".into()]).unwrap();
    // The start lacks half a step of the filling's drag, which is 0.1 %.
    assert!((readings.get("mean_velocity.x").unwrap() / 0.01 - 1.0).abs() < 2e-3);
}
