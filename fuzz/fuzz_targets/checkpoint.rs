//! The index of a checkpoint, under a checksum that matches, as a run starts from it.
#![no_main]

use lbm::{BackendChoice, Case, Execution, Plan, Quiet};
use lbm_fuzz::{saved, scratch};

macro_rules! kept {
    ($name:literal) => {
        include_bytes!(concat!("../../tests/checkpoints/format-1/", $name))
    };
}

fn plan() -> Plan {
    saved("part_0", kept!("checkpoint/step_00000021/part_0"));
    saved("part_1", kept!("checkpoint/step_00000021/part_1"));
    let overrides = [format!("start_from={:?}", scratch("")), "run.steps=0".into()];
    let mut execution = Execution::default();
    execution.backend = Some(BackendChoice::Interpreter);
    Case::load(saved("case.ron", kept!("case.ron")), &overrides).unwrap().plan(&execution).unwrap()
}

thread_local!(static PLAN: Plan = plan());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let covered = bytes.get("00000000 ".len()..).unwrap_or_default();
    saved("index", &[format!("{:08x} ", crc32fast::hash(covered)).as_bytes(), covered].concat());
    PLAN.with(|plan| drop(plan.run(None, &Quiet)));
});
