//! Checkpoints, as a run starts from them.

use std::fs;
use std::path::PathBuf;

use lbm::{BackendChoice, Case, Destination, Execution, Plan, Quiet};
use tempfile::TempDir;

use crate::changes::{survives, try_values};

const CASE: &str = "Case(domain: (size: (2, 2)), physics: SinglePhase(viscosity: 0.1),
    run: (steps: 1), output: (pictures: false, formats: []))";

/// The plan of a run that starts from a checkpoint, and the folder of that checkpoint.
fn successor(folder: &TempDir) -> (Plan, PathBuf) {
    let (case, mut execution) = (folder.path().join("case.ron"), Execution::default());
    (execution.backend, execution.threads) = (Some(BackendChoice::Interpreter), Some(1));
    fs::write(&case, CASE).unwrap();
    let plan =
        |overrides: &[String]| Case::load(&case, overrides).unwrap().plan(&execution).unwrap();
    let mut destination = Destination::default();
    destination.folder = Some(folder.path().join("first"));
    plan(&[]).run(Some(&destination), &Quiet).unwrap();
    let checkpoint = "first/checkpoint/step_00000001";
    (plan(&[format!("start_from={checkpoint:?}")]), folder.path().join(checkpoint))
}

#[test]
fn any_damage_is_noticed() {
    let folder = tempfile::tempdir().unwrap();
    let (plan, checkpoint) = successor(&folder);
    // Nothing is parsed before its CRC-32 matches, so the bits of a byte stand for its 255 changes.
    let flips = |byte: u8| (0..8).map(|bit| byte ^ (1 << bit)).collect();
    for path in ["index", "part_0"].map(|name| checkpoint.join(name)) {
        assert_eq!(try_values(&path, flips, || plan.run(None, &Quiet).is_ok()), 0);
    }
}

/// A checksum is no defence against an index that was edited and sealed again.
#[test]
fn wrong_numbers_under_a_right_checksum_do_no_harm() {
    let folder = tempfile::tempdir().unwrap();
    let (plan, checkpoint) = successor(&folder);
    let (path, mut refused) = (checkpoint.join("index"), 0);
    let index = fs::read_to_string(&path).unwrap();
    let covered = index.split_once(' ').unwrap().1;
    let before_note = &covered[..covered.find("\"note\"").unwrap()];
    for (place, _) in before_note.match_indices(|c: char| c.is_ascii_digit()) {
        for number in ["0", "9", "-1", "4294967296", "18446744073709551615"] {
            let changed = [&covered[..place], number, &covered[place + 1..]].concat();
            let sum = crc32fast::hash(changed.as_bytes());
            fs::write(&path, format!("{sum:08x} {changed}")).unwrap();
            let is_read = || plan.run(None, &Quiet).is_ok();
            refused += usize::from(!survives(is_read, format_args!("{changed}")));
        }
    }
    assert!(refused > 100, "only {refused} were refused");
}
