//! The keys that say how a face or a solid moves, heats the fluid or holds a director.

use lbm_case::{Dimension, Formula, Read, Record, Span, Value, Variable};
use lbm_exec::Source;
use lbm_soft::Anchoring;

pub const HEAT_FLUX: Dimension = Dimension::new(1, 0, -3, 0);

#[derive(Clone)]
pub enum Heating {
    Temperature(Formula),
    /// Into the fluid.
    Flux(Formula),
}

#[derive(Clone)]
pub enum Turning {
    /// An angular velocity.
    Rotation(Formula),
    /// The velocity round the axis.
    Swirl(Formula),
}

#[derive(Clone, Default)]
pub struct SurfaceKeys {
    pub heating: Option<(Heating, Span)>,
    pub turning: Option<(Turning, Span)>,
    pub anchoring: Option<(Anchoring, Span)>,
    /// The velocity of a solid whose surface moves along itself.
    pub velocity: Option<(Vec<Formula>, Span)>,
    /// The keys of couplings from outside.
    pub further: Vec<(&'static str, Formula, Span)>,
}

pub fn read_anchoring(value: Value) -> Read<Anchoring> {
    const KINDS: [(&str, Anchoring); 3] = [
        ("Free", Anchoring::Free),
        ("Normal", Anchoring::FromNormal(0.0)),
        ("Tangential", Anchoring::FromNormal(std::f64::consts::FRAC_PI_2)),
    ];
    if value.name().is_some() { value.choice(&KINDS) } else { value.angle().map(Anchoring::Angle) }
}

impl SurfaceKeys {
    /// `known` are the keys that the surface has.
    pub(crate) fn read(keys: Record, known: &[&str], source: &Source) -> Read<Self> {
        let formula = |key: &str, dimension| {
            if known.contains(&key) {
                keys.optional(key, |it: Value| Ok((it.formula(dimension)?, it.span())))
            } else {
                Ok(None)
            }
        };
        let (temperature, flux) =
            (formula("temperature", Dimension::TEMPERATURE), formula("heat_flux", HEAT_FLUX));
        let (rotation, swirl) = (
            formula("rotation", Dimension::ANGULAR_VELOCITY),
            formula("swirl", Dimension::VELOCITY),
        );
        let anchoring = if known.contains(&"anchoring") {
            keys.optional("anchoring", |it| Ok((read_anchoring(it)?, it.span())))
        } else {
            Ok(None)
        };
        let velocity = if known.contains(&"velocity") {
            keys.optional("velocity", |it| {
                Ok((it.components(None, |it| it.formula(Dimension::VELOCITY))?, it.span()))
            })
        } else {
            Ok(None)
        };
        // They go wherever a temperature may.
        let further = if known.contains(&"temperature") { &source.surface_keys[..] } else { &[] };
        let further: Vec<_> = further
            .iter()
            .map(|&(key, dimension)| {
                keys.optional(key, |it| Ok((key, it.formula(dimension)?, it.span())))
            })
            .collect();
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
            further: further.into_iter().filter_map(Result::transpose).collect::<Read<_>>()?,
        })
    }

    pub(crate) fn varies_in_time(&self) -> bool {
        let heating =
            self.heating.iter().map(|(Heating::Temperature(it) | Heating::Flux(it), _)| it);
        let turning = self.turning.iter().map(|(Turning::Rotation(it) | Turning::Swirl(it), _)| it);
        heating
            .chain(turning)
            .chain(self.velocity.iter().flat_map(|it| &it.0))
            .chain(self.further.iter().map(|(_, formula, _)| formula))
            .any(|formula| formula.uses(Variable::T))
    }
}
