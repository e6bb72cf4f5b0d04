//! Reads what a wall, an inlet or an outlet prescribes.

mod contact_angles;
mod loads;
mod surface_keys;
mod time_series;

pub use contact_angles::read_contact_angle;
pub(crate) use contact_angles::{ContactAngles, read_angle};
use lbm_case::{
    Dimension, Formula, Read, Reader, Record, Span, Units, Value, Variable, parse_quantity,
};
use lbm_core::{NodeRule, PressureRule, Profile};
use lbm_exec::Source;
use lbm_kernel::Face;
pub(crate) use loads::{LoadKeys, resistance};
pub(crate) use surface_keys::SurfaceKeys;
pub use surface_keys::{HEAT_FLUX, Heating, Turning, read_anchoring};
use time_series::{read_time_dependent, read_time_dependent_vector};

use crate::grid::{AXES, Grid};

/// The moments at which conditions are checked. A formula in t may start from nothing.
pub(crate) const TIMES: [f64; 5] = [0.0, 1.37e-3, 1.37, 1.37e3, 1.37e6];

#[derive(Clone)]
pub(crate) enum Condition {
    Mirror,
    /// A wall, at rest or sliding, or an inlet with a given velocity.
    Velocity([Formula; 3]),
    MeanSpeed(Formula, Profile),
    FlowRate(Formula, Profile),
    Pressure(Formula, PressureRule),
}

impl Condition {
    pub(crate) fn formulas(&self) -> &[Formula] {
        match self {
            Self::Mirror => &[],
            Self::Velocity(parts) => parts,
            Self::MeanSpeed(value, _) | Self::FlowRate(value, _) | Self::Pressure(value, _) => {
                std::slice::from_ref(value)
            }
        }
    }

    pub(crate) fn varies_in_time(&self) -> bool {
        self.formulas().iter().any(|it| it.uses(Variable::T))
    }

    /// Whether an inlet that has it and names no ramp gets one. A formula in t says itself how the flow
    /// starts, unless it would hit a real fluid with a finite speed.
    pub(crate) fn needs_ramp(&self, reader: &Reader) -> bool {
        /// A profile is unlikely to have a zero here by chance.
        const SOMEWHERE: [f64; 3] = [1.37e-3, 0.71e-3, 1.13e-3];
        let is_sudden = |it: &Formula| it.evaluate(SOMEWHERE, 0.0).abs() > 0.0;
        !self.varies_in_time()
            || (reader.units() == Units::Physical
                && !matches!(self, Self::Pressure(..))
                && self.formulas().iter().any(is_sudden))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Wall,
    Mirror,
    Inlet,
    Outlet,
    PorousPlate,
}

pub(crate) fn read_wall(
    keys: Record,
    face: Read<Face>,
    grid: Read<Grid>,
    source: &Source,
) -> Read<Condition> {
    let Some(value) = keys.get("velocity") else {
        return Ok(Condition::Velocity([0.0; 3].map(Formula::from)));
    };
    let velocity = read_time_dependent_vector(value, grid, Dimension::VELOCITY, source)?;
    let axis = face?.axis;
    if velocity[axis].constant() != Some(0.0) {
        let help =
            format!("set its {} component to 0, or use `Inlet` to let fluid through", AXES[axis]);
        return Err(value.error("a wall cannot move along its normal: it would leak", help));
    }
    Ok(Condition::Velocity(velocity))
}

/// The rule of a pressure on the face, and that of any condition on the nodes if one is chosen.
pub(crate) fn read_rule(
    keys: Record,
    kind: Kind,
) -> Read<(PressureRule, Option<(NodeRule, Span)>)> {
    const HELD: [(&str, NodeRule); 4] = [
        ("Equilibrium", NodeRule::Equilibrium),
        ("ZouHe", NodeRule::ZouHe),
        ("Regularised", NodeRule::Regularised),
        ("Guo", NodeRule::Guo),
    ];
    const OUTFLOWS: [(&str, NodeRule); 5] = [
        ("Copy", NodeRule::Copy),
        ("Yu", NodeRule::Yu),
        ("DoNothing", NodeRule::DoNothing),
        ("Grad", NodeRule::Grad),
        ("Neumann", NodeRule::Neumann),
    ];
    let usual = PressureRule::Extrapolation;
    let on_nodes = |table: &[(&'static str, NodeRule)]| {
        table.iter().map(|it| (it.0, (usual, Some(it.1)))).collect::<Vec<_>>()
    };
    let has_pressure =
        kind == Kind::Outlet || (kind == Kind::Inlet && keys.get("pressure").is_some());
    let (value, mut table) = match kind {
        Kind::Mirror | Kind::PorousPlate => return Ok((usual, None)),
        _ if has_pressure => {
            let on_face = [
                ("Extrapolation", (usual, None)),
                ("AntiBounceBack", (PressureRule::AntiBounceBack, None)),
            ];
            (Some(keys.or("rule", "Extrapolation")), on_face.to_vec())
        }
        _ => (keys.get("rule"), vec![("BounceBack", (usual, None))]),
    };
    let Some(value) = value else { return Ok((usual, None)) };
    table.extend(on_nodes(&HELD));
    table.extend(on_nodes(if kind == Kind::Outlet { &OUTFLOWS } else { &[] }));
    let (on_face, mut on_nodes) = value.choice(&table)?;
    if on_nodes == Some(NodeRule::Neumann) {
        // With the pressure held at each node, Guo's rule is the one without a gradient.
        let holds = [("Mean", NodeRule::Neumann), ("EachNode", NodeRule::Guo)];
        on_nodes = Some(keys.or("holds", "Mean").choice(&holds)?);
    }
    if let Some(given) = keys.get("pressure")
        && on_nodes.is_some_and(|it| !it.prescribes())
        && given.formula(Dimension::PRESSURE)?.constant() != Some(0.0)
    {
        return Err(
            given.error("this rule cannot hold a pressure", "use `rule: Guo`, or leave it out")
        );
    }
    Ok((on_face, on_nodes.map(|rule| (rule, value.span()))))
}

/// Gives the thickness in cells.
pub(crate) fn read_layer(value: Value, face: Read<Face>, grid: Read<Grid>) -> Read<(f64, Span)> {
    let cells = value.positive().quantity(Dimension::LENGTH)? / grid?.cell_size();
    if (4.0 - 1e-9..=grid?.size[face?.axis] as f64 / 2.0 + 1e-9).contains(&cells) {
        Ok((cells, value.span()))
    } else {
        Err(value.error(
            "an absorbing layer must be from 4 cells to half the domain thick",
            "20 cells serve well",
        ))
    }
}

pub(crate) fn read_outlet(keys: Record, rule: PressureRule, source: &Source) -> Read<Condition> {
    Ok(Condition::Pressure(
        read_time_dependent(keys.or("pressure", 0), Dimension::PRESSURE, source)?,
        rule,
    ))
}

pub(crate) fn read_inlet(
    keys: Record,
    grid: Read<Grid>,
    rule: PressureRule,
    source: &Source,
) -> Read<Condition> {
    const WAYS: [&str; 4] = ["mean_speed", "flow_rate", "velocity", "pressure"];
    let [mean_speed, flow_rate, velocity, pressure] = WAYS.map(|key| keys.get(key));
    let one_way = keys.require_any(&WAYS).and(keys.exclusive(&WAYS));
    let total = |value: Value, dimension| {
        let profiles = [("Developed", Profile::Developed), ("Uniform", Profile::Uniform)];
        let profile = keys.or("profile", "Developed").choice(&profiles);
        let amount = read_time_dependent(value, dimension, source)?;
        if [Variable::X, Variable::Y, Variable::Z].into_iter().any(|it| amount.uses(it)) {
            let help = "for a profile of your own, give `velocity: (formula, formula)`";
            return Err(
                value.error("this holds for the whole face, so it may depend on t only", help)
            );
        }
        Ok((amount, profile?))
    };
    let condition = if let Some(value) = mean_speed {
        total(value, Dimension::VELOCITY)
            .map(|(speed, profile)| Condition::MeanSpeed(speed, profile))
    } else if let Some(value) = flow_rate {
        let is_volume = |text: String| parse_quantity(&text, Dimension::FLOW_RATE).is_ok();
        if grid.is_ok_and(|grid| grid.volume() == Dimension::AREA && grid.spacing.is_some())
            && value.name().is_none()
            && value.as_written().is_ok_and(is_volume)
        {
            keys.get("profile");
            let help = r#"divide by the depth, as in "1 uL/min / (50 um)", or give `mean_speed`"#;
            return Err(value.error("in a 2D case a flow rate is per unit of depth", help));
        }
        let volume = grid.map_or(Dimension::VOLUME, |grid| grid.volume());
        total(value, volume / Dimension::TIME)
            .map(|(rate, profile)| Condition::FlowRate(rate, profile))
    } else if let Some(value) = velocity {
        read_time_dependent_vector(value, grid, Dimension::VELOCITY, source)
            .map(Condition::Velocity)
    } else {
        pressure.map_or_else(
            || one_way.map(|()| Condition::Mirror),
            |_| read_outlet(keys, rule, source),
        )
    };
    one_way.and(condition)
}
