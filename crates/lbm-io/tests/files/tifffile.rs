//! Whatever tifffile writes is read voxel for voxel, or refused for the true cause.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use lbm_io::{ReadOptions, read_image};
use serde_json::{Value, json};

use crate::voxels;

#[test]
fn random_stacks_are_read_exactly_or_refused_for_their_cause() {
    const COUNT: usize = 1000;
    let python = std::env::var_os("LBM_TEST_PYTHON").unwrap_or("python3".into());
    let probe = Command::new(&python).args(["-c", "import tifffile, imagecodecs"]).output();
    if !probe.is_ok_and(|output| output.status.success()) {
        return lbm_testing::skip("it needs Python with tifffile and imagecodecs");
    }
    let folder = tempfile::tempdir().unwrap();
    let mut script = Command::new(python);
    script.args(["-c", include_str!("random_stacks.py")]).arg(folder.path());
    let output = script.arg(COUNT.to_string()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let cases = fs::read(folder.path().join("cases.json")).unwrap();
    let cases: Vec<Value> = serde_json::from_slice(&cases).unwrap();

    let failure = |case: &Value| {
        let path = folder.path().join(case["name"].as_str().unwrap());
        let expected = fs::read(path.with_extension("voxels")).unwrap();
        let expected = expected.as_chunks().0.iter().map(|&bytes| i64::from_le_bytes(bytes));
        let problem = match (read_image(&path, &ReadOptions::default()), case["cause"].as_str()) {
            (Err(error), Some(cause)) if error.fault.to_string().contains(cause) => return None,
            (Err(error), _) => error.fault.to_string(),
            (Ok(_), Some(_)) => "it is read".into(),
            (Ok(image), _) if json!(image.size()) != case["size"] => format!("{:?}", image.size()),
            (Ok(image), _) if expected.eq(voxels(&image)) => return None,
            (Ok(_), _) => "its voxels differ".into(),
        };
        Some(format!("{problem}: {case}"))
    };
    let failures: Vec<String> = cases.iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{} fail:\n{:.9000}", failures.len(), failures.join("\n"));
    let kinds: BTreeSet<_> = cases.iter().map(|case| case["kind"].as_str()).collect();
    assert!(cases.len() == COUNT && kinds.len() >= 30, "{} of {kinds:?}", cases.len());
}
