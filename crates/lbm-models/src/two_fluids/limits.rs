//! The dimensionless numbers of a two-fluid case, and warnings where the method will not hold.

use lbm_case::{Dimension, Reader};
use lbm_geometry::Beyond;
use lbm_multiphase::{DensityModel, Gradient, Recolouring, Tension, TwoFluids};
use lbm_notice::NoticeKind;
use lbm_setup::{Geometry, Setup};

use super::Pair;
use crate::numerics::check_flow;

/// The largest spurious speed in units of tension over dynamic viscosity, from drops at rest.
fn spurious_capillary_number(model: &TwoFluids, meets_walls: bool) -> f64 {
    let bulk: f64 = match (model.tension, model.gradient) {
        (Tension::Perturbation, Gradient::Original) => 4e-2,
        _ if model.recolouring.beta().is_none() => 1.5e-2,
        (Tension::Perturbation, _) => 1.2e-3,
        _ => 1e-4,
    };
    if meets_walls { bulk.max(3e-3) } else { bulk }
}

/// The largest density ratio that a variant holds, and the variant to use beyond it.
fn density_limit(model: &TwoFluids) -> (f64, &'static str) {
    const CONTRAST: &str = "use `density_model: InterfaceForce`, which holds 1000";
    match (model.density_model, model.recolouring) {
        (DensityModel::Alpha { .. }, Recolouring::Gunstensen | Recolouring::Numerical) => {
            (45.0, CONTRAST)
        }
        (DensityModel::Alpha { .. }, _) => (85.0, CONTRAST),
        (DensityModel::InterfaceForce, _) => {
            (1000.0, "raise the lighter density: beyond 1000 its inertia hardly matters")
        }
        _ => (f64::INFINITY, ""),
    }
}

pub(super) fn check_limits(
    pair: &Pair,
    model: &TwoFluids,
    setup: &Setup,
    geometry: &Geometry,
    reader: &Reader,
) -> Vec<(&'static str, f64)> {
    // The range in which a spreading drop is stable: see the limits in `docs/two-fluids.md`.
    const LARGEST_TENSION: f64 = 0.3;
    const LARGEST_VISCOSITY_RATIO: f64 = 1e4;
    const MIN_VISCOSITY: f64 = 1e-4;
    const MIN_CELLS: f64 = 8.0;
    let Setup { scale, flow_scales, grid, .. } = setup;
    let span = |key: &str| reader.span_of(&format!("physics.{key}"));
    let warn = |kind, is_so: bool, key: &str, message: String, help: &str| {
        if is_so {
            reader.notice(kind, span(key), message, help);
        }
    };

    let ratio = pair.density_ratio();
    let (limit, instead) = density_limit(model);
    if ratio > limit * (1.0 + 1e-9) {
        reader.error(
            span("fluids"),
            format!("the density ratio is {ratio:.0}, but this variant holds {limit} at most"),
            instead,
        );
    }
    let lacks_correction =
        matches!(model.density_model, DensityModel::Alpha { shear_correction: false, .. });
    warn(
        NoticeKind::Inaccurate,
        lacks_correction && ratio > 1.0 && flow_scales.speed > 0.0,
        "density_model",
        "at unequal densities this equilibrium gets shear across the interface wrong".into(),
        "set `shear_correction: true`",
    );
    warn(
        NoticeKind::Inaccurate,
        model.density_model == DensityModel::Matched && ratio > 2.0,
        "density_model",
        format!("the lighter fluid gets {ratio:.0} times its inertia"),
        "that is right for creeping flow only; else use `InterfaceForce`",
    );

    let [thin, _] = pair
        .viscosities(model.density_model)
        .map(|it| scale.to_lattice(it, Dimension::KINEMATIC_VISCOSITY));
    let thinner =
        &pair.materials[usize::from(pair.materials[1].viscosity < pair.materials[0].viscosity)];
    let mut numbers = check_flow(setup, model.lattice, thin, thinner.span, reader);
    let [light, heavy] = pair.range(|it| scale.to_lattice(it.density, Dimension::DENSITY));
    let [min_mu, max_mu] =
        pair.range(|it| scale.to_lattice(it.density * it.viscosity, Dimension::DYNAMIC_VISCOSITY));
    numbers.extend([("density_ratio", ratio), ("viscosity_ratio", max_mu / min_mu)]);
    warn(
        NoticeKind::MayDiverge,
        max_mu / min_mu > LARGEST_VISCOSITY_RATIO * (1.0 + 1e-9),
        "fluids",
        format!("a viscosity ratio of {:.0} is beyond those known to be stable", max_mu / min_mu),
        "beyond 1000 the thinner fluid's viscosity hardly matters; raise it",
    );
    warn(
        NoticeKind::MayDiverge,
        thin < MIN_VISCOSITY,
        "fluids",
        format!("a lattice viscosity of {thin:.0e} is below those known to be stable"),
        "keep it over 1e-4, by a finer grid",
    );

    let drop = pair.initial.smallest_drop().map(|diameter| diameter / grid.cell_size());
    let flow_axes: Vec<usize> =
        (0..grid.dimensions).filter(|&axis| flow_scales.is_open_along[axis]).collect();
    let throat = geometry.voxels().and_then(|voxels| {
        let beyond =
            [0, 1, 2].map(|axis| match (grid.periodic[axis], flow_scales.is_open_along[axis]) {
                (true, _) => Beyond::Periodic,
                (false, true) => Beyond::Open,
                (false, false) => Beyond::Solid,
            });
        voxels.throats(&flow_axes, beyond).into_iter().filter(|&it| it > 0.0).min_by(f64::total_cmp)
    });
    for (name, what, cells) in [
        ("smallest_drop_cells", "smallest drop", drop),
        ("throat_cells", "throat that the flow must pass", throat),
    ] {
        let Some(cells) = cells else { continue };
        numbers.push((name, cells));
        let help = "an interface is four cells thick, so capillary pressures there are rough; use a finer grid";
        warn(
            NoticeKind::UnderResolved,
            cells < MIN_CELLS,
            "fluids",
            format!("the {what} is {} cells wide", (10.0 * cells).round() / 10.0),
            help,
        );
    }

    let tension = model.surface_tension;
    if tension > 0.0 {
        let [speed, nominal_speed] = [flow_scales.speed, flow_scales.nominal_speed]
            .map(|it| scale.to_lattice(it, Dimension::VELOCITY));
        let length = drop.unwrap_or(flow_scales.width / grid.cell_size());
        let meets_walls =
            geometry.voxels().is_some() || pair.wetting.angle != std::f64::consts::FRAC_PI_2;
        let spurious =
            spurious_capillary_number(model, meets_walls) * 2.0 * tension / (min_mu + max_mu);
        numbers.extend([
            ("capillary", max_mu * nominal_speed / tension),
            ("ohnesorge", max_mu / (heavy * tension * length).sqrt()),
            ("spurious_speed", scale.from_lattice(spurious, Dimension::VELOCITY)),
        ]);
        if speed > 0.0 {
            numbers.push(("spurious_over_flow_speed", spurious / speed));
            let message = format!(
                "spurious currents will be about {:.1} times the flow's speed",
                spurious / speed
            );
            warn(
                NoticeKind::SpuriousCurrents,
                spurious > speed,
                "surface_tension",
                message,
                "raise the capillary number, or average the results in time",
            );
        }
        let density = if model.density_model == DensityModel::InterfaceForce {
            (light * heavy).sqrt()
        } else {
            heavy
        };
        let message = format!(
            "the tension on the lattice is {:.2} times the density, so the run may diverge",
            tension / density
        );
        warn(
            NoticeKind::MayDiverge,
            tension / density > LARGEST_TENSION,
            "surface_tension",
            message,
            "keep it under 0.3, by a shorter time step",
        );
    }
    numbers
}
