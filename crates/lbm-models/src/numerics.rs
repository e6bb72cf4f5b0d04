//! Choices and limits that models share: lattice, collision, viscosity and time step.

use lbm_case::{Dimension, Literal, Read, Reader, Record, Span, Units, Value};
use lbm_core::{Collision, Forcing, Lattice, MrtRates, Walls};
use lbm_notice::NoticeKind;
use lbm_setup::{FlowScales, Grid, RAMP_STEPS_PER_CELL, Setup, Unsteadiness};

/// The lattice speed that an automatic time step aims for. The error from compressibility, which
/// grows with its square, is then under 1 %.
const AIMED_SPEED: f64 = 0.05;
/// The largest lattice viscosity that it allows: τ = 1, beyond which the viscous stress lags.
const LARGEST_VISCOSITY: f64 = 1.0 / 6.0;
/// The largest lattice pressure that it allows: 3 % of density.
const LARGEST_PRESSURE: f64 = 0.01;

/// The longest time step for a flow whose largest kinematic viscosity is given.
pub(crate) fn longest_time_step(spacing: f64, viscosity: f64, flow_scales: &FlowScales) -> f64 {
    longest_diffusive_step(spacing, viscosity / flow_scales.inertia)
        .min(AIMED_SPEED * spacing / flow_scales.speed)
        .min(
            spacing
                * (LARGEST_PRESSURE * flow_scales.inertia / flow_scales.kinematic_pressure).sqrt(),
        )
}

/// The longest time step at which a flow follows its drive as an incompressible one would.
pub(crate) fn longest_unsteady_step(spacing: f64, flow_scales: &FlowScales) -> f64 {
    /// Some 300 steps in a period.
    const PHASE_PER_STEP: f64 = 0.02;
    /// A rigid tube then changes a pulse by 1 %.
    const PULSE_PHASE: f64 = 0.14;
    /// Of a run, for the pressure to creep through a long and narrow duct.
    const CREEP_SHARE: f64 = 0.1;
    let Unsteadiness { frequency, length, friction, ramp_share, .. } = flow_scales.unsteadiness;
    let unit_sound_speed = spacing / 3_f64.sqrt();
    let pulse = PULSE_PHASE / flow_scales.unsteadiness.pulse_phase(unit_sound_speed);
    let start =
        ramp_share.filter(|_| flow_scales.is_timed && flow_scales.duration > 0.0).map(|share| {
            let ramp = share * flow_scales.duration * spacing / (RAMP_STEPS_PER_CELL * length);
            ramp.min(
                (CREEP_SHARE * flow_scales.duration / friction).sqrt() * unit_sound_speed / length,
            )
        });
    (PHASE_PER_STEP / frequency).min(pulse).min(start.unwrap_or(f64::INFINITY))
}

/// `lattices` are those that the model has; the first one for the case's dimensions is the default.
pub(crate) fn read_lattice(keys: Record, grid: Read<Grid>, lattices: &[Lattice]) -> Read<Lattice> {
    let names: Vec<String> = lattices.iter().map(Lattice::to_string).collect();
    let table: Vec<(&str, Lattice)> =
        names.iter().map(String::as_str).zip(lattices.iter().copied()).collect();
    let dimensions = Grid::axes(grid);
    let default =
        lattices.iter().find(|it| Some(it.dimensions()) == dimensions).unwrap_or(&lattices[0]);
    let value = keys.or("lattice", Literal::ron(default.to_string()));
    let lattice = value.choice(&table)?;
    match dimensions {
        Some(dimensions) if dimensions != lattice.dimensions() => Err(value.error(
            format!("{lattice} does not suit a {dimensions}D domain"),
            format!("use `{default}`"),
        )),
        _ => Ok(lattice),
    }
}

pub(crate) const FORCINGS: [(&str, Forcing); 3] = [
    ("Guo", Forcing::Guo),
    ("ExactDifference", Forcing::ExactDifference),
    ("VelocityShift", Forcing::ShanChen),
];

/// The walls that every flow has.
pub(crate) const WALLS: [(&str, Walls); 2] =
    [("Staircase", Walls::HalfWay), ("Interpolated", Walls::Interpolated)];

/// The longest time step for something that diffuses, as heat does.
pub(crate) fn longest_diffusive_step(spacing: f64, diffusivity: f64) -> f64 {
    LARGEST_VISCOSITY * spacing * spacing / diffusivity
}

/// The collisions that suit any equilibrium.
pub(crate) fn read_collision(value: Value, lattice: Read<Lattice>) -> Read<Collision> {
    read_collision_among(value, lattice, 4)
}

/// The first `count` kinds. The fifth needs the equilibrium of one fluid on square cells, and the last
/// two a domain that is not revolved as well.
pub(crate) fn read_collision_among(
    value: Value,
    lattice: Read<Lattice>,
    count: usize,
) -> Read<Collision> {
    fn rate(keys: Record, key: &str) -> Read<Option<f64>> {
        keys.optional(key, |value| value.within(f64::MIN_POSITIVE..2.0).number())
    }
    type ReadCollision = fn(Record) -> Read<Collision>;
    const KINDS: [(&str, ReadCollision); 7] = [
        ("Bgk", |_| Ok(Collision::Bgk)),
        ("Trt", |keys| {
            let magic = keys.or("magic", Collision::HALF_WAY_MAGIC).positive().number();
            Ok(Collision::Trt { magic: magic? })
        }),
        ("Mrt", |keys| {
            let (bulk, higher) = (rate(keys, "bulk_rate"), rate(keys, "higher_rate"));
            let mut rates = MrtRates::default();
            (rates.bulk, rates.higher) = (bulk?, higher?);
            Ok(Collision::Mrt(rates))
        }),
        ("Regularised", |keys| Ok(Collision::Regularised { bulk_rate: rate(keys, "bulk_rate")? })),
        ("Cumulant", |keys| {
            let bulk_rate = keys.or("bulk_rate", 1).within(f64::MIN_POSITIVE..2.0).number();
            Ok(Collision::Cumulant { bulk_rate: bulk_rate? })
        }),
        ("Recursive", |keys| Ok(Collision::Recursive { bulk_rate: rate(keys, "bulk_rate")? })),
        ("Entropic", |_| Ok(Collision::Entropic)),
    ];
    let (read, keys) = value.variant(&KINDS[..count])?;
    match (read(keys)?, lattice) {
        (Collision::Mrt(_), Ok(lattice)) if lattice.is_hexagonal() => Err(value.error(
            format!("the hexagonal lattice {lattice} has no MRT collision"),
            "use `Bgk`, `Trt()` or `Regularised()`",
        )),
        (Collision::Cumulant { .. }, Ok(lattice)) if !has_cumulants(lattice) => Err(value.error(
            format!("{lattice} has no cumulant collision"),
            "use `D3Q19` or `D3Q27`, or another collision",
        )),
        (collision, _) => Ok(collision),
    }
}

pub(crate) fn has_cumulants(lattice: Lattice) -> bool {
    matches!(lattice, Lattice::D2Q9 | Lattice::D3Q19 | Lattice::D3Q27)
}

pub(crate) fn collision_name(collision: Collision) -> &'static str {
    match collision {
        Collision::Bgk => "BGK",
        Collision::Trt { .. } => "TRT",
        Collision::Mrt(_) => "MRT",
        Collision::Recursive { .. } => "recursive regularised",
        Collision::Entropic => "entropic",
        Collision::Cumulant { .. } => "cumulant",
        _ => "regularised",
    }
}

pub(crate) fn read_density(keys: Record) -> Read<f64> {
    if keys.reader().units() == Units::Physical {
        let water = Literal::quantity(1000.0, Dimension::DENSITY);
        return keys.or("density", water).positive().quantity(Dimension::DENSITY);
    }
    let value = keys.or("density", 1);
    let help = "remove `density`, or add `domain.spacing` for a case in physical units";
    match value.positive().quantity(Dimension::DENSITY)? {
        1.0 => Ok(1.0),
        _ => Err(value.error("in lattice units the density is 1", help)),
    }
}

/// Reads a kinematic or a dynamic viscosity, and gives the kinematic one.
pub(crate) fn read_viscosity(value: Value, density: Read<f64>) -> Read<f64> {
    let either = [Dimension::KINEMATIC_VISCOSITY, Dimension::DYNAMIC_VISCOSITY];
    match value.quantity_of(&either)? {
        (viscosity, _) if viscosity <= 0.0 => Err(value.error(
            "the viscosity must be positive",
            "at 0, τ would be ½ and nothing would damp the flow",
        )),
        (dynamic, Dimension::DYNAMIC_VISCOSITY) => Ok(dynamic / density?),
        (kinematic, _) => Ok(kinematic),
    }
}

pub(crate) fn read_tau(value: Value) -> Read<f64> {
    match value.number()? {
        tau if tau > 0.5 => Ok(tau),
        _ => {
            Err(value
                .error("τ must be above ½", "the viscosity is (τ − ½)/3, and must be positive"))
        }
    }
}

/// Warns of a flow that the lattice will carry badly, and gives its dimensionless numbers.
/// `viscosity` is the lowest, in lattice units, and `span` its place.
pub(crate) fn check_flow(
    setup: &Setup,
    lattice: Lattice,
    viscosity: f64,
    span: Span,
    reader: &Reader,
) -> Vec<(&'static str, f64)> {
    const HIGHEST_CELL_REYNOLDS: f64 = 25.0;
    let numbers = check_speed(setup, lattice, viscosity, reader);
    let speed = setup.scale.to_lattice(setup.flow_scales.speed, Dimension::VELOCITY);
    let tau = viscosity / lattice.sound_speed_squared() + 0.5;
    if speed / viscosity > HIGHEST_CELL_REYNOLDS {
        let message = format!(
            "τ = {tau:.5} and the Reynolds number of one cell is {:.0}, so the run may diverge",
            speed / viscosity
        );
        reader.notice(NoticeKind::MayDiverge, span, message, "use a finer grid");
    }
    numbers
}

/// [`check_flow`] for a flow that an eddy viscosity keeps stable.
pub(crate) fn check_speed(
    setup: &Setup,
    lattice: Lattice,
    viscosity: f64,
    reader: &Reader,
) -> Vec<(&'static str, f64)> {
    const HIGHEST_MACH: f64 = 0.3;
    let Setup { scale, flow_scales, .. } = setup;
    let speed = scale.to_lattice(flow_scales.speed, Dimension::VELOCITY);
    let mach = speed / lattice.sound_speed_squared().sqrt();
    let tau = viscosity / lattice.sound_speed_squared() + 0.5;
    let is_physical = setup.grid.spacing.is_some();
    if mach > HIGHEST_MACH {
        let help = if is_physical {
            "shorten the time step, or leave it to be chosen"
        } else {
            "keep speeds under 0.1, and lower the viscosity with them to keep the Reynolds number"
        };
        let message = format!(
            "the flow may reach Mach {mach:.2} on the lattice, where results are wrong or diverge"
        );
        reader.notice(NoticeKind::HighMach, reader.span_of("physics"), message, help);
    }
    let [reference_speed, length] = flow_scales.reference();
    let reynolds = scale.inertia()
        * scale.to_lattice(reference_speed * length, Dimension::KINEMATIC_VISCOSITY)
        / viscosity;
    check_pulse(setup, lattice, reader);
    vec![("tau", tau), ("mach", mach), ("reynolds", reynolds)]
}

/// Warns of an inlet or outlet that changes faster than the lattice's sound can follow.
fn check_pulse(setup: &Setup, lattice: Lattice, reader: &Reader) {
    const MAX_ERROR: f64 = 0.05;
    let sound_speed =
        setup.scale.from_lattice(lattice.sound_speed_squared().sqrt(), Dimension::VELOCITY);
    let error = setup.flow_scales.unsteadiness.pulse_phase(sound_speed).powi(2) / 2.0;
    if error > MAX_ERROR && setup.grid.spacing.is_some() {
        let message = format!(
            "sound is too slow on the lattice for this pulse, so the fluid will seem compressible, by {}",
            if error < 0.5 { format!("{:.0} %", 100.0 * error) } else { "more than half".into() }
        );
        let step = setup.scale.factor(Dimension::TIME) * (0.01 / error).sqrt();
        let help = format!("give `run.time_step` {step:.0e} s or less");
        reader.notice(NoticeKind::HighMach, reader.span_of("boundaries"), message, help);
    }
}
