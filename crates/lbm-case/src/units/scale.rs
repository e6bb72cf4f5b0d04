//! Between the units of a case and those of the lattice.

use super::{Dimension, Units};

/// What one cell, one time step and unit density are in the units of a case.
///
/// Temperatures and angles are the same on both sides.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale {
    units: Units,
    cell_size: f64,
    time_step: f64,
    density: f64,
    inertia: f64,
}

impl Scale {
    /// The scale of a lattice case, which changes nothing.
    pub const LATTICE: Self =
        Self { units: Units::Lattice, cell_size: 1.0, time_step: 1.0, density: 1.0, inertia: 1.0 };

    /// The scale of a physical case, from positive values in m, s and kg/m³.
    pub fn physical(cell_size: f64, time_step: f64, density: f64) -> Self {
        Self { units: Units::Physical, cell_size, time_step, density, inertia: 1.0 }
    }

    /// The scale of a creeping flow whose fluid resists acceleration `factor` times as much as it should.
    /// Forces and viscosities stay true, as do the masses that are reported.
    #[doc(hidden)]
    #[must_use]
    pub fn with_inertia(self, factor: f64) -> Self {
        Self { inertia: factor, ..self }
    }

    /// The factor of [`Self::with_inertia`].
    #[doc(hidden)]
    pub fn inertia(&self) -> f64 {
        self.inertia
    }

    /// The units of the case.
    pub fn units(&self) -> Units {
        self.units
    }

    /// One lattice unit of `dimension`, in the units of the case.
    pub fn factor(&self, dimension: Dimension) -> f64 {
        let [mass, length, time, ..] = dimension.0.map(i32::from);
        let is_per_mass =
            [Dimension::ACCELERATION, Dimension::KINEMATIC_VISCOSITY].contains(&dimension);
        let power = if time == 0 { 0 } else { mass + i32::from(is_per_mass) };
        self.inertia.powi(power)
            * self.density.powi(mass)
            * self.cell_size.powi(length + 3 * mass)
            * self.time_step.powi(time)
    }

    /// Converts from the units of the case.
    pub fn to_lattice(&self, value: f64, dimension: Dimension) -> f64 {
        value / self.factor(dimension)
    }

    /// Converts to the units of the case.
    pub fn from_lattice(&self, value: f64, dimension: Dimension) -> f64 {
        value * self.factor(dimension)
    }

    /// The unit for an output header: "m/s" or "lattice", and "1" for a plain number.
    pub fn unit_text(&self, dimension: Dimension) -> String {
        let is_scale_free = [Dimension::NONE, Dimension::ANGLE].contains(&dimension);
        match self.units {
            Units::Lattice if !is_scale_free => "lattice".into(),
            _ => dimension.si_unit(),
        }
    }
}
