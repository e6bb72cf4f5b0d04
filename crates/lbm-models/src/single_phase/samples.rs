//! The cases for `lbm bench` and for the test of all back ends.

use lbm_core::Lattice;

use super::EQUILIBRIA;
use super::revolution::SCHEMES;
use crate::physics::Benchmark;

const COLLISIONS: [&str; 4] = ["Bgk", "Trt", "Mrt", "Regularised"];

pub(super) fn benchmarks() -> Vec<Benchmark> {
    let benchmark = |(lattice, collision): (Lattice, &str)| {
        let wave = if lattice.dimensions() == 2 {
            r#""0.01*sin(y/5)", 0"#
        } else {
            r#""0.01*sin(y/5)", 0, 0"#
        };
        let keys = format!(
            "physics: SinglePhase(viscosity: 0.05, lattice: {lattice}, collision: {collision}),
            initial: (velocity: ({wave}))"
        );
        Benchmark::new(format!("{lattice}-{collision}").to_lowercase(), lattice.dimensions(), keys)
    };
    Lattice::CARTESIAN
        .into_iter()
        .flat_map(|it| COLLISIONS.map(|name| (it, name)))
        .chain(
            Lattice::CARTESIAN
                .into_iter()
                .flat_map(|it| ["Recursive", "Entropic"].map(|name| (it, name))),
        )
        .chain([(Lattice::D3Q13, "Mrt")])
        .chain([Lattice::D2Q9, Lattice::D3Q19, Lattice::D3Q27].map(|it| (it, "Cumulant")))
        .map(benchmark)
        .chain([cavity(), pipe("Staircase"), pipe("Curved"), pipe("Interpolated")])
        .chain(benchmarks_of_options())
        .collect()
}

fn cavity() -> Benchmark {
    let keys =
        "physics: SinglePhase(viscosity: 0.05), boundaries: {YMax: Wall(velocity: (0.05, 0))}";
    Benchmark { faces: Some("periodic: []"), ..Benchmark::new("cavity", 2, keys) }
}

/// A pipe 40 cells wide, as long as the box.
fn pipe(walls: &str) -> Benchmark {
    let keys = format!(
        "physics: SinglePhase(viscosity: 0.01, acceleration: (1e-6, 0, 0), collision: Cumulant(), walls: {walls}),
        solids: [Difference(HalfSpace(point: (0, -1, 0), normal: (0, -1, 0)), Cylinder(centre: (0, 20.6, 20.7), axis: X, radius: 20))]"
    );
    let name = format!("pipe-{}", walls.to_lowercase());
    Benchmark { faces: Some("periodic: [X]"), ..Benchmark::new(name, 3, keys) }
}

fn benchmarks_of_options() -> Vec<Benchmark> {
    const HEAT: &str = "heat: (prandtl: 0.7, expansion: 1e-5, gravity: (-1, 0))";
    const WARM: &str = r#"temperature: "sin(y/9)""#;
    const LAW: &str = "rheology: PowerLaw(index: 0.7, shear_rate: 1e-3)";
    let schemes = SCHEMES.map(|(name, _)| {
        (format!("axisymmetric-{}", name.to_lowercase()), format!("scheme: {name}"), "")
    });
    let options = [
        ("axisymmetric-swirl", "", r#"swirl: "0.01*sin(y/9)""#),
        ("axisymmetric-heat", HEAT, WARM),
        ("axisymmetric-energy", "heat: (prandtl: 0.7, model: TotalEnergy)", WARM),
        ("axisymmetric-power-law", LAW, ""),
        ("d2q9-heat", HEAT, WARM),
        ("d2q9-power-law", LAW, ""),
    ];
    let benchmark = |(name, physics, initial): (String, String, &str)| {
        let keys = format!(
            r#"physics: SinglePhase(viscosity: 0.1, {physics}), initial: (velocity: ("0.01*cos(y/5)", 0), {initial})"#
        );
        Benchmark::new(name, 2, keys)
    };
    let options = options.map(|(name, physics, initial)| (name.into(), physics.into(), initial));
    schemes.into_iter().chain(options).map(benchmark).collect()
}

fn samples_of_options() -> Vec<String> {
    const PIPE: &str = r#"solids: [Tube(radius: "27 - 6*sin(x/9)^2"), Circle(centre: (40, 0), radius: 7.3)],
        boundaries: {XMin: Inlet(mean_speed: Series(rows: [(0, 0), (3, 0.02), (9, 0.01)])), XMax: Outlet()}"#;
    const ROTOR: &str = r#"solids: [Circle(centre: (40, 14), radius: 5.3, rotation: 1e-3, temperature: 0.02)],
        boundaries: {XMin: Wall(rotation: 1e-3, temperature: 0.01), XMax: Outlet(), YMax: FreeSlip(heat_flux: 1e-3)}"#;
    const HEATED: &str = r#"solids: [Grains(radius: 3, porosity: 0.8, heat_flux: 1e-3)],
        boundaries: {XMin: Inlet(mean_speed: 0.02, ramp: 4, temperature: 0.02), XMax: Outlet()}"#;
    const HEAT: &str = "prandtl: 0.7, expansion: 0.01, source: 1e-4";
    const LAW: &str =
        "rheology: CarreauYasuda(index: 0.5, time: 300), eddy_viscosity: Smagorinsky()";
    let (round, flat) =
        ("(83, 29), axisymmetric: true", r#""0.02*cos(y/3)", "0.01*sin(y/5)*cos(x/4)""#);
    let heat = |more: &str| format!("heat: ({HEAT}, gravity: (-1, 0), {more})");
    let mut setups: Vec<_> =
        SCHEMES.map(|(name, _)| (round, PIPE, format!("scheme: {name}"))).into();
    setups.extend([
        (
            "(83, 28.5), axisymmetric: true, axis: OnNodes",
            PIPE,
            "scheme: A, equilibrium: Compressible".into(),
        ),
        ("(83, 28.5), axisymmetric: true, axis: OnNodes", PIPE, "scheme: B2".into()),
        (
            "(83, 29), periodic: [X]",
            "boundaries: {YMax: SemiSlip(friction: 0.5)}",
            "collision: Trt()".into(),
        ),
        (
            "(83, 29)",
            "boundaries: {XMin: Inlet(mean_speed: 0.02, ramp: 4), YMax: Outlet(share: 0.3),
                XMax: Windkessel(proximal: 0.01, distal: 0.02, compliance: 500)}",
            "collision: Trt()".into(),
        ),
        (round, PIPE, "collision: Cumulant()".into()),
        (round, ROTOR, format!("collision: Bgk, {LAW}, {}", heat("lattice: D2Q9"))),
        ("(83, 32), axisymmetric: true, inner_radius: 3", ROTOR, heat("model: TotalEnergy")),
        ("(83, 29)", HEATED, format!("{LAW}, {}", heat("lattice: D2Q4"))),
        ("(19, 13, 11)", HEATED, format!("heat: ({HEAT}, gravity: (0, 0, -1))")),
    ]);
    let case = |(size, setup, physics): (&str, &str, String)| {
        let z = if physics.contains("(0, 0, -1)") { ", 0" } else { "" };
        format!(
            "Case(domain: (size: {size}), {setup}, initial: (velocity: ({flat}{z})),
            physics: SinglePhase(viscosity: 0.1, {physics}), output: (average_from: 3))"
        )
    };
    setups.into_iter().map(case).collect()
}

/// The collisions, forcings, walls and rules on nodes that the other samples lack.
fn samples_of_rules() -> Vec<String> {
    const FLAT: (&str, &str) = (
        "(53, 37)), solids: [Circle(centre: (20, 17), radius: 6.3, velocity: (\"1e-3*(y-17)\", \"1e-3*(20-x)\"))]",
        "",
    );
    const SOLID: (&str, &str) = (
        "(19, 14, 12), periodic: [Z]), solids: [Sphere(centre: (9, 7, 5), radius: 3.2)]",
        ", 0.003",
    );
    let setups = [
        (
            FLAT,
            "collision: Entropic, forcing: ExactDifference, walls: TammMottSmith",
            "mean_speed: 0.02, rule: ZouHe",
            "rule: Grad",
        ),
        (
            FLAT,
            "collision: Recursive(), walls: Interpolated",
            "pressure: 1e-3, rule: Regularised",
            "rule: Yu, absorbing_layer: 9",
        ),
        (
            FLAT,
            "collision: Bgk, forcing: VelocityShift, walls: FullWay",
            "velocity: (0.02, 0.01), rule: Equilibrium",
            "rule: DoNothing",
        ),
        (SOLID, "collision: Entropic", "mean_speed: 0.02, rule: Regularised", "rule: Guo"),
        (
            SOLID,
            "collision: Recursive(), lattice: D3Q27",
            "pressure: 1e-3, rule: ZouHe",
            "rule: Copy",
        ),
        (
            FLAT,
            "collision: Cumulant(), heat: (prandtl: 0.7)",
            "velocity: (0.02, 0.01)",
            "rule: Extrapolation",
        ),
        (SOLID, "collision: Cumulant(), lattice: D3Q27", "mean_speed: 0.02", "rule: Extrapolation"),
        (
            FLAT,
            "collision: Cumulant(), porous: [(shape: Box(min: (30, 0), max: (38.4, 25)), permeability: 0.05)]",
            "mean_speed: 0.002",
            "rule: Extrapolation",
        ),
        (FLAT, "collision: Bgk, walls: Yu", "mean_speed: 0.02", "rule: Neumann"),
        (SOLID, "collision: Trt(), walls: Guo", "mean_speed: 0.02", "rule: Neumann"),
        (SOLID, "lattice: D3Q13, walls: Interpolated", "mean_speed: 0.02", "rule: AntiBounceBack"),
    ];
    let case = |((setup, z), physics, inlet, outlet): ((&str, &str), &str, &str, &str)| {
        let start = if physics.contains("Recursive") { "pressure: Consistent" } else { "" };
        format!(
            r#"Case(domain: (size: {setup}, boundaries: {{XMin: Inlet(ramp: 4, {inlet}), XMax: Outlet({outlet})}},
            initial: (velocity: ("0.04*sin(y/3)", "0.02*cos(x/4)"{z}), {start}),
            physics: SinglePhase(viscosity: 0.05, acceleration: (1e-4, 0{z}), {physics}))"#
        )
    };
    setups.map(case).into()
}

pub(super) fn samples() -> Vec<String> {
    const FLAT: [&str; 2] = [
        r#"domain: (size: (131, 127)), solids: [Circle(centre: (40, 60), radius: 20)],
        boundaries: {XMin: Inlet(mean_speed: 0.02, ramp: 4), XMax: Outlet(), YMax: Wall(velocity: ("0.02*sin(t)", 0))}"#,
        r#"domain: (size: (131, 127), periodic: [X]), solids: [Grains(radius: 4, porosity: 0.6)],
        boundaries: {YMin: FreeSlip, YMax: Outlet(pressure: 0.001, rule: AntiBounceBack)}"#,
    ];
    const SOLID: [&str; 2] = [
        r#"domain: (size: (37, 23, 19), periodic: [Z]), solids: [Grains(radius: 3, porosity: 0.5)],
        boundaries: {XMin: Inlet(velocity: ("0.001*y", 0.01, 0)), XMax: Outlet(), YMin: Mirror}"#,
        r#"domain: (size: (37, 23, 19), periodic: [X, Y]), solids: [Sphere(centre: (0, 11, 9), radius: 6)],
        boundaries: {ZMax: Wall(velocity: (0.02, 0.01, 0))}"#,
    ];
    let mut cases = Vec::new();
    for (row, lattice) in Lattice::CARTESIAN.into_iter().enumerate() {
        for (column, collision) in COLLISIONS.into_iter().enumerate() {
            let (setups, z) =
                if lattice.dimensions() == 2 { (FLAT, "") } else { (SOLID, ", 0.003") };
            let (setup, equilibrium) =
                (setups[(row + column) % 2], EQUILIBRIA[(row + column) % 3].0);
            cases.push(format!(
                r#"Case({setup}, initial: (velocity: ("0.02*sin(y/3)", "0.01*cos(x/4)"{z})),
                physics: SinglePhase(viscosity: 0.05, lattice: {lattice}, collision: {collision},
                    equilibrium: {equilibrium}, acceleration: (1e-4, "1e-6*x"{z})))"#
            ));
        }
    }
    cases.extend(samples_of_options().into_iter().chain(samples_of_rules()));
    cases
}
