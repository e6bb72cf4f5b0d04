//! The names that a case gives to fluids, solids and observers.

use lbm_case::{Read, Span, Value};

/// The name of an observer or a fluid, which may become that of a file.
pub fn read_name(value: Value) -> Read<String> {
    let name = value.text()?;
    let is_plain = name.starts_with(char::is_alphabetic)
        && name.chars().all(|it| it.is_alphanumeric() || it == '_');
    match is_plain && name.len() <= 100 {
        true => Ok(name),
        false => Err(value.error(
            "this cannot be a name",
            "use up to 100 letters, digits and `_`, starting with a letter",
        )),
    }
}

pub fn find_fluid(
    names: &[&str],
    name: &str,
    span: Span,
    reader: &lbm_case::Reader,
) -> Read<usize> {
    names.iter().position(|&known| known == name).ok_or_else(|| {
        let help = format!("the fluids are \"{}\"", names.join("\" and \""));
        reader.error(span, format!("there is no fluid `{name}`"), help)
    })
}
