//! The list of models. Each has a module in this crate and a line here.

use lbm_case::{Read, Record};
use lbm_exec::Source;
use lbm_setup::Grid;

use crate::extension::Extension;
use crate::physics::{Physics, ReadPhysics, Registration};
use crate::{
    binary, dispersed, nematic, quantum_gas, shallow_water, single_phase, two_fluids, vorticity,
};

pub const REGISTRY: [Registration; 10] = [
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

pub fn read_physics(
    case: Record,
    grid: Read<Grid>,
    source: &Source,
    extensions: &[Extension],
) -> Read<Box<dyn Physics>> {
    #[derive(Clone)]
    enum Kind<'a> {
        BuiltIn(ReadPhysics),
        Extension(&'a Extension),
    }
    let extensions = extensions.iter().map(|it| (it.name, Kind::Extension(it)));
    let kinds: Vec<_> =
        extensions.chain(REGISTRY.map(|it| (it.name, Kind::BuiltIn(it.read)))).collect();
    let chosen = case.required("physics").variant(&kinds);
    if let Ok((Kind::Extension(extension), keys)) = chosen {
        return extension.read(keys, grid);
    }
    // What `initial` holds depends on the model, but the key is known in any case.
    case.get("initial");
    let (Kind::BuiltIn(read), keys) = chosen? else { unreachable!("an extension has been read") };
    read(keys, case, grid, source)
}
