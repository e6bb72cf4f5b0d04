//! Regression values, which may move a little with the processor's rounding. `INSTA_UPDATE=always`
//! writes them anew, as it does snapshots.

use std::collections::BTreeMap;
use std::path::Path;

/// Holds each value, which comes with its name and its leeway, against the one in `pins/NAME.txt`.
pub(crate) fn assert_pinned(name: &str, values: &[(String, f64, f64)]) {
    let path =
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../tests/program/pins/{name}.txt"));
    if std::env::var("INSTA_UPDATE").is_ok_and(|it| it == "always") {
        let lines = values.iter().map(|(name, value, _)| format!("{name} = {value:.8e}\n"));
        std::fs::write(&path, lines.collect::<String>()).unwrap();
    }
    let text = std::fs::read_to_string(path).unwrap();
    let pins = text.lines().map(|line| line.rsplit_once(" = ").unwrap());
    let mut pins: BTreeMap<&str, f64> =
        pins.map(|(name, it)| (name, it.parse().unwrap())).collect();
    let mut moved = Vec::new();
    for (name, value, leeway) in values {
        let pin = pins.remove(name.as_str());
        if !pin.is_some_and(|pin| (value - pin).abs() <= leeway + 1e-8 * pin.abs()) {
            moved.push(format!("{name} = {value:e}, not {pin:?}"));
        }
    }
    assert!(moved.is_empty() && pins.is_empty(), "{}\nleft over: {pins:?}", moved.join("\n"));
}
