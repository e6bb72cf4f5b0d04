//! Compares the speed of `lbm bench` with that of lbmpy.
//!
//! The speed of a machine drifts, so the two run in turns and only ratios within a round count.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::workspace::{cargo, root};
use crate::{Outcome, run_cargo};

const PEER_SCRIPT: &str = "../shared/peers/lbmpy_speed.py";
const PEER_ARGUMENTS: &str = "--size 192";
const THREADS: &str = "2";

/// What is timed: a label, and the arguments of `lbm bench`.
const ROWS: &[(&str, &str)] = &[
    ("D3Q19 TRT, 192³ box", "d3q19-trt --size 192"),
    (
        "D3Q19 TRT, pores of Berea 400³",
        "d3q19-trt --image ../shared/inputs/berea_400.tif.gz --pore 0",
    ),
    (
        "Two fluids, a front in Berea 400³",
        "two-fluids --image ../shared/inputs/berea_400.tif.gz --pore 0",
    ),
    (
        "Two fluids, blobs all through it",
        "two-fluids-blobs --image ../shared/inputs/berea_400.tif.gz --pore 0",
    ),
];

struct Options {
    rounds: usize,
    python: Option<PathBuf>,
    instruction_set: Option<String>,
}

impl Options {
    fn parse(arguments: &[&str]) -> Outcome<Self> {
        let mut options = Self { rounds: 5, python: None, instruction_set: None };
        for pair in arguments.chunks(2) {
            match *pair {
                ["--rounds", count] => {
                    let rounds = count.parse().ok().filter(|&rounds| rounds > 0);
                    options.rounds = rounds.ok_or("--rounds takes a whole number above 0")?;
                }
                // Commands run in the root of the workspace; a bare name is looked up in PATH.
                ["--python", path] if path.contains('/') => {
                    options.python = Some(std::path::absolute(path)?);
                }
                ["--python", name] => options.python = Some(name.into()),
                ["--instruction-set", set] => options.instruction_set = Some(set.into()),
                _ => {
                    return Err(format!("cannot use `{}`\n{}", pair.join(" "), crate::USAGE).into());
                }
            }
        }
        Ok(options)
    }
}

/// The results of the peer, and of each row.
struct Round {
    peer_mlups: f64,
    rows: Vec<Value>,
}

pub(crate) fn run(arguments: &[&str]) -> Outcome {
    let options = Options::parse(arguments)?;
    let words = ROWS.iter().flat_map(|row| row.1.split(' ')).chain([PEER_SCRIPT]);
    if let Some(missing) = words.filter(|it| it.contains('/')).find(|it| !root().join(it).exists())
    {
        return Err(format!("the comparison needs {missing}").into());
    }
    run_cargo("build --release --package lbm-cli")?;
    let metadata = output(cargo().args(["metadata", "--no-deps", "--format-version=1"]))?;
    let metadata: Value = serde_json::from_str(&metadata)?;
    let target = Path::new(metadata["target_directory"].as_str().ok_or("no target folder")?);
    let python = options.python.map_or_else(|| install_peer(&target.join("lbmpy")), Ok)?;

    let mut rounds = Vec::new();
    for round in 1..=options.rounds {
        let mut peer = Command::new(&python);
        peer.arg(PEER_SCRIPT).args(PEER_ARGUMENTS.split(' ')).args(["--threads", THREADS]);
        let peer: Value = serde_json::from_str(output(&mut peer)?.lines().last().unwrap_or(""))?;
        let mut rows: Vec<Value> = Vec::new();
        for (_, arguments) in ROWS {
            let mut lbm = Command::new(target.join("release/lbm"));
            lbm.arg("bench").args(arguments.split(' '));
            lbm.args(["--threads", THREADS, "--backend", "cpu", "--json", "--quiet"]);
            lbm.args(options.instruction_set.iter().flat_map(|set| ["--instruction-set", set]));
            rows.push(serde_json::from_str(&output(&mut lbm)?)?);
        }
        let speeds: Vec<String> = rows.iter().map(|row| format!("{:.0}", mlups(row))).collect();
        eprintln!("round {round}: lbmpy {:.0}, lbm {} MLUPS", mlups(&peer), speeds.join(", "));
        rounds.push(Round { peer_mlups: mlups(&peer), rows });
    }
    println!("{}\nProcessor: {}. Rounds: {}.", table(&rounds), processor(), rounds.len());
    Ok(())
}

/// The standard output of a command that must succeed.
fn output(command: &mut Command) -> Outcome<String> {
    let output = command.current_dir(root()).stderr(Stdio::inherit()).output();
    match output.map_err(|error| format!("cannot start {command:?}: {error}"))? {
        output if output.status.success() => Ok(String::from_utf8(output.stdout)?),
        output => Err(format!("{command:?} failed ({})", output.status).into()),
    }
}

/// Gives a Python that has lbmpy, making a virtual environment for it on first use.
fn install_peer(folder: &Path) -> Outcome<PathBuf> {
    let python = folder.join("bin/python");
    let probe = Command::new(&python).args(["-c", "import lbmpy, cpuinfo"]).output();
    if !probe.is_ok_and(|output| output.status.success()) {
        eprintln!("installing lbmpy into {}", folder.display());
        output(Command::new("python3").args(["-m", "venv"]).arg(folder))?;
        output(Command::new(&python).args(["-m", "pip", "install", "lbmpy", "py-cpuinfo"]))?;
    }
    Ok(python)
}

fn mlups(result: &Value) -> f64 {
    result["mlups"].as_f64().unwrap_or(f64::NAN)
}

/// The median, with the range in brackets.
fn spread(values: impl Iterator<Item = f64>, decimals: usize) -> String {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    let last = values.len() - 1;
    let median = (values[last / 2] + values[last.div_ceil(2)]) / 2.0;
    format!("{median:.decimals$} ({:.decimals$}-{:.decimals$})", values[0], values[last])
}

fn table(rounds: &[Round]) -> String {
    let mut text = format!(
        "| Case | MLUPS | Ratio to lbmpy | Bytes per node | Ran on |\n|---|---|---|---|---|\n\
         | lbmpy, D3Q19 TRT, 192³ box | {} | 1 | | |\n",
        spread(rounds.iter().map(|round| round.peer_mlups), 0)
    );
    for (index, first) in rounds[0].rows.iter().enumerate() {
        text += &format!(
            "| {} | {} | {} | {:.1} | {} |\n",
            ROWS[index].0,
            spread(rounds.iter().map(|round| mlups(&round.rows[index])), 0),
            spread(rounds.iter().map(|round| mlups(&round.rows[index]) / round.peer_mlups), 2),
            first["bytes_per_node"].as_f64().unwrap_or(f64::NAN),
            first["engine"].as_str().unwrap_or_default(),
        );
    }
    text
}

fn processor() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    name.map_or("unknown", |(_, name)| name).into()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn ratios_are_taken_within_rounds() {
        let round = |(peer_mlups, own): (f64, f64)| Round {
            peer_mlups,
            rows: vec![json!({"mlups": own, "bytes_per_node": 80.0, "engine": "code"})],
        };
        let text = table(&[(100.0, 200.0), (200.0, 100.0), (300.0, 360.0)].map(round));
        assert!(text.contains("| 200 (100-360) | 1.20 (0.50-2.00) | 80.0 | code |"), "{text}");
    }
}
