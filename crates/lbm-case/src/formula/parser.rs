//! The grammar of formulas.

use super::checked::Checked;
use super::term::{Binary, Comparison, Term, Unary};
use super::{FormulaError, Named, Variable};
use crate::cursor::{Cursor, plain};
use crate::suggest::nearest;
use crate::units::{CELSIUS, Dimension, Unit, Units, superscript, unknown_unit_help};

const MAX_DEPTH: usize = 64;
/// Also bounds the height of the tree, which a long sum raises without nesting.
const MAX_OPERANDS: usize = 1000;

/// 0 °C in kelvin.
const ICE_POINT: f64 = 273.15;

const FUNCTIONS: &[(&str, Unary)] = &[
    ("sin", Unary::Sin),
    ("cos", Unary::Cos),
    ("tan", Unary::Tan),
    ("exp", Unary::Exp),
    ("ln", Unary::Ln),
    ("log", Unary::Ln),
    ("log10", Unary::Log10),
    ("sqrt", Unary::Sqrt),
    ("abs", Unary::Abs),
    ("tanh", Unary::Tanh),
    ("floor", Unary::Floor),
];
const OTHER_NAMES: [&str; 8] = ["min", "max", "if", "x", "y", "z", "t", "pi"];

type Outcome = Result<Checked, FormulaError>;

pub(super) fn parse(text: &str, units: Units, named: &[Named]) -> Outcome {
    let mut parser =
        Parser { text, cursor: Cursor::new(text), units, named, depth: 0, operands: 0 };
    let formula = parser.sum()?;
    match parser.cursor.peek() {
        None => Ok(formula),
        Some(_) => Err(parser.unexpected("an operator")),
    }
}

struct Parser<'t> {
    text: &'t str,
    cursor: Cursor<'t>,
    units: Units,
    named: &'t [Named],
    depth: usize,
    operands: usize,
}

impl Parser<'_> {
    fn eat(&mut self, token: &str) -> bool {
        self.cursor.skip_spaces();
        self.cursor.eat(token)
    }

    fn expect(&mut self, token: &str) -> Result<(), FormulaError> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected(&format!("`{token}`"))) }
    }

    fn error_from(&self, start: usize, message: String, help: impl Into<String>) -> FormulaError {
        FormulaError::new(start..self.cursor.at, message, help)
    }

    fn unexpected(&self, expected: &str) -> FormulaError {
        let mut ahead = self.cursor;
        let found = ahead.bump();
        let help = match found {
            Some(',') if ahead.peek().is_some_and(|c| c.is_ascii_digit()) => {
                "write numbers with a decimal point and without commas, as in 1000.5"
            }
            Some('<' | '>' | '=' | '!' | '&' | '|') => {
                "make one comparison with <, <=, > or >= inside if(a < b, then, otherwise)"
            }
            Some(c) if c.is_alphanumeric() || c == '(' => "write `*` to multiply",
            _ => "a formula looks like 0.1 * sin(2*pi*x/64)",
        };
        let found = found.map_or("the end".into(), |c| format!("`{}`", c.escape_debug()));
        let message = format!("expected {expected}, found {found}");
        FormulaError::new(self.cursor.at..ahead.at, message, help)
    }

    fn chain(
        &mut self,
        operators: [(&str, Binary); 2],
        operand: fn(&mut Self) -> Outcome,
    ) -> Outcome {
        let mut left = operand(self)?;
        while let Some(&(_, operation)) = operators.iter().find(|(token, _)| self.eat(token)) {
            let right = operand(self)?;
            let [left_is, right_is] = [&left, &right].map(|it| self.ends_in_celsius(it));
            let is_meaningless = match operation {
                Binary::Add => left_is && right_is,
                Binary::Subtract => false,
                _ => left_is || right_is,
            };
            if is_meaningless {
                return Err(self.misused_celsius(left.range.start));
            }
            left = left.binary(operation, right)?;
        }
        Ok(left)
    }

    fn ends_in_celsius(&self, operand: &Checked) -> bool {
        let text = self.text[operand.range.clone()].trim_end();
        operand.dimension == Some(Dimension::TEMPERATURE)
            && CELSIUS.iter().any(|it| text.ends_with(it))
    }

    fn misused_celsius(&self, start: usize) -> FormulaError {
        let message = "a temperature in degC cannot be scaled, or added to another".into();
        self.error_from(
            start,
            message,
            "write differences in K, as in 20 degC + 5 K * sin(2*pi * 1 Hz * t)",
        )
    }

    fn sum(&mut self) -> Outcome {
        self.chain([("+", Binary::Add), ("-", Binary::Subtract)], Self::product)
    }

    fn product(&mut self) -> Outcome {
        self.chain([("*", Binary::Multiply), ("/", Binary::Divide)], Self::signed)
    }

    /// Every recursion passes through here, so the limits are checked here.
    fn signed(&mut self) -> Outcome {
        self.cursor.skip_spaces();
        let start = self.cursor.at;
        self.depth += 1;
        self.operands += 1;
        if self.depth > MAX_DEPTH || self.operands > MAX_OPERANDS {
            let message =
                format!("a formula may hold {MAX_OPERANDS} operands and nest {MAX_DEPTH} deep");
            return Err(self.error_from(start, message, "simplify it"));
        }
        let result = if self.eat("-") {
            let operand = self.signed()?;
            let range = start..operand.range.end;
            match operand.term {
                Term::Constant(kelvin) if self.ends_in_celsius(&operand) => {
                    Checked::new(Term::Constant(2.0 * ICE_POINT - kelvin), operand.dimension, range)
                }
                _ => operand.unary(Unary::Negate, range),
            }
        } else if self.eat("+") {
            self.signed()
        } else {
            self.power()
        };
        self.depth -= 1;
        result
    }

    fn power(&mut self) -> Outcome {
        let start = self.cursor.at;
        let base = self.atom()?;
        if let Some(power) = superscript(&mut self.cursor) {
            base.unary(Unary::Power(power.into()), start..self.cursor.at)
        } else if self.eat("^") || self.eat("**") {
            // In "10^-3 m" the unit belongs to the power, not to the exponent.
            let mut ahead = self.cursor;
            let sign = if ahead.eat("-") { -1.0 } else { 1.0 };
            let number = ahead.decimal().parse::<f64>();
            let range = self.cursor.at..ahead.at;
            let after_number = ahead;
            if let (Ok(number), Some(_)) = (number, parse_unit(&mut ahead, self.named)) {
                self.cursor = after_number;
                let exponent =
                    Checked::new(Term::Constant(sign * number), Some(Dimension::NONE), range)?;
                return self.with_unit(base.binary(Binary::Power, exponent)?);
            }
            base.binary(Binary::Power, self.signed()?)
        } else {
            Ok(base)
        }
    }

    fn atom(&mut self) -> Outcome {
        let start = self.cursor.at;
        if let Some((&(_, value, dimension), ahead)) = named_at(self.cursor, self.named) {
            self.cursor.at = ahead;
            let is_plain = self.units == Units::Lattice && dimension != Dimension::ANGLE;
            let dimension = if is_plain { Dimension::NONE } else { dimension };
            return Checked::new(Term::Named(value), Some(dimension), start..ahead);
        }
        match self.cursor.peek() {
            Some('0'..='9' | '.') => self.number(),
            Some('(') => {
                self.cursor.bump();
                let inner = self.sum()?;
                self.expect(")")?;
                self.with_unit(Checked { range: start..self.cursor.at, ..inner })
            }
            Some(c) if c.is_alphabetic() => self.unknown_result().map_or_else(|| self.name(), Err),
            _ => Err(self.unexpected("a number")),
        }
    }

    fn number(&mut self) -> Outcome {
        let start = self.cursor.at;
        let digits = self.cursor.decimal();
        let value: f64 = digits.parse().map_err(|_| {
            self.error_from(
                start,
                format!("`{digits}` is not a number"),
                "write it like 0.5 or 1e-6",
            )
        })?;
        let (value, dimension) = match self.unit()? {
            Some(unit) => (unit.to_si(value), Some(unit.dimension)),
            None => (value, (value != 0.0).then_some(Dimension::NONE)),
        };
        let number = Checked::new(Term::Constant(value), dimension, start..self.cursor.at)?;
        let zero = if self.ends_in_celsius(&number) { ICE_POINT } else { 0.0 };
        Ok(Checked { term: Term::Constant(value + zero), ..number })
    }

    fn with_unit(&mut self, operand: Checked) -> Outcome {
        let start = self.cursor.at;
        let Some(unit) = self.unit()? else { return Ok(operand) };
        let one = Term::Constant(unit.to_si(1.0));
        let one = Checked::new(one, Some(unit.dimension), start..self.cursor.at)?;
        if self.ends_in_celsius(&one) {
            return Err(self.misused_celsius(operand.range.start));
        }
        operand.binary(Binary::Multiply, one)
    }

    fn unit(&mut self) -> Result<Option<Unit>, FormulaError> {
        let mut before = self.cursor;
        before.skip_spaces();
        let unit = parse_unit(&mut self.cursor, self.named);
        let mut ahead = self.cursor;
        ahead.skip_spaces();
        if unit.is_some() && (ahead.eat("/") || ahead.eat(".")) {
            ahead.skip_spaces();
        }
        let (start, is_named) = (ahead.at, named_at(ahead, self.named).is_some());
        let symbol = Unit::symbol(&mut ahead);
        if !symbol.is_empty()
            && !is_named
            && !["π", "r"].contains(&symbol)
            && !names().any(|name| name == symbol)
        {
            let message = format!("unknown unit `{symbol}`");
            return Err(FormulaError::new(start..ahead.at, message, unknown_unit_help(symbol)));
        }
        let is_physical =
            |unit: Unit| ![Dimension::NONE, Dimension::ANGLE].contains(&unit.dimension);
        if self.units == Units::Lattice && unit.is_some_and(is_physical) {
            let message = "this value has a unit, but the case is in lattice units".into();
            let help = "give `domain.spacing` to make the case physical, or write a plain number in lattice units";
            return Err(self.error_from(before.at, message, help));
        }
        Ok(unit)
    }

    /// `None` where there are no named values, or where a function or `pi` stands.
    fn unknown_result(&self) -> Option<FormulaError> {
        let (start, mut ahead) = (self.cursor, self.cursor);
        let word = ahead.take_while(is_in_name);
        if self.named.is_empty() || (word.len() > 1 && names().any(|name| name == word)) {
            return None;
        }
        let known = || self.named.iter().map(|(name, ..)| name.as_str());
        let help = match nearest(word, known()) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("there are {}", known().collect::<Vec<_>>().join(", ")),
        };
        Some(FormulaError::new(start.at..ahead.at, format!("there is no result `{word}`"), help))
    }

    fn name(&mut self) -> Outcome {
        let start = self.cursor.at;
        let name = self.cursor.take_while(|c| c.is_alphabetic() || c.is_ascii_digit() || c == '_');
        let range = start..self.cursor.at;
        let (variable, dimension) = match name {
            "x" => (Variable::X, Dimension::LENGTH),
            "y" | "r" => (Variable::Y, Dimension::LENGTH),
            "z" => (Variable::Z, Dimension::LENGTH),
            "t" => (Variable::T, Dimension::TIME),
            "pi" | "π" => {
                let pi = Term::Constant(std::f64::consts::PI);
                return self.with_unit(Checked::new(pi, Some(Dimension::NONE), range)?);
            }
            _ if names().any(|known| known == name) => {
                let value = self.call(name, start)?;
                return self.with_unit(value);
            }
            _ => {
                let help = match nearest(name, names()) {
                    _ if Unit::parse(&mut Cursor::new(name)).is_some() => {
                        format!("a unit follows a number, as in (1 {name})")
                    }
                    Some(near) => format!("did you mean `{near}`?"),
                    None => format!("formulas know {}", names().collect::<Vec<_>>().join(", ")),
                };
                return Err(FormulaError::new(range, format!("unknown name `{name}`"), help));
            }
        };
        let dimension = if self.units == Units::Physical { dimension } else { Dimension::NONE };
        let term = if name == "r" { Term::Radius } else { Term::Variable(variable) };
        Checked::new(term, Some(dimension), range)
    }

    fn call(&mut self, name: &str, start: usize) -> Outcome {
        self.expect("(")?;
        let mut first = self.sum()?;
        if let Some(&(_, function)) = FUNCTIONS.iter().find(|(known, _)| *known == name) {
            self.expect(")")?;
            return first.unary(function, start..self.cursor.at);
        }
        if name == "if" {
            let comparison = self.comparison()?;
            let operands = [first, self.sum()?, self.next_argument()?, self.next_argument()?];
            self.expect(")")?;
            return Checked::choose(comparison, operands, start..self.cursor.at);
        }
        let operation = if name == "min" { Binary::Min } else { Binary::Max };
        first = first.binary(operation, self.next_argument()?)?;
        while self.eat(",") {
            first = first.binary(operation, self.sum()?)?;
        }
        self.expect(")")?;
        Ok(Checked { range: start..self.cursor.at, ..first })
    }

    fn next_argument(&mut self) -> Outcome {
        self.expect(",")?;
        self.sum()
    }

    fn comparison(&mut self) -> Result<Comparison, FormulaError> {
        let tokens = [
            ("<=", Comparison::LessOrEqual),
            ("≤", Comparison::LessOrEqual),
            (">=", Comparison::GreaterOrEqual),
            ("≥", Comparison::GreaterOrEqual),
            ("<", Comparison::Less),
            (">", Comparison::Greater),
        ];
        let found = tokens.iter().find(|(token, _)| self.eat(token));
        found.map(|&(_, comparison)| comparison).ok_or_else(|| self.unexpected("a comparison"))
    }
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || "_.".contains(c)
}

/// The named value with the longest name that stands at `start`, and where that ends.
fn named_at<'n>(start: Cursor, named: &'n [Named]) -> Option<(&'n Named, usize)> {
    let end = |name: &str| {
        let mut ahead = start;
        let is_there = name.chars().all(|c| ahead.bump().map(plain) == Some(plain(c)));
        (is_there && !name.is_empty() && !ahead.peek().is_some_and(is_in_name)).then_some(ahead.at)
    };
    named.iter().filter_map(|it| Some((it, end(&it.0)?))).max_by_key(|&(_, end)| end)
}

/// Users choose the first part of a name, so `h.mass` is a result and not an hour.
fn parse_unit(cursor: &mut Cursor, named: &[Named]) -> Option<Unit> {
    Unit::parse_until(cursor, &|at| {
        named_at(at, named).is_some_and(|((name, ..), _)| name.contains('.'))
    })
}

fn names() -> impl Iterator<Item = &'static str> {
    FUNCTIONS.iter().map(|&(name, _)| name).chain(OTHER_NAMES)
}
