//! Measures all speeds, and writes their table into the manual.
//!
//! The speed of a machine drifts, so the sides of a comparison run in turns, and only ratios within
//! a round count.

mod groups;
mod measure;
mod table;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use groups::{GROUPS, MODELS, Side};
use measure::{cores, measure};

use crate::Outcome;
use crate::workspace::{output, release_program, root};

const PAGE: &str = "docs/performance.md";
/// The lines of the page between which the table stands.
const MARKS: [&str; 2] = ["<!-- cargo xtask bench writes from here -->\n", "<!-- to here -->\n"];

struct Options {
    /// The start of the names of the groups to measure.
    only: String,
    rounds: usize,
    python: Option<PathBuf>,
    instruction_set: Option<String>,
}

impl Options {
    fn parse(arguments: &[&str]) -> Outcome<Self> {
        let mut options =
            Self { only: String::new(), rounds: 3, python: None, instruction_set: None };
        for pair in arguments.chunks(2) {
            match *pair {
                ["--rounds", count] => {
                    let rounds = count.parse().ok().filter(|&rounds| rounds > 0);
                    options.rounds = rounds.ok_or("--rounds takes a whole number above 0")?;
                }
                ["--only", name] => {
                    let names: Vec<&str> = GROUPS.iter().map(|it| it.0).chain([MODELS]).collect();
                    if !names.iter().any(|it| it.starts_with(name)) {
                        return Err(format!("the groups are {}", names.join(", ")).into());
                    }
                    options.only = name.into();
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
    let chosen = || GROUPS.iter().filter(|(name, _)| name.starts_with(&options.only));
    let has_ranks = chosen().flat_map(|it| it.1).any(|row| matches!(row.1, Side::Ranks(_)));
    let program = release_program(if has_ranks { " --features mpi" } else { "" })?;

    let mut text = String::new();
    let mut add = |lines: String| {
        print!("{lines}");
        text += &lines;
    };
    let trial = measure(Side::OneThread("--size 8 --steps 1"), &program, &options)?;
    let engine = crate::json::text(&trial["engine"]);
    let code = engine.split(" on ").next().unwrap_or_default();
    add(format!(
        "{}, {} cores, {code}. Rounds: {}.\n\n{}",
        processor(),
        cores(),
        options.rounds,
        table::HEADER
    ));
    for (_, rows) in chosen() {
        let round = |_| rows.iter().map(|row| measure(row.1, &program, &options)).collect();
        let rounds = (0..options.rounds).map(round).collect::<Outcome<Vec<_>>>()?;
        add(table::group(&rows.iter().map(|row| row.0).collect::<Vec<_>>(), &rounds));
    }
    if MODELS.starts_with(&options.only) {
        for name in output(Command::new(&program).args(["bench", "--list"]))?.lines() {
            let arguments = format!("{name} --seconds 1");
            let time = |side| measure(side, &program, &options);
            add(table::model(
                name,
                &[time(Side::Threads(&arguments))?, time(Side::OneThread(&arguments))?],
            ));
        }
    }
    if options.only.is_empty() { write_into_page(&text) } else { Ok(()) }
}

fn write_into_page(table: &str) -> Outcome {
    let ([first, last], page) = (MARKS, fs::read_to_string(root().join(PAGE))?);
    let parts = page.split_once(first).zip(page.split_once(last));
    let ((before, _), (_, after)) =
        parts.ok_or(format!("{PAGE} has lost the marks round its table"))?;
    Ok(fs::write(root().join(PAGE), format!("{before}{first}\n{table}\n{last}{after}"))?)
}

fn processor() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    name.map_or("unknown", |(_, name)| name).into()
}
