//! Project chores, run as `cargo xtask TASK`.
#![forbid(unsafe_code)]

mod bench;
mod layers;
mod tidy;
mod workspace;

use std::process::ExitCode;

use workspace::cargo;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const USAGE: &str = "usage: cargo xtask TASK
  bench [--rounds N] [--python PATH] [--instruction-set avx2|avx512]
                  compare the speed with lbmpy's
  ci     check formatting, lints and layers, then run the tests
  tidy   check the layer rule and the manifests";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let outcome = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["bench", ref options @ ..] => bench::run(options),
        ["ci"] => ci(),
        ["tidy"] => tidy::run(),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn ci() -> Outcome {
    run_cargo("fmt --all --check")?;
    run_cargo("clippy --workspace --all-targets -- --deny warnings")?;
    tidy::run()?;
    run_cargo("test --workspace")
}

fn run_cargo(arguments: &str) -> Outcome {
    eprintln!("$ cargo {arguments}");
    let status = cargo().args(arguments.split(' ')).status()?;
    if status.success() {
        Ok(())
    } else {
        Err(format!("`cargo {arguments}` failed ({status})").into())
    }
}
