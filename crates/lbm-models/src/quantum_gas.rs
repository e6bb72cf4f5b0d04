//! `QuantumGas(..)`: a rarefied Bose, Fermi or classical gas in a pipe.

use std::f64::consts::TAU;

use lbm_axisym::{QuantumGas, Statistics};
use lbm_case::{Dimension, Formula, Read, Reader, Record, Span, Units, Value};
use lbm_core::{Boundaries, Boundary, Couplings, Lattice};
use lbm_exec::Source;
use lbm_kernel::{Expr, Face, Scheme};
use lbm_notice::NoticeKind;
use lbm_observe::{Extras, GasFlow, Model, Observed};
use lbm_setup::{FaceKind, FlowScales, Fluid, Grid, Setup, read_formula};

use crate::abilities::{Abilities, refuse_domain};
use crate::papers;
use crate::physics::{Benchmark, Built, Physics, Registration, Surroundings, TimeStep};

pub(crate) const REGISTRATION: Registration =
    Registration { name: "QuantumGas", read, couples: false, benchmarks, samples };

const STATISTICS: [(&str, Statistics); 3] = [
    ("MaxwellBoltzmann", Statistics::MaxwellBoltzmann),
    ("BoseEinstein", Statistics::BoseEinstein),
    ("FermiDirac", Statistics::FermiDirac),
];

/// In J/K and J s; both are exact in the SI.
const BOLTZMANN: f64 = 1.380_649e-23;
const PLANCK: f64 = 6.626_070_15e-34;

/// What the temperature makes of the gas, in the units of the case.
#[derive(Clone, Copy)]
struct Thermal {
    temperature: f64,
    /// The density is this times g_{3/2}.
    density: f64,
    /// k T/m. The pressure is this times the density of g_{5/2}.
    energy: f64,
}

impl Thermal {
    fn read(keys: Record) -> Read<Self> {
        if keys.reader().units() == Units::Lattice {
            let temperature = keys.or("temperature", 1).positive().number()?;
            return Ok(Self {
                temperature,
                density: temperature.powf(1.5),
                energy: temperature / 3.0,
            });
        }
        let temperature = keys.required("temperature").positive().quantity(Dimension::TEMPERATURE);
        let mass = keys.required("particle_mass").positive().quantity(Dimension::MASS);
        let states = keys.or("degeneracy", 1).within(1.0..=100.0).integer::<u32>();
        let (temperature, mass) = (temperature?, mass?);
        let wavelength = PLANCK / (TAU * mass * BOLTZMANN * temperature).sqrt();
        let density = f64::from(states?) * mass / wavelength.powi(3);
        Ok(Self { temperature, density, energy: BOLTZMANN * temperature / mass })
    }
}

struct Pipe {
    /// Its temperature, τ and acceleration are yet to be set.
    gas: QuantumGas,
    thermal: Thermal,
    /// The kinematic viscosity at the inlet, in the units of the case.
    viscosity: f64,
    acceleration: Formula,
    /// g_{3/2} and g_{5/2} at the inlet.
    integrals: [f64; 2],
    rarefaction_span: Span,
}

/// The fugacity that one of a `fugacity` key and a `pressure` key gives.
fn read_state(
    keys: Record,
    names: [&str; 2],
    statistics: Read<Statistics>,
    thermal: Read<Thermal>,
) -> Read<Option<f64>> {
    let beyond = |value: Value| match statistics {
        Ok(Statistics::BoseEinstein) => value.error(
            "the Bose gas would condense, which the model cannot describe",
            "keep the fugacity under 1: lower the pressure, or raise the temperature",
        ),
        _ => value.error(
            "the gas would be too dense or too thin for the model",
            "keep the fugacity between 1e-30 and 1e6",
        ),
    };
    let fugacity = keys.optional(names[0], |value| match value.positive().number()? {
        fugacity if (1e-30..statistics?.highest_fugacity()).contains(&fugacity) => Ok(fugacity),
        _ => Err(beyond(value)),
    });
    let pressure = keys.optional(names[1], |value| {
        let reduced =
            value.positive().quantity(Dimension::PRESSURE)? / (thermal?.density * thermal?.energy);
        statistics?.fugacity_where(|it| it[1], reduced).ok_or_else(|| beyond(value))
    });
    Ok(fugacity?.or(pressure?))
}

fn read(keys: Record, case: Record, grid: Read<Grid>, _: &Source) -> Read<Box<dyn Physics>> {
    const INLET: [&str; 2] = ["fugacity", "pressure"];
    const OUTLET: [&str; 3] = ["outlet_fugacity", "outlet_pressure", "pressure_ratio"];
    const RAREFACTION: [&str; 2] = ["knudsen", "viscosity"];
    let (statistics, thermal) =
        (keys.or("statistics", "MaxwellBoltzmann").choice(&STATISTICS), Thermal::read(keys));
    let [inlet, outlet] =
        [INLET, [OUTLET[0], OUTLET[1]]].map(|it| read_state(keys, it, statistics, thermal));
    let ratio = keys.optional("pressure_ratio", |it| it.within(1.0..=10.0).number());
    let knudsen = keys.optional("knudsen", |it| it.positive().number());
    let viscosity =
        keys.optional("viscosity", |it| it.positive().quantity(Dimension::DYNAMIC_VISCOSITY));
    let bounce_back = keys.or("bounce_back", 0.75).within(0.01..=1.0).number();
    let is_isothermal = keys.or("isothermal", true).boolean();
    let acceleration = read_formula(keys.or("acceleration", 0), grid, Dimension::ACCELERATION);
    let mut checks = vec![keys.require_any(&INLET), keys.require_any(&RAREFACTION)];
    checks.extend([&INLET[..], &OUTLET, &RAREFACTION].map(|group| keys.exclusive(group)));
    checks.extend(
        case.get("initial")
            .map(|it| Err(it.error("the gas always starts at rest", "remove `initial`"))),
    );
    let end = OUTLET.iter().find_map(|key| keys.get(key));
    checks.push(match (end, grid?.periodic[0]) {
        (Some(end), true) => {
            Err(end.error("a periodic pipe has no outlet", "drive it by `acceleration`"))
        }
        (None, false) => keys.require_any(&OUTLET),
        _ => Ok(()),
    });
    checks.into_iter().collect::<Read<()>>()?;

    let (statistics, thermal, grid, fugacity) =
        (statistics?, thermal?, grid?, inlet?.unwrap_or(1.0));
    let integrals = statistics.integrals(fugacity);
    let mut gas = QuantumGas::new(statistics, fugacity, 1.0, grid.size[0]);
    let by_ratio =
        ratio?.and_then(|ratio| statistics.fugacity_where(|it| it[1], integrals[1] / ratio));
    (gas.outlet_fugacity, gas.bounce_back, gas.is_isothermal) =
        (outlet?.or(by_ratio), bounce_back?, is_isothermal?);
    let rarefaction_span = keys.span_of(if knudsen?.is_some() { "knudsen" } else { "viscosity" });
    let mut pipe = Pipe {
        gas,
        thermal,
        viscosity: 0.0,
        acceleration: acceleration?,
        integrals,
        rarefaction_span,
    };
    // Kn = τ/D (Yang, Hung and Kuo 2011, eq. 5.1).
    let by_knudsen =
        knudsen?.map(|it| (it * 2.0 * grid.size[1] as f64 - 0.5) * pipe.step(&grid) * pipe.theta());
    pipe.viscosity =
        by_knudsen.unwrap_or(viscosity?.unwrap_or(0.0) / (thermal.density * integrals[0]));
    if pipe.viscosity <= 0.0 {
        let message = "τ = Kn × the diameter in cells, which must be above ½";
        return Err(keys.reader().error(
            rarefaction_span,
            message,
            "use more cells across the pipe",
        ));
    }
    Ok(Box::new(pipe))
}

impl Pipe {
    /// The pressure over the density at the inlet, in the units of the case.
    fn theta(&self) -> f64 {
        self.thermal.energy * self.integrals[1] / self.integrals[0]
    }

    /// A physical case gets the time step that makes Θ = 1 at the inlet.
    fn step(&self, grid: &Grid) -> f64 {
        grid.spacing.map_or(1.0, |spacing| spacing / (3.0 * self.theta()).sqrt())
    }

    fn check_limits(&self, gas: &QuantumGas, knudsen: f64, reader: &Reader) {
        const HIGHEST_KNUDSEN: f64 = 0.2;
        /// The range in which no mode grows.
        const STABLE: std::ops::RangeInclusive<f64> = 0.35..=1.2;
        if knudsen > HIGHEST_KNUDSEN + 1e-9 {
            let message = format!("at Kn = {knudsen:.2} the result is only qualitative");
            let help = "nine links have no Knudsen layer, and their flux grows without limit where that of a real pipe levels off";
            reader.notice(NoticeKind::Inaccurate, self.rarefaction_span, message, help);
        }
        let ends = [Some(gas.fugacity), gas.outlet_fugacity].into_iter().flatten();
        let mut thetas = ends.map(|it| gas.density_and_pressure(it)).map(|[n, p]| 3.0 * p / n);
        if let Some(theta) = thetas.find(|theta| !STABLE.contains(theta)) {
            let message =
                format!("Θ = {theta:.2} at an end, outside the stable range of 0.35 to 1.2");
            let help =
                "on the lattice, `temperature` scales it; a smaller drop in pressure narrows it";
            reader.notice(
                NoticeKind::Inaccurate,
                reader.span_of("physics.temperature"),
                message,
                help,
            );
        }
    }
}

impl Physics for Pipe {
    fn fluid(&self) -> Fluid {
        let mut fluid = Fluid::at_rest(self.thermal.density * self.integrals[0], self.viscosity);
        fluid.acceleration[0] = self.acceleration.clone();
        fluid
    }

    fn lattice(&self) -> Lattice {
        Lattice::D2Q9
    }

    fn place_nodes(&self, grid: Grid, has_solids: bool, reader: &Reader) -> Read<Grid> {
        let faults = [
            (
                grid.inner_radius() != Some(0.0),
                "domain",
                "needs `axisymmetric: true`, with neither `inner_radius` nor `axis`",
            ),
            (has_solids, "solids", "has no solids"),
            (
                grid.size[0] < 4 && !grid.periodic[0],
                "domain.size",
                "needs 4 cells or more between its ends",
            ),
        ];
        refuse_domain("a quantum gas", &faults, "so that it is a plain pipe", reader).map(|()| grid)
    }

    fn close_faces(&self, boundaries: &mut Boundaries) {
        boundaries.set(Face { axis: 1, upper: true }, Boundary::Mirror);
    }

    fn abilities(&self) -> Abilities {
        const ALL: &[FaceKind] = &[FaceKind::Wall, FaceKind::Mirror, FaceKind::Open];
        let lacks = (ALL, "the keys of `QuantumGas` set its ends and its wall");
        Abilities { revolves: true, lacks, ..Abilities::default() }
    }

    fn time_step(&self, spacing: f64, _: &FlowScales) -> TimeStep {
        TimeStep::Fixed(spacing / (3.0 * self.theta()).sqrt())
    }

    fn build(
        &self,
        scheme: &mut Scheme,
        around: &Surroundings<'_>,
        _: &mut Couplings<'_>,
    ) -> Built {
        let &Surroundings { setup, reader, .. } = around;
        let (Setup { scale, grid, .. }, mut gas) = (setup, self.gas.clone());
        let squared_speed = Dimension::VELOCITY.powi(2);
        gas.temperature = 3.0 * scale.to_lattice(self.thermal.energy, squared_speed);
        gas.tau = 0.5 + scale.to_lattice(self.viscosity / self.theta(), Dimension::TIME);
        gas.acceleration = setup.formula(&self.acceleration, Dimension::ACCELERATION, Expr::time());
        let (state, [length, radius, _]) = (gas.solve(scheme), grid.extent());
        // A lattice case keeps the paper's unit of density.
        let unit = scale.to_lattice(self.fluid().density, Dimension::DENSITY);
        let density = (1.0 + state.excess_density) * unit;

        let outlet = gas.outlet_fugacity.unwrap_or(gas.fugacity);
        let [first, last] = [gas.fugacity, outlet].map(|it| gas.density_and_pressure(it));
        let theta = (first[1] + last[1]) / (first[0] + last[0]);
        let knudsen = gas.tau / (2.0 * radius);
        let rarefaction = radius / ((gas.tau - 0.5) * (2.0 * theta).sqrt());
        self.check_limits(&gas, knudsen, reader);
        let numbers = vec![("tau", gas.tau), ("knudsen", knudsen), ("rarefaction", rarefaction)];
        let flow = GasFlow {
            grid: *grid,
            flux: density * state.velocity[0],
            push: density * gas.acceleration + unit * (first[1] - last[1]) / length,
            theta,
            constants: [
                &numbers[1..],
                &[("inlet_fugacity", gas.fugacity), ("outlet_fugacity", outlet)],
            ]
            .concat(),
        };
        let temperature_field =
            state.temperature.map(|it| it * (self.thermal.temperature / gas.temperature));
        let fields = [
            Some(Observed::new("density", Dimension::DENSITY, density)),
            Some(Observed::new("fugacity", Dimension::NONE, state.fugacity)),
            temperature_field.map(|it| Observed::new("temperature", Dimension::TEMPERATURE, it)),
        ];
        let statistics =
            ["Bose-Einstein", "Maxwell-Boltzmann", "Fermi-Dirac"][gas.statistics as usize];
        let mode = if gas.is_isothermal { "isothermal" } else { "with its own temperature" };
        Model {
            description: format!("rarefied {statistics} gas in a pipe, D2Q9, BGK, {mode}"),
            papers: vec![papers::YANG_2011],
            numbers,
            velocity: state.velocity,
            pressure: (state.excess_pressure + first[1]) * unit,
            excess_mass: density - 1.0,
            scalars: Vec::new(),
            fluids: None,
            objects: None,
            observers: vec![Box::new(flow)],
            refuses_f16: Some("its density varies by more than that type resolves"),
            extras: Extras { fields: fields.into_iter().flatten().collect(), ..Extras::default() },
        }
        .into()
    }
}

fn benchmarks() -> Vec<Benchmark> {
    let keys = "physics: QuantumGas(statistics: BoseEinstein, fugacity: 0.2, viscosity: 0.03, acceleration: 1e-8)";
    vec![Benchmark { faces: Some(Benchmark::PIPE), ..Benchmark::new("quantum-gas", 2, keys) }]
}

fn samples() -> Vec<String> {
    let sample = |(faces, keys): (&str, &str)| {
        format!(
            "Case(domain: (size: (61, 13), axisymmetric: true, {faces}), physics: QuantumGas(knudsen: 0.1, {keys}))"
        )
    };
    [
        ("", "statistics: BoseEinstein, fugacity: 0.6, pressure_ratio: 1.5"),
        ("", "statistics: FermiDirac, fugacity: 2, outlet_fugacity: 1.5, temperature: 0.6, isothermal: false"),
        ("periodic: [X]", r#"fugacity: 0.2, acceleration: "0.003 * (1 + sin(x/5))""#),
    ]
    .map(sample)
    .into()
}
