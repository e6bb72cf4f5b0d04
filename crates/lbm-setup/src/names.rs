//! The names that a case gives to fluids, solids and observers.

use lbm_case::{Read, Span, Value};

/// Whether a text can be the name of a result, and a part of that of a file.
pub fn is_name(text: &str) -> bool {
    text.starts_with(char::is_alphabetic)
        && text.chars().all(|it| it.is_alphanumeric() || it == '_')
        && text.len() <= 100
}

/// The name of an observer or a fluid, which may become that of a file.
pub fn read_name(value: Value) -> Read<String> {
    let name = value.text()?;
    if is_name(&name) {
        Ok(name)
    } else {
        Err(value.error(
            "this cannot be a name",
            "use up to 100 letters, digits and `_`, starting with a letter",
        ))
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
