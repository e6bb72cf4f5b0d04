//! Reads what the program has printed, for a page of the manual.

use serde_json::Value;

pub(crate) fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().replace('|', "\\|")
}

pub(crate) fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub(crate) fn family(case: &Value) -> String {
    text(&case["name"]).split('/').next().unwrap_or_default().into()
}
