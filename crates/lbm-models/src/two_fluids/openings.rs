//! What the two fluids do at inlets and porous plates.

use lbm_case::Reader;
use lbm_core::Boundary;
use lbm_kernel::Face;
use lbm_multiphase::{DensityModel, Opening};
use lbm_setup::{FaceFluids, Passage, Setup, face_name, find_fluid};

use super::method::Method;

/// The faces that pass one fluid. Faces that the method cannot serve go to the reader.
pub(super) fn openings(
    names: [&str; 2],
    method: &Method,
    setup: &Setup,
    reader: &Reader,
) -> Vec<(Face, Opening)> {
    let span_of = |face| reader.span_of(&format!("boundaries.{}", face_name(face)));
    for (face, boundary) in setup.boundaries.iter() {
        let is_passive = matches!(boundary, Boundary::Wall | Boundary::Mirror | Boundary::Periodic);
        if matches!(method.density_model, DensityModel::Alpha { .. }) && !is_passive {
            let help = "use `density_model: Matched` or `InterfaceForce`, or leave it to be chosen";
            reader.error(span_of(face), "the α model has no moving walls, inlets or outlets", help);
        }
    }
    let opening = |keys: &FaceFluids| {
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
        Some((keys.face, opening(find_fluid(&names, name, span, reader).ok()?)))
    };
    setup.faces.iter().filter_map(opening).collect()
}
