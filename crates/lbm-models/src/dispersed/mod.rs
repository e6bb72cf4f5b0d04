//! `ManyFluids(..)` and `Vesicles(..)`: objects that never merge, in a carrier of their own density.

mod inertia;
mod many_fluids;
mod membranes;
mod samples;
mod vesicles;

use std::sync::Arc;

use lbm_case::{Dimension, Formula, Read, Reader, Record, Span};
use lbm_core::slots::Colours;
use lbm_core::{Boundaries, Boundary, Inflow, Lattice, Step, Surface, Walls};
use lbm_kernel::{Expr, Vector};
use lbm_notice::NoticeKind;
use lbm_observe::{Model, Objects, Paper};
use lbm_setup::{FlowScales, Fluid, Geometry, Grid, Painter, Setup, read_vector_or_zero};
pub(crate) use many_fluids::MANY_FLUIDS;
pub(crate) use vesicles::VESICLES;

use crate::abilities::{Abilities, spans_of_fluids};
use crate::numerics::{check_flow, longest_time_step};
use crate::physics::Built;

/// The largest tension that an automatic time step allows on the lattice.
const LARGEST_TENSION: f64 = 0.03;

/// A number of steps, or a time in a physical case.
#[derive(Clone, Copy)]
struct Duration(f64, Dimension);

impl Duration {
    fn read(keys: Record, key: &str, default: i32) -> Read<Self> {
        let either = [Dimension::NONE, Dimension::TIME];
        keys.or(key, default).within(0.0..).quantity_of(&either).map(|(it, unit)| Self(it, unit))
    }

    fn steps(self, setup: &Setup) -> f64 {
        setup.scale.to_lattice(self.0, self.1).round()
    }
}

/// The keys that both models have, in the units of the case.
struct Carrier {
    density: f64,
    acceleration: [Formula; 3],
    initial_velocity: [Formula; 3],
    /// The β of the segregation.
    sharpness: f64,
    slots: usize,
    cutoff: f64,
    relaxation: Duration,
}

impl Carrier {
    fn read(
        keys: Record,
        case: Record,
        grid: Read<Grid>,
        density: Read<f64>,
        (beta, slots): (f64, i32),
    ) -> Read<Self> {
        let acceleration = read_vector_or_zero(keys, "acceleration", grid, Dimension::ACCELERATION);
        let sharpness = keys.or("beta", beta).within(0.3..=0.7).number();
        let slots = keys.or("slots", slots).within(1.0..=16.0).integer();
        let cutoff = keys.or("cutoff", 1e-8).within(0.0..=1e-4).number();
        let relaxation = Duration::read(keys, "relaxation", 0);
        let initial = case.or("initial", "()").record();
        let initial_velocity = read_vector_or_zero(initial, "velocity", grid, Dimension::VELOCITY)?;
        if relaxation?.0 > 0.0 && initial_velocity.iter().any(|it| it.constant() != Some(0.0)) {
            let help = "remove `initial.velocity` or `relaxation`";
            return Err(
                initial.error("the fluid cannot both start in motion and relax at rest", help)
            );
        }
        Ok(Self {
            density: density?,
            acceleration: acceleration?,
            initial_velocity,
            sharpness: sharpness?,
            slots: slots?,
            cutoff: cutoff?,
            relaxation: relaxation?,
        })
    }

    /// `own_pull` is the acceleration of some objects alone.
    fn fluid(&self, [thin, _]: [f64; 2], own_pull: Option<&[Formula; 3]>) -> Fluid {
        let has_pull = self.acceleration.iter().any(|part| part.constant() != Some(0.0));
        let pull = match own_pull {
            Some(own) if !has_pull => own,
            _ => &self.acceleration,
        };
        Fluid {
            density: self.density,
            viscosity: thin,
            acceleration: pull.clone(),
            initial_velocity: self.initial_velocity.clone(),
            initial_pressure: None,
            lighter: None,
            drop_speed: 0.0,
            buoyancy: f64::from(own_pull.is_some()),
        }
    }

    fn longest_time_step(
        &self,
        spacing: f64,
        flow_scales: &FlowScales,
        [thin, thick]: [f64; 2],
        tension: f64,
    ) -> f64 {
        /// A more viscous fluid may exceed the usual limit by this, to keep the other's τ from ½.
        const STRETCH: f64 = 5.0;
        let capillary = (LARGEST_TENSION * self.density * flow_scales.inertia * spacing.powi(3)
            / tension)
            .sqrt();
        longest_time_step(spacing, (thick / STRETCH).max(thin), flow_scales).min(capillary)
    }

    /// 0 while the objects relax, and then 1.
    fn is_flowing(&self, setup: &Setup) -> Expr {
        match self.relaxation.steps(setup) {
            0.0 => 1.0.into(),
            steps => Expr::time().ge(steps).select(1.0, 0.0),
        }
    }

    /// The common acceleration with that of some objects alone.
    fn pull(&self, setup: &Setup, own: Option<&[Formula; 3]>) -> Vector {
        let on_lattice = |it| setup.vector(it, Dimension::ACCELERATION, Expr::time());
        [&self.acceleration].into_iter().chain(own).map(on_lattice).sum::<Vector>()
            * self.is_flowing(setup)
    }

    /// The case's boundaries, at rest while the objects relax. Open faces then rise over their ramp.
    fn boundaries(&self, setup: &Setup, walls: Walls) -> Boundaries {
        let (mut all, sudden) = (setup.boundaries.clone(), self.is_flowing(setup));
        all.set_walls(walls);
        let gradual = match self.relaxation.steps(setup) {
            0.0 => return all,
            steps => ((Expr::time() + 1.0 - steps) / setup.ramp_steps.max(1.0)).clamp(0.0, 1.0),
        };
        let delayed = |surface: Surface, boundary: &Boundary| {
            let factor = if setup.boundaries.is_wall(surface) { sudden } else { gradual };
            match *boundary {
                Boundary::Velocity(it) => Boundary::Velocity(it * factor),
                Boundary::Inflow(Inflow::MeanSpeed(it), profile) => {
                    Boundary::Inflow(Inflow::MeanSpeed(it * factor), profile)
                }
                Boundary::Inflow(Inflow::FlowRate(it), profile) => {
                    Boundary::Inflow(Inflow::FlowRate(it * factor), profile)
                }
                Boundary::Pressure(it, rule) => Boundary::Pressure(it * factor, rule),
                _ => boundary.clone(),
            }
        };
        for (face, boundary) in setup.boundaries.iter() {
            all.set(face, delayed(Surface::Face(face), boundary));
        }
        for (solid, boundary) in setup.boundaries.on_solids() {
            all.set_on_solid(solid, delayed(Surface::Solid(solid), boundary));
        }
        all
    }

    fn colours(&self, painter: &Arc<Painter>) -> Colours {
        let mut colours = Colours::new(painter.objects.len(), self.slots, painter.paint());
        colours.cutoff = self.cutoff;
        colours
    }
}

fn abilities() -> Abilities {
    Abilities { has_inner_rules: true, ..Abilities::default() }
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, 0.0], |[low, high], it| [low.min(it), high.max(it)])
}

/// What a model has on the lattice: the lowest viscosity and its place, and the largest tension.
struct Extremes {
    lattice: Lattice,
    viscosity: (f64, Span),
    tension: f64,
}

/// Reports what the models cannot do or will do badly, and gives their dimensionless numbers.
fn check_limits(
    extremes: &Extremes,
    setup: &Setup,
    geometry: &Geometry,
    reader: &Reader,
) -> Vec<(&'static str, f64)> {
    const UNSTABLE_TENSION: f64 = 0.2;
    let Extremes { lattice, viscosity: (viscosity, span), tension } = *extremes;
    for span in spans_of_fluids(setup, geometry) {
        let help = "here walls have no contact angle, and only the carrier enters";
        reader.error(span, "this needs `physics: TwoFluids(..)`", help);
    }
    if tension > UNSTABLE_TENSION {
        let message = format!("a tension is {tension:.2} on the lattice, so the run may diverge");
        reader.notice(
            NoticeKind::MayDiverge,
            reader.span_of("physics"),
            message,
            "lower it, or shorten the time step",
        );
    }
    check_flow(setup, lattice, viscosity, span, reader)
}

fn built(
    (description, papers): (String, Vec<Paper>),
    numbers: Vec<(&'static str, f64)>,
    step: Step,
    objects: Objects,
) -> Built {
    let flow = &step.solution.flow;
    let number = ("object".to_string(), objects.number());
    let model = Model {
        description,
        papers,
        numbers,
        velocity: flow.state.velocity,
        pressure: flow.pressure(),
        excess_mass: flow.state.excess_density,
        scalars: objects.fluids[1..].iter().cloned().chain([number]).collect(),
        fluids: None,
        observers: vec![Box::new(objects.clone())],
        objects: Some(objects),
        extras: Default::default(),
        refuses_f16: Some("its rounding would stir the interfaces and lose mass"),
    };
    Built { model, step: Some(step) }
}
