//! `ShallowWater(..)`: a layer of water with a free surface, seen from above.

use lbm_case::{Dimension, Formula, Literal, Read, Reader, Record, Span, Units};
use lbm_core::{Collision, Couplings, Lattice, Moments, ShallowWater};
use lbm_exec::Source;
use lbm_kernel::{Expr, Scheme};
use lbm_notice::NoticeKind;
use lbm_observe::{Extras, Model, Observed, Quantity, Totals};
use lbm_setup::{
    FaceKind, FlowScales, Fluid, Grid, SurfaceCondition, read_formula, read_vector_or_zero,
    sampled_values,
};

use crate::abilities::{Abilities, refuse_domain, refuse_fluids};
use crate::numerics::{check_flow, collision_name, read_collision, read_viscosity};
use crate::papers;
use crate::physics::{Benchmark, Built, Physics, Registration, Surroundings, TimeStep};

pub(crate) const REGISTRATION: Registration =
    Registration { name: "ShallowWater", read, couples: false, benchmarks, samples };

/// The keys of `ShallowWater(..)`, in the units of the case.
struct Layer {
    fluid: Fluid,
    gravity: f64,
    collision: Collision,
    depth: Formula,
    /// The least, the mean and the greatest depth at the start.
    depths: [f64; 3],
    viscosity_span: Span,
}

fn read(keys: Record, case: Record, grid: Read<Grid>, _: &Source) -> Read<Box<dyn Physics>> {
    let is_physical = keys.reader().units() == Units::Physical;
    let density = if is_physical { 1000.0 } else { 1.0 };
    let viscosity = read_viscosity(keys.required("viscosity"), Ok(density));
    let gravity = if is_physical {
        keys.or("gravity", Literal::quantity(9.81, Dimension::ACCELERATION))
    } else {
        keys.required("gravity")
    };
    let gravity = gravity.positive().quantity(Dimension::ACCELERATION);
    let collision = read_collision(keys.or("collision", "Trt(magic: 0.25)"), Ok(Lattice::D2Q9));
    let acceleration = read_vector_or_zero(keys, "acceleration", grid, Dimension::ACCELERATION);
    let initial = case.or("initial", "()").record();
    let (depth_value, velocity) = (
        initial.required("depth"),
        read_vector_or_zero(initial, "velocity", grid, Dimension::VELOCITY),
    );
    let depth = read_formula(depth_value, grid, Dimension::LENGTH)?;
    let depths = sampled_values(&depth, &grid?.spread_points(), 0.0);
    if !depths.iter().all(|&it| it > 0.0) {
        return Err(depth_value.error(
            "the depth must be positive everywhere",
            "the model has no dry bed; make land a solid",
        ));
    }
    let [shallowest, deepest] =
        [f64::min, f64::max].map(|end| depths.iter().copied().fold(f64::NAN, end));
    let mut fluid = Fluid::at_rest(density, viscosity?);
    (fluid.acceleration, fluid.initial_velocity) = (acceleration?, velocity?);
    Ok(Box::new(Layer {
        fluid,
        gravity: gravity?,
        collision: collision?,
        depth,
        depths: [shallowest, depths.iter().sum::<f64>() / depths.len() as f64, deepest],
        viscosity_span: keys.span_of("viscosity"),
    }))
}

impl Physics for Layer {
    fn fluid(&self) -> Fluid {
        self.fluid.clone()
    }

    fn lattice(&self) -> Lattice {
        Lattice::D2Q9
    }

    fn place_nodes(&self, grid: Grid, _: bool, reader: &Reader) -> Read<Grid> {
        let faults = [(grid.dimensions != 2, "domain.size", "is two-dimensional")];
        refuse_domain("shallow water", &faults, "giving it two sizes", reader).map(|()| grid)
    }

    fn abilities(&self) -> Abilities {
        Abilities {
            lacks: (&[FaceKind::Open], "drive the water by walls or an `acceleration`"),
            ..Abilities::default()
        }
    }

    fn flow_scales(
        &self,
        estimate: &dyn Fn(&Fluid) -> FlowScales,
        _: &Grid,
        _: &[SurfaceCondition],
    ) -> FlowScales {
        let (mut flow_scales, [shallowest, mean, deepest]) = (estimate(&self.fluid), self.depths);
        flow_scales.speed += (deepest - shallowest) * (self.gravity / mean).sqrt() / 2.0;
        flow_scales
    }

    fn time_step(&self, spacing: f64, flow_scales: &FlowScales) -> TimeStep {
        /// At the speed of the lattice's own sound, its stress is that of the equations.
        const AIMED_WAVE_SPEED: f64 = 0.55;
        const AIMED_SPEED: f64 = 0.1;
        let crossing = (AIMED_WAVE_SPEED / (self.gravity * self.depths[2]).sqrt())
            .min(AIMED_SPEED / flow_scales.speed);
        TimeStep::AtMost(spacing * crossing.min(spacing / (6.0 * self.fluid.viscosity)))
    }

    fn build(
        &self,
        scheme: &mut Scheme,
        around: &Surroundings<'_>,
        _: &mut Couplings<'_>,
    ) -> Built {
        let &Surroundings { setup, geometry, reader } = around;
        /// Beyond this g h the resting population is negative.
        const LARGEST_SQUARED_WAVE_SPEED: f64 = 0.6;
        refuse_fluids(setup, geometry, reader);
        let scale = setup.scale;
        let [_, mean, deepest] = self.depths.map(|it| scale.to_lattice(it, Dimension::LENGTH));
        let gravity = scale.to_lattice(self.gravity, Dimension::ACCELERATION);
        if gravity * deepest > LARGEST_SQUARED_WAVE_SPEED {
            let message = format!(
                "waves would move {:.2} cells per step, more than the lattice can carry",
                (gravity * deepest).sqrt()
            );
            reader.error(
                reader.span_of("physics.gravity"),
                message,
                "keep g h under 0.6 on the lattice",
            );
        }
        let mut model = ShallowWater::new(
            gravity * mean,
            scale.to_lattice(self.fluid.viscosity, Dimension::KINEMATIC_VISCOSITY),
        );
        model.collision = self.collision;
        model.acceleration =
            setup.vector(&self.fluid.acceleration, Dimension::ACCELERATION, Expr::time());
        model.initial = Moments::new(
            setup.formula(&self.depth, Dimension::LENGTH, Expr::zero()) / mean - 1.0,
            setup.vector(&self.fluid.initial_velocity, Dimension::VELOCITY, Expr::zero()),
        );
        let mut numbers =
            check_flow(setup, Lattice::D2Q9, model.viscosity, self.viscosity_span, reader);
        let froude = setup.flow_scales.speed / (self.gravity * self.depths[1]).sqrt();
        if froude > 0.8 {
            let message =
                format!("the Froude number may reach {froude:.1}, and the model diverges near 1");
            reader.notice(
                NoticeKind::MayDiverge,
                reader.span_of("physics"),
                message,
                "it is for slow flow in deep water",
            );
        }
        numbers.push(("froude", froude));
        let state = model.build(scheme, &setup.boundaries).state;
        let rise = state.excess_density * mean;
        Model {
            description: format!("shallow water, D2Q9, {}", collision_name(self.collision)),
            papers: papers::with_collision(vec![papers::JANUSZEWSKI_2014], self.collision),
            numbers,
            velocity: state.velocity,
            pressure: Expr::zero(),
            excess_mass: state.excess_density,
            scalars: Vec::new(),
            fluids: None,
            objects: None,
            observers: vec![Box::new(Totals(vec![(
                Quantity::scalar(&["volume"], Dimension::VOLUME),
                rise + mean,
            )]))],
            refuses_f16: Some("the depth varies by more than that type resolves"),
            extras: Extras {
                fields: vec![Observed {
                    offset: mean,
                    ..Observed::new("depth", Dimension::LENGTH, rise)
                }],
                lacks_pressure: true,
                natural_speed: 1e-2 * (gravity * mean).sqrt(),
                ..Extras::default()
            },
        }
        .into()
    }
}

const WAVES: &str = r#"physics: ShallowWater(viscosity: 0.05, gravity: 0.1), initial: (depth: "2 + 0.2 * sin(x/6) * cos(y/5)")"#;

fn benchmarks() -> Vec<Benchmark> {
    vec![Benchmark::new("shallow-water", 2, WAVES)]
}

fn samples() -> Vec<String> {
    let basin = "solids: [Circle(centre: (26, 16), radius: 5)], boundaries: {YMin: Mirror, YMax: Wall(velocity: (0.02, 0))}";
    vec![format!("Case(domain: (size: (53, 31), periodic: [X]), {basin}, {WAVES})")]
}
