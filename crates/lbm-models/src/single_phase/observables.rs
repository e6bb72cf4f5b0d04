//! The fields and results that the options of one fluid add.

use lbm_case::Dimension;
use lbm_core::{SinglePhase, Solution, ViscosityLaw};
use lbm_observe::{Clamped, EndFlows, Extras, HeatBalance, HeatScale, Observed, Observer};
use lbm_setup::Setup;

pub(super) fn extras(model: &SinglePhase, solution: Solution, heat: Option<HeatScale>) -> Extras {
    let field = Observed::new;
    let swirl = solution.swirl.map(|value| field("swirl", Dimension::VELOCITY, value));
    let temperature = solution.temperature.zip(heat).map(|(value, heat)| Observed {
        offset: heat.reference,
        ..field("temperature", Dimension::TEMPERATURE, value)
    });
    let viscosity = model
        .rheology
        .map(|_| field("viscosity", Dimension::KINEMATIC_VISCOSITY, solution.viscosity));
    Extras {
        fields: [swirl, temperature, viscosity].into_iter().flatten().collect(),
        solution: Some(solution),
        heat,
        ..Extras::default()
    }
}

pub(super) fn observers(
    model: &SinglePhase,
    extras: &Extras,
    setup: &Setup,
) -> Vec<Box<dyn Observer>> {
    let mut observers: Vec<Box<dyn Observer>> = Vec::new();
    let Some(solution) = &extras.solution else { return observers };
    if let Some((heat, scale)) = model.heat.as_ref().zip(extras.heat) {
        observers.push(Box::new(HeatBalance::new(heat, scale, solution, setup)));
    }
    if !setup.ends.is_empty() {
        observers.push(Box::new(EndFlows::new(solution, setup)));
    }
    if let Some(rheology) = model.rheology.filter(|it| it.law != ViscosityLaw::Newtonian) {
        observers.push(Box::new(Clamped(rheology.is_clamped(model.viscosity, solution.strain))));
    }
    observers
}
