//! What every coupling implements: physics that rides on any flow, such as heat.

use lbm_case::{Read, Record, Value};
use lbm_core::Couplings;
use lbm_observe::Model;
use lbm_setup::{FlowScales, Grid, InitialFields, SurfaceCondition};

use crate::abilities::Abilities;
use crate::physics::{Physics, Surroundings};

/// What a coupling is read from.
#[derive(Clone, Copy)]
pub(crate) struct CouplingInput<'r> {
    /// The keys of the physics, among which is its own.
    pub(crate) physics: Record<'r>,
    pub(crate) case: Record<'r>,
    pub(crate) grid: Read<Grid>,
    /// The density and viscosity of the fluid, or of the heaviest and the thinnest of several.
    pub(crate) density: Read<f64>,
    pub(crate) viscosity: Read<f64>,
}

impl<'r> CouplingInput<'r> {
    /// A key of `initial`, which for some flows is a list of records.
    pub(crate) fn initial(&self, key: &str) -> Read<Option<Value<'r>>> {
        let Some(initial) = self.case.get("initial") else { return Ok(None) };
        let entries = if initial.is_sequence() { initial.list(Ok)? } else { vec![initial] };
        let mut found = None;
        for keys in entries.into_iter().map(Value::record) {
            let Some(value) = keys.get(key) else { continue };
            if initial.is_sequence() && keys.get("fluid").is_some()
                || found.replace(value).is_some()
            {
                let help = format!("give it once, in an entry without a fluid: `({key}: ..)`");
                return Err(value.error("this holds for the whole domain", help));
            }
        }
        Ok(found)
    }
}

/// Reads a coupling's key. It gives `None` if the case does not have that.
pub(crate) type ReadCoupling = fn(CouplingInput<'_>) -> Read<Option<Box<dyn CouplingKeys>>>;

/// Adds a coupling's fields and results to the model, once the step is assembled.
pub(crate) type Show<'a> = Box<dyn FnOnce(&mut Model) + 'a>;

/// A coupling as a case file has set it up, in the units of the case.
pub(crate) trait CouplingKeys {
    /// Says which keys of surfaces it reads.
    fn add_abilities(&self, abilities: &mut Abilities);

    /// Adds the flow that it may drive.
    fn add_to_scales(
        &self,
        _: &mut FlowScales,
        _: &Grid,
        _: (&[SurfaceCondition], &InitialFields),
    ) {
    }

    /// Its largest diffusivity, which limits the time step.
    fn diffusivity(&self) -> f64;

    /// Joins the couplings of a flow, in lattice units.
    fn couple<'a>(
        &'a self,
        flow: &dyn Physics,
        around: &'a Surroundings<'a>,
        couplings: &mut Couplings<'a>,
    ) -> Show<'a>;
}
