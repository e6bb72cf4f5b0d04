//! The cases for `lbm bench` and for the test of all back ends.

use crate::physics::Benchmark;

pub(super) fn benchmarks() -> Vec<Benchmark> {
    let benchmark = |(name, scheme): (&str, &str)| {
        let keys = format!(
            r#"physics: Nematic(scheme: {scheme}, l1: 0.02), initial: (angle: "1 rad * sin(y/9)")"#
        );
        Benchmark::new(name, 2, keys)
    };
    [("nematic", "C"), ("nematic-hexagonal", "H")].map(benchmark).into()
}

pub(super) fn samples() -> Vec<String> {
    const SHEARED: &str = r#"boundaries: {YMax: Wall(velocity: (0.02, 0), anchoring: Normal), YMin: Wall(anchoring: "20deg")}"#;
    const FIELD: &str =
        r#"field: (strength: "0.01 * t", angle: "70deg"), acceleration: (1e-4, 0), beta1: 0.1"#;
    const DROP: &str = "isotropic: (shape: Circle(centre: (3, 14), radius: 8), surface_tension: 0.04, anchoring_energy: 0.005)";
    let sample = |(periodic, setup, physics): (&str, &str, &str)| {
        format!(
            r#"Case(domain: (size: (37, 28), periodic: [{periodic}]), {setup}, physics: Nematic(l1: 0.03, {physics}),
            initial: (angle: "0.4 rad * sin(x/6)", noise: "10deg", velocity: ("0.01*cos(y/4)", 0)))"#
        )
    };
    [
        ("X", SHEARED, &format!("scheme: H, {FIELD}")[..]),
        ("X, Y", "solids: []", "scheme: H"),
        ("", "solids: [Circle(centre: (20, 13), radius: 5, anchoring: Normal)], boundaries: {XMin: Mirror}", FIELD),
        ("X", SHEARED, DROP),
        ("X", SHEARED, &format!("scheme: H, {DROP}")[..]),
    ]
    .map(sample)
    .into()
}
