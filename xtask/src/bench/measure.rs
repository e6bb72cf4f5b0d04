//! Runs one side of a comparison.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use super::Options;
use super::groups::{BEREA, Side};
use crate::Outcome;
use crate::workspace::{output, root, target};

const PEER_SCRIPT: &str = "../shared/peers/lbmpy_speed.py";
/// Shared memory, and the loopback interface.
const MPIRUN_ARGUMENTS: &str = "--allow-run-as-root --use-hwthread-cpus --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo";

pub(super) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

fn present(path: &str) -> Outcome<&str> {
    if root().join(path).exists() {
        Ok(path)
    } else {
        Err(format!("the comparison needs {path}").into())
    }
}

/// What the side prints as JSON.
pub(super) fn measure(side: Side, program: &Path, options: &Options) -> Outcome<Value> {
    let (mut lbm, cores) = (Command::new(program), cores().to_string());
    let (arguments, threads) = match side {
        Side::Peer(arguments) => {
            let script = present(PEER_SCRIPT)?;
            let mut peer = Command::new(options.python.clone().map_or_else(install_peer, Ok)?);
            peer.args([script, "--size", "192", "--threads", &cores]).args(arguments.split(' '));
            return Ok(serde_json::from_str(output(&mut peer)?.lines().last().unwrap_or(""))?);
        }
        Side::Threads(arguments) => (arguments, cores.as_str()),
        Side::OneThread(arguments) => (arguments, "1"),
        Side::Ranks(arguments) => {
            lbm = Command::new("mpirun");
            lbm.args(["-np", &cores]).args(MPIRUN_ARGUMENTS.split(' ')).arg(program);
            (arguments, "1")
        }
    };
    lbm.arg("bench");
    for argument in arguments.split(' ') {
        match argument {
            "BEREA" => lbm.args(["--image", present(BEREA)?, "--pore", "0"]),
            _ => lbm.arg(argument),
        };
    }
    lbm.args(["--threads", threads, "--backend", "cpu", "--json", "--quiet"]);
    lbm.args(options.instruction_set.iter().flat_map(|set| ["--instruction-set", set]));
    Ok(serde_json::from_str(&output(&mut lbm)?)?)
}

/// Gives a Python that has lbmpy, making a virtual environment for it on first use.
fn install_peer() -> Outcome<PathBuf> {
    let folder = &target()?.join("lbmpy");
    let python = folder.join("bin/python");
    let probe = Command::new(&python).args(["-c", "import lbmpy, cpuinfo"]).output();
    if !probe.is_ok_and(|output| output.status.success()) {
        eprintln!("installing lbmpy into {}", folder.display());
        output(Command::new("python3").args(["-m", "venv"]).arg(folder))?;
        output(Command::new(&python).args(["-m", "pip", "install", "lbmpy", "py-cpuinfo"]))?;
    }
    Ok(python)
}
