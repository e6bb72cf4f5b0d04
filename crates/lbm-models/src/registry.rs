//! The lists of models and of couplings. Each has a module in this crate and a line here.

use lbm_case::{Read, Record};
use lbm_exec::Source;
use lbm_setup::Grid;

use crate::coupled::CoupledPhysics;
use crate::coupling::{CouplingInput, ReadCoupling};
use crate::extension::Extension;
use crate::physics::Registration;
use crate::{
    binary, dispersed, heat, nematic, quantum_gas, shallow_water, single_phase, two_fluids,
    vorticity,
};

pub const REGISTRY: &[Registration] = &[
    single_phase::REGISTRATION,
    two_fluids::REGISTRATION,
    dispersed::MANY_FLUIDS,
    dispersed::VESICLES,
    nematic::REGISTRATION,
    vorticity::REGISTRATION,
    quantum_gas::REGISTRATION,
    binary::SHAN_CHEN,
    binary::FREE_ENERGY,
    shallow_water::REGISTRATION,
];

const COUPLINGS: &[ReadCoupling] = &[heat::read_coupling];

/// Reads `physics`, which may name any of the `extensions` too.
pub fn read_physics(
    case: Record,
    grid: Read<Grid>,
    source: &Source,
    extensions: &[Extension],
) -> Read<CoupledPhysics> {
    #[derive(Clone)]
    enum Kind<'a> {
        BuiltIn(&'a Registration),
        Extension(&'a Extension),
    }
    let (outside_couplings, outside_flows): (Vec<_>, Vec<_>) =
        extensions.iter().partition(|it| it.is_coupling());
    let outside = outside_flows.into_iter().map(|it| (it.name, Kind::Extension(it)));
    let kinds: Vec<_> =
        outside.chain(REGISTRY.iter().map(|it| (it.name, Kind::BuiltIn(it)))).collect();
    let chosen = case.required("physics").variant(&kinds);
    if !matches!(chosen, Ok((Kind::Extension(_), _))) {
        // What `initial` holds depends on the model, but the key is known in any case.
        case.get("initial");
    }
    let (kind, physics) = chosen?;
    let (flow, couples) = match kind {
        Kind::BuiltIn(model) => ((model.read)(physics, case, grid, source), model.couples),
        Kind::Extension(model) => (model.read_flow(physics, case, grid), model.couples()),
    };
    let mut couplings = Vec::new();
    if couples {
        let fluid = flow.as_ref().map(|flow| flow.fluid()).map_err(|&reported| reported);
        let [density, viscosity] =
            [fluid.clone().map(|it| it.density), fluid.map(|it| it.viscosity)];
        let input = CouplingInput { physics, case, grid, density, viscosity };
        couplings.extend(COUPLINGS.iter().map(|read| read(input)));
        couplings.extend(outside_couplings.into_iter().map(|it| it.read_coupling(input)));
    }
    let couplings = couplings.into_iter().filter_map(Result::transpose).collect::<Read<_>>();
    Ok(CoupledPhysics { flow: flow?, couplings: couplings? })
}
