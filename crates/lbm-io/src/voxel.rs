//! The size of a voxel, as a file states it.

use std::fmt;

/// The sides of a voxel along x, y and, for a stack, z.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StatedVoxel {
    /// In metres if `has_unit`, else as the file gives them.
    pub sides: Vec<f64>,
    /// Whether the file names a unit of length for each side. None is ever assumed.
    pub has_unit: bool,
}

impl StatedVoxel {
    /// From each side with its unit. `None` for the sides of 1 that programs write for want of any.
    pub(crate) fn new(sides: &[(f64, &str)]) -> Option<Self> {
        let metres: Option<Vec<f64>> =
            sides.iter().map(|&(side, unit)| in_metres(side, unit)).collect();
        let has_unit = metres.is_some();
        let sides = metres.unwrap_or_else(|| sides.iter().map(|&(length, _)| length).collect());
        let is_sound = sides.iter().all(|side| side.is_normal() && *side > 0.0);
        let is_placeholder = !has_unit && sides.iter().all(|&side| side == 1.0);
        (is_sound && !is_placeholder).then_some(Self { sides, has_unit })
    }

    /// The side of a cube, if the sides agree to 0.1 %.
    pub fn cube(&self) -> Option<f64> {
        // ImageJ rounds x and y, but not z.
        let last = *self.sides.last()?;
        self.sides.iter().all(|side| (side / last - 1.0).abs() <= 1e-3).then_some(last)
    }
}

impl fmt::Display for StatedVoxel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sides = self.cube().map_or(self.sides.clone(), |side| vec![side]);
        let (factor, unit) = match sides.iter().copied().fold(0.0, f64::max) {
            _ if !self.has_unit => (1.0, "without a known unit"),
            ..1e-7 => (1e9, "nm"),
            ..1e-3 => (1e6, "µm"),
            _ => (1e3, "mm"),
        };
        let sides: Vec<String> =
            sides.iter().map(|it| ((it * factor) as f32).to_string()).collect();
        write!(f, "{} {unit}", sides.join(" × "))
    }
}

/// `None` unless the unit is one of length.
pub(crate) fn in_metres(value: f64, unit: &str) -> Option<f64> {
    let unit = unit.trim().to_lowercase().replace(['µ', 'μ'], "u").replace("metre", "meter");
    let decade = match unit.strip_suffix('s').filter(|it| it.len() > 2).unwrap_or(&unit) {
        "m" | "meter" => 0,
        "dm" | "decimeter" => -1,
        "cm" | "centimeter" => -2,
        "mm" | "millimeter" => -3,
        "um" | "micron" | "micrometer" => -6,
        "nm" | "nanometer" => -9,
        "å" | "angstrom" => -10,
        "pm" | "picometer" => -12,
        "in" | "inch" | "inche" => return Some(value * 0.0254),
        _ => return None,
    };
    // Moving the decimal point gives the same bits as the length typed with its unit.
    format!("{value}e{decade}").parse().ok()
}
