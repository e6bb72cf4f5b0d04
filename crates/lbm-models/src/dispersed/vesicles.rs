//! `Vesicles(..)`: red cells, vesicles and drops, with membranes that need no mesh.

use lbm_case::{Dimension, Read, Reader, Record, Span, Units, Value};
use lbm_core::slots::by_label;
use lbm_core::{Boundary, Collision, Couplings, Lattice, Walls};
use lbm_exec::Source;
use lbm_kernel::{Expr, Scheme};
use lbm_notice::NoticeKind;
use lbm_observe::Objects;
use lbm_setup::{Entry, FlowScales, Fluid, Grid, Object, Painter, Setup, objects};
use lbm_soft::{GhostRates, Membrane, Vesicles};

use super::inertia::{self, Creep, MAX_FACTOR};
use super::membranes::{HeldArea, Kind, Membranes};
use super::{Carrier, Duration, Extremes, abilities, built, check_limits, range, samples};
use crate::abilities::Abilities;
use crate::numerics::{WALLS, collision_name, read_collision, read_density, read_viscosity};
use crate::papers;
use crate::physics::{Built, Physics, Registration, Surroundings, TimeStep};

pub(crate) const VESICLES: Registration = Registration {
    name: "Vesicles",
    read,
    couples: true,
    benchmarks: samples::cell_benchmarks,
    samples: samples::cells,
};

/// The papers' red cell has this bending modulus on the lattice. It is the largest that an automatic
/// time step allows, and the least that a membrane has while it relaxes.
const STIFF_MODULUS: f64 = 0.375;
/// Each membrane that holds its area costs a sum over all nodes in each step.
const MAX_MEMBRANES: usize = 1000;

/// The keys of `Vesicles(..)`, in the units of the case.
struct Cells {
    carrier: Carrier,
    /// Kinematic, outside.
    viscosity: (f64, Span),
    entries: Vec<Entry<Kind>>,
    collision: (Collision, Option<GhostRates>),
    walls: Walls,
    contact_rule: bool,
    laplacian_factor: f64,
    area_stiffness: Option<f64>,
    area_ramp: Duration,
    inertia: Option<f64>,
}

fn read_own_collision(value: Value) -> Read<(Collision, Option<GhostRates>)> {
    if value.name().as_deref() != Some("Spendlove") {
        return Ok((read_collision(value, Ok(Lattice::D3Q19))?, None));
    }
    let keys = value.record_named("Spendlove");
    let [a, b, c, d] = ["lambda10", "lambda11", "lambda14", "lambda17"]
        .map(|key| keys.or(key, 1).within(f64::MIN_POSITIVE..2.0).number());
    Ok((Collision::Bgk, Some(GhostRates([a?, b?, c?, d?]))))
}

fn read(keys: Record, case: Record, grid: Read<Grid>, source: &Source) -> Read<Box<dyn Physics>> {
    if Grid::axes(grid) == Some(2) {
        keys.skip_rest();
        return Err(keys.error(
            "`Vesicles` needs a 3D domain",
            "in 2D, `ManyFluids` has drops that never merge",
        ));
    }
    let density = read_density(keys);
    let viscosity = read_viscosity(keys.required("viscosity"), density);
    let entries = objects::read(&Membranes, keys.required("objects"), grid, source);
    // At the papers' 0.6 the dimple of a red cell thins until its faces fuse, unless it is as stiff as theirs.
    let sharpness = if keys.reader().units() == Units::Physical { 0.7 } else { 0.6 };
    let carrier = Carrier::read(keys, case, grid, density, (sharpness, 4));
    let collision = read_own_collision(keys.or("collision", "Trt()"));
    let walls = keys.or("walls", "Staircase").choice(&WALLS);
    let contact_rule = keys.or("contact_rule", true).boolean();
    let laplacian_factor =
        keys.or("bending_law", "Helfrich").choice(&[("Helfrich", 0.5), ("AsPrinted", 1.5)]);
    let area_stiffness =
        keys.optional("area_stiffness", |it| it.within(0.0..).quantity(Dimension::SURFACE_TENSION));
    let area_ramp = Duration::read(keys, "area_ramp", 1000);
    let inertia = keys.optional("inertia", |it| match keys.reader().units() {
        Units::Physical => it.within(1.0..=MAX_FACTOR).number(),
        Units::Lattice => {
            Err(it.error("a lattice case has no time step to lengthen", "remove `inertia`"))
        }
    });
    Ok(Box::new(Cells {
        inertia: inertia?,
        carrier: carrier?,
        viscosity: (viscosity?, keys.span_of("viscosity")),
        entries: entries?,
        collision: collision?,
        walls: walls?,
        contact_rule: contact_rule?,
        laplacian_factor: laplacian_factor?,
        area_stiffness: area_stiffness?,
        area_ramp: area_ramp?,
    }))
}

impl Cells {
    fn largest(&self, property: fn(&Kind) -> f64) -> f64 {
        range(self.entries.iter().map(|it| property(&it.kind)))[1]
    }

    fn viscosities(&self) -> [f64; 2] {
        let ratios = self.entries.iter().map(|it| it.kind.viscosity_ratio);
        range(ratios.chain([1.0])).map(|ratio| ratio * self.viscosity.0)
    }

    /// The highest that an object's own acceleration at the start gives it: that of a lone bubble.
    fn settling_speed(&self) -> f64 {
        let speed = |entry: &Entry<Kind>| {
            let parts =
                entry.kind.acceleration.iter().flatten().map(|it| it.evaluate([0.0; 3], 0.0));
            parts.fold(0.0, f64::hypot) * entry.radius().powi(2) / (3.0 * self.viscosity.0)
        };
        range(self.entries.iter().map(speed))[1]
    }

    fn membrane(&self, object: &Object, painter: &Painter, setup: &Setup) -> Membrane {
        let (kind, carrier) = (&self.entries[object.entry].kind, &self.carrier);
        let on_lattice = |value, dimension| setup.scale.to_lattice(value, dimension);
        let mut membrane = Membrane::new(
            on_lattice(kind.tension, Dimension::SURFACE_TENSION),
            on_lattice(kind.viscosity_ratio * self.viscosity.0, Dimension::KINEMATIC_VISCOSITY),
        );
        // The shape at rest does not depend on the modulus, but the time to reach it does.
        let modulus = on_lattice(kind.bending_modulus, Dimension::ENERGY);
        let relaxing = if modulus > 0.0 { modulus.max(STIFF_MODULUS) } else { 0.0 };
        membrane.bending_modulus = carrier.is_flowing(setup).gt(0.0).select(modulus, relaxing);
        membrane.preferred_curvature =
            on_lattice(kind.preferred_curvature, Dimension::LENGTH.powi(-1));
        let held_area = if self.area_stiffness == Some(0.0) { None } else { kind.area };
        membrane.area = held_area.map(|it| {
            let whole = match it {
                HeldArea::AsItStarts => painter.starting_area(object),
                _ => it.on_lattice(object.bodies[0].radius, carrier.sharpness),
            };
            whole * object.share_in_box()
        });
        membrane.acceleration = carrier.pull(setup, kind.acceleration.as_ref());
        membrane
    }

    fn check_membranes(&self, model: &Vesicles, setup: &Setup, reader: &Reader) {
        const UNSTABLE_MODULUS: f64 = 4.0;
        const UNSTABLE_STIFFNESS: f64 = 100.0;
        let place = |key: &str| reader.span_of(&format!("physics.{key}"));
        let modulus =
            setup.scale.to_lattice(self.largest(|it| it.bending_modulus), Dimension::ENERGY);
        for (key, what, value, limit) in [
            ("objects", "a bending modulus", modulus, UNSTABLE_MODULUS),
            ("area_stiffness", "the area stiffness", model.area_stiffness, UNSTABLE_STIFFNESS),
        ] {
            if value > limit {
                let message =
                    format!("{what} is {value:.1} on the lattice, so the run may diverge");
                reader.notice(
                    NoticeKind::MayDiverge,
                    place(key),
                    message,
                    format!("keep it under {limit} there"),
                );
            }
        }
        let mut conditions = setup
            .boundaries
            .iter()
            .map(|it| it.1)
            .chain(setup.boundaries.on_solids().map(|it| it.1));
        let has_outlet = conditions.any(|it| matches!(it, Boundary::Pressure(..)));
        if has_outlet && model.membranes.iter().any(|it| it.area.is_some()) {
            let help = "end the run before that, or drive a periodic domain by `acceleration`";
            reader.notice(
                NoticeKind::Inaccurate,
                reader.span_of("boundaries"),
                "a membrane that reaches an outlet tears",
                help,
            );
        }
    }
}

impl Physics for Cells {
    fn lattice(&self) -> Lattice {
        Lattice::D3Q19
    }

    fn fluid(&self) -> Fluid {
        self.carrier.fluid(self.viscosities(), None)
    }

    fn abilities(&self) -> Abilities {
        abilities()
    }

    fn inertia(
        &self,
        spacing: f64,
        flow_scales: &FlowScales,
        imposed: Option<f64>,
        reader: &Reader,
    ) -> f64 {
        let (viscosity, Duration(relaxation, unit)) = (self.viscosity.0, self.carrier.relaxation);
        let laplace = |it: &Entry<Kind>| {
            let stress = it.kind.tension * it.radius() + it.kind.bending_modulus / it.radius();
            stress / (self.carrier.density * viscosity * viscosity)
        };
        let (TimeStep::AtMost(step) | TimeStep::Fixed(step)) = self.time_step(spacing, flow_scales);
        let creep = Creep {
            flow_scales,
            settling: self.settling_speed()
                * 2.0
                * range(self.entries.iter().map(Entry::radius))[1]
                / viscosity,
            laplace: range(self.entries.iter().map(laplace))[1],
            relaxation: if unit == Dimension::NONE { relaxation * step } else { 0.0 },
        };
        // A stiffness or a time that the case gives was meant for the true time step.
        let is_free = self.area_stiffness.is_none()
            && unit == Dimension::NONE
            && self.area_ramp.1 == Dimension::NONE;
        let factor = self.inertia.or(imposed).unwrap_or(if is_free { creep.factor() } else { 1.0 });
        reader.fill("physics.inertia", factor);
        factor
    }

    fn time_step(&self, spacing: f64, flow_scales: &FlowScales) -> TimeStep {
        let flow = self.carrier.longest_time_step(
            spacing,
            flow_scales,
            self.viscosities(),
            self.largest(|it| it.tension),
        );
        let bending = STIFF_MODULUS * self.carrier.density * flow_scales.inertia * spacing.powi(5)
            / self.largest(|it| it.bending_modulus);
        let flow_scales = FlowScales { speed: self.settling_speed(), ..*flow_scales };
        let settling =
            self.carrier.longest_time_step(spacing, &flow_scales, self.viscosities(), 0.0);
        TimeStep::AtMost(flow.min(bending.sqrt()).min(settling))
    }

    fn build(
        &self,
        scheme: &mut Scheme,
        around: &Surroundings<'_>,
        couplings: &mut Couplings<'_>,
    ) -> Built {
        let &Surroundings { setup, geometry, reader } = around;
        let (carrier, scale) = (&self.carrier, setup.scale);
        let mut placed = objects::place(&self.entries, setup, geometry, reader);
        if placed.len() > MAX_MEMBRANES {
            let message =
                format!("there are {} objects, and `Vesicles` takes {MAX_MEMBRANES}", placed.len());
            reader.error(
                reader.span_of("physics.objects"),
                message,
                "`ManyFluids` takes any number of drops",
            );
            placed.clear();
        }
        let painter = Painter::new(setup.grid, placed, carrier.sharpness);
        let membranes =
            painter.objects.iter().map(|it| self.membrane(it, &painter, setup)).collect();
        let viscosity = |it: f64| scale.to_lattice(it, Dimension::KINEMATIC_VISCOSITY);
        let tension = |it: f64| scale.to_lattice(it, Dimension::SURFACE_TENSION);
        let mut cells =
            Vesicles::new(carrier.colours(&painter), membranes, viscosity(self.viscosity.0));
        (cells.collision, cells.ghost_rates) = self.collision;
        (cells.sharpness, cells.contact_rule) = (carrier.sharpness, self.contact_rule);
        (cells.laplacian_factor, cells.area_ramp) =
            (self.laplacian_factor, self.area_ramp.steps(setup));
        cells.area_stiffness = self.area_stiffness.map_or(cells.area_stiffness, tension);
        (cells.acceleration, cells.has_solids) =
            (carrier.pull(setup, None), setup.has_walls(geometry));
        cells.initial_velocity = setup.initial_velocity(scheme, &carrier.initial_velocity);
        let (step, state) = cells.step(scheme, &carrier.boundaries(setup, self.walls), couplings);

        self.check_membranes(&cells, setup, reader);
        let extremes = Extremes {
            lattice: Lattice::D3Q19,
            viscosity: (viscosity(self.viscosities()[0]), self.viscosity.1),
            tension: tension(self.largest(|it| it.tension)),
        };
        let (held, surfaces) = (state.slots.held(), &state.surfaces);
        let surface = |slot: usize| {
            let preferred = by_label(
                held[slot].label,
                cells.membranes.iter().map(|it| it.preferred_curvature.into()),
            );
            let bent = (surfaces.mean_curvature(slot) + preferred).squared();
            [1.0.into(), bent, surfaces.gaussian_curvature(slot)].map(|it| it * surfaces.area(slot))
        };
        let modulus = |it: &Object| {
            scale.to_lattice(self.entries[it.entry].kind.bending_modulus, Dimension::ENERGY)
        };
        let inside: Expr = held.iter().map(|it| it.share).sum();
        let collision = if cells.ghost_rates.is_some() {
            "Spendlove's MRT"
        } else {
            collision_name(cells.collision)
        };
        let description = format!(
            "membranes, {} in {} slots, D3Q19, {collision}",
            painter.objects.len(),
            held.len()
        );
        let objects = Objects {
            grid: setup.grid,
            slots: state.slots.clone(),
            velocity: state.flow.state.velocity,
            excess_density: state.flow.state.excess_density,
            surfaces: (0..held.len()).map(surface).collect(),
            normals: (0..held.len()).map(|slot| surfaces.normal(slot)).collect(),
            moduli: Some(painter.objects.iter().map(modulus).collect()),
            fluids: vec![("outside".into(), 1.0 - inside), ("inside".into(), inside)],
            viscosity: cells.viscosity,
            acceleration: cells.acceleration,
            painter,
        };
        let mut papers = papers::with_collision(
            vec![papers::SPENDLOVE_2021, papers::SPENDLOVE_2023],
            cells.collision,
        );
        papers.extend(papers::of_walls(self.walls));
        let mut built = built(
            (description, papers),
            check_limits(&extremes, setup, geometry, reader),
            step,
            objects,
        );
        if scale.inertia() > 1.0 {
            built.model.extras.choices.push(inertia::explain(scale.inertia(), &setup.flow_scales));
        }
        built
    }
}
