//! `SinglePhase(..)`: one fluid.

use lbm_case::{Dimension, Formula, Literal, Read, Reader, Record, Span, Units};
use lbm_core::{Collision, Equilibrium, Lattice, SinglePhase};
use lbm_kernel::{Expr, Scheme};

use super::numerics::{
    collision_name, longest_time_step, read_collision, read_lattice, read_tau, read_viscosity,
    review_flow,
};
use super::{Fluid, Model, Physics, Registration, TimeStep, read_formula, read_vector_or_zero};
use crate::case::{Drive, FaceFluids, Geometry, Grid, Setting, Source};
use crate::observe::{Observer, Quantity, Totals};

pub(super) const REGISTRATION: Registration =
    Registration { name: "SinglePhase", read, benchmarks, samples };

const COLLISIONS: [&str; 4] = ["Bgk", "Trt", "Mrt", "Regularised"];
const EQUILIBRIA: [(&str, Equilibrium); 3] = [
    ("Incompressible", Equilibrium::Incompressible),
    ("Compressible", Equilibrium::Compressible),
    ("Stokes", Equilibrium::Stokes),
];

struct OneFluid {
    fluid: Fluid,
    /// Given in a physical case, it fixes the time step.
    tau: Option<f64>,
    lattice: Lattice,
    collision: Collision,
    equilibrium: Equilibrium,
    viscosity_span: Span,
}

fn read(keys: Record, case: Record, grid: Read<Grid>, _: &Source) -> Read<Box<dyn Physics>> {
    let is_physical = keys.reader().units() == Units::Physical;
    let density_value = match is_physical {
        true => keys.or("density", Literal::quantity(1000.0, Dimension::DENSITY)),
        false => keys.or("density", 1),
    };
    let density = density_value.positive().quantity(Dimension::DENSITY).and_then(|density| {
        let help = "remove `density`, or add `domain.spacing` for a case in physical units";
        match is_physical || density == 1.0 {
            true => Ok(density),
            false => Err(density_value.error("in lattice units the density is 1", help)),
        }
    });
    let cartesian = [Lattice::D2Q9, Lattice::D3Q19, Lattice::D3Q15, Lattice::D3Q27];
    let lattice = read_lattice(keys, grid, &[&cartesian[..], &Lattice::HEXAGONAL].concat());
    let tau = keys.optional("tau", read_tau);
    let viscosity = match tau {
        Ok(Some(_)) | Err(_) if !is_physical => {
            keys.get("viscosity");
            keys.exclusive(&["viscosity", "tau"])
                .and(tau)
                .and_then(|tau| Ok(viscosity_at(tau.unwrap_or(1.0), lattice?)))
        }
        _ => read_viscosity(keys.required("viscosity"), density),
    };
    let acceleration = read_vector_or_zero(keys, "acceleration", grid, Dimension::ACCELERATION);
    let collision = read_collision(keys.or("collision", "Trt()"), lattice);
    let equilibrium = keys.or("equilibrium", "Incompressible").choice(&EQUILIBRIA);

    let initial = case.or("initial", "()").record();
    let initial_velocity = read_vector_or_zero(initial, "velocity", grid, Dimension::VELOCITY);
    let initial_pressure =
        initial.optional("pressure", |it| read_formula(it, grid, Dimension::PRESSURE));
    let fluid = Fluid {
        density: density?,
        viscosity: viscosity?,
        acceleration: acceleration?,
        initial_velocity: initial_velocity?,
        initial_pressure: initial_pressure?,
        buoyancy: 0.0,
    };
    Ok(Box::new(OneFluid {
        fluid,
        tau: tau?,
        lattice: lattice?,
        collision: collision?,
        equilibrium: equilibrium?,
        viscosity_span: keys.span_of(if keys.get("tau").is_some() { "tau" } else { "viscosity" }),
    }))
}

/// The lattice viscosity that a relaxation time gives.
fn viscosity_at(tau: f64, lattice: Lattice) -> f64 {
    (tau - 0.5) / lattice.sound_speed_squared().recip()
}

impl Physics for OneFluid {
    fn lattice(&self) -> Lattice {
        self.lattice
    }

    fn fluid(&self) -> Fluid {
        self.fluid.clone()
    }

    fn time_step(&self, spacing: f64, drive: &Drive) -> TimeStep {
        match self.tau {
            Some(tau) => TimeStep::Fixed(
                viscosity_at(tau, self.lattice) * spacing * spacing / self.fluid.viscosity,
            ),
            None => TimeStep::AtMost(longest_time_step(spacing, self.fluid.viscosity, drive)),
        }
    }

    fn build(
        &self,
        scheme: &mut Scheme,
        setting: &Setting,
        geometry: &Geometry,
        reader: &Reader,
    ) -> Model {
        let Self { fluid, lattice, collision, equilibrium, .. } = self;
        let viscosity = setting.scale.to_lattice(fluid.viscosity, Dimension::KINEMATIC_VISCOSITY);
        let mut model = SinglePhase::new(*lattice, viscosity);
        (model.collision, model.equilibrium) = (*collision, *equilibrium);
        model.acceleration =
            setting.vector(&fluid.acceleration, Dimension::ACCELERATION, Expr::time());
        model.initial_velocity =
            setting.vector(&fluid.initial_velocity, Dimension::VELOCITY, Expr::zero());
        if let Some(pressure) = &fluid.initial_pressure {
            model.initial_pressure = setting.pressure(pressure, Expr::zero());
        }
        let flow = model.build(scheme, &setting.boundaries);
        for span in setting.faces.iter().flat_map(FaceFluids::spans).chain(geometry.angles.spans())
        {
            reader.error(
                span,
                "this needs two fluids",
                "remove it, or use `physics: TwoFluids(..)`",
            );
        }

        let mut observers: Vec<Box<dyn Observer>> = Vec::new();
        if let Some(pull) = self
            .uniform_pull(&setting.grid)
            .filter(|_| geometry.voxels().is_some() || setting.drive.has_walls)
        {
            // Darcy's law, with the mean taken over the whole box.
            let pull = pull.map(|part| setting.scale.to_lattice(part, Dimension::ACCELERATION));
            let squared: f64 = pull.iter().map(|part| part * part).sum();
            let factor = viscosity / squared / setting.grid.cell_count() as f64;
            let permeability = Quantity::scalar(&["permeability"], Dimension::AREA);
            observers.push(Box::new(Totals(vec![(
                permeability,
                flow.state.velocity.dot(pull) * factor,
            )])));
            if geometry.voxels().is_some() && !matches!(collision, Collision::Trt { .. }) {
                let message =
                    "with this collision the permeability changes with the relaxation time";
                reader.warning(reader.span_of("physics.collision"), message, "use `Trt()`");
            }
        }
        let form = format!("{equilibrium:?}").to_lowercase().replace("stokes", "Stokes flow");
        Model {
            description: format!("one fluid, {lattice}, {}, {form}", collision_name(*collision)),
            numbers: review_flow(setting, *lattice, viscosity, self.viscosity_span, reader),
            velocity: flow.state.velocity,
            pressure: flow.pressure(),
            excess_mass: flow.state.excess_density,
            scalars: Vec::new(),
            fluids: None,
            objects: None,
            observers,
            refuses_f16: None,
        }
    }
}

impl OneFluid {
    /// The acceleration, if it is constant and acts along periodic axes only.
    fn uniform_pull(&self, grid: &Grid) -> Option<[f64; 3]> {
        let [x, y, z] = self.fluid.acceleration.each_ref().map(Formula::constant);
        let pull = [x?, y?, z?];
        (pull != [0.0; 3] && (0..3).all(|axis| pull[axis] == 0.0 || grid.periodic[axis]))
            .then_some(pull)
    }
}

fn benchmarks() -> Vec<(String, usize, String)> {
    let benchmark = |(lattice, collision): (Lattice, &str)| {
        let wave = if lattice.dimensions() == 2 {
            r#""0.01*sin(y/5)", 0"#
        } else {
            r#""0.01*sin(y/5)", 0, 0"#
        };
        let keys = format!(
            "physics: SinglePhase(viscosity: 0.05, lattice: {lattice}, collision: {collision}),
            initial: (velocity: ({wave}))"
        );
        (format!("{lattice}-{collision}").to_lowercase(), lattice.dimensions(), keys)
    };
    Lattice::CARTESIAN
        .into_iter()
        .flat_map(|it| COLLISIONS.map(|name| (it, name)))
        .map(benchmark)
        .collect()
}

fn samples() -> Vec<String> {
    const FLAT: [&str; 2] = [
        r#"domain: (size: (131, 127)), solids: [Circle(centre: (40, 60), radius: 20)],
        boundaries: {XMin: Inlet(mean_speed: 0.02, ramp: 4), XMax: Outlet(), YMax: Wall(velocity: ("0.02*sin(t)", 0))}"#,
        r#"domain: (size: (131, 127), periodic: [X]), solids: [Grains(radius: 4, porosity: 0.6)],
        boundaries: {YMin: FreeSlip, YMax: Outlet(pressure: 0.001, rule: AntiBounceBack)}"#,
    ];
    const SOLID: [&str; 2] = [
        r#"domain: (size: (37, 23, 19), periodic: [Z]), solids: [Grains(radius: 3, porosity: 0.5)],
        boundaries: {XMin: Inlet(velocity: ("0.001*y", 0.01, 0)), XMax: Outlet(), YMin: Mirror}"#,
        r#"domain: (size: (37, 23, 19), periodic: [X, Y]), solids: [Sphere(centre: (0, 11, 9), radius: 6)],
        boundaries: {ZMax: Wall(velocity: (0.02, 0.01, 0))}"#,
    ];
    let mut cases = Vec::new();
    for (row, lattice) in Lattice::CARTESIAN.into_iter().enumerate() {
        for (column, collision) in COLLISIONS.into_iter().enumerate() {
            let (setups, z) =
                if lattice.dimensions() == 2 { (FLAT, "") } else { (SOLID, ", 0.003") };
            let (setup, equilibrium) =
                (setups[(row + column) % 2], EQUILIBRIA[(row + column) % 3].0);
            cases.push(format!(
                r#"Case({setup}, initial: (velocity: ("0.02*sin(y/3)", "0.01*cos(x/4)"{z})),
                physics: SinglePhase(viscosity: 0.05, lattice: {lattice}, collision: {collision},
                    equilibrium: {equilibrium}, acceleration: (1e-4, "1e-6*x"{z})))"#
            ));
        }
    }
    cases
}
