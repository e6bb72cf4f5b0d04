//! Parsers for the values of options.

use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use lbm::{Dimension, PoreSelection};

/// A parser for one of a few words.
pub(crate) fn one_of<T: Clone + Send + Sync + 'static>(
    table: &'static [(&str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(table.iter().map(|entry| entry.0))
        .map(|word| table.iter().find(|entry| entry.0 == word).expect("a listed word").1.clone())
}

pub(crate) fn quantity(dimension: Dimension) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| lbm::parse_quantity(text, dimension).map_err(|error| error.to_string())
}

pub(crate) fn count(text: &str) -> Result<u64, String> {
    let whole =
        text.parse::<f64>().ok().filter(|it| it.fract() == 0.0 && (0.0..=1e15).contains(it));
    whole.map(|it| it as u64).ok_or_else(|| "expected a whole number, such as 500 or 1e5".into())
}

pub(crate) fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|it| Duration::try_from_secs_f64(it).ok());
    seconds
        .filter(|it| !it.is_zero())
        .ok_or_else(|| "expected a number above 0, such as 0.5".into())
}

/// `None` stands for a word that leaves the choice to the program.
#[derive(Clone, Copy)]
pub(crate) struct Chosen<T>(pub(crate) Option<T>);

pub(crate) fn angle(text: &str) -> Result<f64, String> {
    match text.trim().parse::<f64>() {
        Ok(value) if value != 0.0 => Err(format!("an angle needs its unit, such as {value}deg")),
        _ => quantity(Dimension::ANGLE)(text),
    }
}

pub(crate) fn label_angle(text: &str) -> Result<(PoreSelection, f64), String> {
    let (label, value) = text.split_once('=').ok_or("expected VALUES=ANGLE, such as 128=120deg")?;
    Ok((label.parse().map_err(|error| format!("{error}"))?, angle(value)?))
}

pub(crate) fn pair(dimension: Dimension) -> impl Fn(&str) -> Result<[f64; 2], String> + Clone {
    move |text| {
        let values = text.split(',').map(quantity(dimension)).collect::<Result<Vec<_>, _>>()?;
        values
            .try_into()
            .map_err(|_| "expected two values: the wetting fluid's, then the other's".into())
    }
}
