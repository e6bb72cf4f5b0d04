//! Adds a coupling from outside: a dye that the flow carries, and that diffuses and fades.
//!
//! It names no flow model, so it works with one fluid, with two, and with any other that takes couplings.

use lbm::core::{Balance, Coupling, CutLinks, Scalar, ScalarLattice, Step, Surface};
use lbm::kernel::{Expr, Scheme, Vector};
use lbm::{CaseInput, Dimension, Error, Execution, Extension, Given, Quiet};

struct Dye {
    scalar: Scalar,
    diffusivity: f64,
    fading_rate: f64,
    initial: Expr,
    /// The surfaces that hold the concentration at a value. The others let no dye pass.
    fixed: Vec<(Surface, Expr)>,
}

impl Dye {
    fn declare(scheme: &mut Scheme, given: &Given<'_>) -> Self {
        let is_flat = given.lattice.dimensions() == 2;
        let lattice = if is_flat { ScalarLattice::D2Q5 } else { ScalarLattice::D3Q7 };
        let dye = Self {
            scalar: Scalar::new(scheme, "dye", lattice),
            diffusivity: given.values[0],
            fading_rate: given.values[1],
            initial: given.initial_values[0],
            fixed: given.surface_values[0].clone(),
        };
        given.show("dye", Dimension::NONE, dye.concentration());
        dye
    }

    /// It includes half a step of the fading.
    fn concentration(&self) -> Expr {
        self.scalar.sum() / (1.0 + self.fading_rate / 2.0)
    }

    fn balance(&self, concentration: Expr, velocity: Vector) -> Balance {
        let shares = self.scalar.lattice.shares(velocity);
        let equilibrium: Vec<Expr> =
            shares.into_iter().map(|share| share * concentration).collect();
        Balance {
            source: equilibrium.iter().map(|&it| it * -self.fading_rate).collect(),
            equilibrium,
        }
    }
}

impl Coupling for Dye {
    fn attach(&self, scheme: &mut Scheme, step: &mut Step) {
        let Self { scalar, .. } = self;
        scalar.start(&mut step.start, &self.balance(self.initial, step.initial_velocity));
        let balance = self.balance(self.concentration(), step.solution.flow.state.velocity);
        let inverse_radius = step.boundaries.radius().map_or(Expr::zero(), |radius| 1.0 / radius);
        let post_collision = scalar.collided(&balance, self.diffusivity.into(), inverse_radius);
        scalar.send(&mut step.collide, &post_collision);
        for &(surface, value) in &self.fixed {
            let links = CutLinks::new(scheme, &step.boundaries, &scalar.set, &[surface]);
            links.fix_value(&mut step.rules, &post_collision, |link| {
                value.displaced(link.half) * scalar.lattice.weight(link.index)
            });
        }
        step.sets.push(scalar.set.clone());
    }
}

/// A wave of dye between two walls that absorb it. They slide as fast as the fluid.
const CHANNEL: &str = r#"Case(
    domain: (size: ("640 um", "320 um"), spacing: "10 um", periodic: [X]),
    physics: PHYSICS dye: (diffusivity: "2e-7 m2/s", fading_rate: "10 1/s")),
    boundaries: {
        YMin: Wall(velocity: ("10 mm/s", 0), dye: 0),
        YMax: Wall(velocity: ("10 mm/s", 0), dye: 0),
    },
    initial: INITIAL,
    run: (time: "16 ms"),
    output: (probes: {"crest": ("320 um", "160 um"), "node": ("480 um", "160 um")}),
)"#;
const START: &str =
    r#"(velocity: ("10 mm/s", 0), dye: "sin(2 * pi * x / (640 um)) * sin(pi * y / (320 um))")"#;

fn one_fluid() -> String {
    CHANNEL.replace("PHYSICS", r#"SinglePhase(viscosity: "1 mPa s","#).replace("INITIAL", START)
}

fn two_fluids() -> String {
    let physics = r#"TwoFluids(
        fluids: [(name: "water", viscosity: "1 mPa s"), (name: "oil", viscosity: "2 mPa s")],
        surface_tension: "1 mN/m","#;
    let drop = r#"(fluid: "oil", shape: Circle(centre: ("160 um", "160 um"), radius: "90 um"))"#;
    CHANNEL.replace("PHYSICS", physics).replace("INITIAL", &format!("[{drop}, {START}]"))
}

/// The dye where the crest of the wave should be at the end, and a quarter of a wave further on.
fn dye_at_probes(case: &str) -> Result<[f64; 2], Error> {
    let dye = Extension::coupling("dye", Dye::declare)
        .with_key("diffusivity", Dimension::KINEMATIC_VISCOSITY)
        .with_key("fading_rate", Dimension::FREQUENCY)
        .with_initial_key("dye", Dimension::NONE)
        .with_surface_key("dye", Dimension::NONE);
    let case = CaseInput::text("channel", case).extension(dye).read()?;
    let summary = case.plan(&Execution::default())?.run(None, &Quiet)?;
    Ok(["probes.crest.dye", "probes.node.dye"]
        .map(|it| summary.readings.get(it).unwrap_or(f64::NAN)))
}

fn main() -> Result<(), Error> {
    println!("dye at the crest in one fluid: {:.4}", dye_at_probes(&one_fluid())?[0]);
    println!("dye at the crest in two fluids: {:.4}", dye_at_probes(&two_fluids())?[0]);
    Ok(())
}

#[test]
fn the_wave_moves_and_fades_as_the_exact_solution_does_in_one_fluid_and_in_two() {
    use std::f64::consts::PI;
    let wave_number_squared = (2.0 * PI / 640e-6).powi(2) + (PI / 320e-6).powi(2);
    let exact = (-(2e-7 * wave_number_squared + 10.0) * 0.016).exp();
    for case in [one_fluid(), two_fluids()] {
        let [crest, node] = dye_at_probes(&case).unwrap();
        assert!(
            (crest / exact - 1.0).abs() < 0.01 && node.abs() < 0.01 * exact,
            "{crest} {node} {exact}"
        );
    }
}
