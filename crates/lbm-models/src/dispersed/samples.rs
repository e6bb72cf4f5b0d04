//! Cases of many fluids and of vesicles, for benchmarks and for the test of all schemes.

use crate::physics::Benchmark;

/// At a size of 886 the 2D ones hold 1000 drops.
pub(super) fn emulsion_benchmarks() -> Vec<Benchmark> {
    let benchmark = |(name, dimensions, pack): (&str, usize, &str)| {
        let keys = format!(
            r#"physics: ManyFluids(
                fluids: [(name: "water", viscosity: 0.1), (name: "oil", viscosity: 0.1)],
                surface_tension: 0.002,
                objects: [Pack(of: Drop(radius: 10), {pack})],
            )"#
        );
        Benchmark::new(name, dimensions, keys)
    };
    let benchmarks = [
        ("many-fluids", 3, "volume_fraction: 0.2"),
        ("many-fluids-2d", 2, "volume_fraction: 0.4"),
        ("many-fluids-2d-8-ids", 2, "volume_fraction: 0.4, ids: 8"),
    ];
    benchmarks.map(benchmark).into()
}

pub(super) fn cell_benchmarks() -> Vec<Benchmark> {
    let benchmark = |(name, count): (&str, usize)| {
        let keys = format!(
            r#"physics: Vesicles(viscosity: "1/6", objects: [Pack(of: RedCell(), count: {count})])"#
        );
        Benchmark::new(name, 3, keys)
    };
    [("red-cell", 1), ("red-cells-4", 4), ("red-cells-20", 20)].map(benchmark).into()
}

/// Each has an object across the middle of the box and one across a periodic face.
pub(super) fn emulsions() -> Vec<String> {
    const FLUIDS: &str = r#"fluids: [(name: "a", viscosity: 0.1), (name: "b", viscosity: 0.2),
        (name: "c", viscosity: 0.05, acceleration: ACCELERATION)],
        surface_tension: 0.02, tensions: [(between: ("a", "c"), value: 0.015)]"#;
    const FLAT: &str = r#"Drop(fluid: "b", centre: (30.2, 21.4), radius: 8), Drop(fluid: "c", centre: (2.3, 25.1), radius: 7),
        Drop(fluid: "b", centre: (15.6, 15.3), radius: 6)"#;
    let variants = [
        (
            r#"domain: (size: (61, 43), periodic: [X]), solids: [Circle(centre: (47, 33), radius: 5)],
            boundaries: {YMax: Wall(velocity: (0.02, 0))}"#,
            "(0, -1e-4)",
            format!(
                r#"slots: 3, walls: Interpolated, objects: [{FLAT}, Pack(of: Drop(fluid: "c", radius: 6), count: 2)]"#
            ),
        ),
        (
            "domain: (size: (61, 43), periodic: [X]), boundaries: {YMin: Mirror}, initial: (velocity: (0.02, 0))",
            "(1e-4, 0)",
            format!(
                "slots: 2, normals: Local, walls: Neutral, collision: Mrt(), objects: [{FLAT}]"
            ),
        ),
        (
            "domain: (size: (31, 21, 17), periodic: [X, Z]), boundaries: {YMin: Wall(velocity: (0.02, 0, 0))}",
            "(0, 0, 1e-4)",
            r#"slots: 2, objects: [Drop(fluid: "b", centre: (15.3, 10.2, 8.4), radius: 6),
                Drop(fluid: "c", centre: (1.2, 8.1, 2.3), radius: 6),
                Region(fluid: "c", shape: HalfSpace(point: (0, 18, 0), normal: (0, -1, 0)))]"#
                .into(),
        ),
    ];
    let case = |(setup, pull, method): (&str, &str, String)| {
        format!(
            "Case({setup}, physics: ManyFluids({}, {method}))",
            FLUIDS.replace("ACCELERATION", pull)
        )
    };
    variants.map(case).into()
}

/// Cases of cells and vesicles for the test of all schemes.
pub(super) fn cells() -> Vec<String> {
    const PAIR: &str =
        "Vesicle(centre: (15.3, 10.2, 9.4), radius: 6, reduced_volume: 0.95, axis: (1, 2, 3),
            bending_modulus: 0.1, preferred_curvature: 0.05, viscosity_ratio: 3),
        Vesicle(centre: (1.2, 8.1, 10.3), radius: 6, acceleration: (1e-4, 0, 0))";
    let case = |method: &str, more: &str| {
        format!(
            "Case(domain: (size: (31, 25, 19), periodic: [X, Z]),
                boundaries: {{YMin: Wall(velocity: (0.05, 0, 0)), YMax: Mirror}},
                physics: Vesicles(viscosity: 0.1, {method}, objects: [{PAIR}, {more}]))"
        )
    };
    vec![
        case("collision: Spendlove(lambda11: 1.2, lambda17: 1.4), relaxation: 2", ""),
        case(
            "slots: 2, bending_law: AsPrinted",
            "Drop(centre: (8.4, 25, 1.7), radius: 6, surface_tension: 0.01)",
        ),
    ]
}
