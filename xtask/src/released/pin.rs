//! Records what the present commit offers, so that later ones can be held to it.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs};

use serde_json::json;

use super::{INTERFACE, ITEMS, copy, desk, interface, items, json_of, lbm, releases, write_json};
use crate::Outcome;
use crate::workspace::{output, release_program};

/// The case files of `tests/releases/inputs` that stand for a model. Each takes 80 steps.
const MODELS: [&str; 14] = [
    "single-phase",
    "heat",
    "axisymmetric",
    "vessel",
    "two-fluids",
    "density-contrast",
    "many-fluids",
    "vesicles",
    "nematic",
    "vorticity",
    "quantum-gas",
    "shan-chen",
    "free-energy",
    "shallow-water",
];

/// How a command is kept from finishing.
#[derive(Clone, Copy)]
enum Stop {
    /// By further flags.
    Flags(&'static str),
    /// By a signal, once it has written this file.
    After(&'static str),
}

const STUDIES: [(&str, &str, Stop); 5] = [
    (
        "permeability",
        "permeability posts_24x20x1.raw --pore 0 --no-fields",
        Stop::Flags("--max-steps 51"),
    ),
    (
        "drainage",
        "drainage slits_24x21x1.raw --pore 0 --voxel 5um --points 3 --no-fields",
        Stop::After("clusters_01.csv"),
    ),
    (
        "flood",
        "drainage slits_24x21x1.raw --pore 0 --voxel 5um --ca 1e-3 --points 3 --no-fields",
        Stop::After("clusters_01.csv"),
    ),
    (
        "relperm",
        "relperm slits_24x21x1.raw --pore 0 --voxel 5um --points 2 --no-fields",
        Stop::After("checkpoint/point_2/.unfinished"),
    ),
    ("sweep", "sweep slit.ron --vary physics.viscosity=0.1,0.2", Stop::Flags("--set run.steps=40")),
];

pub(crate) fn run() -> Outcome {
    let git = |arguments: &str| output(Command::new("git").args(arguments.split(' ')));
    if !git("status --porcelain crates cases")?.is_empty() {
        return Err("a release is a commit, but the crates or cases have changed since".into());
    }
    let release = releases().join(git("rev-parse --short=7 HEAD")?.trim());
    let program = release_program("")?;
    fs::create_dir(&release).map_err(|error| format!("{}: {error}", release.display()))?;
    // Stored cases hold the paths of their inputs, so the folder has a plain name.
    let desk = desk(env::temp_dir().join("lbm-release"))?;
    let models =
        MODELS.map(|name| (name, format!("run {name}.ron"), Stop::Flags("--set run.steps=40")));
    let studies = STUDIES.map(|(name, command, stop)| (name, command.into(), stop));
    for (name, command, stop) in models.into_iter().chain(studies) {
        let command = format!("{command} --out {name} --threads 1");
        begin(&program, &desk, (name, &command), stop)?;
        copy(&desk.join(name), &release.join("runs").join(name))?;
        let command = format!("{command} --resume");
        let (exit, printed) = json_of(&program, &desk, &command)?;
        let resumed = json!({"command": command, "exit": exit, "prints": printed});
        write_json(&release.join(format!("runs/{name}.json")), &resumed)?;
    }
    write_json(&release.join(INTERFACE), &interface::describe(&program)?.into())?;
    Ok(fs::write(release.join(ITEMS), items::list()?)?)
}

/// Leaves a run that is half done.
fn begin(program: &Path, desk: &Path, (name, command): (&str, &str), stop: Stop) -> Outcome {
    let file = match stop {
        Stop::Flags(flags) => {
            return json_of(program, desk, &format!("{command} {flags}")).map(drop);
        }
        Stop::After(file) => desk.join(name).join(file),
    };
    // Frequent checkpoints slow it down enough to be caught.
    let command = format!("{command} --checkpoint-every 20");
    let mut run = lbm(program, desk, &command).stdout(Stdio::null()).spawn()?;
    while !file.exists() && run.try_wait()?.is_none() {
        std::thread::sleep(Duration::from_micros(50));
    }
    output(Command::new("sh").args(["-c", &format!("kill {}", run.id())]))?;
    match run.wait()?.code() {
        Some(130) => Ok(()),
        _ => Err(format!("`lbm {command}` ended before it could be stopped").into()),
    }
}
