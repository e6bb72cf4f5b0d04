//! Builds a case, steps it until a probe has settled, and reads its velocity as an array.

use lbm::{Case, Error, Execution, Simulation};

const CHANNEL: &str = r#"Case(
    domain: (size: ("40 um", "200 um"), spacing: "10 um", periodic: [X]),
    physics: SinglePhase(viscosity: "1 mPa s", acceleration: ("9.81 m/s2", 0)),
    output: (probes: {"middle": ("20 um", "100 um")}),
)"#;

/// The mean speed in m/s.
fn mean_speed() -> Result<f64, Error> {
    let plan = Case::from_text("channel", CHANNEL)?.plan(&Execution::default())?;
    let (mut simulation, mut before) = (Simulation::new(plan)?, 0.0);
    loop {
        simulation.step(500)?;
        let speed = simulation.observe()?.get("probes.middle.velocity.x").unwrap_or(0.0);
        println!("t = {:.4} s: {speed:.5} m/s", simulation.time());
        if speed - std::mem::replace(&mut before, speed) < 1e-4 * speed {
            break;
        }
    }
    // It is indexed [y, x, component].
    let velocity = simulation.field("velocity")?;
    Ok(velocity.index_axis(lbm::ndarray::Axis(2), 0).mean().unwrap_or(0.0))
}

fn main() -> Result<(), Error> {
    println!("mean speed: {:.5} m/s", mean_speed()?);
    Ok(())
}

#[test]
fn the_mean_speed_is_poiseuilles() {
    let exact = 9.81 * 200e-6_f64.powi(2) / (12.0 * 1e-6);
    assert!((mean_speed().unwrap() / exact - 1.0).abs() < 3e-3);
}
