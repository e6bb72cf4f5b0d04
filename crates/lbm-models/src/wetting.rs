//! The contact angles of a pair of fluids on solids and faces.

use std::f64::consts::{FRAC_PI_2, PI};

use lbm_case::{Read, Reader, Record};
use lbm_kernel::{Cell, Face};
use lbm_multiphase::WettingMethod;
use lbm_setup::{FaceFluids, Geometry, Passage, Setup, read_contact_angle};

use crate::patches::read_fluid_name;

pub(crate) struct WettingKeys {
    /// The fluid that angles are measured through.
    fluid: Option<usize>,
    /// The angle of solids and walls that have none of their own.
    pub(crate) angle: f64,
    pub(crate) method: WettingMethod,
}

impl WettingKeys {
    /// With `has_methods`, the method is a key too.
    pub(crate) fn read(physics: Record, names: Read<&[&str]>, has_methods: bool) -> Read<Self> {
        let neutral = Self { fluid: None, angle: FRAC_PI_2, method: WettingMethod::Geometric };
        let given = physics.optional("wetting", |value| {
            let keys = value.record();
            let fluid = read_fluid_name(keys.required("fluid"), names);
            let angle = read_contact_angle(keys.or("contact_angle", "\"90deg\""));
            let methods = [
                ("Geometric", WettingMethod::Geometric),
                ("FictitiousColour", WettingMethod::FictitiousColour),
            ];
            let method = if has_methods {
                keys.or("method", "Geometric").choice(&methods)
            } else {
                Ok(WettingMethod::Geometric)
            };
            Ok(Self { fluid: Some(fluid?), angle: angle?, method: method? })
        });
        Ok(given?.unwrap_or(neutral))
    }

    /// The angle through the second fluid at each solid cell.
    pub(crate) fn angles(
        &self,
        names: [&str; 2],
        setup: &Setup,
        geometry: &Geometry,
        reader: &Reader,
    ) -> impl Fn(Cell) -> f64 + Send + Sync + use<> {
        let own_angles = setup.faces.iter().filter_map(|it| it.contact_angle).map(|(_, span)| span);
        if self.fluid.is_none() {
            for span in own_angles.chain(geometry.angles.spans()) {
                let help = format!("add `wetting: (fluid: \"{}\")` to the physics", names[0]);
                reader.error(span, "which fluid is this angle measured through?", help);
            }
        }
        let through_second = |fluid: usize, angle: f64| if fluid == 1 { angle } else { PI - angle };
        let (fluid, default) = (self.fluid.unwrap_or(1), self.angle);
        let face_angle = |keys: &FaceFluids| match &keys.passage {
            // The fluid that a plate passes wets it wholly.
            Passage::Plate(name, _) => {
                Some((keys.face, through_second(usize::from(name == names[1]), 0.0)))
            }
            _ => keys.contact_angle.map(|(angle, _)| (keys.face, through_second(fluid, angle))),
        };
        let faces: Vec<(Face, f64)> = setup.faces.iter().filter_map(face_angle).collect();
        let (solids, size, is_end) = (geometry.angles.clone(), setup.grid.size, geometry.ends());
        move |cell: Cell| {
            let is_beyond = |face: Face| {
                if face.upper {
                    cell[face.axis] >= size[face.axis] as i64
                } else {
                    cell[face.axis] < 0
                }
            };
            match faces.iter().find(|&&(face, _)| is_beyond(face)) {
                Some(&(_, angle)) => angle,
                // An interface passes the open end of a vessel as it passes an open face.
                None if is_end(cell) => FRAC_PI_2,
                None => through_second(fluid, solids.at(cell, size).unwrap_or(default)),
            }
        }
    }
}
