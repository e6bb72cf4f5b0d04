//! The fields and results that the options of one fluid add.

use lbm_case::Dimension;
use lbm_core::{SinglePhase, Solution, ViscosityLaw};
use lbm_observe::{Clamped, Model, Observed};

pub(super) fn show(model: &mut Model, fluid: &SinglePhase, solution: &Solution) {
    let swirl = solution.swirl.map(|value| Observed::new("swirl", Dimension::VELOCITY, value));
    let viscosity = fluid
        .rheology
        .map(|_| Observed::new("viscosity", Dimension::KINEMATIC_VISCOSITY, solution.viscosity));
    model.extras.fields.extend(swirl.into_iter().chain(viscosity));
    if let Some(rheology) = fluid.rheology.filter(|it| it.law != ViscosityLaw::Newtonian) {
        model
            .observers
            .push(Box::new(Clamped(rheology.is_clamped(fluid.viscosity, solution.strain))));
    }
}
