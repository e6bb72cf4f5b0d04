//! Liquid crystals, the vorticity solver, quantum gases and the statistics of a flow.

use insta::assert_snapshot;

use crate::bad_input::refusals;
use crate::desk::Desk;
use crate::{assert_close, number};

const NEMATIC: &str = "Case(domain: (size: (24, 16), periodic: [X]), physics: Nematic(l1: 0.05),
    initial: (angle: \"30deg\"), run: (steps: 10))";
pub(crate) const CAVITY: &str =
    "Case(domain: (size: (32, 32)), physics: VorticityStreamfunction(viscosity: 0.1),
    boundaries: {YMax: Wall(velocity: (0.2, 0))}, run: (steps: 100))";
const GAS: &str = "Case(domain: (size: (40, 8), axisymmetric: true), run: (steps: 10),
    physics: QuantumGas(statistics: BoseEinstein, fugacity: 0.2, pressure_ratio: 1.1, knudsen: 0.1))";

#[test]
fn each_model_draws_its_own_pictures() {
    let pictures = [(NEMATIC, "director"), (NEMATIC, "polarisers"), (CAVITY, "streamlines")];
    for (case, name) in pictures {
        let desk = Desk::with_case(case);
        desk.json("run in.ron --out out");
        let files = desk.files("out");
        assert!(files.iter().any(|it| it.starts_with(name) && it.ends_with(".png")), "{files:?}");
    }
}

#[test]
fn unsound_liquid_crystals() {
    let commands = [
        "run in.ron --set physics.beta4=-1",
        "run in.ron --set domain.size=(8,8,8)",
        "run in.ron --set domain.periodic=[] --set boundaries={XMin:Inlet(mean_speed:0.01),XMax:Outlet()}",
        "run in.ron --precision f16",
    ];
    assert_snapshot!(refusals(&Desk::with_case(NEMATIC), &commands));
}

#[test]
fn unsound_cavities() {
    let commands = [
        "run in.ron --set solids=[Circle(centre:(16,16),radius:4)]",
        "run in.ron --set domain.periodic=[X]",
        "run in.ron --set domain.axisymmetric=true",
    ];
    assert_snapshot!(refusals(&Desk::with_case(CAVITY), &commands));
}

#[test]
fn unsound_gases() {
    let commands = [
        "run in.ron --set physics.fugacity=1.2",
        "run in.ron --set physics.knudsen=-1",
        "run in.ron --set domain.axisymmetric=false",
    ];
    assert_snapshot!(refusals(&Desk::with_case(GAS), &commands));
}

#[test]
fn doubtful_results_are_announced() {
    let (gas, cavity) = (Desk::with_case(GAS), Desk::with_case(CAVITY));
    assert_eq!([gas.warnings("check in.ron"), cavity.warnings("check in.ron")], ["[]"; 2]);
    let rarefied = gas.warnings("check in.ron --set physics.knudsen=0.5");
    assert!(rarefied.contains("qualitative"), "{rarefied}");
    let lagging = cavity.warnings("check in.ron --set physics.poisson=Lattice(sweeps:1)");
    assert!(lagging.contains("sweep"), "{lagging}");
}

#[test]
fn a_shaken_fluid_has_the_variance_of_a_sine() {
    let desk = Desk::with_case(
        r#"Case(domain: (size: (4, 4), periodic: [X, Y]), run: (steps: 1000, precision: F64),
        physics: SinglePhase(tau: 1, acceleration: ("0.01 * pi/100 * cos(pi * t/100)", 0)),
        output: (average_from: 0, variance: true, probes: {"p": (2, 2)}))"#,
    );
    let probe = &desk.json("run in.ron")["probes"]["p"];
    assert_close(number(&probe["variance_velocity_x"]), 0.01 * 0.01 / 2.0, 1e-3);
}

#[test]
fn one_wave_fills_one_shell_of_the_spectrum() {
    let desk = Desk::with_case(
        r#"Case(domain: (size: (32, 32), periodic: [X, Y]), physics: SinglePhase(tau: 1),
        initial: (velocity: ("0.01 * sin(3 * pi * y/16)", 0)), run: (steps: 0, precision: F64),
        output: (observers: {"flow": Energy(), "shells": Spectrum()}))"#,
    );
    let flow = &desk.json("run in.ron --out out")["results"]["flow"];
    let (energy, unit) = (0.01 * 0.01 / 4.0, std::f64::consts::PI / 16.0);
    assert_close(number(&flow["energy"]), energy, 1e-9);
    assert_close(number(&flow["enstrophy"]), energy * (3.0 * unit).powi(2), 0.01);
    assert_close(desk.column("out/shells.csv", "energy_density")[3] * unit, energy, 1e-6);
}
