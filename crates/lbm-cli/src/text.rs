//! Results as text for people.

use std::path::PathBuf;

use lbm::{
    BenchResult, CaseVerdict, Check, Devices, Overview, Status, Summary, Validation, percent,
    rounded,
};

fn duration(seconds: f64) -> String {
    let units = [(172_800.0, 86_400.0, "days"), (7200.0, 3600.0, "h"), (120.0, 60.0, "min")];
    let (_, size, unit) =
        units.into_iter().find(|unit| seconds >= unit.0).unwrap_or((0.0, 1.0, "s"));
    format!("{} {unit}", rounded(seconds / size, 2))
}

fn memory(bytes: u64) -> String {
    let (size, unit) = if bytes < 1_000_000_000 { (1e6, "MB") } else { (1e9, "GB") };
    format!("{} {unit}", rounded(bytes as f64 / size, 3))
}

pub(crate) fn extent(size: [usize; 3]) -> String {
    let [x, y, z] = size;
    if z == 1 { format!("{x} × {y}") } else { format!("{x} × {y} × {z}") }
}

/// Rows with their columns lined up.
pub(crate) fn table(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let rows: Vec<Vec<String>> = rows.into_iter().collect();
    let width = |column: usize| {
        let inner_cells = rows.iter().filter(|row| column + 1 < row.len()).map(|row| &row[column]);
        inner_cells.map(|cell| cell.chars().count() + 2).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}"));
        cells.collect::<String>().trim_end().to_string() + "\n"
    };
    rows.iter().map(line).collect()
}

pub(crate) fn row(label: &str, text: impl Into<String>) -> Vec<String> {
    vec![label.into(), text.into()]
}

pub(crate) fn closing_rows(
    engine: &str,
    mlups: Option<f64>,
    seconds: f64,
    folder: &Option<PathBuf>,
) -> Vec<Vec<String>> {
    let rate = mlups.map_or(String::new(), |mlups| format!(", {} MLUPS", rounded(mlups, 3)));
    let mut rows = vec![row("ran on", engine), row("took", duration(seconds) + &rate)];
    rows.extend(folder.iter().map(|folder| row("files", folder.display().to_string())));
    rows
}

pub(crate) fn overview(plan: &Overview) -> String {
    let mut rows = vec![
        row("model", &plan.model),
        row(
            "grid",
            format!(
                "{} = {} cells, {} of them fluid",
                extent(plan.size),
                plan.cells,
                plan.fluid_nodes
            ),
        ),
    ];
    if plan.units == "SI" {
        rows.push(row("spacing", rounded(plan.spacing, 6) + " m"));
        rows.push(row("time step", rounded(plan.time_step, 6) + " s"));
    }
    let unit = if plan.units == "SI" { " m" } else { "" };
    let point = |at: [f64; 3]| format!("({}){unit}", at.map(|it| rounded(it, 6)).join(", "));
    for mesh in &plan.moved_meshes {
        let (shift, bounds) = (point(mesh.shift), mesh.bounds.map(point).join(" to "));
        rows.push(row(
            "mesh",
            format!("solid {} is moved by {shift}, to span {bounds}", mesh.solid),
        ));
    }
    let ends = [
        plan.steps.map(|steps| format!("at step {steps}")),
        plan.until_steady.zip(plan.tolerance).map(|(bound, tolerance)| {
            let tolerance = percent(tolerance);
            format!("when the fields change by {bound:e} or less in 100 steps, and are within {tolerance} of steady")
        }),
    ];
    rows.push(row("ends", ends.into_iter().flatten().collect::<Vec<_>>().join(", or ")));
    for (name, value) in &plan.numbers {
        let label = match name.as_str() {
            "tau" => "τ".into(),
            "mach" => "Mach".into(),
            "reynolds" => "Re".into(),
            "capillary" => "Ca".into(),
            "ohnesorge" => "Oh".into(),
            other => other.replace('_', " "),
        };
        let digits = if name.starts_with("tau") { 5 } else { 3 };
        let mut text = value.as_f64().map_or("none".into(), |value| rounded(value, digits));
        if name == "reynolds" && plan.reynolds_speed > 0.0 {
            let [speed, length] =
                [plan.reynolds_speed, plan.reynolds_length].map(|it| rounded(it, 3));
            text += &if plan.units == "SI" {
                format!(", from {speed} m/s and {length} m")
            } else {
                format!(", from a speed of {speed} and {length} cells")
            };
        }
        rows.push(row(&label, text));
    }
    rows.extend(plan.choices.iter().map(|choice| row("chosen", choice)));
    rows.push(row("runs on", &plan.engine));
    rows.push(row("memory", memory(plan.memory_bytes)));
    rows.extend(plan.gpu_memory_bytes.map(|bytes| row("GPU memory", memory(bytes))));
    rows.extend(
        plan.expected_seconds.map(|seconds| row("time", format!("roughly {}", duration(seconds)))),
    );
    table(rows)
}

fn check_row(check: &Check) -> Vec<String> {
    let target = match check.relation {
        "within" => format!("{} ± {}", rounded(check.reference, 6), rounded(check.tolerance, 2)),
        bound => format!("{bound} {}", rounded(check.reference, 6)),
    };
    let mark = if check.passed { "  ok" } else { "  FAILED" };
    vec![mark.into(), check.quantity.clone(), rounded(check.value, 6), format!("expected {target}")]
}

pub(crate) fn summary(summary: &Summary) -> String {
    let status = format!("{:?}", summary.status).to_lowercase();
    let moment = match summary.units {
        "SI" => format!(", t = {} s", rounded(summary.time, 6)),
        _ => "; values are in lattice units".into(),
    };
    let mut rows = vec![row("status", format!("{status} at step {}{moment}", summary.steps))];
    let distance =
        |error| format!("the fields are within about {} of their steady state", percent(error));
    rows.extend(summary.steady_error.map(|error| row("steady error", distance(error))));
    if summary.status != Status::Diverged {
        for reading in summary.readings.iter() {
            let values: Vec<String> =
                reading.values().iter().map(|&value| rounded(value, 6)).collect();
            let values = if values.len() == 1 {
                values.concat()
            } else {
                format!("({})", values.join(", "))
            };
            let unit = if ["1", "lattice"].contains(&reading.unit()) { "" } else { reading.unit() };
            rows.push(row(&reading.name(), format!("{values} {unit}")));
        }
    }
    rows.extend(closing_rows(&summary.engine, summary.mlups, summary.seconds, &summary.folder));
    table(rows) + &table(summary.checks.iter().map(check_row))
}

pub(crate) fn sweep(result: &lbm::SweepResult) -> String {
    let header = [&result.varied[..], &result.results, &["status".into()]].concat();
    let rows = result.points.iter().map(|point| {
        let numbers = result.results.iter().map(|name| rounded(point.get(name), 6));
        let reason = point.failure.as_ref();
        let status = reason.map_or(point.status.into(), |it| format!("{}: {it}", point.status));
        point.values.iter().cloned().chain(numbers).chain([status]).collect()
    });
    let mut doubts: Vec<&String> =
        result.points.iter().filter(|it| it.succeeded).flat_map(|it| &it.warnings).collect();
    doubts.sort();
    doubts.dedup();
    let doubts: String = doubts.iter().map(|doubt| format!("warning: {doubt}\n")).collect();
    format!(
        "{}\n{doubts}files  {}",
        table([header].into_iter().chain(rows)),
        result.folder.display()
    )
}

/// One line, and those checks that failed.
pub(crate) fn short_verdict(whole: &CaseVerdict) -> String {
    let mut failed = whole.clone();
    failed.checks.retain(|it| !it.passed);
    verdict(&failed).trim_end().into()
}

pub(crate) fn verdict(verdict: &CaseVerdict) -> String {
    let outcome = if verdict.passed { "passed" } else { "FAILED" };
    let failure = verdict.failure.as_ref().map_or(String::new(), |failure| format!(": {failure}"));
    let checks = table(verdict.checks.iter().map(check_row));
    format!("{} {outcome} in {}{failure}\n{checks}", verdict.name, duration(verdict.seconds))
}

pub(crate) fn validation(validation: &Validation) -> String {
    let passed = validation.cases.iter().filter(|case| case.passed).count();
    let skipped = match validation.skipped.len() {
        0 => String::new(),
        count => format!("; {count} slower ones run with --full, or by their whole name"),
    };
    format!("{passed} of {} cases passed{skipped}", validation.cases.len())
}

pub(crate) fn bench(result: &BenchResult) -> String {
    let share =
        result.bandwidth.zip(result.bandwidth_share).map_or(String::new(), |(bandwidth, share)| {
            format!(", {} of the measured {} GB/s", percent(share), rounded(bandwidth / 1e9, 3))
        });
    table([
        row("model", &result.model),
        row("grid", format!("{}, {} fluid nodes", extent(result.size), result.fluid_nodes)),
        row("ran on", &result.engine),
        row("speed", format!("{} MLUPS over {} steps", rounded(result.mlups, 3), result.steps)),
        row("set-up", duration(result.set_up_seconds)),
        row("memory", format!("{} bytes per node", rounded(result.bytes_per_node, 3))),
        row("traffic", format!("{} bytes per node and step{share}", result.bytes_moved_per_node)),
        row("arithmetic", format!("{} instructions per node and step", result.operations_per_node)),
    ])
}

pub(crate) fn devices(devices: &Devices) -> String {
    let mut rows = vec![row("cpu", &devices.cpu), row("interpreter", "runs on any processor")];
    for gpu in &devices.gpus {
        let name = format!("{} ({}, {})", gpu.name, gpu.api, gpu.kind);
        let limits = format!("{} buffers of {} MiB", gpu.bindings, gpu.binding_bytes >> 20);
        rows.push(row(&format!("gpu {}", gpu.index), name));
        rows.push(row("", format!("{}; {limits}; {}", gpu.precisions.join(", "), gpu.driver)));
        if gpu.kind == "software" {
            rows.push(row("", "far slower than the CPU, and used only when asked for"));
        }
    }
    if devices.gpus.is_empty() {
        rows.push(row("gpu", "none: no Vulkan, Metal or DirectX 12 driver offers one"));
    }
    table(rows)
}
