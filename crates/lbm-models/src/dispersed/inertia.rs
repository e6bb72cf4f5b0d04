//! Creeping flow does not depend on the fluid's inertia, so raising that buys a longer time step.

use lbm_setup::FlowScales;

pub(super) const MAX_FACTOR: f64 = 1000.0;

/// What would come to feel the inertia, in the units of the case.
pub(super) struct Creep<'a> {
    pub(super) flow_scales: &'a FlowScales,
    /// The Reynolds number of an object's own settling.
    pub(super) settling: f64,
    /// The largest Laplace number of an object, by its tension or its bending.
    pub(super) laplace: f64,
    /// The time that the objects' relaxation takes at the true inertia, if the case counts it in steps.
    pub(super) relaxation: f64,
}

impl Creep<'_> {
    /// The largest round factor at which the flow still creeps, and starts within a small part of the run.
    pub(super) fn factor(&self) -> f64 {
        const REYNOLDS: f64 = 0.5;
        /// The square of the Womersley number, on the half-width.
        const PULSATION: f64 = 0.1;
        const START_SHARE: f64 = 0.02;
        const RELAXATION_SHARE: f64 = 0.05;
        let FlowScales { speed, width, viscosity, duration, is_timed, .. } = *self.flow_scales;
        let diffusion = width * width / viscosity;
        let duration = if is_timed { duration } else { f64::INFINITY };
        let [usual_speed, length] = self.flow_scales.reference();
        let limits = [
            REYNOLDS / ((speed * width).max(usual_speed * length) / viscosity).max(self.settling),
            1.0 / self.laplace,
            4.0 * PULSATION / (self.flow_scales.unsteadiness.frequency * diffusion),
            START_SHARE * duration / (diffusion / std::f64::consts::PI.powi(2)),
            RELAXATION_SHARE * duration / self.relaxation,
        ];
        let limit = limits.into_iter().fold(MAX_FACTOR, f64::min);
        let decade = 10_f64.powf(limit.log10().floor());
        if limit < 2.0 { 1.0 } else { (limit / decade).floor() * decade }
    }
}

/// What the user is told of a raised inertia.
pub(super) fn explain(factor: f64, flow_scales: &FlowScales) -> String {
    let [speed, length] = flow_scales.reference();
    let reynolds = speed * length / flow_scales.viscosity;
    format!(
        "{factor} times the fluid's inertia, for a longer time step: the Reynolds number rises from \
         {reynolds:.1e} to {:.2}, and all forces stay true; `physics.inertia: 1` turns that off",
        factor * reynolds
    )
}
