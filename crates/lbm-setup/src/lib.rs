//! What surrounds the physics of a case: its grid, faces, solids and scales.
//!
//! This crate is a layer of `lbm`. Only what `lbm` re-exports is a stable interface.
#![forbid(unsafe_code)]
#![allow(missing_docs, reason = "each item that `lbm` re-exports switches the lint on again")]

mod conditions;
mod drive;
mod duct;
mod faces;
mod fluid;
mod formulas;
mod grid;
mod image;
mod initial_fields;
mod loaded_outlets;
mod mesh_report;
mod names;
pub mod objects;
mod pulsation;
mod scales;
mod setup;
mod shapes;
mod solids;

pub use conditions::{HEAT_FLUX, Heating, Turning, read_anchoring, read_contact_angle};
pub use drive::Unsteadiness;
pub use faces::{
    FaceFluids, FaceKind, Faces, Passage, SurfaceCondition, face_name, read_face,
    warn_of_outward_inlets,
};
pub use fluid::Fluid;
pub use formulas::{read_formula, read_vector_formula, read_vector_or_zero};
pub use grid::{AXES, Grid};
pub use image::{
    GreyHistogram, GreyScan, ImageReport, ImageSlab, ImageSource, Outside, PoreReport, Segmented,
    Threshold, ThresholdReport, VoxelShape, parse_voxel,
};
pub use initial_fields::{InitialField, InitialFields};
pub use loaded_outlets::LoadedOutlets;
pub use mesh_report::{EndReport, MeshReport, MovedMesh};
pub use names::{find_fluid, is_name, read_name};
pub use objects::{Entry, Object, Painter, Presets, read_aspect_ratio, read_drop, read_size};
pub use scales::{FlowScales, hydraulic_width, sampled_values};
pub use setup::{RAMP_STEPS_PER_CELL, Setup};
pub use shapes::read_shape;
pub use solids::{
    DomainKeys, Geometry, Solid, VesselEnd, check_sliding, ends_of, moved_meshes,
    read_image_region, read_solids, read_spacing,
};
