//! The keys that say how a face or a solid moves, heats the fluid or holds a director.

use lbm_case::{Dimension, Formula, Read, Record, Span, Value, Variable};
use lbm_core::Surface;
use lbm_soft::Anchoring;

use super::boundaries::open_points;
use super::solids::Solid;
use super::{Faces, Geometry, Grid};

pub(crate) const HEAT_FLUX: Dimension = Dimension::new(1, 0, -3, 0);

#[derive(Clone)]
pub(crate) enum Heating {
    Temperature(Formula),
    /// Into the fluid.
    Flux(Formula),
}

#[derive(Clone)]
pub(crate) enum Turning {
    /// An angular velocity.
    Rotation(Formula),
    /// The velocity round the axis.
    Swirl(Formula),
}

#[derive(Clone, Default)]
pub(crate) struct SurfaceKeys {
    pub(crate) heating: Option<(Heating, Span)>,
    pub(crate) turning: Option<(Turning, Span)>,
    pub(crate) anchoring: Option<(Anchoring, Span)>,
    /// That of a solid whose surface moves along itself.
    pub(crate) velocity: Option<(Vec<Formula>, Span)>,
}

pub(crate) fn read_anchoring(value: Value) -> Read<Anchoring> {
    const KINDS: [(&str, Anchoring); 3] = [
        ("Free", Anchoring::Free),
        ("Normal", Anchoring::FromNormal(0.0)),
        ("Tangential", Anchoring::FromNormal(std::f64::consts::FRAC_PI_2)),
    ];
    if value.name().is_some() { value.choice(&KINDS) } else { value.angle().map(Anchoring::Angle) }
}

impl SurfaceKeys {
    /// `known` are the keys that the surface has.
    pub(super) fn read(keys: Record, known: &[&str]) -> Read<Self> {
        let formula = |key: &str, dimension| match known.contains(&key) {
            true => keys.optional(key, |it: Value| Ok((it.formula(dimension)?, it.span()))),
            false => Ok(None),
        };
        let (temperature, flux) =
            (formula("temperature", Dimension::TEMPERATURE), formula("heat_flux", HEAT_FLUX));
        let (rotation, swirl) = (
            formula("rotation", Dimension::ANGULAR_VELOCITY),
            formula("swirl", Dimension::VELOCITY),
        );
        let anchoring = match known.contains(&"anchoring") {
            true => keys.optional("anchoring", |it| Ok((read_anchoring(it)?, it.span()))),
            false => Ok(None),
        };
        let velocity = match known.contains(&"velocity") {
            true => keys.optional("velocity", |it| {
                Ok((it.components(None, |it| it.formula(Dimension::VELOCITY))?, it.span()))
            }),
            false => Ok(None),
        };
        let one_each = [["temperature", "heat_flux"], ["rotation", "swirl"]].map(|pair| {
            if pair.iter().all(|key| known.contains(key)) { keys.exclusive(&pair) } else { Ok(()) }
        });
        one_each.into_iter().collect::<Read<()>>()?;
        Ok(Self {
            heating: (temperature?.map(|(it, span)| (Heating::Temperature(it), span)))
                .or(flux?.map(|(it, span)| (Heating::Flux(it), span))),
            turning: (rotation?.map(|(it, span)| (Turning::Rotation(it), span)))
                .or(swirl?.map(|(it, span)| (Turning::Swirl(it), span))),
            anchoring: anchoring?,
            velocity: velocity?,
        })
    }

    pub(super) fn varies_in_time(&self) -> bool {
        let heating =
            self.heating.iter().map(|(Heating::Temperature(it) | Heating::Flux(it), _)| it);
        let turning = self.turning.iter().map(|(Turning::Rotation(it) | Turning::Swirl(it), _)| it);
        heating
            .chain(turning)
            .chain(self.velocity.iter().flat_map(|it| &it.0))
            .any(|formula| formula.uses(Variable::T))
    }
}

/// A face or a solid that has such keys.
#[derive(Clone)]
pub(crate) struct SurfaceCondition {
    pub(crate) surface: Surface,
    pub(crate) keys: SurfaceKeys,
    /// The time over which it starts to turn.
    pub(crate) ramp: f64,
    /// Some points of it, in the units of the case.
    pub(crate) points: Vec<[f64; 3]>,
}

impl SurfaceCondition {
    pub(super) fn all(
        grid: &Grid,
        geometry: &Geometry,
        faces: &Faces,
        solids: &[Solid],
    ) -> Vec<Self> {
        let is_given = |keys: &SurfaceKeys| {
            keys.heating.is_some()
                || keys.turning.is_some()
                || keys.anchoring.is_some()
                || keys.velocity.is_some()
        };
        let on_faces = faces.0.iter().filter(|it| is_given(&it.keys)).map(|entry| Self {
            surface: Surface::Face(entry.face),
            keys: entry.keys.clone(),
            ramp: entry.ramp.unwrap_or(0.0),
            points: open_points(grid, geometry, entry.face).centres,
        });
        let on_solids = solids.iter().enumerate().filter(|(_, it)| is_given(&it.keys));
        let on_solids = on_solids.map(|(index, solid)| Self {
            surface: Surface::Solid(index),
            keys: solid.keys.clone(),
            ramp: 0.0,
            points: geometry.points_on(index, grid),
        });
        on_faces.chain(on_solids).collect()
    }
}
