//! The faces and solids that move, heat the fluid or hold a director.

use lbm_core::Surface;

use super::{Faces, open_points};
use crate::conditions::SurfaceKeys;
use crate::grid::Grid;
use crate::solids::{Geometry, Solid};

/// A face or a solid that has such keys.
#[derive(Clone)]
pub struct SurfaceCondition {
    pub surface: Surface,
    pub keys: SurfaceKeys,
    /// The time over which it starts to turn.
    pub ramp: f64,
    /// Some points of it, in the units of the case.
    pub points: Vec<[f64; 3]>,
}

impl SurfaceCondition {
    pub fn all(grid: &Grid, geometry: &Geometry, faces: &Faces, solids: &[Solid]) -> Vec<Self> {
        let is_given = |keys: &SurfaceKeys| {
            keys.heating.is_some()
                || keys.turning.is_some()
                || keys.anchoring.is_some()
                || keys.velocity.is_some()
                || !keys.further.is_empty()
        };
        let on_faces = faces.0.iter().filter(|it| is_given(&it.keys)).map(|entry| Self {
            surface: Surface::Face(entry.face),
            keys: entry.keys.clone(),
            ramp: entry.ramp.unwrap_or(0.0),
            points: open_points(grid, geometry, entry.face).centres,
        });
        let on_solids = solids.iter().enumerate().filter(|(_, it)| is_given(&it.keys));
        let on_solids = on_solids.map(|(index, solid)| Self {
            surface: Surface::Solid(index),
            keys: solid.keys.clone(),
            ramp: 0.0,
            points: geometry.points_on(index, grid),
        });
        on_faces.chain(on_solids).collect()
    }
}
