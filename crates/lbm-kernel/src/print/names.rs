//! What the data of a scheme are called in print.

use crate::{Field, Offset, Parameter, Reduce, Scheme, Source, Target};

/// What the ports of a population set hold when a stage runs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    Incoming,
    /// The stage reads incoming populations, and writes outgoing ones.
    Colliding,
    PostCollision,
}

/// What a scheme does not declare, or has no name for, goes by its number.
pub(super) struct Names<'a> {
    scheme: Option<&'a Scheme>,
    /// One for each population set.
    pub(super) phases: Vec<Phase>,
}

/// The declared name at `index` as one word. If it could be mistaken, the index is added.
fn word<'a>(declared: impl Iterator<Item = &'a str> + Clone, index: usize) -> Option<String> {
    let joined = |name: &str| name.replace(|c: char| !c.is_alphanumeric(), "_");
    let name = joined(declared.clone().nth(index).filter(|name| !name.is_empty())?);
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_reserved = ["x", "y", "z", "t", "wake"].contains(&name.as_str())
        || (stem != name && ["", "v", "s", "field", "parameter"].contains(&stem));
    let is_repeated = declared.filter(|other| joined(other) == name).count() > 1;
    Some(if is_reserved || is_repeated { format!("{name}#{index}") } else { name })
}

/// The components of a step. One in the plane has two.
fn steps([x, y, z]: Offset, is_plane: bool) -> String {
    if is_plane && z == 0 { format!("{x},{y}") } else { format!("{x},{y},{z}") }
}

impl<'a> Names<'a> {
    pub(super) fn new(scheme: Option<&'a Scheme>) -> Self {
        let sets = scheme.map_or(0, |scheme| scheme.population_sets().len());
        Self { scheme, phases: vec![Phase::Incoming; sets] }
    }

    fn is_plane(&self) -> bool {
        let sets = self.scheme.map_or(&[][..], Scheme::population_sets);
        sets.iter().flat_map(|set| set.links()).all(|link| link[2] == 0)
    }

    pub(super) fn set(&self, set: usize) -> String {
        let name = |scheme: &Scheme| word(scheme.population_sets().iter().map(|it| it.name()), set);
        self.scheme.and_then(name).unwrap_or_else(|| format!("set{set}"))
    }

    pub(super) fn field(&self, field: Field) -> String {
        let name = |scheme: &Scheme| {
            word(scheme.fields().iter().map(|(_, name)| name.as_str()), field.index())
        };
        self.scheme.and_then(name).unwrap_or_else(|| format!("field{}", field.index()))
    }

    pub(super) fn parameter(&self, parameter: Parameter) -> String {
        if parameter == Parameter::TIME {
            return "t".into();
        }
        let name = |scheme: &Scheme| word(scheme.parameter_names(), parameter.index());
        self.scheme.and_then(name).unwrap_or_else(|| format!("parameter{}", parameter.index()))
    }

    fn port(&self, set: usize, link: usize, is_written: bool) -> String {
        let name = self.set(set);
        let links = self.scheme.and_then(|scheme| Some(scheme.population_sets().get(set)?.links()));
        let Some(&offset) = links.and_then(|links| links.get(link)) else {
            return format!("{name}.port[{link}]");
        };
        let phase = self.phases[set];
        if phase == Phase::PostCollision || (phase == Phase::Colliding && is_written) {
            format!("{name}_post[{}]", steps(offset, self.is_plane()))
        } else {
            format!("{name}[{}]", steps(offset.map(|step| -step), self.is_plane()))
        }
    }

    pub(super) fn source(&self, source: Source) -> String {
        let (name, offset) = match source {
            Source::Port { set, link, offset } => (self.port(set, link, false), offset),
            Source::Field(field, offset) => (self.field(field), offset),
            Source::Column(column) => return format!("column[{}]", column.index()),
            Source::Position(axis) => return ["x", "y", "z"][axis].into(),
        };
        if offset == [0; 3] { name } else { format!("{name}@({})", steps(offset, self.is_plane())) }
    }

    /// What goes before a value that is written to a target.
    pub(super) fn assignment(&self, target: Target) -> String {
        match target {
            Target::Port { set, link } => format!("{} = ", self.port(set, link, true)),
            Target::Field(field) => format!("{} = ", self.field(field)),
            Target::Column(column) => format!("{} = ", self.source(Source::Column(column))),
            Target::Sample => "sample = ".into(),
            Target::Reduce(how, into) => {
                let how = match how {
                    Reduce::Sum => "sum",
                    Reduce::Min => "minimum",
                    Reduce::Max => "maximum",
                };
                format!("{} = {how} of ", into.map_or("result".into(), |it| self.parameter(it)))
            }
        }
    }
}
