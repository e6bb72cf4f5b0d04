//! `SinglePhase(..)`: one fluid.

mod limits;
mod method;
mod observables;
mod options;
mod porous;
mod revolution;
mod rheology;
mod samples;

use lbm_axisym::Method as RevolvedMethod;
use lbm_case::{Dimension, Formula, Literal, Read, Record, Span, Units};
use lbm_core::{Collision, Couplings, Equilibrium, Flow, Forcing, Lattice, SinglePhase, Solution};
use lbm_exec::{Checkpoint, Source};
use lbm_kernel::{Expr, Scheme, Vector};
use lbm_notice::NoticeKind;
use lbm_observe::{Model, Paper, Quantity, Totals};
use lbm_setup::{
    FlowScales, Fluid, Grid, InitialFields, Setup, SurfaceCondition, read_formula,
    read_vector_or_zero,
};
use method::Method;
use options::Options;
use porous::PorousRegions;
use revolution::RevolutionKeys;
use rheology::RheologyKeys;

use crate::abilities::{Abilities, refuse_fluids};
use crate::heat::{HeatKeys, read_with_initial};
use crate::numerics::{
    check_flow, check_speed, collision_name, has_cumulants, longest_time_step,
    longest_unsteady_step, read_collision_among, read_density, read_lattice, read_tau,
    read_viscosity,
};
use crate::papers;
use crate::physics::{Built, Physics, Registration, Surroundings, TimeStep};

pub(crate) const REGISTRATION: Registration = Registration {
    name: "SinglePhase",
    read,
    couples: true,
    benchmarks: samples::benchmarks,
    samples: samples::samples,
};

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
    /// Whether the case leaves it open, so that D3Q27 may replace D3Q19.
    may_change_lattice: bool,
    /// `None` is chosen once the time step is known.
    collision: Option<Collision>,
    equilibrium: Equilibrium,
    viscosity_span: Span,
    options: Options,
    rheology: RheologyKeys,
    porous: PorousRegions,
    /// Round an axis the temperature is part of the model. Elsewhere it is a coupling.
    heat: Option<HeatKeys>,
    revolution: Option<RevolutionKeys>,
}

fn read(keys: Record, case: Record, grid: Read<Grid>, source: &Source) -> Read<Box<dyn Physics>> {
    let is_physical = keys.reader().units() == Units::Physical;
    let density = read_density(keys);
    let cartesian = [Lattice::D2Q9, Lattice::D3Q19, Lattice::D3Q15, Lattice::D3Q27, Lattice::D3Q13];
    let is_revolved = grid.is_ok_and(|grid| grid.is_revolved());
    let lattices = if is_revolved {
        vec![Lattice::D2Q9]
    } else {
        [&cartesian[..], &Lattice::HEXAGONAL].concat()
    };
    let (names_lattice, earlier) = (keys.get("lattice").is_some(), case.get("start_from"));
    // A run takes over the populations of the one that it starts from.
    let stored = earlier.and_then(|it| Checkpoint::identity_in(&source.resolve(&it.text().ok()?)));
    let is_d3q27 = |it: &str| it == "D3Q27" && !names_lattice && Grid::axes(grid) == Some(3);
    if stored
        .is_some_and(|it| it.settings.values.get("physics.lattice").is_some_and(|it| is_d3q27(it)))
    {
        keys.fill("lattice", Literal::ron("D3Q27"));
    }
    let lattice = read_lattice(keys, grid, &lattices);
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
    let initial = case.or("initial", "()").record();
    let rheology = RheologyKeys::read(keys, density);
    let porous = PorousRegions::read(keys, grid);
    let read_heat = |value, initial| {
        HeatKeys::read(value, initial, grid, [density, viscosity], Some(("Temperature", None)))
    };
    let heat = if is_revolved {
        read_with_initial(keys, Ok(initial.get("temperature")), read_heat)
    } else {
        Ok(None)
    };
    let is_total_energy = matches!(&heat, Ok(Some(heat)) if heat.is_total_energy);
    let revolution = RevolutionKeys::read(keys, initial, grid, is_total_energy);
    let is_from_paper = matches!(&revolution, Ok(Some(it)) if it.method != RevolvedMethod::Zhou);
    let kinds = match lattice {
        Ok(lattice) if lattice.is_hexagonal() => 4,
        _ if is_revolved => 5,
        _ => 7,
    };
    let default = match lattice {
        _ if is_from_paper => Some("Bgk"),
        Ok(Lattice::D3Q13) => Some("Mrt()"),
        Ok(lattice) if has_cumulants(lattice) => None,
        _ if keys.get("eddy_viscosity").is_some() => Some("Regularised()"),
        _ => Some("Trt()"),
    };
    let collision = default.map(|it| keys.or("collision", it)).or_else(|| keys.get("collision"));
    let collision = collision.map(|it| read_collision_among(it, lattice, kinds)).transpose();
    let is_compressible = is_total_energy || collision == Ok(Some(Collision::Entropic));
    let equilibrium = keys
        .or("equilibrium", if is_compressible { "Compressible" } else { "Incompressible" })
        .choice(&EQUILIBRIA);
    let default_walls = match lattice {
        _ if is_from_paper => Some("Interpolated"),
        Ok(lattice) if !Lattice::CARTESIAN.contains(&lattice) => Some("Staircase"),
        _ => None,
    };
    let options = Options::read(keys, initial, default_walls);

    // Heat may ride on the links of the flow. Asking for the key would claim it from the coupling.
    let has_heat = keys.reader().leaves().iter().any(|leaf| leaf.0.starts_with("physics.heat"));
    let initial_velocity = read_vector_or_zero(initial, "velocity", grid, Dimension::VELOCITY);
    let given_pressure = initial.get("pressure").filter(|it| it.name().is_none());
    let initial_pressure =
        given_pressure.map(|it| read_formula(it, grid, Dimension::PRESSURE)).transpose();
    let fluid = Fluid {
        density: density?,
        viscosity: viscosity?,
        acceleration: acceleration?,
        initial_velocity: initial_velocity?,
        initial_pressure: initial_pressure?,
        lighter: None,
        drop_speed: 0.0,
        buoyancy: 0.0,
    };
    Ok(Box::new(OneFluid {
        fluid,
        tau: tau?,
        lattice: lattice?,
        may_change_lattice: lattice? == Lattice::D3Q19
            && !names_lattice
            && earlier.is_none()
            && !has_heat,
        collision: collision?,
        equilibrium: equilibrium?,
        options: options?,
        rheology: rheology?,
        porous: porous?,
        heat: heat?,
        revolution: revolution?,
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

    fn abilities(&self) -> Abilities {
        Abilities {
            revolves: true,
            swirls: true,
            has_heat: self.heat.is_some(),
            has_node_rules: self.is_plain(),
            has_inner_rules: self.is_plain(),
            has_friction: !self.lattice.is_hexagonal() && !self.is_weighted(),
            ..Abilities::default()
        }
    }

    fn flow_scales(
        &self,
        estimate: &dyn Fn(&Fluid) -> FlowScales,
        grid: &Grid,
        surfaces: &[SurfaceCondition],
    ) -> FlowScales {
        /// The viscosity and the shear rate depend on each other.
        const ROUNDS: usize = 24;
        let for_viscosity = |viscosity| {
            let mut flow_scales = estimate(&Fluid { viscosity, ..self.fluid.clone() });
            self.porous.add_to_scales(&mut flow_scales, grid);
            flow_scales.add_swirl(
                grid,
                surfaces,
                self.revolution.as_ref().and_then(RevolutionKeys::initial_swirl),
            );
            self.heat.iter().for_each(|heat| {
                heat.add_buoyancy(&mut flow_scales, grid, (surfaces, &InitialFields::default()))
            });
            flow_scales
        };
        let mut flow_scales = for_viscosity(self.fluid.viscosity);
        let rounds = if self.rheology.is_newtonian() { 0 } else { ROUNDS };
        for _ in 0..rounds {
            let sheared = self
                .rheology
                .viscosity(self.fluid.viscosity, 3.0 * flow_scales.speed / flow_scales.width);
            if flow_scales.speed == 0.0 || (sheared / flow_scales.viscosity - 1.0).abs() < 0.02 {
                break;
            }
            flow_scales = for_viscosity(sheared.powf(0.75) * flow_scales.viscosity.powf(0.25));
        }
        flow_scales
    }

    fn time_step(&self, spacing: f64, flow_scales: &FlowScales) -> TimeStep {
        match self.tau {
            Some(tau) => TimeStep::Fixed(
                viscosity_at(tau, self.lattice) * spacing * spacing / self.fluid.viscosity,
            ),
            None => {
                let viscosity = self.rheology.largest(self.fluid.viscosity, flow_scales.viscosity);
                let diffusivity = self.heat.as_ref().map_or(0.0, |heat| heat.diffusivity);
                let steady = longest_time_step(spacing, viscosity.max(diffusivity), flow_scales);
                TimeStep::AtMost(steady.min(longest_unsteady_step(spacing, flow_scales)))
            }
        }
    }

    fn build(
        &self,
        scheme: &mut Scheme,
        around: &Surroundings<'_>,
        couplings: &mut Couplings<'_>,
    ) -> Built {
        let &Surroundings { setup, geometry, reader } = around;
        let Self { fluid, equilibrium, .. } = self;
        let typical =
            setup.scale.to_lattice(setup.flow_scales.viscosity, Dimension::KINEMATIC_VISCOSITY);
        let method = Method::choose(self, setup, geometry, reader);
        let Method { lattice, collision, walls, .. } = method;
        let viscosity = setup.scale.to_lattice(fluid.viscosity, Dimension::KINEMATIC_VISCOSITY);
        let mut model = SinglePhase::new(lattice, viscosity);
        (model.collision, model.equilibrium) = (collision, *equilibrium);
        let lead = self.revolution.as_ref().map_or(0.0, RevolutionKeys::force_lead);
        model.acceleration =
            setup.vector(&fluid.acceleration, Dimension::ACCELERATION, Expr::time() + lead);
        model.initial_velocity = setup.initial_velocity(scheme, &fluid.initial_velocity);
        model.initial_pressure = setup.initial_pressure(scheme, fluid.initial_pressure.as_ref());
        model.rheology =
            self.rheology.on_lattice(&setup.scale, (typical, method.smagorinsky), reader);
        let (transport, heat) =
            self.heat.as_ref().map(|keys| keys.on_lattice(setup, reader)).unzip();
        model.heat = transport;
        let mut boundaries = setup.boundaries_with(walls);
        if matches!(collision, Collision::Cumulant { .. }) {
            boundaries.damp_moving_walls();
        }
        (model.forcing, model.starts_consistently) =
            (self.options.forcing, self.options.starts_consistently);
        model.resistance = self.porous.on_lattice(scheme);
        options::check(self, (&model, walls), setup, reader);
        self.porous.check(self, &model, &setup.grid, reader);
        let step = match &self.revolution {
            None => model.step(scheme, &boundaries, couplings),
            Some(keys) => {
                let mut revolved = keys.on_lattice(model.clone(), setup);
                let is_total_energy = self.heat.as_ref().is_some_and(|heat| heat.is_total_energy);
                revolved.total_energy =
                    if is_total_energy { heat.map(|heat| heat.capacity) } else { None };
                keys.check(self, &revolved, setup, reader);
                keys.check_limits(self, (collision, 3.0 * typical + 0.5), setup, geometry, reader);
                revolved.step(scheme, &boundaries, couplings)
            }
        };
        let Solution { flow: Flow { state, .. }, pressure, swirl, owed_mass, .. } = step.solution;
        refuse_fluids(setup, geometry, reader);
        let velocity =
            state.velocity + Vector::from([0.0, 0.0, 1.0]) * swirl.unwrap_or(Expr::zero());
        let mut shown = Model::new(
            self.description(&method, swirl.is_some()),
            velocity,
            pressure,
            state.excess_density - owed_mass,
        );
        shown.papers = self.papers(&method, setup);
        shown.extras.boundaries = Some(boundaries);
        observables::show(&mut shown, &model, &step.solution);
        if let Some(pull) = self.uniform_pull(&setup.grid)
            && (geometry.voxels().is_some()
                || setup.flow_scales.has_walls
                || !self.porous.is_empty())
            && model.rheology.is_none()
        {
            // Darcy's law, with the mean taken over the whole box.
            let pull = pull.map(|part| setup.scale.to_lattice(part, Dimension::ACCELERATION));
            let squared: f64 = pull.iter().map(|part| part * part).sum();
            let factor = viscosity / squared / setup.grid.box_volume();
            let permeability = Quantity::scalar(&["permeability"], Dimension::AREA);
            shown.observers.push(Box::new(Totals(vec![(
                permeability,
                state.velocity.dot(pull) * setup.grid.node_volume() * factor,
            )])));
            if geometry.voxels().is_some()
                && self.collision.is_some_and(|it| !matches!(it, Collision::Trt { .. }))
            {
                let message =
                    "with this collision the permeability changes with the relaxation time";
                reader.notice(
                    NoticeKind::Inaccurate,
                    reader.span_of("physics.collision"),
                    message,
                    "use `Trt()`",
                );
            }
        }
        let is_robust = matches!(
            collision,
            Collision::Entropic | Collision::Recursive { .. } | Collision::Cumulant { .. }
        );
        shown.numbers = if is_robust || self.rheology.smagorinsky.is_some() {
            check_speed(setup, lattice, typical, reader)
        } else {
            check_flow(setup, lattice, typical, self.viscosity_span, reader)
        };
        if self.collision.is_none() {
            limits::check(&method, around);
        }
        shown.extras.choices = method.reasons;
        shown.refuses_f16 =
            self.is_weighted().then_some("the weighted populations would leave its range");
        if let Some((keys, heat)) = self.heat.as_ref().zip(model.heat.as_ref().zip(heat)) {
            keys.show(&mut shown, heat, &step.solution, around);
        }
        Built { model: shown, step: Some(step) }
    }
}

impl OneFluid {
    /// Whether its cells are squares or cubes of a plane or 3D domain.
    fn is_plain(&self) -> bool {
        self.revolution.is_none() && !self.lattice.is_hexagonal()
    }

    fn is_weighted(&self) -> bool {
        self.revolution.as_ref().is_some_and(|it| it.method == RevolvedMethod::Weighted)
    }

    fn may_have_curved_walls(&self) -> bool {
        Lattice::CARTESIAN.contains(&self.lattice)
            && self.revolution.as_ref().is_none_or(|it| it.method == RevolvedMethod::Zhou)
    }

    fn description(&self, method: &Method, has_swirl: bool) -> String {
        let form =
            format!("{:?}", self.equilibrium).to_lowercase().replace("stokes", "Stokes flow");
        let mut words = vec![format!(
            "one fluid, {}, {}, {form}",
            method.lattice,
            collision_name(method.collision)
        )];
        words.extend(
            self.revolution.as_ref().map(|it| format!("axisymmetric (scheme {})", it.name())),
        );
        let has_eddies = self.rheology.smagorinsky.or(method.smagorinsky).is_some();
        let options =
            has_swirl.then_some("swirl").into_iter().chain(self.rheology.words(has_eddies));
        words.extend(options.map(String::from));
        words.extend((!self.porous.is_empty()).then(|| "porous regions".into()));
        words.join(", ")
    }

    fn papers(&self, method: &Method, setup: &Setup) -> Vec<Paper> {
        let is_forced =
            self.options.forcing == Forcing::Guo && setup.flow_scales.acceleration > 0.0;
        let mut papers = papers::one_fluid_papers(method.collision);
        papers.extend(self.revolution.as_ref().map(RevolutionKeys::paper));
        papers.extend(papers::cited([
            (self.lattice == Lattice::D3Q13, papers::TOLKE_2008),
            (self.rheology.is_wangs(), papers::WANG_2015),
            (self.equilibrium == Equilibrium::Incompressible, papers::HE_1997),
            (is_forced && self.revolution.is_none(), papers::GUO_2002),
        ]));
        papers.extend(papers::of_walls(method.walls));
        papers
    }

    /// The acceleration, if it is constant and acts along periodic axes only.
    fn uniform_pull(&self, grid: &Grid) -> Option<[f64; 3]> {
        let [x, y, z] = self.fluid.acceleration.each_ref().map(Formula::constant);
        let pull = [x?, y?, z?];
        (pull != [0.0; 3] && (0..3).all(|axis| pull[axis] == 0.0 || grid.periodic[axis]))
            .then_some(pull)
    }
}
