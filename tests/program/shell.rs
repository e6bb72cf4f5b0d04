//! The program in a shell, and in the job of a cluster.
#![cfg(unix)]

use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::desk::{Desk, Outcome};

const ENDLESS: &str = "run single-phase/channel --set run.steps=1e12 --set output.every=1e12 --threads 1 --json --out out";

/// The program, as a shell starts it after `before`.
pub(crate) fn in_shell(desk: &Desk, before: &str, arguments: &str) -> Command {
    let mut shell = Command::new("sh");
    let script = format!("{before}\nexec \"$0\" {arguments}");
    shell.current_dir(desk.path("")).args(["-c", &script, env!("CARGO_BIN_EXE_lbm")]);
    shell
}

/// Starts the program, and waits until it has made a file.
pub(crate) fn start(desk: &Desk, before: &str, arguments: &str, file: &str) -> Child {
    let mut command = in_shell(desk, before, arguments);
    let mut run = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while !desk.path(file).exists() {
        assert!(run.try_wait().unwrap().is_none(), "the run ended by itself");
        std::thread::sleep(Duration::from_millis(5));
    }
    run
}

fn send(run: &Child, signal: &str) {
    let sent = Command::new("sh").args(["-c", &format!("kill -{signal} {}", run.id())]).status();
    assert!(sent.unwrap().success());
}

pub(crate) fn end(run: Child, signal: &str) -> Outcome {
    send(&run, signal);
    run.wait_with_output().unwrap().into()
}

/// The tests may themselves run under `nohup` or in the background, so `env` resets the signals.
#[cfg(target_os = "linux")]
#[test]
fn each_signal_to_stop_leaves_a_checkpoint_and_the_last_step() {
    for signal in ["INT", "TERM", "HUP", "XCPU"] {
        let (desk, before) = (Desk::new(), format!("exec env --default-signal \"$0\" {ENDLESS}"));
        let summary = end(start(&desk, &before, "", "out/fields.pvd"), signal).exits(130).json();
        assert_eq!(summary["status"], "interrupted");
        let step = summary["steps"].as_u64().unwrap();
        assert_eq!(desk.files("out/checkpoint"), [format!("step_{step:08}")]);
        assert!(desk.read("out/fields.pvd").contains(&format!("fields_{step:08}.vti")));
        assert_eq!(desk.column("out/series.csv", "step").last(), Some(&(step as f64)));
        assert!(desk.read("out/summary.json").contains("interrupted"));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_ignored_signal_stays_ignored() {
    let desk = Desk::new();
    let saving = format!("{ENDLESS} --checkpoint-every 2000");
    let mut run = start(&desk, "trap '' HUP INT", &saving, "out/checkpoint");
    ["HUP", "INT"].into_iter().for_each(|signal| send(&run, signal));
    // A run that had heard either would write one more checkpoint at most.
    for _ in 0..5 {
        let before = desk.files("out/checkpoint");
        while desk.files("out/checkpoint").last() <= before.last() {
            assert!(run.try_wait().unwrap().is_none(), "the run has stopped");
            std::thread::sleep(Duration::from_millis(5));
        }
    }
    end(run, "TERM").exits(130);
}

#[cfg(target_os = "linux")]
#[test]
fn results_that_cannot_be_printed_are_a_failure() {
    let desk = Desk::new();
    for command in ["cases", "run single-phase/channel --set run.steps=2 --json", "--help"] {
        let mut full = in_shell(&desk, "", &format!("{command} > /dev/full"));
        let message = Outcome::from(full.output().unwrap()).exits(1).stderr;
        assert!(message.contains("cannot write to standard output: No space left"), "{message}");
    }
    let mut closed = desk.command("cases").stdout(Stdio::piped()).spawn().unwrap();
    drop(closed.stdout.take());
    assert!(closed.wait().unwrap().success());
}

#[test]
fn a_limit_on_the_size_of_files_is_named() {
    let desk = Desk::new();
    for command in ["run single-phase/channel --set run.steps=2", "cases > list.txt"] {
        let outcome = Outcome::from(in_shell(&desk, "ulimit -f 2", command).output().unwrap());
        let message = outcome.exits(1).stderr;
        assert!(
            message.contains("cannot write") && message.contains("File too large"),
            "{message}"
        );
    }
}

const TASK: [(&str, &str); 2] = [("SLURM_STEP_NUM_TASKS", "4"), ("SLURM_PROCID", "1")];
const SHORT: &str = "run single-phase/channel --set run.steps=2";

fn launched(desk: &Desk, variables: &[(&str, &str)], arguments: &str) -> Outcome {
    desk.command(arguments).envs(variables.iter().copied()).output().unwrap().into()
}

#[test]
fn work_that_is_not_shared_is_each_task_s_own() {
    let desk = Desk::new();
    let image = desk.write_image([8, 6, 1], |[_, y, _]| y > 0);
    let commands = [
        "cases".into(),
        "--version".into(),
        "check single-phase/channel".into(),
        "bench --list".into(),
        format!("inspect {image}"),
        format!("drainage {image} --pore 0 --voxel 1um --print-case"),
        format!("{SHORT} --mpi off"),
    ];
    for command in commands {
        assert!(!launched(&desk, &TASK, &command).exits(0).stdout.is_empty(), "{command}");
    }
    launched(&desk, &[TASK[0], TASK[1], ("LBM_MPI", "off")], SHORT).exits(0);
    assert!(launched(&desk, &TASK, "run --nosuch").exits(2).stderr.contains("nosuch"));
}

#[cfg(not(feature = "mpi"))]
#[test]
fn each_task_says_that_it_cannot_share_a_run() {
    let desk = Desk::new();
    for variables in
        [&TASK[..], &[("PMIX_RANK", "1")], &[("PALS_RANKID", "3")], &[("LBM_MPI", "on")]]
    {
        let message = launched(&desk, variables, SHORT).exits(2).stderr;
        assert!(
            message.contains("built without MPI") && message.contains("--mpi off"),
            "{message}"
        );
    }
    assert!(desk.files("").is_empty());
}
