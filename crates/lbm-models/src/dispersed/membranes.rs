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
    /// That of a given shape.
    AsItStarts,
}

impl HeldArea {
    fn factor(self) -> f64 {
        match self {
            Self::Relative(factor) | Self::Absolute(factor) => factor,
            Self::AsItStarts => f64::NAN,
        }
    }

    /// For an object with the volume of a ball of `radius` cells, in a profile tanh(β × distance).
    pub(super) fn on_lattice(self, radius: f64, beta: f64) -> f64 {
        let exact = 4.0 * PI * radius * radius;
        // A profile of variance s² has the volume 4π(r³/3 + r s²) and the area 4π(r² + s²).
        let variance = PI * PI / (12.0 * beta * beta);
        let middle = (0..8).fold(radius, |r, _| (radius.powi(3) - 3.0 * r * variance).cbrt());
        match self {
            Self::Relative(factor) => factor * 4.0 * PI * (middle * middle + variance),
            _ => self.factor() * exact,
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

fn read_area(
    keys: Record,
    radius: Read<f64>,
    default_reduced_volume: Option<f64>,
) -> Read<HeldArea> {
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
        let given = default_reduced_volume.map(|it| keys.or("reduced_volume", it));
        let Some(value) = given.or(keys.get("reduced_volume")) else {
            return Ok(HeldArea::AsItStarts);
        };
        return checked(value, value.number()?).map(HeldArea::Relative);
    };
    keys.get("reduced_volume");
    let factor = value.positive().quantity(Dimension::AREA)? / (4.0 * PI * radius?.powi(2));
    one.and(checked(value, factor.powf(-1.5))).map(HeldArea::Absolute)
}

/// The first of two defaults in a physical case, and the second in lattice units.
fn default(keys: Record, [physical, lattice]: [f64; 2], dimension: Dimension) -> Literal {
    let is_physical = keys.reader().units() == Units::Physical;
    Literal::quantity(if is_physical { physical } else { lattice }, dimension)
}

/// Physical defaults are those of a human red cell and of a lipid bilayer. In lattice units they are those
/// of Spendlove et al. 2023, Table 2.
fn read_kind(
    name: &str,
    keys: Record,
    grid: Read<Grid>,
    area: Read<Option<HeldArea>>,
) -> Read<Kind> {
    let is_cell = name == "RedCell";
    let read = |key, defaults, dimension| {
        keys.or(key, default(keys, defaults, dimension)).within(0.0..).quantity(dimension)
    };
    let is_real_cell = is_cell && keys.reader().units() == Units::Physical;
    let viscosity_ratio =
        keys.or("viscosity_ratio", if is_real_cell { 5 } else { 1 }).positive().number();
    let acceleration =
        keys.optional("acceleration", |it| read_vector_formula(it, grid, Dimension::ACCELERATION));
    let (tension, modulus, curvature) = if name == "Drop" {
        let tension = keys.required("surface_tension").within(0.0..);
        (tension.quantity(Dimension::SURFACE_TENSION), Ok(0.0), Ok(0.0))
    } else {
        let [tensions, moduli] =
            if is_cell { [[0.0, 1e-4], [2e-19, 0.375]] } else { [[0.0, 1e-3], [1e-19, 2.5e-6]] };
        (
            read("surface_tension", tensions, Dimension::SURFACE_TENSION),
            read("bending_modulus", moduli, Dimension::ENERGY),
            keys.or("preferred_curvature", 0).quantity(Dimension::LENGTH.powi(-1)),
        )
    };
    Ok(Kind {
        tension: tension?,
        bending_modulus: modulus?,
        preferred_curvature: curvature?,
        area: area?,
        viscosity_ratio: viscosity_ratio?,
        acceleration: acceleration?,
    })
}

impl Presets for Membranes {
    type Kind = Kind;
    const BODIES: &'static [&'static str] = &["RedCell", "Vesicle", "Drop"];
    const HAS_BULK_FLUIDS: bool = false;
    const TAKES_SHAPES: bool = true;

    fn body(&self, name: &str, keys: Record, grid: Read<Grid>) -> Read<(Kind, Body)> {
        if name == "Drop" {
            let (kind, body) = (read_kind(name, keys, grid, Ok(None)), read_drop(keys, grid));
            return Ok((kind?, body?));
        }
        let is_cell = name == "RedCell";
        if is_cell && keys.get("radius").is_none() {
            // It is read with the size.
            let _ = keys.or("volume", default(keys, [94e-18, 13997.0], Dimension::VOLUME));
        }
        let radius = read_size(keys, grid);
        let area = read_area(keys, radius, Some(if is_cell { 0.667 } else { 1.0 }));
        let kind = read_kind(name, keys, grid, area.map(Some));
        let outline = match keys.optional("aspect_ratio", read_aspect_ratio)? {
            Some(given) => given,
            None if is_cell => Outline::Biconcave,
            None => Outline::Spheroid(prolate_ratio(area?.factor())),
        };
        Ok((kind?, Body::new(outline, radius?)))
    }

    fn shaped(&self, name: &str, keys: Record, grid: Read<Grid>, radius: Read<f64>) -> Read<Kind> {
        let area = (name != "Drop").then(|| read_area(keys, radius, None));
        read_kind(name, keys, grid, area.transpose())
    }
}
