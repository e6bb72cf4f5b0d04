//! The presets of `Vesicles(..)`: `RedCell`, `Vesicle` and `Drop`.

use std::f64::consts::PI;

use lbm_case::{Dimension, Formula, Literal, Read, Record, Units, Value};
use lbm_geometry::{Body, Outline};
use lbm_setup::{Grid, Presets, read_aspect_ratio, read_drop, read_size, read_vector_formula};

/// What a preset says of an object besides its shape, in the units of the case.
pub(super) struct Kind {
    pub(super) tension: f64,
    pub(super) bending_modulus: f64,
    pub(super) preferred_curvature: f64,
    pub(super) area: Option<HeldArea>,
    pub(super) viscosity_ratio: f64,
    pub(super) acceleration: Option<[Formula; 3]>,
}

/// As a multiple of the area of the sphere of the object's volume.
#[derive(Clone, Copy)]
pub(super) enum HeldArea {
    /// A multiple of the sphere's area as the lattice measures it.
    Relative(f64),
    /// A multiple of the sphere's exact area.
    Absolute(f64),
}

impl HeldArea {
    fn factor(self) -> f64 {
        let (Self::Relative(factor) | Self::Absolute(factor)) = self;
        factor
    }

    /// For an object with the volume of a ball of `radius` cells, in a profile tanh(β × distance).
    pub(super) fn on_lattice(self, radius: f64, beta: f64) -> f64 {
        let exact = 4.0 * PI * radius * radius;
        // A profile of variance s² has the volume 4π(r³/3 + r s²) and the area 4π(r² + s²).
        let variance = PI * PI / (12.0 * beta * beta);
        let middle = (0..8).fold(radius, |r, _| (radius.powi(3) - 3.0 * r * variance).cbrt());
        match self {
            Self::Relative(factor) => factor * 4.0 * PI * (middle * middle + variance),
            Self::Absolute(factor) => factor * exact,
        }
    }
}

pub(super) struct Membranes;

/// The ratio of axes of the prolate spheroid that has `factor` times a sphere's area.
fn prolate_ratio(factor: f64) -> f64 {
    const LONGEST: f64 = 3.5;
    let area = |ratio: f64| {
        let eccentricity = (1.0 - ratio.powi(-2)).sqrt();
        (1.0 + ratio * eccentricity.asin() / eccentricity) / (2.0 * ratio.powf(2.0 / 3.0))
    };
    let ratios = (1..).map(|step| f64::from(100 + step) / 100.0);
    ratios.take_while(|&it| it <= LONGEST && area(it) <= factor).last().unwrap_or(1.0)
}

fn read_area(keys: Record, radius: Read<f64>, default_reduced_volume: f64) -> Read<HeldArea> {
    const MIN_REDUCED_VOLUME: f64 = 0.3;
    let checked = |value: Value, reduced: f64| {
        if reduced > 1.0 + 1e-9 {
            Err(value.error(
                format!("a reduced volume of {reduced:.3} is above 1"),
                "no surface holds more than the sphere of its area does, which has 1",
            ))
        } else if reduced < MIN_REDUCED_VOLUME {
            Err(value.error(
                format!("at a reduced volume of {reduced:.3} opposite faces would fuse"),
                format!("keep it above {MIN_REDUCED_VOLUME}; a red cell has 0.65"),
            ))
        } else {
            Ok(reduced.powf(-2.0 / 3.0))
        }
    };
    let one = keys.exclusive(&["area", "reduced_volume"]);
    let Some(value) = keys.get("area") else {
        let value = keys.or("reduced_volume", default_reduced_volume);
        return checked(value, value.number()?).map(HeldArea::Relative);
    };
    keys.get("reduced_volume");
    let factor = value.positive().quantity(Dimension::AREA)? / (4.0 * PI * radius?.powi(2));
    one.and(checked(value, factor.powf(-1.5))).map(HeldArea::Absolute)
}

impl Presets for Membranes {
    type Kind = Kind;
    const BODIES: &'static [&'static str] = &["RedCell", "Vesicle", "Drop"];
    const HAS_BULK_FLUIDS: bool = false;

    /// Physical defaults are those of a human red cell and of a lipid bilayer. In lattice units they
    /// are those of Spendlove et al. 2023, Table 2.
    fn body(&self, name: &str, keys: Record, grid: Read<Grid>) -> Read<(Kind, Body)> {
        let (is_physical, is_cell) = (keys.reader().units() == Units::Physical, name == "RedCell");
        let default = |[physical, lattice]: [f64; 2], dimension| {
            Literal::quantity(if is_physical { physical } else { lattice }, dimension)
        };
        let read = |key, defaults, dimension| {
            keys.or(key, default(defaults, dimension)).within(0.0..).quantity(dimension)
        };
        let ratio = keys.or("viscosity_ratio", if is_cell && is_physical { 5 } else { 1 });
        let viscosity_ratio = ratio.positive().number();
        let acceleration = keys
            .optional("acceleration", |it| read_vector_formula(it, grid, Dimension::ACCELERATION));
        let kind = |tension| {
            let (viscosity_ratio, acceleration) = (viscosity_ratio?, acceleration?);
            Ok(Kind {
                tension,
                bending_modulus: 0.0,
                preferred_curvature: 0.0,
                area: None,
                viscosity_ratio,
                acceleration,
            })
        };
        if name == "Drop" {
            let tension =
                keys.required("surface_tension").within(0.0..).quantity(Dimension::SURFACE_TENSION);
            let body = read_drop(keys, grid);
            return Ok((kind(tension?)?, body?));
        }

        if is_cell && keys.get("radius").is_none() {
            // It is read with the size.
            let _ = keys.or("volume", default([94e-18, 13997.0], Dimension::VOLUME));
        }
        let radius = read_size(keys, grid);
        let area = read_area(keys, radius, if is_cell { 0.667 } else { 1.0 });
        let [tensions, moduli] =
            if is_cell { [[0.0, 1e-4], [2e-19, 0.375]] } else { [[0.0, 1e-3], [1e-19, 2.5e-6]] };
        let tension = read("surface_tension", tensions, Dimension::SURFACE_TENSION);
        let modulus = read("bending_modulus", moduli, Dimension::ENERGY);
        let curvature = keys.or("preferred_curvature", 0).quantity(Dimension::LENGTH.powi(-1));
        let outline = match keys.optional("aspect_ratio", read_aspect_ratio)? {
            Some(given) => given,
            None if is_cell => Outline::Biconcave,
            None => Outline::Spheroid(prolate_ratio(area?.factor())),
        };
        let kind = Kind {
            bending_modulus: modulus?,
            preferred_curvature: curvature?,
            area: Some(area?),
            ..kind(tension?)?
        };
        Ok((kind, Body::new(outline, radius?)))
    }
}
