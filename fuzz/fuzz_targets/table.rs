//! CSV files, as time series and as tables.
#![no_main]

use lbm_io::{SeriesColumns, read_columns, read_time_series};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = lbm_fuzz::saved("table.csv", bytes);
    for (time, value) in [(None, None), (None, Some("flow")), (Some("x"), None)] {
        let rows = read_time_series(&path, SeriesColumns { time, value }).unwrap_or_default();
        assert!(rows.as_flattened().iter().all(|it| it.is_finite()));
    }
    if let Ok(columns) = read_columns(&path, &["x", "y"], &["radius"]) {
        let lengths: Vec<usize> = columns.iter().flatten().map(Vec::len).collect();
        assert!(lengths.iter().all(|&length| length == lengths[0]));
    }
});
