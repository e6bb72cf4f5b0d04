//! The keys `walls` and `forcing`, the consistent start, and which choices of one fluid combine.

use lbm_case::{Read, Reader, Record};
use lbm_core::{
    Boundary, Collision, Equilibrium, Forcing, Lattice, PressureRule, SinglePhase, Walls,
};
use lbm_setup::{Setup, face_name};

use super::OneFluid;
use crate::numerics::FORCINGS;

pub(super) struct Options {
    /// `None` is chosen once the solids are known.
    pub(super) walls: Option<Walls>,
    pub(super) forcing: Forcing,
    pub(super) starts_consistently: bool,
}

impl Options {
    pub(super) fn read(
        keys: Record,
        initial: Record,
        default_walls: Option<&'static str>,
    ) -> Read<Self> {
        const WALLS: [(&str, Walls); 7] = [
            ("Curved", Walls::Curved),
            ("Staircase", Walls::HalfWay),
            ("Interpolated", Walls::Interpolated),
            ("Yu", Walls::Yu),
            ("Guo", Walls::Guo),
            ("FullWay", Walls::FullWay),
            ("TammMottSmith", Walls::TammMottSmith),
        ];
        let walls = match default_walls {
            Some(default) => keys.or("walls", default).choice(&WALLS).map(Some),
            None => keys.optional("walls", |it| it.choice(&WALLS)),
        };
        let forcing = keys.optional("forcing", |it| it.choice(&FORCINGS));
        let start = initial.get("pressure").filter(|it| it.name().is_some());
        let starts_consistently = start.map_or(Ok(false), |it| it.choice(&[("Consistent", true)]));
        Ok(Self {
            walls: walls?,
            forcing: forcing?.unwrap_or(Forcing::Guo),
            starts_consistently: starts_consistently?,
        })
    }
}

/// Refuses, by name, what does not go together.
pub(super) fn check(
    keys: &OneFluid,
    (model, walls): (&SinglePhase, Walls),
    setup: &Setup,
    reader: &Reader,
) {
    const PLAIN: &str = "this needs a plane or 3D domain of square cells";
    let (is_half_lattice, is_special) = (model.lattice == Lattice::D3Q13, !keys.is_plain());
    let needs_velocity = matches!(
        model.collision,
        Collision::Entropic | Collision::Recursive { .. } | Collision::Cumulant { .. }
    );
    let is_paper_wall = matches!(walls, Walls::FullWay | Walls::TammMottSmith);
    let faults = [
        (is_special && is_paper_wall, "physics.walls", PLAIN, "use `Staircase` or `Interpolated`"),
        (
            walls == Walls::Curved && !keys.may_have_curved_walls(),
            "physics.walls",
            "this lattice or scheme has no `Curved` walls",
            "use `Interpolated`",
        ),
        (
            walls == Walls::Guo && (is_half_lattice || keys.is_weighted()),
            "physics.walls",
            "this lattice or scheme has no `Guo` walls",
            "use `Yu` or `Interpolated`",
        ),
        (
            keys.revolution.is_some() && model.forcing != Forcing::Guo,
            "physics.forcing",
            "an axisymmetric scheme has a forcing of its own",
            "",
        ),
        (
            (is_special || is_half_lattice) && model.starts_consistently,
            "initial.pressure",
            PLAIN,
            "and not D3Q13; give the pressure as a formula",
        ),
        (
            model.forcing == Forcing::ShanChen && model.collision != Collision::Bgk,
            "physics.forcing",
            "the velocity shift needs the BGK collision",
            "use `ExactDifference`",
        ),
        (
            needs_velocity && model.equilibrium == Equilibrium::Stokes,
            "physics.collision",
            "creeping flow has no use for this collision",
            "use `Trt()`",
        ),
        (
            is_half_lattice && !matches!(model.collision, Collision::Mrt(_)),
            "physics.collision",
            "D3Q13 is isotropic only with two rates of shear",
            "use `Mrt()`",
        ),
        (
            model.starts_consistently && setup.initial_fields.peek("velocity").is_some(),
            "initial.pressure",
            "this needs the starting velocity as a formula",
            "give the pressure as an array too",
        ),
    ];
    for (_, path, message, help) in faults.into_iter().filter(|(applies, ..)| *applies) {
        reader.error(reader.span_of(path), message, help);
    }
    if !is_half_lattice {
        return;
    }
    for (face, boundary) in setup.boundaries.iter() {
        let is_mirror = matches!(
            boundary,
            Boundary::Mirror | Boundary::Pressure(_, PressureRule::Extrapolation)
        );
        if is_mirror || setup.boundaries.has_node_rule(face) {
            let message =
                "on D3Q13 only every other cell has a node, which this condition cannot work with";
            let help = "it has walls, inlets, and `Outlet(rule: AntiBounceBack)`";
            reader.error(reader.span_of(&format!("boundaries.{}", face_name(face))), message, help);
        }
    }
}
