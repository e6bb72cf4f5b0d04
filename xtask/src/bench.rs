//! Compares speeds: ours with lbmpy's, two fluids with one, and ranks with threads.
//!
//! The speed of a machine drifts, so the sides run in turns and only ratios within a round count.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::Outcome;
use crate::workspace::{output, release_program, root, target};

const PEER_SCRIPT: &str = "../shared/peers/lbmpy_speed.py";
const PEER_ARGUMENTS: &str = "--size 192 --threads 2";
/// Shared memory, and the loopback interface.
const MPIRUN_ARGUMENTS: &str =
    "-np 2 --allow-run-as-root --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo";
const BOX: &str = "--size 192";
const BEREA: &str = "--image ../shared/inputs/berea_400.tif.gz --pore 0";

/// What is timed, on two cores.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Peer,
    /// A model and a domain for `lbm bench`, on two threads.
    Threads(&'static str, &'static str),
    /// The same on two ranks of one thread.
    Ranks(&'static str, &'static str),
}

use Side::{Peer, Ranks, Threads};

/// Each has a name, and rows that are held against the first.
const COMPARISONS: &[(&str, &[(&str, Side)])] = &[
    (
        "lbmpy",
        &[
            ("lbmpy, D3Q19 TRT, 192³ box", Peer),
            ("D3Q19 TRT, 192³ box", Threads("d3q19-trt", BOX)),
            ("D3Q19 TRT, pores of Berea 400³", Threads("d3q19-trt", BEREA)),
        ],
    ),
    (
        "two-fluids",
        &[
            ("One fluid in Berea 400³", Threads("d3q19-trt", BEREA)),
            ("Two fluids, a front across z", Threads("two-fluids", BEREA)),
            ("A front across x", Threads("two-fluids-across", BEREA)),
            ("Blobs all through the rock", Threads("two-fluids-blobs", BEREA)),
        ],
    ),
    (
        "ranks-box",
        &[
            ("192³ box, two threads", Threads("d3q19-trt", BOX)),
            ("Two ranks", Ranks("d3q19-trt", BOX)),
        ],
    ),
    (
        "ranks-rock",
        &[
            ("Berea 400³, two threads", Threads("d3q19-trt", BEREA)),
            ("Two ranks", Ranks("d3q19-trt", BEREA)),
        ],
    ),
];

struct Options {
    /// The start of the names of the comparisons to make.
    only: String,
    rounds: usize,
    python: Option<PathBuf>,
    instruction_set: Option<String>,
}

impl Options {
    fn parse(arguments: &[&str]) -> Outcome<Self> {
        let mut options =
            Self { only: String::new(), rounds: 5, python: None, instruction_set: None };
        for pair in arguments.chunks(2) {
            match *pair {
                ["--rounds", count] => {
                    let rounds = count.parse().ok().filter(|&rounds| rounds > 0);
                    options.rounds = rounds.ok_or("--rounds takes a whole number above 0")?;
                }
                ["--only", name] if COMPARISONS.iter().any(|it| it.0.starts_with(name)) => {
                    options.only = name.into()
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

pub(crate) fn run(arguments: &[&str]) -> Outcome {
    let options = Options::parse(arguments)?;
    let words = BEREA.split(' ').chain([PEER_SCRIPT]);
    if let Some(missing) = words.filter(|it| it.contains('/')).find(|it| !root().join(it).exists())
    {
        return Err(format!("the comparison needs {missing}").into());
    }
    let chosen = || COMPARISONS.iter().filter(|(name, _)| name.starts_with(&options.only));
    let has_ranks = chosen().flat_map(|it| it.1).any(|row| matches!(row.1, Ranks(..)));
    let features = if has_ranks { " --features mpi" } else { "" };
    release_program(features)?;
    let target = &target()?;

    for (name, rows) in chosen() {
        let mut rounds = Vec::new();
        for round in 1..=options.rounds {
            let results = rows.iter().map(|row| time(row.1, target, &options));
            let results = results.collect::<Outcome<Vec<Value>>>()?;
            let speeds: Vec<String> =
                results.iter().map(|it| format!("{:.0}", mlups(it))).collect();
            eprintln!("{name}, round {round}: {} MLUPS", speeds.join(", "));
            rounds.push(results);
        }
        println!("{}", table(rows.iter().map(|row| row.0), &rounds));
    }
    println!("Processor: {}. Rounds: {}.", processor(), options.rounds);
    Ok(())
}

fn time(side: Side, target: &Path, options: &Options) -> Outcome<Value> {
    let (Threads(model, domain) | Ranks(model, domain)) = side else {
        let python =
            options.python.clone().map_or_else(|| install_peer(&target.join("lbmpy")), Ok)?;
        let printed =
            output(Command::new(python).arg(PEER_SCRIPT).args(PEER_ARGUMENTS.split(' ')))?;
        return Ok(serde_json::from_str(printed.lines().last().unwrap_or(""))?);
    };
    let (program, threads) =
        (target.join("release/lbm"), if side == Ranks(model, domain) { "1" } else { "2" });
    let mut lbm = Command::new(&program);
    if side == Ranks(model, domain) {
        lbm = Command::new("mpirun");
        lbm.args(MPIRUN_ARGUMENTS.split(' ')).arg(program);
    }
    lbm.args(["bench", model]).args(domain.split(' '));
    lbm.args(["--threads", threads, "--backend", "cpu", "--json", "--quiet"]);
    lbm.args(options.instruction_set.iter().flat_map(|set| ["--instruction-set", set]));
    Ok(serde_json::from_str(&output(&mut lbm)?)?)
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

/// Each round has a result for each label.
fn table<'a>(labels: impl Iterator<Item = &'a str>, rounds: &[Vec<Value>]) -> String {
    let mut text = String::from(
        "| Case | MLUPS | Ratio to the first | Bytes per node | Ran on |\n|---|---|---|---|---|\n",
    );
    for (index, (label, first)) in labels.zip(&rounds[0]).enumerate() {
        text += &format!(
            "| {label} | {} | {} | {} | {} |\n",
            spread(rounds.iter().map(|round| mlups(&round[index])), 0),
            spread(rounds.iter().map(|round| mlups(&round[index]) / mlups(&round[0])), 2),
            first["bytes_per_node"].as_f64().map_or(String::new(), |bytes| format!("{bytes:.1}")),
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
        let round = |(peer, own): (f64, f64)| {
            vec![
                json!({"mlups": peer}),
                json!({"mlups": own, "bytes_per_node": 80.0, "engine": "code"}),
            ]
        };
        let rounds = [(100.0, 200.0), (200.0, 100.0), (300.0, 360.0)].map(round);
        let text = table(["peer", "own"].into_iter(), &rounds);
        assert!(text.contains("| 200 (100-360) | 1.20 (0.50-2.00) | 80.0 | code |"), "{text}");
    }
}
