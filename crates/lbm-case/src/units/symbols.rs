//! The symbols of units, and their products such as `kg/(m s)`.

use std::f64::consts::PI;

use super::Dimension as D;
use crate::cursor::{Cursor, plain};
use crate::suggest::nearest;

/// `factor` × 10^`decade` SI units. The power of ten is kept apart so that "10 um" is exactly 1e-5.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Unit {
    pub dimension: D,
    factor: f64,
    decade: i32,
}

const fn unit(dimension: D, factor: f64, decade: i32) -> Unit {
    Unit { dimension, factor, decade }
}

const PREFIXES: &[(&str, i32)] = &[
    ("", 0),
    ("G", 9),
    ("M", 6),
    ("k", 3),
    ("h", 2),
    ("d", -1),
    ("c", -2),
    ("m", -3),
    ("u", -6),
    ("n", -9),
    ("p", -12),
    ("f", -15),
];

// Factors outside the SI follow NIST Special Publication 811 (2008), appendix B.
const PREFIXED: &[(&[&str], Unit)] = &[
    (&["m"], unit(D::LENGTH, 1.0, 0)),
    (&["g"], unit(D::MASS, 1.0, -3)),
    (&["s", "sec"], unit(D::TIME, 1.0, 0)),
    (&["K"], unit(D::TEMPERATURE, 1.0, 0)),
    (&["rad"], unit(D::ANGLE, 1.0, 0)),
    (&["L", "l"], unit(D::VOLUME, 1.0, -3)),
    (&["Hz"], unit(D::FREQUENCY, 1.0, 0)),
    (&["N"], unit(D::FORCE, 1.0, 0)),
    (&["Pa"], unit(D::PRESSURE, 1.0, 0)),
    (&["bar"], unit(D::PRESSURE, 1.0, 5)),
    (&["J"], unit(D::ENERGY, 1.0, 0)),
    (&["W"], unit(D::POWER, 1.0, 0)),
    (&["Pas"], unit(D::DYNAMIC_VISCOSITY, 1.0, 0)),
    (&["P", "poise"], unit(D::DYNAMIC_VISCOSITY, 1.0, -1)),
    (&["St"], unit(D::KINEMATIC_VISCOSITY, 1.0, -4)),
    (&["D", "darcy"], unit(D::AREA, 9.869233, -13)),
];

/// Within another unit it is a kelvin. Alone it counts from the melting of ice.
pub(crate) const CELSIUS: [&str; 3] = ["degC", "°C", "℃"];

const UNPREFIXED: &[(&[&str], Unit)] = &[
    (&["%"], unit(D::NONE, 1.0, -2)),
    (&["deg", "°", "degree", "degrees"], unit(D::ANGLE, PI / 180.0, 0)),
    (&CELSIUS, unit(D::TEMPERATURE, 1.0, 0)),
    (&["rpm"], unit(D::ANGULAR_VELOCITY, PI / 30.0, 0)),
    (&["min"], unit(D::TIME, 60.0, 0)),
    (&["h", "hr", "hour", "hours"], unit(D::TIME, 3600.0, 0)),
    (&["day", "days"], unit(D::TIME, 86400.0, 0)),
    (&["micron", "microns"], unit(D::LENGTH, 1.0, -6)),
    (&["Å"], unit(D::LENGTH, 1.0, -10)),
    (&["in", "inch"], unit(D::LENGTH, 2.54, -2)),
    (&["ft"], unit(D::LENGTH, 3.048, -1)),
    (&["cc"], unit(D::VOLUME, 1.0, -6)),
    (&["cp"], unit(D::DYNAMIC_VISCOSITY, 1.0, -3)),
    (&["dyn", "dyne"], unit(D::FORCE, 1.0, -5)),
    (&["erg"], unit(D::ENERGY, 1.0, -7)),
    (&["atm"], unit(D::PRESSURE, 101_325.0, 0)),
    (&["psi"], unit(D::PRESSURE, 6_894.757_293_168_361, 0)),
    (&["mmHg"], unit(D::PRESSURE, 133.322_387_415, 0)),
];

fn look_up(symbol: &str) -> Option<Unit> {
    let find = |table: &[(&[&str], Unit)], symbol: &str| {
        table.iter().find(|(names, _)| names.contains(&symbol)).map(|&(_, unit)| unit)
    };
    let symbol: String = symbol.chars().map(plain).collect();
    find(UNPREFIXED, &symbol).or_else(|| {
        PREFIXES.iter().find_map(|(prefix, decade)| {
            let base = find(PREFIXED, symbol.strip_prefix(prefix)?)?;
            Some(Unit { decade: base.decade + decade, ..base })
        })
    })
}

pub(crate) fn unknown_unit_help(symbol: &str) -> String {
    const USUAL: &[&str] = &[
        "m", "cm", "mm", "um", "nm", "s", "ms", "us", "min", "h", "kg", "g", "K", "Pa", "kPa",
        "mPa", "MPa", "bar", "mbar", "psi", "N", "mN", "cP", "cSt", "L", "mL", "uL", "nL", "mD",
        "Hz", "kHz", "rpm", "deg", "rad", "micron", "sec", "hour",
    ];
    let symbol: String = symbol.chars().map(plain).collect();
    if ["C", "°F", "degF"].contains(&symbol.as_str()) {
        return "give temperatures in K or degC, and their differences in K".into();
    }
    let in_other_case: Vec<&str> =
        USUAL.iter().copied().filter(|usual| usual.eq_ignore_ascii_case(&symbol)).collect();
    match nearest(&symbol, USUAL.iter().copied()) {
        Some(_) if in_other_case.len() > 1 => {
            format!("did you mean {}?", crate::suggest::quoted_alternatives(&in_other_case))
        }
        Some(near) => format!("did you mean `{near}`?"),
        None => "units look like um, ms, mm/s, kg/m3, mPa s, uL/min or deg".into(),
    }
}

/// Steps over an exponent such as `²` or `⁻¹`.
pub(crate) fn superscript(cursor: &mut Cursor) -> Option<i16> {
    let mut ahead = *cursor;
    let sign = if ahead.eat("⁻") { -1 } else { 1 };
    let found = ahead.bump()?;
    let digit = "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().position(|c| c == found)?;
    *cursor = ahead;
    Some(sign * digit as i16)
}

/// Steps over `2`, `^2`, `^-2`, `^(-2)` or `²`, and over `-2` unless that is a subtraction.
fn exponent(cursor: &mut Cursor, follows_factor: bool) -> Option<i16> {
    if let Some(power) = superscript(cursor) {
        return Some(power);
    }
    let mut ahead = *cursor;
    let has_caret = ahead.eat("^") || ahead.eat("**");
    let has_bracket = has_caret && ahead.eat("(");
    let is_negative = ahead.eat("-");
    let power: i8 = ahead.take_while(|c| c.is_ascii_digit()).parse().ok()?;
    let mut after = ahead;
    let has_fraction = after.eat(".") && after.peek().is_some_and(|c| c.is_ascii_digit());
    let is_last = matches!(ahead.peek(), None | Some(')'));
    let subtracts = is_negative && !has_caret && !is_last && !follows_factor;
    if has_fraction || subtracts || (has_bracket && !ahead.eat(")")) {
        return None;
    }
    *cursor = ahead;
    Some(if is_negative { -i16::from(power) } else { power.into() })
}

impl Unit {
    const ONE: Self = unit(D::NONE, 1.0, 0);

    /// Steps over what may be the symbol of a unit.
    pub(crate) fn symbol<'t>(cursor: &mut Cursor<'t>) -> &'t str {
        cursor.take_while(|c| c.is_alphabetic() || ['°', '℃', '%'].contains(&c))
    }

    /// Steps over the longest unit that follows a number, leaving the rest of a formula.
    pub(crate) fn parse(cursor: &mut Cursor) -> Option<Self> {
        Self::parse_until(cursor, &|_| false)
    }

    /// Steps over the longest unit that ends before any word that `is_name` accepts.
    pub(crate) fn parse_until(
        cursor: &mut Cursor,
        is_name: &dyn Fn(Cursor) -> bool,
    ) -> Option<Self> {
        let mut ahead = *cursor;
        if ahead.skip_spaces() && ahead.rest().starts_with("1/") {
            ahead.bump();
        }
        let unit = Self::product(&mut ahead, true, is_name)?;
        *cursor = ahead;
        Some(unit)
    }

    fn product(
        cursor: &mut Cursor,
        allows_brackets: bool,
        is_name: &dyn Fn(Cursor) -> bool,
    ) -> Option<Self> {
        let (mut product, mut divides) = (None::<Self>, false);
        loop {
            let mut ahead = *cursor;
            ahead.skip_spaces();
            // As in "J/kg K", a divisor reaches up to the next `*`.
            if ahead.eat("/") {
                divides = true;
            } else if product.is_some() && matches!(ahead.peek(), Some('*' | '.')) {
                divides &= ahead.bump() != Some('*');
            }
            ahead.skip_spaces();
            let factor = if divides && allows_brackets && ahead.eat("(") {
                let inner = Self::product(&mut ahead, false, is_name);
                if ahead.eat(")") { inner } else { None }
            } else if is_name(ahead) {
                None
            } else {
                let unit = look_up(Self::symbol(&mut ahead));
                // `min(` is the function.
                if ahead.rest().trim_start().starts_with('(') { None } else { unit }
            };
            let Some(factor) = factor else { return product };
            let power = exponent(&mut ahead, product.is_some() && !divides).unwrap_or(1);
            product = Some(
                product.unwrap_or(Self::ONE).times(factor, if divides { -power } else { power }),
            );
            *cursor = ahead;
        }
    }

    fn times(self, other: Self, power: i16) -> Self {
        Self {
            dimension: self.dimension * other.dimension.powi(power),
            factor: self.factor * other.factor.powi(power.into()),
            decade: self.decade.saturating_add(other.decade.saturating_mul(power.into())),
        }
    }

    /// `value` of this unit in SI.
    pub(crate) fn to_si(self, value: f64) -> f64 {
        // Moving the decimal point in the text rounds once; a product would round twice.
        let text = format!("{value:e}");
        let shifted = text.split_once('e').and_then(|(digits, decade)| {
            let decade = decade.parse::<i32>().ok()?.saturating_add(self.decade);
            format!("{digits}e{decade}").parse::<f64>().ok()
        });
        shifted.unwrap_or(value) * self.factor
    }
}
