//! Physical dimensions.

use std::fmt;
use std::ops::{Div, Mul};

/// Exponents of mass, length, time and temperature. It displays as a name: "a length".
///
/// Angle has an exponent too, so that Hz is never taken for rad/s.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Dimension(pub(super) [i16; 5]);

const BASE_UNITS: [&str; 5] = ["kg", "m", "s", "K", "rad"];

macro_rules! named_dimensions {
    ($($constant:ident = $exponents:expr, $name:literal, $unit:literal;)*) => {
        impl Dimension {
            $(
                #[doc = concat!("The dimension of ", $name, " (", $unit, ").")]
                pub const $constant: Self = Self($exponents);
            )*
        }
        const NAMED: &[(Dimension, &str, &str)] = &[$((Dimension::$constant, $name, $unit)),*];
    };
}

named_dimensions! {
    NONE = [0, 0, 0, 0, 0], "a plain number", "1";
    MASS = [1, 0, 0, 0, 0], "a mass", "kg";
    LENGTH = [0, 1, 0, 0, 0], "a length", "m";
    TIME = [0, 0, 1, 0, 0], "a time", "s";
    TEMPERATURE = [0, 0, 0, 1, 0], "a temperature", "K";
    ANGLE = [0, 0, 0, 0, 1], "an angle", "rad";
    AREA = [0, 2, 0, 0, 0], "an area", "m2";
    VOLUME = [0, 3, 0, 0, 0], "a volume", "m3";
    FREQUENCY = [0, 0, -1, 0, 0], "a frequency", "1/s";
    ANGULAR_VELOCITY = [0, 0, -1, 0, 1], "an angular velocity", "rad/s";
    VELOCITY = [0, 1, -1, 0, 0], "a velocity", "m/s";
    ACCELERATION = [0, 1, -2, 0, 0], "an acceleration", "m/s2";
    DENSITY = [1, -3, 0, 0, 0], "a density", "kg/m3";
    FORCE = [1, 1, -2, 0, 0], "a force", "N";
    FORCE_DENSITY = [1, -2, -2, 0, 0], "a pressure gradient", "Pa/m";
    PRESSURE = [1, -1, -2, 0, 0], "a pressure", "Pa";
    ENERGY = [1, 2, -2, 0, 0], "an energy", "J";
    POWER = [1, 2, -3, 0, 0], "a power", "W";
    SURFACE_TENSION = [1, 0, -2, 0, 0], "a surface tension", "N/m";
    DYNAMIC_VISCOSITY = [1, -1, -1, 0, 0], "a dynamic viscosity", "Pa s";
    KINEMATIC_VISCOSITY = [0, 2, -1, 0, 0], "a kinematic viscosity or diffusivity", "m2/s";
    FLOW_RATE = [0, 3, -1, 0, 0], "a flow rate", "m3/s";
    MASS_FLOW_RATE = [1, 0, -1, 0, 0], "a mass flow rate", "kg/s";
}

impl Dimension {
    /// The dimension kg^`mass` m^`length` s^`time` K^`temperature`.
    pub const fn new(mass: i16, length: i16, time: i16, temperature: i16) -> Self {
        Self([mass, length, time, temperature, 0])
    }

    /// This dimension raised to a power.
    pub fn powi(self, power: i16) -> Self {
        Self(self.0.map(|exponent| exponent.saturating_mul(power)))
    }

    /// This dimension raised to a power, if the exponents stay whole.
    pub(crate) fn powf(self, power: f64) -> Option<Self> {
        let exponents = self.0.map(|exponent| f64::from(exponent) * power);
        let are_whole = exponents.iter().all(|e| (e - e.round()).abs() < 1e-9);
        are_whole.then(|| Self(exponents.map(|exponent| exponent.round() as i16)))
    }

    /// An angle times a radius is a length.
    pub(crate) fn absorb_angle(self) -> Self {
        let [mass, length, time, temperature, _] = self.0;
        if length == 0 { self } else { Self::new(mass, length, time, temperature) }
    }

    /// The units that a message offers. The SI unit alone would often be the wrong mend.
    pub(crate) fn usual_units(self) -> Vec<String> {
        let others: &[&str] = match self {
            Self::NONE => return Vec::new(),
            Self::LENGTH => &["um", "mm"],
            Self::TIME => &["ms"],
            Self::ANGLE => &["deg"],
            Self::VELOCITY => &["mm/s"],
            Self::SURFACE_TENSION => &["mN/m"],
            Self::DYNAMIC_VISCOSITY => &["mPa s"],
            Self::FLOW_RATE => &["uL/min"],
            _ => &[],
        };
        others.iter().map(|&unit| unit.into()).chain([self.si_unit()]).collect()
    }

    /// The SI unit in ASCII, as a case file accepts it: "Pa s", "kg/m3".
    pub fn si_unit(self) -> String {
        if let Some((_, _, unit)) = NAMED.iter().find(|(dimension, ..)| *dimension == self) {
            return (*unit).into();
        }
        let factors = BASE_UNITS.iter().zip(self.0).filter_map(|(unit, exponent)| match exponent {
            0 => None,
            1 => Some(unit.to_string()),
            _ => Some(format!("{unit}^{exponent}")),
        });
        factors.collect::<Vec<_>>().join(" ")
    }
}

impl fmt::Display for Dimension {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match NAMED.iter().find(|(dimension, ..)| dimension == self) {
            Some((_, name, _)) => f.write_str(name),
            None => write!(f, "a quantity in {}", self.si_unit()),
        }
    }
}

impl Mul for Dimension {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self(std::array::from_fn(|base| self.0[base].saturating_add(other.0[base])))
    }
}

impl Div for Dimension {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        Self(std::array::from_fn(|base| self.0[base].saturating_sub(other.0[base])))
    }
}
