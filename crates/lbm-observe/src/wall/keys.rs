//! The keys of `Wall(..)`.

use lbm_case::{Dimension, Read, Record, Value};
use lbm_core::Surface;
use lbm_setup::{Grid, Setup, read_face};

use super::{Nusselt, Wall};
use crate::context::{Context, Make};
use crate::surface::Contact;

/// In a thinner layer of oscillating flow, a line through the stress misses the wall's by over 2 %.
const THIN_LAYER_CELLS: f64 = 3.5;

fn read_nusselt(keys: Record, grid: Read<Grid>) -> Read<Nusselt> {
    let length = keys.required("length").positive().quantity(Dimension::LENGTH);
    let difference =
        keys.optional("difference", |it| it.positive().difference(Dimension::TEMPERATURE));
    Ok((length? / grid?.cell_size(), difference?))
}

/// U² A/2, in the units of the case. In the plane, A is a length.
fn read_reference(keys: Record, grid: Read<Grid>) -> Read<f64> {
    let speed = keys.required("speed").positive().quantity(Dimension::VELOCITY);
    let size = match grid.map(|grid| grid.volume()) {
        Ok(Dimension::AREA) => keys.required("length").positive().quantity(Dimension::LENGTH),
        _ => keys.required("area").positive().quantity(Dimension::AREA),
    };
    Ok(speed?.powi(2) * size? / 2.0)
}

pub(crate) fn read_wall(keys: Record, grid: Read<Grid>) -> Read<Make> {
    let face = keys.optional("face", |value| read_face(value, grid));
    let solid = keys.optional("solid", Value::as_written);
    let reference = keys.optional("reference", |value| read_reference(value.record(), grid));
    let pivot = keys.optional("about", |value| match grid?.inner_radius() {
        Some(_) => Err(value.error("in an axisymmetric domain the torque is about the axis", "")),
        None => Grid::read_point(value, grid),
    });
    let between = keys.optional("between", |value| {
        value.components(2, |it| grid?.coordinate(it, 0, it.quantity(Dimension::LENGTH)?))
    });
    let nusselt = keys.optional("nusselt", |value| read_nusselt(value.record(), grid));
    keys.exclusive(&["face", "solid"])?;
    let (face, solid, nusselt, reference, pivot) = (face?, solid?, nusselt?, reference?, pivot?);
    let between = between?.map_or([0.0, f64::INFINITY], |it| [it[0], it[1]]);
    if between[1] - between[0] < 1.0 - 1e-9 {
        return Err(keys.error("`between` must span a cell or more", "give the smaller x first"));
    }
    Ok(Box::new(move |&Context { name, span, setup, geometry, model, reader }| {
        let Setup { boundaries, grid, .. } = setup;
        let solution = if grid.is_hexagonal() { None } else { model.extras.solution.clone() };
        let Some(solution) = solution else {
            return Err(reader.error(
                span,
                "this physics or lattice gives no force on walls",
                "use `SinglePhase`, `TwoFluids`, `ManyFluids` or `Vesicles`, on square cells",
            ));
        };
        let number = |name: &String| {
            let named = geometry.names.iter().position(|it| it.as_ref() == Some(name));
            Surface::Solid(named.or(name.parse().ok()).unwrap_or(usize::MAX))
        };
        let chosen = face.map(Surface::Face).or(solid.as_ref().map(number));
        let all = boundaries.surfaces(grid.dimensions).into_iter();
        let is_chosen = |&it: &Surface| chosen.is_none_or(|chosen| chosen == it);
        let surfaces: Vec<Surface> =
            all.filter(is_chosen).filter(|&it| boundaries.is_wall(it)).collect();
        if surfaces.is_empty() {
            let help = "name a `face` that is a wall, or a `solid` by its `name` or its place in `solids`, from 0";
            return Err(reader.error(span, "there is no such wall", help));
        }
        if nusselt.is_some() && model.extras.heat.is_none() {
            return Err(reader.error(span, "a Nusselt number needs heat", "add `physics.heat`"));
        }
        // Beside a staircase a curve would only follow the steps.
        let is_curved = model.extras.boundaries.as_ref().is_some_and(|it| it.has_curved_walls());
        let is_smooth = is_curved || (geometry.voxels().is_none() && grid.spacing.is_some());
        let links = solution.flow.lattice.offsets().to_vec();
        Ok(Box::new(Wall {
            name: name.into(),
            grid: *grid,
            solution,
            heat: model.extras.heat,
            nusselt,
            dynamic_force: reference
                .map(|it| setup.scale.to_lattice(it, grid.volume() * Dimension::ACCELERATION)),
            pivot,
            has_thin_layer: setup.stokes_layer() < THIN_LAYER_CELLS && is_smooth,
            reference_pressure: setup.reference_pressure(),
            contact: Contact::new(boundaries, surfaces, links, between),
        }))
    }))
}
