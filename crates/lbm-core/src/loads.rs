//! Outlets whose pressure follows their flow: a resistance, the Windkessel of three elements (Westerhof,
//! Lankhaar and Westerhof 2009), or whatever pressure gives them a share of the flow.
//!
//! Such pressures dwarf the differences within the fluid, and would compress it. What all outlets have in
//! common is therefore kept apart, as a level that moves no fluid.

use lbm_kernel::{Expr, Parameter, Reduce, Scheme, Stage};

use crate::{Boundaries, CutLinks, Step, Surface};

/// What lies beyond an outlet, in lattice units.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub enum Load {
    /// p = p_c + R_p Q, with C dp_c/dt = Q − (p_c − p_far)/R_d. Without a `reservoir`, p_c = p_far.
    Circuit { proximal: f64, reservoir: Option<Reservoir>, far_pressure: Expr },
    /// A share of all that leaves.
    Share(f64),
}

/// The compliant part of a Windkessel.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct Reservoir {
    pub distal: f64,
    pub compliance: f64,
    pub initial_pressure: f64,
}

/// The flow rate, the pressure on the lattice, and the change of p_c since the start.
type State = [Parameter; 3];

#[derive(Clone)]
struct Outlet {
    surface: Surface,
    area: f64,
    load: Load,
    now: State,
    before: State,
}

/// All outlets of a flow that its inlets drive.
#[derive(Clone)]
#[doc(hidden)]
pub struct Loads {
    outlets: Vec<Outlet>,
    level: Parameter,
}

/// A load may be far stiffer than the fluid beside it, so the pressure is led to its value. It rises by these
/// times the impedance of sound, for each unit of flow too much and for each change of the flow. The second
/// lets sound out.
const GAINS: [f64; 2] = [0.1, 0.4];

impl Loads {
    /// Gives each outlet, which comes with its area, a pressure that can change.
    pub fn new(
        scheme: &mut Scheme,
        boundaries: &mut Boundaries,
        outlets: &[(Surface, f64, Load)],
    ) -> Self {
        let mut outlet = |&(surface, area, load): &(Surface, f64, Load)| {
            let [now, before] = [(); 2].map(|()| [0.0; 3].map(|it| scheme.parameter(it)));
            boundaries.replace_pressure(surface, now[1].value());
            Outlet { surface, area, load, now, before }
        };
        Self { outlets: outlets.iter().map(&mut outlet).collect(), level: scheme.parameter(0.0) }
    }

    /// What the true pressure has more than that on the lattice.
    pub fn level(&self) -> Expr {
        self.level.value()
    }

    /// Measures the flows and sets the pressures, at the start of each step.
    pub fn attach(&self, scheme: &mut Scheme, step: &mut Step) {
        let (boundaries, solution) = (&step.boundaries, &step.solution);
        let (mut stages, mut last) = (Vec::new(), None);
        for Outlet { surface, now, before, .. } in &self.outlets {
            let cuts = CutLinks::new(scheme, boundaries, &solution.flow.set, &[*surface]);
            let flow = cuts.sum(|link| {
                let ring = boundaries
                    .radius()
                    .map(|it| (it + link.half[1]).max(0.0) * std::f64::consts::TAU);
                -solution.mass[link.index].1 * ring.unwrap_or(boundaries.ring_volume(0.0).into())
            });
            let (mut keep, mut measure) =
                (cuts.stage("outlet's last state"), cuts.stage("outlet's flow"));
            (0..3).for_each(|part| keep.reduce(Reduce::Max, now[part].value(), before[part]));
            measure.reduce(Reduce::Sum, flow, now[0]);
            stages.extend([keep, measure]);
            last = Some(cuts.stage("outlets' pressures"));
        }
        stages.extend(
            last.map(|stage| {
                self.update(stage, solution.flow.lattice.sound_speed_squared().sqrt())
            }),
        );
        step.rules.before_collision.splice(..0, stages);
    }

    fn update(&self, mut stage: Stage, sound_speed: f64) -> Stage {
        let total = |part: &dyn Fn(&Outlet) -> Expr| self.outlets.iter().map(part).sum::<Expr>();
        let rise = |it: &Outlet| it.now[0].value() - it.before[0].value();
        let area: f64 = self.outlets.iter().map(|it| it.area).sum();
        // The next pressure, were the level 0, and the share of the level that comes off it.
        let led = |it: &Outlet| {
            let [slow, fast] = GAINS.map(|gain| gain * sound_speed / it.area);
            let (flow, stored) = (it.now[0].value(), it.before[2].value());
            let held = it.before[1].value() + (rise(it) - total(&rise) * (it.area / area)) * fast;
            match it.load {
                Load::Share(share) => {
                    (held + (flow - total(&|it| it.now[0].value()) * share) * slow, 0.0)
                }
                Load::Circuit { proximal, reservoir, far_pressure } => {
                    let behind = reservoir.map_or(far_pressure, |it| stored + it.initial_pressure);
                    let weight = slow / (slow + proximal);
                    (held * (1.0 - weight) + (behind + flow * proximal) * weight, weight)
                }
            }
        };
        // The level is such that the mean pressure of the outlets on the lattice stays 0.
        let weights: f64 = self.outlets.iter().map(|it| led(it).1 * it.area).sum();
        let level =
            if weights > 0.0 { total(&|it| led(it).0 * it.area) / weights } else { Expr::zero() };
        stage.reduce(Reduce::Max, level, self.level);
        for outlet in &self.outlets {
            let (pressure, weight) = led(outlet);
            stage.reduce(Reduce::Max, pressure - level * weight, outlet.now[1]);
            if let Load::Circuit { reservoir: Some(it), far_pressure, .. } = outlet.load {
                let stored = outlet.before[2].value();
                let settled =
                    outlet.now[0].value() * it.distal + (far_pressure - it.initial_pressure);
                let rate = -(-1.0 / (it.distal * it.compliance)).exp_m1();
                stage.reduce(Reduce::Max, stored + (settled - stored) * rate, outlet.now[2]);
            }
        }
        stage
    }
}
