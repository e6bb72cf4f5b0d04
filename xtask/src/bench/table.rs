//! The rows of the table of speeds.

use serde_json::Value;

pub(super) const HEADER: &str = "\
| Case | MLUPS | Ratio | Over one thread | Bytes held | Bytes moved | Operations | Bandwidth | Set-up, s |
|---|---|---|---|---|---|---|---|---|
";

fn mlups(result: &Value) -> f64 {
    result["mlups"].as_f64().unwrap_or(f64::NAN)
}

/// The least, the median and the greatest.
fn spread(values: impl Iterator<Item = f64>) -> Option<[f64; 3]> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    let last = values.len().checked_sub(1)?;
    Some([values[0], (values[last / 2] + values[last.div_ceil(2)]) / 2.0, values[last]])
}

/// Each figure is the median over the results.
fn row(label: &str, results: &[&Value], ratio: &str, speed_up: &str) -> String {
    let cell = |key: &str, decimals: usize| {
        let figures = spread(results.iter().filter_map(|result| result[key].as_f64()));
        figures.map_or(String::new(), |[_, median, _]| format!("{median:.decimals$}"))
    };
    let [speed, held, moved, operations] =
        ["mlups", "bytes_per_node", "bytes_moved_per_node", "operations_per_node"]
            .map(|key| cell(key, 0));
    let [share, set_up] = ["bandwidth_share", "set_up_seconds"].map(|key| cell(key, 2));
    format!(
        "| {label} | {speed} | {ratio} | {speed_up} | {held} | {moved} | {operations} | {share} | {set_up} |\n"
    )
}

/// Each round has a result for each label.
pub(super) fn group(labels: &[&str], rounds: &[Vec<Value>]) -> String {
    let line = |(index, label): (usize, &&str)| {
        let results: Vec<&Value> = rounds.iter().map(|round| &round[index]).collect();
        match spread(rounds.iter().map(|round| mlups(&round[index]) / mlups(&round[0]))) {
            Some([low, median, high]) if index > 0 => {
                row(label, &results, &format!("{median:.2} ({low:.2}-{high:.2})"), "")
            }
            _ => row(&format!("**{label}**"), &results, "1", ""),
        }
    };
    labels.iter().enumerate().map(line).collect()
}

pub(super) fn model(name: &str, [all, one]: &[Value; 2]) -> String {
    row(&format!("`{name}`"), &[all], "", &format!("{:.1}", mlups(all) / mlups(one)))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    #[test]
    fn ratios_are_taken_within_rounds() {
        let round = |(peer, own): (f64, f64)| {
            vec![json!({"mlups": peer}), json!({"mlups": own, "bytes_per_node": 80.0})]
        };
        let rounds = [(100.0, 200.0), (200.0, 100.0), (300.0, 360.0)].map(round);
        let text = super::group(&["peer", "own"], &rounds);
        assert!(text.contains("| own | 200 | 1.20 (0.50-2.00) |  | 80 |  |"), "{text}");
    }
}
