//! The outlets of a case in which the pressure of some follows their flow.

use lbm_case::{Dimension, Formula, Read, Reader, Span, Variable};
use lbm_core::{Load, Loads, Reservoir, Surface};
use lbm_kernel::{Expr, Scheme};

use crate::conditions::{Condition, LoadKeys, resistance};
use crate::faces::{Faces, Passage, open_points};
use crate::grid::Grid;
use crate::setup::Setup;
use crate::solids::{Geometry, VesselEnd};

struct Outlet {
    surface: Surface,
    area: f64,
    keys: LoadKeys,
    far_pressure: Formula,
    /// The mean of that over time.
    far_mean: f64,
    span: Span,
}

/// The outlets of a case in which some have a load.
pub struct LoadedOutlets {
    outlets: Vec<Outlet>,
    /// The mean pressure to be expected at them.
    pressure: f64,
}

impl LoadedOutlets {
    /// `None` if no outlet has a load. Otherwise all outlets are left with the pressure that the mean inflow
    /// would give, so that the estimates of the flow see no more than the differences within the fluid.
    pub fn take_from(
        (faces, ends): (&mut Faces, &mut [VesselEnd]),
        (grid, geometry): (&Grid, &Geometry),
        duration: Option<f64>,
        reader: &Reader,
    ) -> Read<Option<Self>> {
        const MOMENTS: u32 = 997;
        if faces
            .0
            .iter()
            .map(|it| it.load)
            .chain(ends.iter().map(|it| it.load))
            .all(|it| it.is_none())
        {
            return Ok(None);
        }
        let mean = |value: &dyn Fn(f64) -> f64| {
            let time = |moment: u32| {
                duration.unwrap_or(0.0) * (f64::from(moment) + 0.5) / f64::from(MOMENTS)
            };
            (0..MOMENTS).map(|it| value(time(it))).sum::<f64>() / f64::from(MOMENTS)
        };
        let (mut inflow, mut openings) = (0.0, Vec::new());
        for face in &mut faces.0 {
            let points = open_points(grid, geometry, face.face);
            inflow +=
                if face.is_inlet { mean(&|time| face.inflow(grid, &points, time)) } else { 0.0 };
            let is_plain =
                face.node_rule.is_none() && !matches!(face.fluids.passage, Passage::Plate(..));
            let about = (Surface::Face(face.face), points.area(grid), face.load, face.span);
            openings.push((about, is_plain && !face.is_inlet, &mut face.condition));
        }
        for end in ends {
            inflow += mean(&|time| end.inflow(time));
            openings.push((
                (Surface::Solid(end.number), end.area, end.load, end.span),
                !end.is_inlet,
                &mut end.condition,
            ));
        }
        let (mut outlets, mut formulas) = (Vec::new(), Vec::new());
        for ((surface, area, keys, span), is_plain_outlet, condition) in openings {
            let Condition::Pressure(formula, _) = condition else { continue };
            if !is_plain_outlet
                || [Variable::X, Variable::Y, Variable::Z].iter().any(|&it| formula.uses(it))
            {
                let help = "give inlets a `flow_rate` or a `mean_speed`, and outlets one pressure each and no rule on their nodes";
                return Err(reader.error(
                    span,
                    "this does not go with a resistance, a share or a Windkessel",
                    help,
                ));
            }
            let far_mean = mean(&|time| formula.evaluate([0.0; 3], time));
            outlets.push(Outlet {
                surface,
                area,
                keys: keys.unwrap_or_default(),
                far_pressure: formula.clone(),
                far_mean,
                span,
            });
            formulas.push(formula);
        }
        let pressure = mean_pressure(&outlets, inflow, reader)?;
        formulas.into_iter().for_each(|it| *it = pressure.into());
        Ok(Some(Self { outlets, pressure }))
    }

    /// Whether a pressure behind them depends on time.
    pub fn vary_in_time(&self) -> bool {
        self.outlets.iter().any(|it| it.far_pressure.uses(Variable::T))
    }

    /// Gives a set-up its loads, in lattice units.
    pub fn add_to(&self, setup: &mut Setup, scheme: &mut Scheme) {
        let (grid, scale) = (setup.grid, setup.scale);
        let resist = |it: f64| scale.to_lattice(it, resistance(grid));
        let load = |Outlet { keys, far_pressure, far_mean, .. }: &Outlet| {
            let reservoir = |[distal, compliance]: [f64; 2]| {
                let settled = far_mean + (self.pressure - far_mean) * distal / keys.whole();
                let pressure = keys.initial_pressure.unwrap_or(settled) - self.pressure;
                Reservoir {
                    distal: resist(distal),
                    compliance: scale.to_lattice(compliance, Dimension::TIME / resistance(grid)),
                    initial_pressure: scale.to_lattice(pressure, Dimension::PRESSURE),
                }
            };
            let (proximal, reservoir) = (resist(keys.proximal), keys.reservoir.map(reservoir));
            let far_pressure = setup.pressure(far_pressure, Expr::time());
            keys.share.map_or(Load::Circuit { proximal, reservoir, far_pressure }, Load::Share)
        };
        let area = |it: &Outlet| scale.to_lattice(it.area, grid.volume() / Dimension::LENGTH);
        let outlets: Vec<_> =
            self.outlets.iter().map(|it| (it.surface, area(it), load(it))).collect();
        setup.loads =
            Some((Loads::new(scheme, &mut setup.boundaries, &outlets), self.outlets[0].span));
    }
}

/// The pressure at which the outlets pass a steady inflow, if the fluid itself has no resistance.
fn mean_pressure(outlets: &[Outlet], inflow: f64, reader: &Reader) -> Read<f64> {
    let shared: f64 = outlets.iter().filter_map(|it| it.keys.share).sum();
    let (sharing, others): (Vec<_>, Vec<_>) =
        outlets.iter().partition(|it| it.keys.share.is_some());
    if let Some(outlet) = sharing.iter().find(|it| it.far_pressure.constant() != Some(0.0)) {
        return Err(reader.error(
            outlet.span,
            "the share of the flow settles this pressure",
            "remove `pressure`",
        ));
    }
    if shared > 1.0 + 1e-6 || (others.is_empty() && shared < 1.0 - 1e-6) {
        let message = format!("the shares of the outlets add up to {shared:.4}");
        return Err(reader.error(
            sharing[0].span,
            message,
            "make them 1 together, or leave one outlet to take the rest",
        ));
    }
    if let Some(open) = others.iter().find(|it| it.keys.whole() == 0.0) {
        return Ok(open.far_mean);
    }
    let conductance: f64 = others.iter().map(|it| 1.0 / it.keys.whole()).sum();
    let held_back: f64 = others.iter().map(|it| it.far_mean / it.keys.whole()).sum();
    Ok(if others.is_empty() { 0.0 } else { (inflow * (1.0 - shared) + held_back) / conductance })
}
