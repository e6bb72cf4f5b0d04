//! Which fluid passes through an inlet or an outlet.
//!
//! The flow's own rules set the amount. Left alone, it has the colour of the node that it enters or
//! leaves, which is right for an outlet that passes both fluids.

use lbm_core::Flow;
use lbm_kernel::{Entries, Expr, Face, Field, Parameter, Reduce, Scheme, Stage};

/// What a face lets through. Each names a fluid, 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Opening {
    /// Whatever enters is this fluid.
    Injects(usize),
    /// A porous plate: this fluid passes either way, and the other bounces back. The face must
    /// have an anti-bounce-back pressure.
    Passes(usize),
}

impl Opening {
    /// The stages that go before and after the flow's own rule for the face.
    pub(crate) fn build(
        self,
        scheme: &mut Scheme,
        flow: &Flow,
        face: Face,
        colour: Expr,
        pending: Field,
    ) -> [Stage; 2] {
        let links = flow.lattice.links_through(face);
        let list =
            scheme.list(links.len(), move |domain| Entries::new(domain.nodes_on(face), Vec::new()));
        let (Self::Injects(fluid) | Self::Passes(fluid)) = self;
        let lack = fluid as f64 - colour;
        let (mut before, mut after) =
            (Stage::over(list, "note the outflow"), Stage::over(list, "colour the inflow"));
        let mut added = Expr::zero();
        for (column, &link) in links.iter().enumerate() {
            let collided = list.column(column);
            before.set_column(collided, flow.set.outgoing(link));
            let mut change = flow.set.outgoing(link) - collided.value();
            if let Self::Passes(_) = self {
                change *= (1.0 - lack.abs()).max(0.0);
                after.set_outgoing(&flow.set, link, collided.value() + change);
            }
            added += change;
        }
        let coloured = if let Self::Injects(_) = self { added.max(0.0) } else { added };
        after.set(pending, pending.here() + lack * coloured);
        after.wake_where(!lack.equals(0.0));
        [before, after]
    }
}

/// Keeps the mean density at its start, by moving the pressure of all open faces together.
///
/// Only differences of pressure matter to the fluids, but the lattice's compress: capillary
/// pressure would add several per cent of mass, and saturation would not follow the injected volume.
/// Each unit of mass that the box gains for each open node lowers the faces' density by
/// [`Self::STIFFNESS`]. That is a spring, which adds no energy to the flow as long as it is soft
/// enough for the step by which it lags.
pub(crate) struct MassRegulator {
    at_start: Parameter,
    now: Parameter,
    open_nodes: Vec<Parameter>,
}

impl MassRegulator {
    const STIFFNESS: f64 = 0.8;

    pub(crate) fn new(scheme: &mut Scheme, pressure_faces: &[Face]) -> Self {
        let count = |&face: &Face| {
            let list =
                scheme.list(0, move |domain| Entries::new(domain.nodes_on(face), Vec::new()));
            let (nodes, mut stage) =
                (scheme.parameter(0.0), Stage::over(list, "count the open nodes"));
            stage.reduce(Reduce::Sum, 1.0.into(), nodes);
            scheme.at_start(stage);
            nodes
        };
        let open_nodes = pressure_faces.iter().map(count).collect();
        Self { at_start: scheme.parameter(0.0), now: scheme.parameter(0.0), open_nodes }
    }

    /// What is added to the density of the open faces.
    pub(crate) fn shift(&self) -> Expr {
        let open_nodes: Expr = self.open_nodes.iter().map(|nodes| nodes.value()).sum();
        (self.at_start.value() - self.now.value()) * Self::STIFFNESS / open_nodes.max(1.0)
    }

    pub(crate) fn weigh(&self, stage: &mut Stage, excess_density: Expr, is_start: bool) {
        stage.reduce(Reduce::Sum, excess_density, self.now);
        if is_start {
            stage.reduce(Reduce::Sum, excess_density, self.at_start);
        }
    }
}
