//! A coupling from outside, as a key of any flow.

use lbm_case::{Dimension, Read};
use lbm_core::Couplings;

use super::values::Values;
use super::{Extension, Part};
use crate::abilities::Abilities;
use crate::coupling::{CouplingInput, CouplingKeys, Show};
use crate::physics::{Physics, Surroundings};

impl Extension {
    pub(crate) fn read_coupling(
        &self,
        input: CouplingInput<'_>,
    ) -> Read<Option<Box<dyn CouplingKeys>>> {
        let read = |keys| Values::read(self, keys, |key| input.initial(key), input.grid);
        let values = input.physics.optional(self.name, |value| read(value.record()))?;
        Ok(values.map(|values| Box::new(values) as _))
    }
}

impl CouplingKeys for Values {
    fn add_abilities(&self, abilities: &mut Abilities) {
        abilities.surface_keys.extend(self.surface_keys());
    }

    fn diffusivity(&self) -> f64 {
        let keys = self.numbers.iter().zip(&self.extension.keys);
        let diffusivities = keys.filter(|(_, key)| key.1 == Dimension::KINEMATIC_VISCOSITY);
        diffusivities.fold(0.0, |largest, (&value, _)| largest.max(value))
    }

    fn couple<'a>(
        &'a self,
        flow: &dyn Physics,
        around: &'a Surroundings<'a>,
        couplings: &mut Couplings<'a>,
    ) -> Show<'a> {
        let (&Surroundings { setup, reader, .. }, name) = (around, self.extension.name);
        let Part::Coupling(declare) = &self.extension.part else {
            unreachable!("a flow is not among the couplings")
        };
        if setup.grid.is_hexagonal() || setup.grid.is_half_lattice() {
            let span = reader.span_of(&format!("physics.{name}"));
            reader.error(span, "a coupling needs a node in every square cell", "use D2Q9 or D3Q19");
        }
        let (fluid, lattice) = (flow.fluid(), flow.lattice());
        couplings.add(move |scheme| {
            let given = self.given(scheme, (&fluid, lattice), setup, &setup.boundaries);
            declare(scheme, &given)
        });
        Box::new(move |model| {
            model.description += &format!(", {name}");
            self.show(model, reader);
        })
    }
}
