//! Refuses the parts of a case that its model would pass over.

use lbm_case::{Read, Reader, Span};
use lbm_setup::{FaceFluids, FaceKind, Faces, Geometry, Grid, Setup, SurfaceCondition, VesselEnd};

pub(crate) const REVOLVE: &str = "add `axisymmetric: true` to the domain";

/// What a model can make of the domain and of the keys of surfaces.
#[derive(Default)]
pub(crate) struct Abilities {
    pub(crate) revolves: bool,
    pub(crate) swirls: bool,
    pub(crate) has_heat: bool,
    pub(crate) anchors: bool,
    /// Whether a condition may hold on the nodes of a face.
    pub(crate) has_node_rules: bool,
    /// Whether it has absorbing layers, solids that slide and vessels with open ends.
    pub(crate) has_inner_rules: bool,
    /// Whether a face may be `SemiSlip`.
    pub(crate) has_friction: bool,
    /// The keys of surfaces that its couplings from outside read.
    pub(crate) surface_keys: Vec<&'static str>,
    /// The kinds of face that it lacks, and what to do about one.
    pub(crate) lacks: (&'static [FaceKind], &'static str),
}

/// Reports each fault of the domain that holds. It has the path of a key, and what `model` needs.
pub(crate) fn refuse_domain(
    model: &str,
    faults: &[(bool, &str, &str)],
    other: &str,
    reader: &Reader,
) -> Read<()> {
    let report = |&(_, path, need): &(_, &str, &str)| {
        reader.error(
            reader.span_of(path),
            format!("{model} {need}"),
            format!("change the domain, {other}"),
        )
    };
    let reported: Vec<_> = faults.iter().filter(|(applies, ..)| *applies).map(report).collect();
    reported.first().map_or(Ok(()), |&it| Err(it))
}

/// Where faces, solids and the ends of vessels name a fluid or give a contact angle.
pub(crate) fn spans_of_fluids(setup: &Setup, geometry: &Geometry) -> Vec<Span> {
    let ends = setup.ends.iter().filter_map(|end| Some(end.fluid.as_ref()?.1));
    setup
        .faces
        .iter()
        .flat_map(FaceFluids::spans)
        .chain(geometry.angles.spans())
        .chain(ends)
        .collect()
}

/// Reports the keys of faces and solids that need two fluids.
pub(crate) fn refuse_fluids(setup: &Setup, geometry: &Geometry, reader: &Reader) {
    for span in spans_of_fluids(setup, geometry) {
        reader.error(span, "this needs two fluids", "remove it, or use `physics: TwoFluids(..)`");
    }
}

impl Abilities {
    /// Refuses what the model would pass over.
    pub(crate) fn check(
        &self,
        grid: &Grid,
        faces: &Faces,
        (surfaces, ends): (&[SurfaceCondition], &[VesselEnd]),
        reader: &Reader,
    ) -> Read<()> {
        let lacking = faces.spans().filter(|(_, kind)| self.lacks.0.contains(kind));
        let mut refusals: Vec<_> = lacking
            .map(|(span, _)| (span, "this physics has no such face", self.lacks.1))
            .collect();
        if grid.is_revolved() && !self.revolves {
            let help = "use `SinglePhase`, or a 3D domain";
            refusals.push((
                reader.span_of("domain.axisymmetric"),
                "this physics has no axisymmetric form",
                help,
            ));
        }
        let sliding = surfaces.iter().filter_map(|it| it.keys.velocity.as_ref());
        if !self.has_node_rules {
            let message = "this needs `SinglePhase` in a plane or 3D domain, on square cells";
            refusals.extend(faces.node_rules().map(|span| (span, message, "")));
        }
        let swirls = surfaces.iter().any(|it| it.keys.turning.is_some());
        if !self.has_friction || swirls {
            let message = "this needs `SinglePhase` on square cells, without swirl or scheme G";
            refusals
                .extend(faces.frictions().map(|span| (span, message, "use `Wall` or `FreeSlip`")));
        }
        if !self.has_inner_rules {
            let inner = faces
                .absorbing_layers()
                .chain(ends.iter().map(|it| it.span))
                .chain(sliding.clone().map(|it| it.1));
            let message =
                "this needs a plane or 3D domain of square cells, and a physics that has it";
            let help = "those are `SinglePhase`, `ManyFluids`, `Vesicles`, and `TwoFluids` with its default method";
            refusals.extend(inner.map(|span| (span, message, help)));
        }
        let misfits = sliding.filter(|it| it.0.len() != grid.dimensions);
        refusals.extend(
            misfits.map(|it| (it.1, "this needs a component for each axis of the domain", "")),
        );
        for keys in surfaces.iter().map(|it| &it.keys) {
            if !self.has_heat
                && let Some((_, span)) = &keys.heating
            {
                refusals.push((
                    *span,
                    "this needs heat transport",
                    "give the physics the key `heat`",
                ));
            }
            for (_, _, span) in
                keys.further.iter().filter(|(key, ..)| !self.surface_keys.contains(key))
            {
                refusals.push((
                    *span,
                    "this is the key of a coupling that the case lacks",
                    "give the physics that coupling",
                ));
            }
            if !self.anchors
                && let Some((_, span)) = keys.anchoring
            {
                refusals.push((span, "this needs a liquid crystal", "use `physics: Nematic()`"));
            }
            match keys.turning {
                Some((_, span)) if !grid.is_revolved() => {
                    refusals.push((span, "this needs an axisymmetric domain", REVOLVE));
                }
                Some((_, span)) if !self.swirls => {
                    refusals.push((span, "this physics has no swirl", "use `SinglePhase`"))
                }
                _ => {}
            }
        }
        let reported: Vec<_> = refusals
            .into_iter()
            .map(|(span, message, help)| reader.error(span, message, help))
            .collect();
        reported.first().map_or(Ok(()), |&it| Err(it))
    }
}
