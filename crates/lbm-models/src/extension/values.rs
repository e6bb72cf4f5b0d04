//! The values that a case gives to the keys of an extension.

use std::sync::{Arc, Mutex, PoisonError};

use lbm_case::{Dimension, Formula, Read, Reader, Record, Value};
use lbm_core::{Boundaries, Lattice};
use lbm_kernel::{Expr, Scheme, Vector};
use lbm_observe::{Model, Observed};
use lbm_setup::{Fluid, Grid, Setup, SurfaceCondition, is_name, read_formula};

use super::{Extension, Given};

/// The values of an extension's keys, in the units of the case.
pub(super) struct Values {
    pub(super) extension: Extension,
    pub(super) numbers: Vec<f64>,
    initial: Vec<Option<Formula>>,
    shown: Arc<Mutex<Vec<Observed>>>,
}

impl Values {
    /// `initial` finds a key of the starting state.
    pub(super) fn read<'r>(
        extension: &Extension,
        keys: Record<'r>,
        initial: impl Fn(&str) -> Read<Option<Value<'r>>>,
        grid: Read<Grid>,
    ) -> Read<Self> {
        let numbers: Vec<_> = extension
            .keys
            .iter()
            .map(|&(key, dimension)| keys.required(key).quantity(dimension))
            .collect();
        let formula = |&(key, dimension): &(&str, Dimension)| {
            initial(key)?.map(|it| read_formula(it, grid, dimension)).transpose()
        };
        let initial: Vec<_> = extension.initial_keys.iter().map(formula).collect();
        Ok(Self {
            extension: extension.clone(),
            numbers: numbers.into_iter().collect::<Read<_>>()?,
            initial: initial.into_iter().collect::<Read<_>>()?,
            shown: Arc::default(),
        })
    }

    pub(super) fn surface_keys(&self) -> impl Iterator<Item = &'static str> {
        self.extension.surface_keys.iter().map(|&(key, _)| key)
    }

    /// The values in lattice units, for a flow that starts at rest.
    pub(super) fn given<'a>(
        &self,
        scheme: &mut Scheme,
        (fluid, lattice): (&Fluid, Lattice),
        setup: &Setup,
        boundaries: &'a Boundaries,
    ) -> Given<'a> {
        let (scale, Extension { keys, initial_keys, surface_keys, .. }) =
            (setup.scale, &self.extension);
        let acceleration = setup.vector(&fluid.acceleration, Dimension::ACCELERATION, Expr::time());
        let initial = |(&(key, dimension), formula): (&(&str, Dimension), &Option<Formula>)| match (
            setup.initial_fields.take(key),
            formula,
        ) {
            (Some(array), _) => array.paint(scheme, 0, move |it| scale.to_lattice(it, dimension)),
            (None, Some(formula)) => setup.formula(formula, dimension, Expr::zero()),
            (None, None) => Expr::zero(),
        };
        let on_surfaces = |&(key, dimension): &(&str, Dimension)| {
            let value = |condition: &SurfaceCondition| {
                let (_, formula, _) =
                    condition.keys.further.iter().find(|(own, ..)| *own == key)?;
                // Populations meet a surface half-way through their step.
                Some((condition.surface, setup.formula(formula, dimension, Expr::time() + 0.5)))
            };
            setup.surfaces.iter().filter_map(value).collect()
        };
        Given {
            lattice,
            boundaries,
            viscosity: scale.to_lattice(fluid.viscosity, Dimension::KINEMATIC_VISCOSITY),
            acceleration,
            starting_acceleration: acceleration,
            initial_velocity: Vector::zero(),
            initial_pressure: Expr::zero(),
            values: self
                .numbers
                .iter()
                .zip(keys)
                .map(|(&value, key)| scale.to_lattice(value, key.1))
                .collect(),
            initial_values: initial_keys.iter().zip(&self.initial).map(initial).collect(),
            surface_values: surface_keys.iter().map(on_surfaces).collect(),
            shown: Arc::clone(&self.shown),
        }
    }

    /// Gives a model the fields that the extension has shown.
    pub(super) fn show(&self, model: &mut Model, reader: &Reader) {
        for field in std::mem::take(&mut *self.shown.lock().unwrap_or_else(PoisonError::into_inner))
        {
            let is_taken = ["velocity", "pressure", "speed"].contains(&field.name.as_str())
                || model.extras.fields.iter().any(|it| it.name == field.name);
            if is_taken || !is_name(&field.name) {
                let message = format!(
                    "`{}` shows a field `{}`, but that name is taken or is no plain word",
                    self.extension.name, field.name
                );
                reader.error(reader.span_of("physics"), message, "");
            }
            model.extras.settling.push(vec![field.value]);
            model.extras.fields.push(field);
        }
    }
}
