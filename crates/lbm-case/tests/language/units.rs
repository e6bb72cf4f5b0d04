//! Units against their definitions (NIST Special Publication 811), and the lattice scale.

use std::f64::consts::PI;

use lbm_case::{Dimension as D, Scale, parse_quantity};

#[test]
fn decimal_units_convert_exactly() {
    for (text, dimension, si) in [
        ("10 um", D::LENGTH, 1e-5),
        ("5.345um", D::LENGTH, 5.345e-6),
        ("5 µm", D::LENGTH, 5e-6),
        ("5 μm", D::LENGTH, 5e-6),
        ("1 mPa s", D::DYNAMIC_VISCOSITY, 1e-3),
        ("1 mPa·s", D::DYNAMIC_VISCOSITY, 1e-3),
        ("2 Pa.s", D::DYNAMIC_VISCOSITY, 2.0),
        ("2 Pa*s", D::DYNAMIC_VISCOSITY, 2.0),
        ("2 kg/(m s)", D::DYNAMIC_VISCOSITY, 2.0),
        ("2 kg m-1 s-1", D::DYNAMIC_VISCOSITY, 2.0),
        ("0.89 cP", D::DYNAMIC_VISCOSITY, 8.9e-4),
        ("1 cSt", D::KINEMATIC_VISCOSITY, 1e-6),
        ("1e-6 m^2/s", D::KINEMATIC_VISCOSITY, 1e-6),
        ("1 mm² s⁻¹", D::KINEMATIC_VISCOSITY, 1e-6),
        ("1000 kg/m3", D::DENSITY, 1e3),
        ("1 g/cm³", D::DENSITY, 1e3),
        ("30mN/m", D::SURFACE_TENSION, 0.03),
        ("72 dyn/cm", D::SURFACE_TENSION, 0.072),
        ("−9.81 m/s2", D::ACCELERATION, -9.81),
        ("2.5 mbar", D::PRESSURE, 250.0),
        ("3 kHz", D::FREQUENCY, 3e3),
        ("3 1/s", D::FREQUENCY, 3.0),
        ("3/ms", D::FREQUENCY, 3e3),
        ("5 %", D::NONE, 0.05),
        ("0", D::PRESSURE, 0.0),
        ("4180 J/kg K", D::new(0, 2, -2, -1), 4180.0),
    ] {
        assert_eq!(parse_quantity(text, dimension), Ok(si), "{text}");
    }
}

#[test]
fn other_units_convert_to_round_off() {
    for (text, dimension, si) in [
        ("30deg", D::ANGLE, PI / 6.0),
        ("30°", D::ANGLE, PI / 6.0),
        ("(pi/6) rad", D::ANGLE, PI / 6.0),
        ("60 rpm", D::ANGULAR_VELOCITY, 2.0 * PI),
        ("60 rpm * 1 m", D::VELOCITY, 2.0 * PI),
        ("6 µL/min", D::FLOW_RATE, 1e-10),
        ("3.6 mL/h", D::FLOW_RATE, 1e-9),
        ("1 psi", D::PRESSURE, 0.45359237 * 9.80665 / (0.0254 * 0.0254)),
        ("1 mD", D::AREA, 9.869233e-16),
        ("2×10^-3 m", D::LENGTH, 2e-3),
        ("3 m-1 m", D::LENGTH, 2.0),
        ("20 °C", D::TEMPERATURE, 293.15),
        ("-5 degC", D::TEMPERATURE, 268.15),
        ("20 degC + (80 degC - 20 degC) / 4", D::TEMPERATURE, 308.15),
        ("4180 J/kg degC", D::new(0, 2, -2, -1), 4180.0),
    ] {
        let value = parse_quantity(text, dimension).unwrap();
        assert!((value / si - 1.0).abs() < 1e-14, "{text}: {value}");
    }
}

#[test]
fn ambiguous_quantities_are_refused() {
    for (text, dimension, cause) in [
        ("5.345", D::LENGTH, "needs a unit"),
        ("30", D::ANGLE, "\"30 deg\" or \"30 rad\""),
        ("1 Hz", D::ANGULAR_VELOCITY, "must be an angular velocity, but this is a frequency"),
        ("68 °F", D::TEMPERATURE, "in K or degC"),
        ("20 degC + 5 degC", D::TEMPERATURE, "differences in K"),
        ("2 * 20 °C", D::TEMPERATURE, "differences in K"),
        ("(10 + 10) degC", D::TEMPERATURE, "differences in K"),
        ("1 mpa", D::PRESSURE, "`mPa` or `MPa`"),
        ("1e999 m", D::LENGTH, "no finite value"),
    ] {
        let error = parse_quantity(text, dimension).unwrap_err().to_string();
        assert!(error.contains(cause), "{text}: {error}");
    }
}

#[test]
fn the_scale_converts_any_dimension() {
    let scale = Scale::physical(1e-5, 1e-5, 1000.0);
    for (si, dimension, lattice) in [
        (1e-6, D::KINEMATIC_VISCOSITY, 0.1),
        (1e-3, D::DYNAMIC_VISCOSITY, 0.1),
        (0.03, D::SURFACE_TENSION, 3.0),
        (1.0, D::PRESSURE, 1e-3),
    ] {
        assert!((scale.to_lattice(si, dimension) / lattice - 1.0).abs() < 1e-14, "{dimension}");
        assert!((scale.from_lattice(lattice, dimension) / si - 1.0).abs() < 1e-14, "{dimension}");
        assert_eq!(Scale::LATTICE.to_lattice(si, dimension), si);
    }
    assert_eq!(scale.unit_text(D::VELOCITY), "m/s");
    assert_eq!(Scale::LATTICE.unit_text(D::VELOCITY), "lattice");
}
