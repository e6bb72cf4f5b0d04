//! Formulas against the same arithmetic in Rust.

use std::f64::consts::PI;

use lbm_case::{Dimension as D, Formula, Units, Variable};
use lbm_kernel::Expr;

#[test]
fn numbers_and_kernel_expressions_agree_with_rust() {
    let (x, y, z, t) = (0.5_f64, 2.0_f64, -3.25_f64, 7.0_f64);
    for (text, expected) in [
        ("1 - x - y / 4 * z", 1.0 - x - y / 4.0 * z),
        ("-y^2 + 2^-1 + 2^3^2", -4.0 + 0.5 + 512.0),
        ("z**3 + y² + y^x", z * z * z + 4.0 + y.sqrt()),
        ("sin(2*pi*x/64) + cos(t) * tan(x)", (2.0 * PI * x / 64.0).sin() + t.cos() * x.tan()),
        ("exp(x) + ln(y) + log(t) + log10(t)", x.exp() + y.ln() + t.ln() + t.log10()),
        ("sqrt(abs(z)) * tanh(x) + floor(z)", z.abs().sqrt() * x.tanh() - 4.0),
        ("2 * min(x, y, z) + max(x, y)", 2.0 * z + y),
        ("if(y < 2, 1, 2) + if(y <= 2, 10, 20) + if(y > 2, x, z) + if(y >= 2, t, 0)", 12.0 + z + t),
        ("y * sin(30deg)", 1.0),
    ] {
        let formula = Formula::parse(text, D::VELOCITY, Units::Lattice).unwrap();
        let folded = formula.to_expr([x, y, z].map(Expr::from), t.into()).as_constant().unwrap();
        for value in [formula.evaluate([x, y, z], t), folded] {
            assert!((value - expected).abs() < 1e-12, "{text}: {value} is not {expected}");
        }
    }
}

#[test]
fn a_physical_profile_peaks_in_the_middle() {
    let text = "if(t > 0, 15 mm/s * 4*y*(0.4 mm - y)/(0.4 mm)^2, 0)";
    let formula = Formula::parse(text, D::VELOCITY, Units::Physical).unwrap();
    assert!((formula.evaluate([0.0, 2e-4, 0.0], 1.0) - 0.015).abs() < 1e-16);
    let used = [Variable::X, Variable::Y, Variable::Z, Variable::T].map(|v| formula.uses(v));
    assert_eq!((used, formula.constant()), ([false, true, false, true], None));
}

#[test]
fn mistakes_point_into_the_text() {
    for (text, culprit, cause) in [
        ("2 * (y + 1 s)", "y + 1 s", "mixes a length with a time"),
        ("1 m * sine(x)", "sine", "did you mean `sin`"),
        ("1 m * exp(-t)", "-t", "plain number"),
        ("2 x", "x", "write `*`"),
        ("sqrt(x)", "x", "has no unit"),
        ("x * (1/0)", "1/0", "no finite value"),
        ("x < 1 m", "<", "inside if("),
        ("5 mm/sek", "sek", "unknown unit"),
    ] {
        let error = Formula::parse(text, D::LENGTH, Units::Physical).unwrap_err();
        assert_eq!(&text[error.range.clone()], culprit, "{text}: {error}");
        assert!(error.to_string().contains(cause), "{text}: {error}");
    }
}

#[test]
fn depth_and_length_are_bounded() {
    let parse = |text: String| Formula::parse(&(text + "x"), D::NONE, Units::Lattice);
    for piece in ["(", "-", "x+", "x^", "sin("] {
        assert!(parse(piece.repeat(100_000)).unwrap_err().message.contains("may hold"), "{piece}");
    }
    assert_eq!(parse("x+".repeat(999)).unwrap().evaluate([1.0; 3], 0.0), 1000.0);
}

#[test]
fn a_result_may_be_named_like_a_unit_a_function_or_a_number() {
    use lbm_case::{Dimension, Units, calculate};
    for name in ["h", "m", "min", "fine", "pi", "x", "64", "2h", "5 µm", "_a", "half-step"] {
        let named = [(format!("{name}.gap"), 4.0, Dimension::LENGTH)];
        for (formula, value) in [("8 m2 / @", 2.0), ("(2 + 6) / @ * 1 m2", 2.0), ("2^3 * @", 32.0)]
        {
            let text = formula.replace('@', &named[0].0);
            assert_eq!(
                calculate(&text, Dimension::LENGTH, Units::Physical, &named),
                Ok(value),
                "{text}"
            );
        }
    }
}
