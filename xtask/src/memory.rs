//! Holds the peak resident memory of varied runs against what `lbm check` says.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::Outcome;
use crate::workspace::{output, release_program, target};

const TOLERANCE: f64 = 0.25;
/// What `Wall()` may add to the peak of the run without it.
const MAX_WALL_SHARE: f64 = 0.3;
const ROCK: &str = "A rock of 200³";
const ROCK_WITH_WALL: &str = "The same with `Wall()`";

const FLOW: &str = "physics: SinglePhase(tau: 1, acceleration: (1e-6, 0, 0))";
const LID: &str = "physics: SinglePhase(tau: 0.8), boundaries: {YMax: Wall(velocity: (0.05, 0))}";
const GRAINS: &str = "solids: [Grains(radius: (6, 12), porosity: 0.22)]";
const COARSE_GRAINS: &str = "solids: [Grains(radius: (12, 20), porosity: 0.35)]";
const FLUIDS: &str = r#"fluids: [(name: "water", viscosity: 0.1), (name: "oil", viscosity: 0.1)]"#;
const TENSIONS: &str = r#"tensions: [(between: ("water", "oil"), value: 0.002), (between: ("oil", "oil"), value: 0.02)]"#;
const WALL: &str = r#"output: (observers: {"wall": Wall()})"#;

/// The name, the precision and the keys of each case.
fn cases() -> Vec<(&'static str, &'static str, String)> {
    let cube = |side| format!("domain: (size: ({side}, {side}, {side}), periodic: [X, Y, Z])");
    let square = |side| format!("domain: (size: ({side}, {side}))");
    let drops = |radius| {
        let objects = format!("objects: [Pack(of: Drop(radius: {radius}), volume_fraction: 0.25)]");
        format!("physics: ManyFluids({FLUIDS}, {TENSIONS}, {objects})")
    };
    let two_fluids = format!(
        r#"physics: TwoFluids({FLUIDS}, surface_tension: 0.005, wetting: (fluid: "water", contact_angle: "60deg"))"#
    );
    let heat = r#"physics: SinglePhase(tau: 0.8, heat: (prandtl: 0.7)),
        boundaries: {XMin: Wall(temperature: 1), XMax: Wall(temperature: 0)}"#;
    let mesh = r#"physics: SinglePhase(tau: 1, walls: Interpolated, acceleration: (1e-6, 0, 0)),
        solids: [Stl(path: "torus.stl", unit: 30, centre: (50, 50, 50))]"#;
    let probe = |at: usize| format!(r#""p{at}": ({}, {})"#, 1 + at % 100, 1 + at / 100);
    let probes = (0..10_000).map(probe).collect::<Vec<_>>().join(", ");
    vec![
        ("A cavity of 64²", "F32", format!("{}, {LID}", square(64))),
        ("A cavity of 2000²", "F32", format!("{}, {LID}", square(2000))),
        (
            "10 000 probes in 128²",
            "F32",
            format!("{}, {LID}, output: (probes: {{{probes}}})", square(128)),
        ),
        ("Heat in 1000²", "F64", format!("{}, {heat}", square(1000))),
        ("A periodic box of 160³", "F16", format!("{}, {FLOW}", cube(160))),
        (
            "100³, with VTK and Npz at every other step",
            "F64",
            format!("{}, {FLOW}, output: (every: 2, formats: [Vtk, Npz])", cube(100)),
        ),
        (ROCK, "F32", format!("{}, {FLOW}, {GRAINS}", cube(200))),
        (ROCK_WITH_WALL, "F32", format!("{}, {FLOW}, {GRAINS}, {WALL}", cube(200))),
        (
            "Two fluids in a rock of 128³",
            "F32",
            format!("{}, {two_fluids}, {COARSE_GRAINS}", cube(128)),
        ),
        ("Many drops in 700²", "F32", format!("{}, {}", square(700), drops(10))),
        ("Many drops in 72³", "F32", format!("{}, {}", cube(72), drops(8))),
        (
            "An STL in 100³, with interpolated walls and `Wall()`",
            "F32",
            format!("{}, {mesh}, {WALL}", cube(100)),
        ),
    ]
}

/// A ring of radius 1 and thickness 0.8, as a text STL file.
fn torus() -> Outcome<String> {
    const SEGMENTS: u32 = 96;
    let corner = |[round, across]: [u32; 2]| {
        let [round, across] = [round, across]
            .map(|it| std::f64::consts::TAU * f64::from(it % SEGMENTS) / f64::from(SEGMENTS));
        let radius = 1.0 + 0.4 * across.cos();
        format!("vertex {} {} {}\n", radius * round.cos(), radius * round.sin(), 0.4 * across.sin())
    };
    let mut text = String::from("solid torus\n");
    for (i, j) in (0..SEGMENTS * SEGMENTS).map(|at| (at / SEGMENTS, at % SEGMENTS)) {
        for corners in [[[i, j], [i + 1, j], [i + 1, j + 1]], [[i, j], [i + 1, j + 1], [i, j + 1]]]
        {
            let corners = corners.map(corner).concat();
            writeln!(text, "facet normal 0 0 0\nouter loop\n{corners}endloop\nendfacet")?;
        }
    }
    Ok(text + "endsolid torus\n")
}

/// The most resident memory of a command, in bytes. Linux keeps that figure while the process lives.
fn peak_of(command: &mut Command) -> Outcome<f64> {
    let (mut child, mut peak) = (command.stdout(Stdio::null()).spawn()?, None);
    while child.try_wait()?.is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        peak = line.and_then(|it| it.trim().strip_suffix(" kB")?.parse::<f64>().ok()).or(peak);
        std::thread::sleep(Duration::from_micros(500));
    }
    if !child.wait()?.success() {
        return Err(format!("{command:?} failed").into());
    }
    Ok(1024.0 * peak.ok_or("the peak of a process can be read on Linux only")?)
}

/// The estimate and the peak of one case.
fn measure(program: &Path, folder: &Path, text: &str) -> Outcome<[f64; 2]> {
    let (case, out) = (folder.join("case.ron"), folder.join("out"));
    fs::write(&case, text)?;
    let lbm = |command: &str| {
        let mut lbm = Command::new(program);
        lbm.arg(command).arg(&case).args(["--backend", "cpu", "--json", "--quiet"]);
        lbm
    };
    let plan: Value = serde_json::from_str(&output(&mut lbm("check"))?)?;
    let estimate = plan["memory_bytes"].as_f64().ok_or("`lbm check` gives no memory")?;
    let peak = peak_of(lbm("run").arg("--force").arg("--out").arg(&out))?;
    fs::remove_dir_all(out)?;
    Ok([estimate, peak])
}

/// Measures the given program, or else a release build.
pub(crate) fn run(program: Option<&str>) -> Outcome {
    let program: PathBuf = match program {
        Some(path) => std::path::absolute(path)?,
        None => release_program("")?,
    };
    let folder = target()?.join("memory");
    fs::create_dir_all(&folder)?;
    fs::write(folder.join("torus.stl"), torus()?)?;
    println!("| Case | Precision | `lbm check`, MB | Peak, MB | Ratio |\n|---|---|---|---|---|");
    let (mut failures, mut rock) = (Vec::new(), f64::NAN);
    for (name, precision, keys) in cases() {
        let text = format!("Case({keys}, run: (steps: 4, precision: {precision}))");
        let [estimate, peak] = measure(&program, &folder, &text)?.map(|bytes| bytes / 1e6);
        let (precision, ratio) = (precision.to_lowercase(), peak / estimate);
        println!("| {name} | {precision} | {estimate:.0} | {peak:.0} | {ratio:.2} |");
        if (ratio - 1.0).abs() > TOLERANCE {
            failures.push(format!("{name}: the peak is {ratio:.2} times the estimate"));
        }
        if name == ROCK {
            rock = peak;
        } else if name == ROCK_WITH_WALL && peak > (1.0 + MAX_WALL_SHARE) * rock {
            failures.push(format!("`Wall()` makes the peak {:.2} times as high", peak / rock));
        }
    }
    if failures.is_empty() { Ok(()) } else { Err(failures.join("\n").into()) }
}
