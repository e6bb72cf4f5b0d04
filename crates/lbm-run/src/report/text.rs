//! Numbers as a report shows them.

/// A number to six significant digits.
pub fn number(value: f64) -> String {
    rounded(value, 6)
}

/// The number nearest to a value that has so many significant digits.
pub fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// A share in per cent, to two significant digits.
#[warn(missing_docs)]
pub fn percent(share: f64) -> String {
    format!("{} %", rounded(100.0 * share, 2))
}

/// A number to `digits` significant digits, with an exponent only where it helps.
#[warn(missing_docs)]
pub fn rounded(value: f64, digits: usize) -> String {
    match significant(value, digits) {
        value if value.is_nan() => "–".into(),
        0.0 => "0".into(),
        value if (1e-3..1e6).contains(&value.abs()) => format!("{value}"),
        value => format!("{value:e}"),
    }
}

/// A number or a vector with its unit, unless that is "1" or "lattice".
pub fn quantity(values: &[f64], unit: &str) -> String {
    let parts = values.iter().map(|&value| number(value)).collect::<Vec<_>>().join(", ");
    let parts = if values.len() == 1 { parts } else { format!("({parts})") };
    let is_bare = ["", "1", "lattice"].contains(&unit) || values.iter().all(|it| it.is_nan());
    if is_bare { parts } else { format!("{parts} {unit}") }
}
