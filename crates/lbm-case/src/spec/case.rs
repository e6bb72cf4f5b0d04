//! A whole case, and its domain.

use serde::{Deserialize, Serialize};

use super::record::record;
use super::{
    AxisSpec, BoundarySpec, FaceSpec, InitialSpec, OrderedMap, OutputSpec, PhysicsSpec,
    QuantitySpec, RunSpec, ShapeSpec, Tuple,
};

/// A case. Its physics may be any type that serialises as a variant, `Model(key: value, ..)`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Case", deny_unknown_fields)]
#[non_exhaustive]
pub struct CaseSpec<P = PhysicsSpec> {
    /// The box and its cells.
    pub domain: DomainSpec,
    /// The model and its materials.
    pub physics: P,
    /// The solids in the box.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub solids: Vec<ShapeSpec>,
    /// The conditions on the faces of the box. A face without one is a wall at rest.
    #[serde(default, skip_serializing_if = "OrderedMap::is_empty")]
    pub boundaries: OrderedMap<FaceSpec, BoundarySpec>,
    /// The state at the start.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub initial: Option<InitialSpec>,
    /// When the run ends, and how it steps.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub run: Option<RunSpec>,
    /// What the run measures and writes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub output: Option<OutputSpec>,
}

impl<P> CaseSpec<P> {
    /// A case with only the keys that are required.
    pub fn new(domain: DomainSpec, physics: P) -> Self {
        let (solids, boundaries) = Default::default();
        Self { domain, physics, solids, boundaries, initial: None, run: None, output: None }
    }

    /// Adds a solid.
    #[must_use]
    pub fn solid(mut self, solid: impl Into<ShapeSpec>) -> Self {
        self.solids.push(solid.into());
        self
    }

    /// Sets the condition on a face, in place of any that it has.
    #[must_use]
    pub fn boundary(mut self, face: FaceSpec, condition: impl Into<BoundarySpec>) -> Self {
        self.boundaries.entries.retain(|&(other, _)| other != face);
        self.boundaries.entries.push((face, condition.into()));
        self
    }

    /// Sets the state at the start.
    #[must_use]
    pub fn initial(self, initial: impl Into<InitialSpec>) -> Self {
        Self { initial: Some(initial.into()), ..self }
    }

    /// Sets when the run ends, and how it steps.
    #[must_use]
    pub fn run(self, run: RunSpec) -> Self {
        Self { run: Some(run), ..self }
    }

    /// Sets what the run measures and writes.
    #[must_use]
    pub fn output(self, output: OutputSpec) -> Self {
        Self { output: Some(output), ..self }
    }
}

record! {
    /// The box and its cells.
    DomainSpec {
        /// The lengths of the box; by default those of an image among the solids.
        size: Tuple<QuantitySpec>,
        /// The width of a cell. It makes the case physical, so that every value needs its unit.
        spacing: QuantitySpec,
        /// The axes along which the box repeats.
        periodic: Vec<AxisSpec>,
        /// Whether a 2D box is revolved about the x axis.
        axisymmetric: bool,
    }
}
