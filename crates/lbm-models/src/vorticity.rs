//! `VorticityStreamfunction(..)`: flow in a closed cavity or annulus, without a pressure.

use lbm_axisym::{Poisson, Subgrid, VorticityFlow};
use lbm_case::{Dimension, Formula, Read, Reader, Record, Span, Value};
use lbm_core::{Couplings, Lattice, Surface};
use lbm_exec::Source;
use lbm_kernel::{Expr, Scheme};
use lbm_notice::NoticeKind;
use lbm_observe::{Drawing, Extras, Model, Observed, Observer, Vortices, WallHeat};
use lbm_setup::{
    FaceKind, FlowScales, Fluid, Grid, InitialFields, Setup, SurfaceCondition, read_formula,
    sampled_values,
};

use crate::abilities::{Abilities, refuse_domain, refuse_fluids};
use crate::heat::HeatKeys;
use crate::numerics::{read_density, read_viscosity};
use crate::papers;
use crate::physics::{Benchmark, Built, Physics, Registration, Surroundings, TimeStep};

pub(crate) const REGISTRATION: Registration =
    Registration { name: "VorticityStreamfunction", read, couples: false, benchmarks, samples };

/// There is no sound, so the lattice bears higher speeds than others: up to this.
const HIGHEST_SPEED: f64 = 0.55;

struct Cavity {
    density: f64,
    viscosity: f64,
    magic: Option<f64>,
    poisson: Poisson,
    subgrid: Option<Subgrid>,
    heat: Option<HeatKeys>,
    initial_vorticity: Formula,
    viscosity_span: Span,
}

fn read_poisson(value: Value) -> Read<Poisson> {
    match value.variant(&[("Direct", false), ("Lattice", true)])? {
        (false, _) => Ok(Poisson::Direct),
        (true, keys) => {
            Ok(Poisson::Lattice { sweeps: keys.or("sweeps", 5).within(1.0..=500.0).integer()? })
        }
    }
}

fn read_subgrid(value: Value) -> Read<Subgrid> {
    let ((), keys) = value.variant(&[("Smagorinsky", ())])?;
    let constant = keys.or("constant", 0.1).within(0.01..=1.0).number();
    Ok(Subgrid { prandtl: keys.or("prandtl", 0.4).positive().number()?, constant: constant? })
}

fn read(keys: Record, case: Record, grid: Read<Grid>, _: &Source) -> Read<Box<dyn Physics>> {
    let density = read_density(keys);
    let viscosity = read_viscosity(keys.required("viscosity"), density);
    let collision = keys.or("collision", "Trt()").variant(&[("Trt", true), ("Bgk", false)]);
    let magic = collision.and_then(|(is_trt, keys)| {
        is_trt.then(|| keys.or("magic", 0.25).positive().number()).transpose()
    });
    let poisson = read_poisson(keys.or("poisson", "Direct"));
    let subgrid = keys.optional("eddy_viscosity", read_subgrid);
    let initial = case.or("initial", "()").record();
    let heat = keys.optional("heat", |it| {
        HeatKeys::read(it, initial.get("temperature"), grid, [density, viscosity], None)
    });
    let initial_vorticity = read_formula(initial.or("vorticity", 0), grid, Dimension::FREQUENCY);
    Ok(Box::new(Cavity {
        density: density?,
        viscosity: viscosity?,
        magic: magic?,
        poisson: poisson?,
        subgrid: subgrid?,
        heat: heat?,
        initial_vorticity: initial_vorticity?,
        viscosity_span: keys.span_of("viscosity"),
    }))
}

impl Physics for Cavity {
    fn fluid(&self) -> Fluid {
        Fluid::at_rest(self.density, self.viscosity)
    }

    fn lattice(&self) -> Lattice {
        Lattice::D2Q9
    }

    fn place_nodes(&self, grid: Grid, has_solids: bool, reader: &Reader) -> Read<Grid> {
        let faults = [
            (grid.dimensions != 2, "domain.size", "is two-dimensional"),
            (
                grid.size[..2].iter().any(|&cells| cells < 4),
                "domain.size",
                "needs 4 cells or more each way",
            ),
            (grid.periodic.contains(&true), "domain.periodic", "needs a closed box"),
            (has_solids, "solids", "has no solids"),
            (
                grid.inner_radius().is_some_and(|it| it < 1.0),
                "domain.axisymmetric",
                "needs an `inner_radius` of a cell or more",
            ),
        ];
        refuse_domain(
            "the vorticity-streamfunction solver",
            &faults,
            "or use `SinglePhase`",
            reader,
        )?;
        Ok(grid.with_wall_nodes())
    }

    fn abilities(&self) -> Abilities {
        let lacks = (&[FaceKind::Open][..], "make it a `Wall` or `FreeSlip`, or use `SinglePhase`");
        Abilities { revolves: true, has_heat: self.heat.is_some(), lacks, ..Abilities::default() }
    }

    fn flow_scales(
        &self,
        estimate: &dyn Fn(&Fluid) -> FlowScales,
        grid: &Grid,
        surfaces: &[SurfaceCondition],
    ) -> FlowScales {
        let mut flow_scales = estimate(&self.fluid());
        let spins = sampled_values(&self.initial_vorticity, &grid.spread_points(), 0.0);
        let spin = spins.iter().map(|it| it.abs()).sum::<f64>() / spins.len() as f64;
        flow_scales.speed = flow_scales.speed.max(spin * flow_scales.width / 2.0);
        self.heat.iter().for_each(|heat| {
            heat.add_buoyancy(&mut flow_scales, grid, (surfaces, &InitialFields::default()))
        });
        flow_scales
    }

    fn time_step(&self, spacing: f64, flow_scales: &FlowScales) -> TimeStep {
        const AIMED_SPEED: f64 = 0.2;
        /// τ = 1.
        const LARGEST_DIFFUSIVITY: f64 = 0.2;
        let diffusivity = self.heat.as_ref().map_or(0.0, |it| it.diffusivity).max(self.viscosity);
        TimeStep::AtMost(
            (LARGEST_DIFFUSIVITY * spacing / diffusivity).min(AIMED_SPEED / flow_scales.speed)
                * spacing,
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
        let grid = setup.grid;
        let viscosity = setup.scale.to_lattice(self.viscosity, Dimension::KINEMATIC_VISCOSITY);
        let mut model = VorticityFlow::new(viscosity, [grid.size[0] - 1, grid.size[1] - 1]);
        (model.magic, model.poisson, model.subgrid) = (self.magic, self.poisson, self.subgrid);
        model.initial_vorticity =
            setup.formula(&self.initial_vorticity, Dimension::FREQUENCY, Expr::zero());
        let (transport, scale) =
            self.heat.as_ref().map(|keys| keys.on_lattice(setup, reader)).unzip();
        model.heat = transport;
        let state = model.solve(scheme, &setup.boundaries);

        let (vortical, flow_rate) =
            ([state.stream_function, state.vorticity], grid.volume() / Dimension::TIME);
        let mut fields = vec![
            Observed::new("stream_function", flow_rate, state.stream_function),
            Observed::new("vorticity", Dimension::FREQUENCY, state.vorticity),
        ];
        let mut observers: Vec<Box<dyn Observer>> = vec![Box::new(Vortices::all(grid, vortical))];
        if let Some(((heat, scale), temperature)) =
            model.heat.as_ref().zip(scale).zip(state.temperature)
        {
            let field = Observed::new("temperature", Dimension::TEMPERATURE, temperature);
            fields.push(Observed { offset: scale.reference, ..field });
            let face = |&(surface, _): &(Surface, _)| {
                if let Surface::Face(face) = surface { Some(face) } else { None }
            };
            let faces = heat.surfaces.iter().filter_map(face).collect();
            let difference = self.heat.as_ref().and_then(|keys| keys.difference(setup));
            observers.push(Box::new(WallHeat {
                grid,
                scale,
                temperature,
                source: heat.source,
                faces,
                difference,
            }));
        }
        Model {
            description: self.description(grid),
            papers: papers::cited([
                (true, papers::CHEN_2008),
                (
                    grid.is_revolved() || self.heat.is_some() || self.subgrid.is_some(),
                    papers::CHEN_2009,
                ),
                (self.magic.is_some(), papers::GINZBURG_2008),
            ]),
            numbers: self.check_limits(viscosity, setup, reader),
            velocity: state.velocity,
            pressure: Expr::zero(),
            excess_mass: Expr::zero(),
            scalars: Vec::new(),
            fluids: None,
            objects: None,
            observers,
            refuses_f16: Some("the vorticity would leave its range"),
            extras: Extras {
                fields,
                lacks_pressure: true,
                alarming_speed: Some(HIGHEST_SPEED),
                settling: state.temperature.map(|it| vec![it]).into_iter().collect(),
                natural_speed: viscosity / (setup.flow_scales.width / grid.cell_size()),
                vortical: Some(vortical),
                drawings: vec![Drawing::Streamlines(state.stream_function, flow_rate)],
                ..Extras::default()
            },
        }
        .into()
    }
}

impl Cavity {
    fn description(&self, grid: Grid) -> String {
        let poisson = match self.poisson {
            Poisson::Lattice { sweeps } => format!("{sweeps} Poisson sweeps a step"),
            _ => "direct Poisson solve".into(),
        };
        let words = [
            Some("vorticity and stream function, D2Q5"),
            Some(if self.magic.is_some() { "TRT" } else { "BGK" }),
            Some(&poisson),
            grid.inner_radius().map(|_| "annulus"),
            self.heat.as_ref().map(|_| "heat"),
            self.subgrid.map(|_| "Smagorinsky, which in 2D only estimates turbulence"),
        ];
        words.into_iter().flatten().collect::<Vec<&str>>().join(", ")
    }

    /// Warns of what was seen to go wrong, and gives the dimensionless numbers.
    fn check_limits(
        &self,
        viscosity: f64,
        setup: &Setup,
        reader: &Reader,
    ) -> Vec<(&'static str, f64)> {
        /// BGK with an exact ψ diverges below it, however slow the flow.
        const LOWEST_BGK_TAU: f64 = 0.6;
        const HIGHEST_TAU: f64 = 2.1;
        /// A share of the time in which the flow crosses the box.
        const HARMLESS_LAG: f64 = 0.1;
        let Setup { scale, flow_scales, grid, .. } = setup;
        let (tau, width) =
            (VorticityFlow::relaxation_time(viscosity), flow_scales.width / grid.cell_size());
        let [speed, nominal] = [flow_scales.speed, flow_scales.nominal_speed]
            .map(|it| scale.to_lattice(it, Dimension::VELOCITY));
        if speed > HIGHEST_SPEED {
            let message =
                format!("the flow may reach {speed:.2} cells per step, where it diverges");
            reader.notice(
                NoticeKind::HighMach,
                reader.span_of("physics"),
                message,
                "keep speeds under 0.5",
            );
        }
        if tau > HIGHEST_TAU {
            let message = format!("τ = {tau:.2} is above {HIGHEST_TAU}, so the run may diverge");
            reader.notice(
                NoticeKind::MayDiverge,
                self.viscosity_span,
                message,
                "use a lower viscosity on the lattice",
            );
        }
        if self.magic.is_none() && self.poisson == Poisson::Direct && tau < LOWEST_BGK_TAU {
            let message = format!("with the direct solve, BGK diverges at τ = {tau:.3}");
            reader.notice(
                NoticeKind::MayDiverge,
                reader.span_of("physics.collision"),
                message,
                "use `Trt()`",
            );
        }
        let lag = self.poisson.lag([grid.size[0] - 1, grid.size[1] - 1]);
        let lag = lag * (speed / width).max(viscosity / (width * width));
        if let Poisson::Lattice { sweeps } = self.poisson
            && lag > HARMLESS_LAG
        {
            let message = format!(
                "the stream function lags by {lag:.2} of the time that the flow takes to cross the box, so only a steady state can be trusted, and an oscillation may be false"
            );
            let help = format!(
                "use `Direct`, or {:.0} sweeps",
                (sweeps as f64 * lag / HARMLESS_LAG).ceil()
            );
            reader.notice(NoticeKind::Inaccurate, reader.span_of("physics.poisson"), message, help);
        }
        let mut numbers =
            vec![("tau", tau), ("lattice_speed", speed), ("reynolds", nominal * width / viscosity)];
        numbers.extend(self.heat.as_ref().map(|heat| heat.check_limits(setup, reader)));
        numbers
    }
}

fn benchmarks() -> Vec<Benchmark> {
    const HEAT: &str = "heat: (prandtl: 0.7, expansion: 1e-6, gravity: (0, -1))";
    const HEATED: &str = "XMin: Wall(temperature: 1), XMax: Wall(temperature: 0)";
    const DRIVEN: &str = "YMax: Wall(velocity: (0.1, 0))";
    let benchmark = |(name, physics, faces): (&str, &str, &str)| {
        let keys = format!(
            "physics: VorticityStreamfunction(viscosity: 0.05, {physics}), boundaries: {{{faces}}}"
        );
        Benchmark { faces: Some("periodic: []"), ..Benchmark::new(name, 2, keys) }
    };
    [
        ("vorticity", "", DRIVEN),
        ("vorticity-heat", HEAT, HEATED),
        ("vorticity-sweeps", "poisson: Lattice()", DRIVEN),
    ]
    .map(benchmark)
    .into()
}

fn samples() -> Vec<String> {
    const HEAT: &str = "heat: (prandtl: 0.7, expansion: 0.1, gravity: (-1, 0), source: 1e-4), eddy_viscosity: Smagorinsky()";
    const ANNULUS: &str = "(40, 45), axisymmetric: true, inner_radius: 8";
    const HEATED: &str =
        "YMin: Wall(temperature: 0.05), YMax: Wall(heat_flux: -1e-3, velocity: (0.1, 0))";
    const DRIVEN: &str = r#"YMax: Wall(velocity: ("0.1*sin(t)", 0)), XMin: Wall(velocity: (0, 0.1)), YMin: FreeSlip"#;
    let sample = |(size, physics, faces): (&str, String, &str)| {
        format!(
            r#"Case(domain: (size: {size}), physics: VorticityStreamfunction(viscosity: 0.08, {physics}),
            boundaries: {{{faces}}}, initial: (vorticity: "0.001 * (x + y) / 40"))"#
        )
    };
    [
        (ANNULUS, HEAT.into(), HEATED),
        (ANNULUS, format!("{HEAT}, poisson: Lattice(sweeps: 2)"), HEATED),
        ("(41, 33)", "collision: Bgk, poisson: Lattice(sweeps: 3)".into(), DRIVEN),
    ]
    .map(sample)
    .into()
}
