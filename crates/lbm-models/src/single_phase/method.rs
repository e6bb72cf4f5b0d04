//! The collision, lattice, walls and eddy viscosity of a case that names none.

use lbm_case::{Dimension, Literal, Reader};
use lbm_core::{Collision, Equilibrium, Lattice, Walls};
use lbm_setup::{Geometry, Setup};

use super::OneFluid;

/// TRT with walls half-way diverged in slots and pipes from about 10, and the speed is an estimate.
const MAX_TRT_CELL_REYNOLDS: f64 = 3.0;
/// At a lower lattice viscosity TRT hardly damps sound or its own odd modes.
const MIN_TRT_VISCOSITY: f64 = 0.01;
/// Beyond it a uniform stream on D3Q19 is linearly unstable. On D3Q27 it never is.
const MAX_D3Q19_CELL_REYNOLDS: f64 = 200.0;
/// The same for each cell across, where walls cross the grid. D3Q19 lacks the moment in e_x e_y e_z, and so
/// drives a false secondary flow in a slanted pipe.
pub(super) const MAX_D3Q19_OBLIQUE_CELL_REYNOLDS: f64 = 0.7;
/// The same at throats, bends and bodies, where that lack adds to the drag: 2 % on a sphere at this limit,
/// and 10 % at the one above.
const MAX_D3Q19_BLUFF_CELL_REYNOLDS: f64 = 0.2;
/// Above both, a flow is turbulent, and its small eddies are not resolved.
const TURBULENT_REYNOLDS: f64 = 4000.0;
const UNRESOLVED_CELL_REYNOLDS: f64 = 100.0;
/// Smaller than Lilly's 0.17, which damps sheared flows too much.
const SMAGORINSKY: f64 = 0.1;

/// The numerical method of a case.
pub(super) struct Method {
    pub(super) lattice: Lattice,
    pub(super) collision: Collision,
    pub(super) walls: Walls,
    /// The constant of an eddy viscosity that the case did not ask for.
    pub(super) smagorinsky: Option<f64>,
    /// What was chosen and why, for the user.
    pub(super) reasons: Vec<String>,
}

impl Method {
    /// Takes what the case names, chooses the rest, and writes that into the case.
    pub(super) fn choose(
        keys: &OneFluid,
        setup: &Setup,
        geometry: &Geometry,
        reader: &Reader,
    ) -> Self {
        let mut method = Self {
            lattice: keys.lattice,
            collision: keys.collision.unwrap_or(Collision::TRT),
            walls: keys.options.walls.unwrap_or_default(),
            smagorinsky: None,
            reasons: Vec::new(),
        };
        if keys.collision.is_none() {
            method.choose_collision(keys, (setup, geometry), reader);
        }
        if keys.options.walls.is_none() {
            let is_curved = geometry.has_walls_off_faces(&setup.grid);
            if is_curved {
                method.walls = Walls::Curved;
                method
                    .reasons
                    .push("curved walls, since the solids do not end on the faces of cells".into());
            }
            reader.fill(
                "physics.walls",
                Literal::ron(if is_curved { "Curved" } else { "Staircase" }),
            );
        }
        method
    }

    fn choose_collision(
        &mut self,
        keys: &OneFluid,
        (setup, geometry): (&Setup, &Geometry),
        reader: &Reader,
    ) {
        let (scales, cell_reynolds) = (&setup.flow_scales, setup.cell_reynolds());
        let viscosity = setup.scale.to_lattice(scales.viscosity, Dimension::KINEMATIC_VISCOSITY);
        // In a plane lattice case the viscosity is the user's choice, as for a permeability.
        let is_thin = viscosity < MIN_TRT_VISCOSITY
            && (setup.grid.spacing.is_some() || setup.grid.is_revolved());
        let cell = format!("the Reynolds number of a cell is {}", rounded(cell_reynolds));
        let (collision, reason) = if keys.equilibrium == Equilibrium::Stokes {
            if is_thin && setup.grid.is_revolved() {
                (
                    Collision::Regularised { bulk_rate: None },
                    "regularised, since τ is near ½".into(),
                )
            } else {
                (Collision::TRT, "TRT, since the flow is creeping".into())
            }
        } else if keys.rheology.smagorinsky.is_some() {
            (Collision::CUMULANT, "cumulant, to go with the eddy viscosity".into())
        } else if cell_reynolds > MAX_TRT_CELL_REYNOLDS {
            (Collision::CUMULANT, format!("cumulant, since {cell}, above {MAX_TRT_CELL_REYNOLDS}"))
        } else if is_thin {
            (Collision::CUMULANT, "cumulant, since τ is near ½".into())
        } else {
            (Collision::TRT, format!("TRT, since {cell}, not above {MAX_TRT_CELL_REYNOLDS}"))
        };
        let text = match collision {
            Collision::Cumulant { .. } => "Cumulant(bulk_rate: 1)",
            Collision::Trt { .. } => "Trt(magic: 0.1875)",
            _ => "Regularised()",
        };
        reader.fill("physics.collision", Literal::ron(text));
        self.collision = collision;
        self.reasons.push(reason);
        if collision != Collision::CUMULANT {
            return;
        }
        if keys.may_change_lattice
            && let Some(reason) = need_for_d3q27(setup, geometry)
        {
            self.lattice = Lattice::D3Q27;
            reader.fill("physics.lattice", Literal::ron("D3Q27"));
            self.reasons.push(format!("D3Q27, since {reason}"));
        }
        let is_unresolved =
            scales.reynolds() > TURBULENT_REYNOLDS && cell_reynolds > UNRESOLVED_CELL_REYNOLDS;
        if is_unresolved && keys.rheology.smagorinsky.is_none() {
            self.smagorinsky = Some(SMAGORINSKY);
            let text = format!("Smagorinsky(constant: {SMAGORINSKY})");
            reader.fill("physics.eddy_viscosity", Literal::ron(text));
            self.reasons.push(format!(
                "an eddy viscosity, since the grid cannot resolve the eddies at Re {}",
                rounded(scales.reynolds())
            ));
        }
    }
}

fn need_for_d3q27(setup: &Setup, geometry: &Geometry) -> Option<String> {
    let (cell_reynolds, grid, is_open) =
        (setup.cell_reynolds(), &setup.grid, setup.flow_scales.is_open_along);
    if cell_reynolds > MAX_D3Q19_CELL_REYNOLDS {
        return Some(format!("that number is above {MAX_D3Q19_CELL_REYNOLDS}"));
    }
    let [bluff, straight] = [MAX_D3Q19_BLUFF_CELL_REYNOLDS, MAX_D3Q19_OBLIQUE_CELL_REYNOLDS]
        .map(|it| for_cells_across(setup, it));
    if cell_reynolds <= bluff || !geometry.has_oblique_walls(grid, is_open) {
        return None;
    }
    let limit = if geometry.is_straight_duct(grid, is_open) { straight } else { bluff };
    (cell_reynolds > limit)
        .then(|| format!("that number is above {limit}, and walls cross the grid"))
}

/// A limit that grows with the cells across the narrowest section or the body.
pub(super) fn for_cells_across(setup: &Setup, for_each: f64) -> f64 {
    let cells = setup.flow_scales.reference()[1] / setup.grid.cell_size();
    (for_each * cells.clamp(10.0, 60.0)).round()
}

/// To two digits, or to a whole number.
pub(super) fn rounded(value: f64) -> String {
    let decimals = if value > 0.0 { (1.0 - value.log10().floor()).clamp(0.0, 9.0) } else { 0.0 };
    format!("{value:.*}", decimals as usize)
}
