//! The keys of one fluid in an axisymmetric domain, and which of them combine.

use lbm_axisym::{Axisymmetric, Method, SourceTerms, Swirl};
use lbm_case::{Dimension, Formula, Read, Reader, Record, Span};
use lbm_core::{Boundary, Collision, Equilibrium, SinglePhase, Surface, Thermal, ramp};
use lbm_kernel::{Expr, Face};
use lbm_notice::NoticeKind;
use lbm_observe::Paper;
use lbm_setup::{Geometry, Grid, Setup, Turning, read_formula};

use super::OneFluid;
use crate::abilities::REVOLVE;
use crate::numerics::collision_name;
use crate::papers;

pub(super) const SCHEMES: [(&str, Method); 7] = [
    ("Zhou", Method::Zhou),
    ("G", Method::Weighted),
    ("H", Method::Sources(SourceTerms::H)),
    ("A", Method::Sources(SourceTerms::A)),
    ("B1", Method::Sources(SourceTerms::B1)),
    ("B2", Method::Sources(SourceTerms::B2)),
    ("C", Method::Sources(SourceTerms::C)),
];

pub(super) struct RevolutionKeys {
    pub(super) method: Method,
    half_step_lags: bool,
    initial_swirl: Option<(Formula, Span)>,
}

impl RevolutionKeys {
    /// `None` unless the domain is axisymmetric.
    pub(super) fn read(
        keys: Record,
        initial: Record,
        grid: Read<Grid>,
        is_total_energy: bool,
    ) -> Read<Option<Self>> {
        if !grid.is_ok_and(|grid| grid.is_revolved()) {
            let given: Vec<_> =
                [keys.get("scheme"), initial.get("swirl")].into_iter().flatten().collect();
            grid?;
            let refused =
                given.into_iter().map(|it| it.error("this needs an axisymmetric domain", REVOLVE));
            return refused.last().map_or(Ok(None), Err);
        }
        let method = keys.or("scheme", if is_total_energy { "G" } else { "Zhou" }).choice(&SCHEMES);
        let initial_swirl = initial
            .optional("swirl", |it| Ok((read_formula(it, grid, Dimension::VELOCITY)?, it.span())));
        let half_step_lags = match method {
            Ok(Method::Sources(terms @ (SourceTerms::B1 | SourceTerms::B2))) => {
                // Only there is the lag the more stable.
                let lags = terms == SourceTerms::B2 && grid?.is_axis_on_nodes();
                keys.or("half_step", if lags { "Lagged" } else { "Current" })
                    .choice(&[("Current", false), ("Lagged", true)])
            }
            _ => keys.get("half_step").map_or(Ok(false), |it| {
                Err(it.error("only the schemes B1 and B2 have this choice", "remove it"))
            }),
        };
        Ok(Some(Self {
            method: method?,
            half_step_lags: half_step_lags?,
            initial_swirl: initial_swirl?,
        }))
    }

    pub(super) fn name(&self) -> &'static str {
        SCHEMES.iter().find(|it| it.1 == self.method).map_or("", |it| it.0)
    }

    pub(super) fn paper(&self) -> Paper {
        match self.method {
            Method::Zhou => papers::WANG_2015,
            Method::Weighted => papers::ZHENG_2010,
            Method::Sources(SourceTerms::H) => papers::HALLIDAY_2001,
            _ => papers::HUANG_2009,
        }
    }

    /// A source that is added whole after the collision acts half a step later than the node's state.
    pub(super) fn force_lead(&self) -> f64 {
        use SourceTerms::{A, C, H};
        if matches!(self.method, Method::Sources(H | A | C)) { 0.5 } else { 0.0 }
    }

    pub(super) fn initial_swirl(&self) -> Option<&Formula> {
        self.initial_swirl.as_ref().map(|it| &it.0)
    }

    /// Where the case asks for swirl.
    fn swirl_spans(&self, setup: &Setup) -> Vec<Span> {
        let turning = setup.surfaces.iter().filter_map(|it| Some(it.keys.turning.as_ref()?.1));
        turning.chain(self.initial_swirl.as_ref().map(|it| it.1)).collect()
    }

    pub(super) fn on_lattice(&self, fluid: SinglePhase, setup: &Setup) -> Axisymmetric {
        let mut model = Axisymmetric::new(fluid, [setup.grid.size[0], setup.grid.size[1]]);
        (model.method, model.half_step_lags) = (self.method, self.half_step_lags);
        let on_links = Expr::time() + 0.5;
        let surfaces = setup.surfaces.iter().filter_map(|it| {
            let swirl = match &it.keys.turning.as_ref()?.0 {
                Turning::Rotation(rate) => {
                    setup.formula(rate, Dimension::ANGULAR_VELOCITY, on_links)
                        * setup.grid.position()[1]
                }
                Turning::Swirl(speed) => setup.formula(speed, Dimension::VELOCITY, on_links),
            };
            Some((it.surface, swirl * ramp(setup.scale.to_lattice(it.ramp, Dimension::TIME))))
        });
        let initial = (self.initial_swirl())
            .map_or(Expr::zero(), |it| setup.formula(it, Dimension::VELOCITY, Expr::zero()));
        if !self.swirl_spans(setup).is_empty() {
            model.swirl = Some(Swirl::new(initial, surfaces.collect()));
        }
        model
    }

    /// Refuses, by name, what the scheme lacks.
    pub(super) fn check(
        &self,
        keys: &OneFluid,
        model: &Axisymmetric,
        setup: &Setup,
        reader: &Reader,
    ) {
        let (name, fluid) = (self.name(), &model.fluid);
        let lacks = |span: Span, what: &str, help: &str| {
            reader.error(span, format!("scheme {name} has no {what}"), help);
        };
        let is_paper = matches!(self.method, Method::Sources(_));
        let has_collision = match self.method {
            Method::Zhou => true,
            Method::Weighted => matches!(fluid.collision, Collision::Bgk | Collision::Trt { .. }),
            _ => fluid.collision == Collision::Bgk,
        };
        if !has_collision {
            let what = format!("{} collision", collision_name(fluid.collision));
            lacks(reader.span_of("physics.collision"), &what, "use `Bgk`, or `scheme: Zhou`");
        }
        if self.method != Method::Zhou && fluid.equilibrium == Equilibrium::Stokes {
            lacks(
                reader.span_of("physics.equilibrium"),
                "Stokes equilibrium",
                "use `scheme: Zhou`",
            );
        }
        let local = "use `scheme: Zhou` or `scheme: G`";
        if is_paper {
            self.swirl_spans(setup).into_iter().for_each(|span| lacks(span, "swirl", local));
            keys.rheology.span.into_iter().for_each(|span| lacks(span, "varying viscosity", local));
        }
        if setup.grid.is_axis_on_nodes() && (!is_paper || fluid.heat.is_some()) {
            let message =
                "the axis can lie on nodes only with the schemes H, A, B1, B2 and C, without heat";
            reader.error(reader.span_of("domain.axis"), message, "remove `axis`");
        }
        if let Some(heat) = keys.heat.as_ref().filter(|heat| heat.is_total_energy) {
            let is_as_derived = self.method == Method::Weighted
                && fluid.collision == Collision::Bgk
                && fluid.equilibrium == Equilibrium::Compressible;
            if !is_as_derived {
                let message = "`TotalEnergy` needs scheme G, the BGK collision and the compressible equilibrium";
                reader.error(
                    heat.span,
                    message,
                    "leave out `scheme`, `collision` and `equilibrium`",
                );
            }
            if has_moving_flux_wall(model, setup) {
                let message = "with `TotalEnergy`, a wall that moves needs a `temperature`";
                reader.error(
                    heat.span,
                    message,
                    "the work of a moving wall under a given flux is not modelled",
                );
            }
        }
    }

    /// Reports a τ that the scheme cannot bear, and H where it is wrong. `tau` is the typical one.
    pub(super) fn check_limits(
        &self,
        keys: &OneFluid,
        (collision, tau): (Collision, f64),
        setup: &Setup,
        geometry: &Geometry,
        reader: &Reader,
    ) {
        /// Beyond it ν/r² is too large in the first row.
        const HIGHEST_TAU: f64 = 2.0;
        let (grid, name, span) = (&setup.grid, self.name(), keys.viscosity_span);
        let is_fragile = matches!(self.method, Method::Sources(SourceTerms::A | SourceTerms::B2))
            && !self.half_step_lags;
        let lowest = lowest_tau(self, collision, grid.is_axis_on_nodes());
        let message = format!(
            "τ = {tau:.4} is below {lowest}, the lowest at which scheme {name} was stable in a stenosis"
        );
        if grid.has_axis() && tau < lowest - 1e-9 && keys.rheology.smagorinsky.is_none() {
            if is_fragile {
                // These two fail at the axis, whatever the flow.
                reader.error(span, message, "use `scheme: Zhou`, or a larger `tau`");
            } else {
                reader.notice(
                    NoticeKind::MayDiverge,
                    span,
                    message,
                    "use a finer grid, or add `eddy_viscosity: Smagorinsky()`",
                );
            }
        }
        if grid.has_axis() && tau > HIGHEST_TAU {
            let message = format!(
                "τ = {tau:.2} is above {HIGHEST_TAU}, where the flow near the axis is wrong or diverges"
            );
            reader.notice(
                NoticeKind::MayDiverge,
                span,
                message,
                "use a lower viscosity on the lattice",
            );
        }
        if self.method == Method::Sources(SourceTerms::H)
            && !is_straight_pipe(keys, setup, geometry)
        {
            let message = "scheme H is right only in developed flow through a straight pipe";
            reader.notice(
                NoticeKind::Inaccurate,
                reader.span_of("physics.scheme"),
                message,
                "use `scheme: Zhou`",
            );
        }
    }
}

/// The lowest τ at which `axisymmetric-flow/stability` ran.
fn lowest_tau(keys: &RevolutionKeys, collision: Collision, is_axis_on_nodes: bool) -> f64 {
    match keys.method {
        _ if keys.half_step_lags && !is_axis_on_nodes => 0.9,
        Method::Sources(SourceTerms::B1) if keys.half_step_lags => 0.625,
        Method::Sources(SourceTerms::B2) if keys.half_step_lags => 0.575,
        Method::Sources(SourceTerms::A | SourceTerms::B2) if is_axis_on_nodes => 0.6,
        Method::Sources(SourceTerms::A | SourceTerms::B2) => 0.75,
        _ if matches!(collision, Collision::Cumulant { .. }) => 0.5,
        _ if is_axis_on_nodes => 0.515,
        _ if collision == Collision::Bgk => 0.51,
        _ => 0.5005,
    }
}

fn has_moving_flux_wall(model: &Axisymmetric, setup: &Setup) -> bool {
    let conditions = model.fluid.heat.iter().flat_map(|heat| &heat.surfaces);
    let is_fixed = |surface| {
        conditions.clone().any(|it| matches!(it, (at, Thermal::Temperature(_)) if *at == surface))
    };
    let sliding = (setup.boundaries.iter()).filter_map(|(face, it)| {
        matches!(it, Boundary::Velocity(_)).then_some(Surface::Face(face))
    });
    let turning = model.swirl.iter().flat_map(|swirl| &swirl.surfaces).map(|it| it.0);
    !sliding.chain(turning).all(is_fixed)
}

/// Whether nothing in the case makes the fluid move along the radius.
fn is_straight_pipe(keys: &OneFluid, setup: &Setup, geometry: &Geometry) -> bool {
    let is_even = |row: &[bool]| row.iter().all(|&cell| cell == row[0]);
    let is_prism =
        geometry.voxels().is_none_or(|it| it.pores().chunks(setup.grid.size[0]).all(is_even));
    let lets_through = |upper| {
        matches!(
            setup.boundaries.on(Face { axis: 0, upper }),
            Boundary::Periodic
                | Boundary::Pressure(..)
                | Boundary::Inflow(_, lbm_core::Profile::Developed)
        )
    };
    let is_closed = |upper| match setup.boundaries.on(Face { axis: 1, upper }) {
        Boundary::Velocity(velocity) => velocity[1].is_zero(),
        other => matches!(other, Boundary::Wall | Boundary::Mirror),
    };
    is_prism
        && [false, true].into_iter().all(|upper| lets_through(upper) && is_closed(upper))
        && keys.fluid.acceleration[1].constant() == Some(0.0)
}
