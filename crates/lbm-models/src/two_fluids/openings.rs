//! What the two fluids do at inlets and porous plates.

use lbm_case::{Reader, Span};
use lbm_core::Boundary;
use lbm_kernel::Face;
use lbm_multiphase::{DensityModel, Opening};
use lbm_setup::{FaceFluids, Passage, Setup, VesselEnd, face_name, find_fluid};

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
                ask_for_fluid(names, span_of(keys.face), reader);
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

fn ask_for_fluid(names: [&str; 2], span: Span, reader: &Reader) {
    let help = format!("add `fluid: \"{}\"` or `fluid: \"{}\"`", names[0], names[1]);
    reader.error(span, "which fluid enters here?", help);
}

/// The number of each vessel's end that is an inlet, and the fluid that enters there.
pub(super) fn injecting_ends(
    names: [&str; 2],
    setup: &Setup,
    reader: &Reader,
) -> Vec<(usize, usize)> {
    let injects = |end: &VesselEnd| {
        let Some((name, span)) = &end.fluid else {
            ask_for_fluid(names, end.span, reader);
            return None;
        };
        Some((end.number, find_fluid(&names, name, *span, reader).ok()?))
    };
    setup.ends.iter().filter(|end| end.is_inlet).filter_map(injects).collect()
}
