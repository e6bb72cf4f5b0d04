//! The physics of a case: one flow, with any couplings.

use lbm_case::{Read, Reader};
use lbm_core::{Boundaries, Couplings};
use lbm_kernel::Scheme;
use lbm_observe::{EndFlows, Model};
use lbm_setup::{
    Faces, FlowScales, Fluid, Geometry, Grid, InitialFields, Setup, SurfaceCondition, VesselEnd,
};

use crate::coupling::CouplingKeys;
use crate::numerics::longest_diffusive_step;
use crate::physics::{Built, Physics, Surroundings, TimeStep};

/// The physics as a case file has set it up, in the units of the case.
pub struct CoupledPhysics {
    pub(crate) flow: Box<dyn Physics>,
    pub(crate) couplings: Vec<Box<dyn CouplingKeys>>,
}

impl CoupledPhysics {
    pub fn fluid(&self) -> Fluid {
        self.flow.fluid()
    }

    /// The grid of its nodes, given that of the cells.
    pub fn place_nodes(&self, grid: Grid, has_solids: bool, reader: &Reader) -> Read<Grid> {
        self.flow.place_nodes(grid, has_solids, reader)
    }

    /// Changes the faces that it has rules of its own for.
    pub fn close_faces(&self, boundaries: &mut Boundaries) {
        self.flow.close_faces(boundaries);
    }

    /// Whether a formula that only this physics has depends on time.
    pub fn varies_in_time(&self) -> bool {
        self.flow.varies_in_time()
    }

    /// Refuses the parts of a case that it would pass over.
    pub fn check(
        &self,
        grid: &Grid,
        faces: &Faces,
        surfaces: (&[SurfaceCondition], &[VesselEnd]),
        reader: &Reader,
    ) -> Read<()> {
        let mut abilities = self.flow.abilities();
        self.couplings.iter().for_each(|coupling| coupling.add_abilities(&mut abilities));
        abilities.check(grid, faces, surfaces, reader)
    }

    /// The scales of the flow. `estimate` gives them for a plain fluid.
    pub fn flow_scales(
        &self,
        estimate: &dyn Fn(&Fluid) -> FlowScales,
        grid: &Grid,
        given: (&[SurfaceCondition], &InitialFields),
    ) -> FlowScales {
        let with_couplings = |fluid: &Fluid| {
            let mut flow_scales = estimate(fluid);
            self.couplings
                .iter()
                .for_each(|coupling| coupling.add_to_scales(&mut flow_scales, grid, given));
            flow_scales
        };
        self.flow.flow_scales(&with_couplings, grid, given.0)
    }

    /// By how much the fluid's inertia is raised in a physical case. `imposed` is the factor that the
    /// case's `run` or `start_from` demands.
    pub fn inertia(
        &self,
        spacing: f64,
        flow_scales: &FlowScales,
        imposed: Option<f64>,
        reader: &Reader,
    ) -> f64 {
        let imposed = imposed.or((!self.couplings.is_empty()).then_some(1.0));
        let factor = self.flow.inertia(spacing, flow_scales, imposed, reader);
        if factor > 1.0 && !self.couplings.is_empty() {
            let message = "a raised inertia would change what diffuses in this fluid";
            reader.error(reader.span_of("physics.inertia"), message, "remove `inertia`");
        }
        factor
    }

    /// The time step of a physical case with cells of the given size.
    pub fn time_step(&self, spacing: f64, flow_scales: &FlowScales) -> TimeStep {
        let limits =
            self.couplings.iter().map(|it| longest_diffusive_step(spacing, it.diffusivity()));
        match self.flow.time_step(spacing, flow_scales) {
            TimeStep::AtMost(limit) => TimeStep::AtMost(limits.fold(limit, f64::min)),
            fixed => fixed,
        }
    }

    /// Adds the flow and its couplings to a scheme. Values that are unsound on this grid go to the reader.
    pub fn build(
        &self,
        scheme: &mut Scheme,
        setup: &Setup,
        geometry: &Geometry,
        reader: &Reader,
    ) -> Model {
        let around = Surroundings { setup, geometry, reader };
        let mut couplings = Couplings::default();
        let shows: Vec<_> = self
            .couplings
            .iter()
            .map(|it| it.couple(&*self.flow, &around, &mut couplings))
            .collect();
        let Built { mut model, mut step } = self.flow.build(scheme, &around, &mut couplings);
        match (&setup.loads, &mut step) {
            (Some((loads, _)), Some(step)) => {
                loads.attach(scheme, step);
                let of_fluids = model.fluids.iter_mut().map(|it| &mut it.mixture.pressure);
                let pressures =
                    [&mut model.pressure, &mut step.solution.pressure].into_iter().chain(of_fluids);
                pressures.for_each(|it| *it += loads.level());
            }
            (&Some((_, span)), None) => {
                let help = "use `SinglePhase`, `ManyFluids`, `Vesicles`, or `TwoFluids` with its default method";
                reader.error(
                    span,
                    "with this physics no outlet has a resistance, a share or a Windkessel",
                    help,
                );
            }
            (None, _) => {}
        }
        if let Some(step) = step {
            let solution = step.assemble(scheme, couplings);
            if !setup.ends.is_empty() {
                model.observers.insert(0, Box::new(EndFlows::new(&solution, setup)));
            }
            model.extras.solution = Some(solution);
        }
        shows.into_iter().for_each(|show| show(&mut model));
        setup.initial_fields.refuse_unused(reader);
        model
    }
}
