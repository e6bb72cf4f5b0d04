//! `exp`, `ln` and `pow` as series over whole vectors.
//!
//! The relative error of `exp` and `ln` is below 2ε, and that of `pow` below 2ε (1 + |y ln x|). The
//! library is called for the lanes that are near the ends of the range, or beyond them.

use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

use lbm_kernel::program::{Binary, Instruction, Unary, Value};

use super::{Listing, Operation};

/// ln 2 in two parts. The first has so few bits that its multiples are exact.
const LN_2_HEAD: f64 = 355.0 / 512.0;
const LN_2_TAIL: f64 = -2.121_944_400_546_905_8e-4;

/// What depends on the floating-point type.
struct Format {
    /// From this power of two on, the lowest bit counts ones.
    whole: f64,
    bias: f64,
    /// The series serve between 2 to the minus this and 2 to this.
    max_exponent: f64,
    /// The terms after which the rest is below rounding.
    exp_terms: u32,
    ln_terms: u32,
}

const SINGLE: Format = Format {
    whole: (1_u64 << 23) as f64,
    bias: 127.0,
    max_exponent: 120.0,
    exp_terms: 8,
    ln_terms: 5,
};
const DOUBLE: Format = Format {
    whole: (1_u64 << 52) as f64,
    bias: 1023.0,
    max_exponent: 1000.0,
    exp_terms: 14,
    ln_terms: 11,
};

impl Listing {
    pub(super) fn exp(&mut self, x: Value) -> Value {
        let octaves = self.with_constant(Binary::Mul, x, LOG2_E);
        let is_ordinary = self.is_ordinary_exponent(octaves);
        let [whole, power] = self.nearest_power(octaves);
        let rest = self.plus_multiple(x, whole, -LN_2_HEAD);
        let rest = self.plus_multiple(rest, whole, -LN_2_TAIL);
        let series = self.exp_times(rest, power);
        self.or_library(is_ordinary, series, Instruction::Unary(Unary::Exp, x))
    }

    pub(super) fn ln(&mut self, x: Value) -> Value {
        let is_ordinary = self.is_ordinary_base(x);
        let [exponent, rest] = self.ln_in_parts(x);
        let series = self.plus_multiple(rest, exponent, LN_2_TAIL);
        let series = self.plus_multiple(series, exponent, LN_2_HEAD);
        self.or_library(is_ordinary, series, Instruction::Unary(Unary::Ln, x))
    }

    /// In base 2, so that whole powers of 2 are exact.
    pub(super) fn pow(&mut self, x: Value, y: Value) -> Value {
        let [exponent, rest] = self.ln_in_parts(x);
        let logarithm = self.plus_multiple(exponent, rest, LOG2_E);
        let octaves = self.binary(Binary::Mul, y, logarithm);
        let (base, result) = (self.is_ordinary_base(x), self.is_ordinary_exponent(octaves));
        let is_ordinary = self.binary(Binary::And, base, result);
        let [whole, power] = self.nearest_power(octaves);
        let rest = self.binary(Binary::Sub, octaves, whole);
        let rest = self.with_constant(Binary::Mul, rest, LN_2);
        let series = self.exp_times(rest, power);
        self.or_library(is_ordinary, series, Instruction::Binary(Binary::Pow, x, y))
    }

    fn format(&self) -> &'static Format {
        if self.value_bytes == 4 { &SINGLE } else { &DOUBLE }
    }

    fn is_ordinary_exponent(&mut self, octaves: Value) -> Value {
        let size = self.push(Instruction::Unary(Unary::Abs, octaves));
        self.with_constant(Binary::Less, size, self.format().max_exponent)
    }

    fn is_ordinary_base(&mut self, x: Value) -> Value {
        let largest = self.format().max_exponent.exp2();
        let smallest = self.constant(1.0 / largest);
        let above = self.binary(Binary::Less, smallest, x);
        let below = self.with_constant(Binary::Less, x, largest);
        self.binary(Binary::And, above, below)
    }

    /// The nearest whole number, and 2 to that.
    fn nearest_power(&mut self, octaves: Value) -> [Value; 2] {
        let shift = self.format().whole + self.format().bias;
        let shifted = self.with_constant(Binary::Add, octaves, shift);
        [
            self.with_constant(Binary::Sub, shifted, shift),
            self.append(Operation::PowerOfTwo(shifted)),
        ]
    }

    /// By Taylor's series, for |x| up to ln 2 / 2.
    fn exp_times(&mut self, x: Value, factor: Value) -> Value {
        let coefficient = |term: u32| 1.0 / (1..=term).map(f64::from).product::<f64>();
        let series = self.polynomial(x, (0..self.format().exp_terms).map(coefficient));
        self.binary(Binary::Mul, series, factor)
    }

    /// e and ln m, where x = m 2^e with m from √½ to √2. ln m = 2 artanh((m − 1)/(m + 1)).
    fn ln_in_parts(&mut self, x: Value) -> [Value; 2] {
        let &Format { whole, bias, ln_terms, .. } = self.format();
        let (centred, carrier) = (self.with_constant(Binary::Mul, x, SQRT_2), self.constant(whole));
        let shifted = self.append(Operation::Exponent(centred, carrier));
        let exponent = self.with_constant(Binary::Sub, shifted, whole + bias);
        let twice_the_shift = self.constant(2.0 * (whole + bias));
        let negated = self.binary(Binary::Sub, twice_the_shift, shifted);
        let scale = self.append(Operation::PowerOfTwo(negated));
        let mantissa = self.binary(Binary::Mul, x, scale);
        let [below, above] =
            [Binary::Sub, Binary::Add].map(|sign| self.with_constant(sign, mantissa, 1.0));
        let ratio = self.binary(Binary::Div, below, above);
        let square = self.binary(Binary::Mul, ratio, ratio);
        let series = self.polynomial(square, (0..ln_terms).map(|it| 2.0 / f64::from(2 * it + 1)));
        [exponent, self.binary(Binary::Mul, ratio, series)]
    }

    /// The coefficients start with the constant one, which is added last for accuracy. The others are
    /// paired by Estrin's scheme, so that few operations wait for each other.
    fn polynomial(&mut self, x: Value, coefficients: impl Iterator<Item = f64>) -> Value {
        let mut terms: Vec<Value> = coefficients.map(|it| self.constant(it)).collect();
        let (constant, mut power) = (terms.remove(0), x);
        loop {
            let paired = terms.chunks(2).map(|pair| match *pair {
                [low, high] => self.multiply_add(high, power, low),
                _ => pair[0],
            });
            terms = paired.collect();
            if let [rest] = terms[..] {
                return self.multiply_add(rest, x, constant);
            }
            power = self.binary(Binary::Mul, power, power);
        }
    }

    fn or_library(&mut self, is_ordinary: Value, series: Value, call: Instruction) -> Value {
        let is_special = self.push(Instruction::Unary(Unary::Not, is_ordinary));
        self.push(Instruction::Enter(is_special));
        let called = self.push(call);
        self.push(Instruction::Leave);
        self.push(Instruction::Select(is_special, called, series))
    }

    fn binary(&mut self, operation: Binary, a: Value, b: Value) -> Value {
        self.push(Instruction::Binary(operation, a, b))
    }

    fn with_constant(&mut self, operation: Binary, a: Value, b: f64) -> Value {
        let b = self.constant(b);
        self.binary(operation, a, b)
    }

    fn plus_multiple(&mut self, addend: Value, a: Value, factor: f64) -> Value {
        let factor = self.constant(factor);
        self.multiply_add(a, factor, addend)
    }

    fn multiply_add(&mut self, a: Value, b: Value, addend: Value) -> Value {
        self.push(Instruction::MulAdd { a, b, addend, negate_product: false, negate_addend: false })
    }
}
