//! What the two fluids do at solids and faces: contact angles, inlets and porous plates.

use std::f64::consts::{FRAC_PI_2, PI};

use lbm_case::{Read, Reader, Record};
use lbm_core::Boundary;
use lbm_kernel::{Cell, Face};
use lbm_multiphase::{DensityModel, Opening, Wetting, WettingMethod};

use super::method::Method;
use super::{Names, find_fluid, read_fluid_name};
use crate::case::{Geometry, Passage, Setting, face_name, read_contact_angle};

pub(super) struct WettingKeys {
    /// The fluid that angles are measured through.
    fluid: Option<usize>,
    /// For solids and walls that have none of their own.
    pub(super) angle: f64,
    method: WettingMethod,
}

impl WettingKeys {
    pub(super) fn read(physics: Record, names: Names) -> Read<Self> {
        let neutral = Self { fluid: None, angle: FRAC_PI_2, method: WettingMethod::Geometric };
        let given = physics.optional("wetting", |value| {
            let keys = value.record();
            let fluid = read_fluid_name(keys.required("fluid"), names);
            let angle = read_contact_angle(keys.or("contact_angle", "\"90deg\""));
            let methods = [
                ("Geometric", WettingMethod::Geometric),
                ("FictitiousColour", WettingMethod::FictitiousColour),
            ];
            let method = keys.or("method", "Geometric").choice(&methods);
            Ok(Self { fluid: Some(fluid?), angle: angle?, method: method? })
        });
        Ok(given?.unwrap_or(neutral))
    }

    pub(super) fn build(
        &self,
        names: [&str; 2],
        setting: &Setting,
        geometry: &Geometry,
        reader: &Reader,
    ) -> Wetting {
        let own_angles =
            setting.faces.iter().filter_map(|it| it.contact_angle).map(|(_, span)| span);
        for span in own_angles.chain(geometry.angles.spans()).filter(|_| self.fluid.is_none()) {
            let help = format!("add `wetting: (fluid: \"{}\")` to `TwoFluids`", names[0]);
            reader.error(span, "which fluid is this angle measured through?", help);
        }
        let through_second = |fluid: usize, angle: f64| if fluid == 1 { angle } else { PI - angle };
        let (fluid, default) = (self.fluid.unwrap_or(1), self.angle);
        let face_angle = |keys: &crate::case::FaceFluids| match &keys.passage {
            // The fluid that a plate passes wets it wholly.
            Passage::Plate(name, _) => {
                Some((keys.face, through_second(usize::from(name == names[1]), 0.0)))
            }
            _ => keys.contact_angle.map(|(angle, _)| (keys.face, through_second(fluid, angle))),
        };
        let faces: Vec<(Face, f64)> = setting.faces.iter().filter_map(face_angle).collect();
        let (solids, size) = (geometry.angles.clone(), setting.grid.size);
        Wetting::new(self.method, move |cell: Cell| {
            let is_beyond = |face: Face| {
                if face.upper {
                    cell[face.axis] >= size[face.axis] as i64
                } else {
                    cell[face.axis] < 0
                }
            };
            match faces.iter().find(|&&(face, _)| is_beyond(face)) {
                Some(&(_, angle)) => angle,
                None => through_second(fluid, solids.at(cell, size).unwrap_or(default)),
            }
        })
    }
}

/// The faces that pass one fluid. Faces that the method cannot serve go to the reader.
pub(super) fn openings(
    names: [&str; 2],
    method: &Method,
    setting: &Setting,
    reader: &Reader,
) -> Vec<(Face, Opening)> {
    let span_of = |face| reader.span_of(&format!("boundaries.{}", face_name(face)));
    for (face, boundary) in setting.boundaries.iter() {
        let is_passive = matches!(boundary, Boundary::Wall | Boundary::Mirror | Boundary::Periodic);
        if matches!(method.density_model, DensityModel::Alpha { .. }) && !is_passive {
            let help = "use `density_model: Matched` or `InterfaceForce`, or leave it to be chosen";
            reader.error(span_of(face), "the α model has no moving walls, inlets or outlets", help);
        }
    }
    let opening = |keys: &crate::case::FaceFluids| {
        let (opening, name, span): (fn(usize) -> Opening, _, _) = match &keys.passage {
            Passage::Any => return None,
            Passage::Unnamed => {
                let help = format!("add `fluid: \"{}\"` or `fluid: \"{}\"`", names[0], names[1]);
                reader.error(span_of(keys.face), "which fluid enters here?", help);
                return None;
            }
            Passage::Injects(name, span) => (Opening::Injects, name, *span),
            Passage::Plate(name, span) => (Opening::Passes, name, *span),
        };
        if !method.gathers_colour() {
            let help = "use `recolouring: Formula()` or `LatvaKokko()`, and a gradient that is not `Local`";
            reader.error(span, "with this method a face cannot choose its fluid", help);
            return None;
        }
        Some((keys.face, opening(find_fluid(names, name, span, reader).ok()?)))
    };
    setting.faces.iter().filter_map(opening).collect()
}
