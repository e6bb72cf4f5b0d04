//! The dimensionless numbers of a liquid crystal, and warnings where its schemes will not hold.

use lbm_case::{Dimension, Reader};
use lbm_notice::NoticeKind;
use lbm_setup::Setup;
use lbm_soft::{Anchoring, Nematic};

use super::NematicKeys;
use crate::numerics::check_speed;
use crate::physics::Physics;

/// The highest diffusivity of the director on the lattice at which random directors were stable.
const HIGHEST_DIFFUSIVITY: f64 = 0.26;

impl NematicKeys {
    /// Reports what the schemes cannot bear, and gives the dimensionless numbers.
    pub(super) fn check_limits(
        &self,
        model: &Nematic,
        setup: &Setup,
        reader: &Reader,
    ) -> Vec<(&'static str, f64)> {
        /// Narrower cores stick to the lattice.
        const MIN_CORE: f64 = 0.6;
        const MAX_STEPS: f64 = 1e8;
        let (material, order, span) = (&model.material, self.fullest_order(), |key: &str| {
            reader.span_of(&format!("physics.{key}"))
        });
        let (diffusivity, core) = (
            material.elasticity / material.mu1,
            (material.elasticity / material.alpha.abs()).sqrt(),
        );
        let shortest = self.scheme.shortest_relaxation_time(material, order);
        if shortest <= 0.5 {
            let message = format!(
                "a link would have a relaxation time of {shortest:.3}, which is not above ½"
            );
            reader.error(span("scheme"), message, "change `eta0`, or use `scheme: C`");
        }
        if material.stiffness(order) > 1.0 && !self.is_frozen {
            let message = format!(
                "the order relaxes at {:.2} per step, so the run may diverge",
                material.stiffness(order)
            );
            reader.notice(
                NoticeKind::MayDiverge,
                span("alpha"),
                message,
                "lower `alpha`, `gamma` and the field, or shorten the time step",
            );
        }
        if diffusivity > HIGHEST_DIFFUSIVITY * (1.0 + f64::from(setup.grid.is_hexagonal())) + 0.01 {
            let message = format!(
                "the director diffuses at {diffusivity:.2} on the lattice, so the run may diverge"
            );
            reader.notice(
                NoticeKind::MayDiverge,
                span("l1"),
                message,
                "lower `l1`, or shorten the time step",
            );
        }
        if core < MIN_CORE
            && self
                .start
                .noise
                .is_some_and(|(amplitude, _)| amplitude > std::f64::consts::FRAC_PI_4)
        {
            let message = format!(
                "the core of a defect is {core:.2} cells wide, so defects stick to the lattice"
            );
            reader.notice(
                NoticeKind::UnderResolved,
                span("l1"),
                message,
                "raise `l1` to |alpha| × the area of a cell",
            );
        }
        let width = setup.flow_scales.width / setup.grid.cell_size();
        let steps = width * width / (10.0 * diffusivity);
        if steps > MAX_STEPS && setup.grid.spacing.is_some() {
            let message = format!(
                "the director takes some {steps:.0e} steps to relax, since viscosity limits the time step"
            );
            let help = "a `density` N times as high needs N times fewer, and changes little while Re stays under 1";
            reader.notice(NoticeKind::Inaccurate, span("density"), message, help);
        }
        if model.walls.is_empty() && self.anchoring != Anchoring::Free {
            reader.notice(
                NoticeKind::NoEffect,
                span("anchoring"),
                "there is no wall, so this has no effect",
                "",
            );
        }
        let speed = setup.scale.to_lattice(setup.flow_scales.nominal_speed, Dimension::VELOCITY);
        let mut numbers =
            check_speed(setup, self.lattice(), material.isotropic_viscosity(), reader);
        numbers.extend([
            ("ericksen", speed * width / diffusivity),
            ("rest_order", material.rest_order()),
            ("core_in_cells", core),
        ]);
        numbers
    }
}
