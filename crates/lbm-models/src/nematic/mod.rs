//! `Nematic(..)`: a liquid crystal in two dimensions.

mod limits;
mod material;
mod samples;

use lbm_case::{Dimension, Formula, Read, Reader, Record, Value, Variable};
use lbm_core::{Boundary, Collision, Couplings, Lattice, Surface};
use lbm_exec::Source;
use lbm_geometry::{Shape, scatter};
use lbm_kernel::{Expr, Scheme};
use lbm_observe::{Director, Drawing, Extras, Model, Observed};
use lbm_setup::{
    FaceKind, FlowScales, Fluid, Grid, Setup, read_anchoring, read_formula, read_shape,
    read_vector_or_zero, sampled_values,
};
use lbm_soft::{Anchoring, Drops, LiquidCrystal, Nematic, NematicScheme};
use material::MaterialKeys;

use crate::abilities::{Abilities, refuse_domain, refuse_fluids};
use crate::numerics::{longest_time_step, read_collision};
use crate::papers;
use crate::physics::{Built, Physics, Registration, Surroundings, TimeStep};

pub(crate) const REGISTRATION: Registration = Registration {
    name: "Nematic",
    read,
    couples: false,
    benchmarks: samples::benchmarks,
    samples: samples::samples,
};

/// The keys of `Nematic(..)`, in the units of the case.
struct NematicKeys {
    material: MaterialKeys,
    fluid: Fluid,
    scheme: NematicScheme,
    collision: Option<Collision>,
    /// The strength and the angle of the applied field.
    field: [Formula; 2],
    /// The largest strength.
    strongest: f64,
    /// The anchoring of the walls that name none.
    anchoring: Anchoring,
    /// The shape, tension and anchoring energy of the drops.
    drops: Option<(Shape, [f64; 2])>,
    is_frozen: bool,
    start: Start,
}

struct Start {
    order: Option<Formula>,
    angle: Formula,
    /// The largest random turn of a node's director, and its seed.
    noise: Option<(f64, u64)>,
}

fn read_scheme(value: Value) -> Read<NematicScheme> {
    match value.variant(&[("C", false), ("H", true)])? {
        (false, _) => Ok(NematicScheme::Cartesian),
        (true, keys) => Ok(NematicScheme::Hexagonal {
            eta0: keys.or("eta0", 0.3036).within(0.0..=2.0).number()?,
        }),
    }
}

fn read_field(keys: Record, grid: Read<Grid>) -> Read<[Formula; 2]> {
    let strength = read_formula(keys.required("strength"), grid, Dimension::PRESSURE);
    let angle = read_formula(keys.or("angle", 0), grid, Dimension::ANGLE);
    Ok([strength?, angle?])
}

fn read_drops(value: Value) -> Read<(Shape, [f64; 2])> {
    let keys = value.record();
    let shape = read_shape(keys.required("shape"), Some(2));
    let tension =
        keys.required("surface_tension").within(0.0..).quantity(Dimension::SURFACE_TENSION);
    let energy = keys.or("anchoring_energy", 0).quantity(Dimension::SURFACE_TENSION);
    Ok((shape?, [tension?, energy?]))
}

fn read_start(keys: Record, grid: Read<Grid>) -> Read<Start> {
    let order = keys.optional("order", |it| read_formula(it, grid, Dimension::NONE));
    let angle = read_formula(keys.or("angle", 0), grid, Dimension::ANGLE);
    let noise = keys.optional("noise", |it| {
        let seed = keys.or("seed", 0).integer();
        Ok((it.angle()?, seed?))
    });
    Ok(Start { order: order?, angle: angle?, noise: noise? })
}

fn read(keys: Record, case: Record, grid: Read<Grid>, _: &Source) -> Read<Box<dyn Physics>> {
    let (material, scheme) = (MaterialKeys::read(keys, grid), read_scheme(keys.or("scheme", "C")));
    let collision = keys.optional("collision", |it| match scheme? {
        NematicScheme::Cartesian => read_collision(it, Ok(Lattice::D2Q9)),
        _ => {
            Err(it.error("scheme H has a collision of its own", "remove this, or use `scheme: C`"))
        }
    });
    let field = keys.optional("field", |it| read_field(it.record(), grid));
    let anchoring = read_anchoring(keys.or("anchoring", "Free"));
    let drops = keys.optional("isotropic", read_drops);
    let is_frozen = keys.or("frozen", false).boolean();
    let acceleration = read_vector_or_zero(keys, "acceleration", grid, Dimension::ACCELERATION);
    let initial = case.or("initial", "()").record();
    let (start, velocity) = (
        read_start(initial, grid),
        read_vector_or_zero(initial, "velocity", grid, Dimension::VELOCITY),
    );
    let (material, field) = (material?, field?.unwrap_or([0.0; 2].map(Formula::from)));
    let mut fluid = Fluid::at_rest(
        material.density,
        material.constants.isotropic_viscosity() / material.density,
    );
    (fluid.acceleration, fluid.initial_velocity) = (acceleration?, velocity?);
    let strengths = sampled_values(&field[0], &grid?.spread_points(), 0.0);
    Ok(Box::new(NematicKeys {
        material,
        fluid,
        scheme: scheme?,
        collision: collision?,
        strongest: strengths.into_iter().fold(0.0, |peak: f64, it| peak.max(it.abs())),
        field,
        anchoring: anchoring?,
        drops: drops?,
        is_frozen: is_frozen?,
        start: start?,
    }))
}

impl Physics for NematicKeys {
    fn fluid(&self) -> Fluid {
        self.fluid.clone()
    }

    fn lattice(&self) -> Lattice {
        self.scheme.lattice()
    }

    fn place_nodes(&self, grid: Grid, has_solids: bool, reader: &Reader) -> Read<Grid> {
        let faults = [(grid.dimensions != 2, "domain.size", "is two-dimensional")];
        refuse_domain("the model of a nematic", &faults, "giving it two sizes", reader)?;
        grid.for_lattice((self.lattice(), true), has_solids, reader)
    }

    fn varies_in_time(&self) -> bool {
        self.field.iter().any(|it| it.uses(Variable::T))
    }

    fn abilities(&self) -> Abilities {
        let lacks: (&[_], _) = match self.scheme {
            NematicScheme::Cartesian => {
                (&[FaceKind::Open], "drive a liquid crystal by walls or by an `acceleration`")
            }
            _ => (
                &[FaceKind::Open, FaceKind::Mirror],
                "scheme H has walls only; `scheme: C` has mirrors too",
            ),
        };
        Abilities { anchors: true, lacks, ..Abilities::default() }
    }

    fn time_step(&self, spacing: f64, flow_scales: &FlowScales) -> TimeStep {
        const AIMED_RATE: f64 = 0.3;
        const AIMED_TENSION: f64 = 0.03;
        let constants = &self.material.constants;
        let rate = constants.stiffness(self.fullest_order())
            + 2.0 * constants.elasticity / (constants.mu1 * spacing * spacing);
        let tension =
            self.drops.as_ref().map_or(0.0, |(_, [tension, energy])| tension + energy.abs());
        let capillary = (AIMED_TENSION * self.fluid.density * spacing.powi(3) / tension).sqrt();
        TimeStep::AtMost(
            longest_time_step(spacing, self.fluid.viscosity, flow_scales)
                .min(AIMED_RATE / rate)
                .min(capillary),
        )
    }

    fn build(
        &self,
        scheme: &mut Scheme,
        around: &Surroundings<'_>,
        _: &mut Couplings<'_>,
    ) -> Built {
        let &Surroundings { setup, geometry, reader } = around;
        refuse_fluids(setup, geometry, reader);
        let model = self.on_lattice(scheme, setup);
        let numbers = self.check_limits(&model, setup, reader);
        let crystal = model.solve(scheme, &setup.boundaries);
        let density = setup.scale.to_lattice(self.fluid.density, Dimension::DENSITY);
        let mut description = format!(
            "nematic, scheme {}, {}",
            if setup.grid.is_hexagonal() { "H" } else { "C" },
            self.lattice()
        );
        if model.drops.is_some() {
            description += ", with an isotropic fluid";
        }
        if model.walls.iter().any(|wall| wall.1 == Anchoring::Free) {
            description += ", walls without `anchoring` leave the director free";
        }
        Model {
            description,
            papers: papers::with_collision(
                papers::cited([
                    (true, papers::CARE_2003),
                    (crystal.interface.is_some(), papers::HALLIDAY_2007),
                ]),
                model.collision,
            ),
            numbers,
            velocity: crystal.state.velocity,
            pressure: crystal.pressure * density,
            excess_mass: (crystal.state.excess_density + 1.0) * density - 1.0,
            scalars: crystal
                .interface
                .map(|[share, _]| ("isotropic".into(), 1.0 - share))
                .into_iter()
                .collect(),
            fluids: None,
            objects: None,
            refuses_f16: Some("its rounding would swamp the flow that the director drives"),
            extras: extras(&model, &crystal),
            observers: vec![Box::new(Director { grid: setup.grid, crystal, density })],
        }
        .into()
    }
}

fn extras(model: &Nematic, crystal: &LiquidCrystal) -> Extras {
    let presence = crystal.interface.map_or(1.0.into(), |[share, _]| share);
    let [xx, xy] = crystal.order.map(|part| part * presence);
    let squared = xx.squared() + xy.squared();
    let fields = [
        ("order", Dimension::NONE, squared.sqrt()),
        ("director_angle", Dimension::ANGLE, xy.atan2(xx) * 0.5),
        ("q_xx", Dimension::NONE, xx),
        ("q_xy", Dimension::NONE, xy),
    ];
    let phases = |[share, area]: [Expr; 2]| {
        [("nematic".into(), [share, area]), ("isotropic".into(), [1.0 - share, area])]
    };
    let light = xy.squared() / squared.max(model.material.rest_order().powi(2).max(1e-6));
    Extras {
        fields: fields.map(|(name, dimension, value)| Observed::new(name, dimension, value)).into(),
        settling: vec![vec![xx, xy]],
        natural_speed: model.material.elasticity / model.material.mu1,
        phases: crystal.interface.into_iter().flat_map(phases).collect(),
        drawings: vec![Drawing::Director([xx, xy]), Drawing::Polarisers(light)],
        ..Extras::default()
    }
}

impl NematicKeys {
    /// The order in the strongest field at the start (Care, Halliday, Good and Lishchuk 2003, eq. 61).
    fn fullest_order(&self) -> f64 {
        let lbm_soft::Material { alpha, gamma, .. } = self.material.constants;
        let closer = |order: f64, _| {
            ((self.strongest / 4.0 - alpha.min(0.0) * order) / (8.0 * gamma)).cbrt()
        };
        (0..40).fold(1.0, closer)
    }

    fn on_lattice(&self, scheme: &mut Scheme, setup: &Setup) -> Nematic {
        let (Setup { scale, grid, boundaries, .. }, now) = (setup, Expr::time());
        let mut model = Nematic::new(self.material.on_lattice(scale), self.scheme, grid.size[1]);
        let density = scale.to_lattice(self.fluid.density, Dimension::DENSITY);
        model.field = [
            setup.formula(&self.field[0], Dimension::PRESSURE, now) / density,
            setup.formula(&self.field[1], Dimension::ANGLE, now),
        ];
        model.acceleration = setup.vector(&self.fluid.acceleration, Dimension::ACCELERATION, now);
        model.initial_velocity =
            setup.vector(&self.fluid.initial_velocity, Dimension::VELOCITY, Expr::zero());
        let Start { order, angle, noise } = &self.start;
        let noise = noise.map_or(Expr::zero(), |(amplitude, seed)| {
            scheme
                .painted_field("starting noise", move |cell| {
                    amplitude * (2.0 * scatter(cell, seed) - 1.0)
                })
                .here()
        });
        model.initial_director = [
            order.as_ref().map_or(model.initial_director[0], |it| {
                setup.formula(it, Dimension::NONE, Expr::zero())
            }),
            setup.formula(angle, Dimension::ANGLE, Expr::zero()) + noise,
        ];
        let is_wall = |it: &Surface| !matches!(it, &Surface::Face(face) if matches!(boundaries.on(face), Boundary::Mirror));
        let anchored = |surface: Surface| {
            let given = setup.surfaces.iter().find(|it| it.surface == surface);
            (surface, given.and_then(|it| it.keys.anchoring).map_or(self.anchoring, |it| it.0))
        };
        model.walls = boundaries.surfaces(2).into_iter().filter(is_wall).map(anchored).collect();
        model.drops = self.drops.as_ref().map(|(shape, energies)| {
            let (shape, grid) = (shape.scaled(1.0 / grid.cell_size()).flattened(), *grid);
            let distance = move |cell| {
                let [x, y, _] = grid.centre(cell);
                shape
                    .periodic_distance([x, y, 0.0], grid.extent(), grid.periodic)
                    .clamp(-40.0, 40.0)
            };
            let [surface_tension, anchoring_energy] =
                energies.map(|it| it * self.material.factor(scale, Dimension::SURFACE_TENSION));
            Drops {
                surface_tension,
                anchoring_energy,
                distance: scheme.painted_field("starting distance", distance).here(),
            }
        });
        model.is_frozen = self.is_frozen;
        model.collision = self.collision.unwrap_or(model.collision);
        model
    }
}
