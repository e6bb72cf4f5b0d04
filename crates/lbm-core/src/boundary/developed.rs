//! The velocity profile of a long duct whose cross-section is a face of the box: −∇²u = 1.

use std::collections::HashMap;

use lbm_kernel::{Cell, Domain, Face, Offset};

use crate::poisson::conjugate_gradients;

pub(super) struct DevelopedProfile<'a> {
    domain: &'a Domain,
    face: Face,
    speeds: HashMap<Cell, f64>,
}

impl<'a> DevelopedProfile<'a> {
    /// Solves at the cell centres, with walls on the cells' faces. `None` if the cross-section has
    /// no wall, so that the profile is flat.
    pub(super) fn solve(domain: &'a Domain, face: Face, dimensions: usize) -> Option<Self> {
        let cells = domain.filled().as_ref().unwrap_or(domain).nodes_on(face);
        let numbers: HashMap<Cell, usize> = cells.iter().copied().zip(0..).collect();
        let steps: Vec<Offset> = (0..dimensions)
            .filter(|&axis| axis != face.axis)
            .flat_map(|axis| {
                [-1, 1].map(|sign| [0, 1, 2].map(|a| if a == axis { sign } else { 0 }))
            })
            .collect();
        let neighbours: Vec<Option<usize>> = (cells.iter())
            .flat_map(|&cell| steps.iter().map(move |&step| Domain::neighbour(cell, step)))
            .map(|cell| numbers.get(&domain.original(cell).0).copied())
            .collect();
        if neighbours.iter().all(Option::is_some) {
            return None;
        }
        let negative_laplacian = |u: &[f64]| -> Vec<f64> {
            let row = |(neighbours, here): (&[Option<usize>], &f64)| {
                neighbours.iter().map(|there| here - there.map_or(-here, |there| u[there])).sum()
            };
            neighbours.chunks(steps.len()).zip(u).map(row).collect()
        };
        let speeds = conjugate_gradients(negative_laplacian, vec![1.0; cells.len()], 1e-11);
        Some(Self { domain, face, speeds: cells.into_iter().zip(speeds).collect() })
    }

    /// The speed where a link from `cell` crosses the face. Between plates it is exact.
    pub(super) fn at_crossing(&self, cell: Cell, mut link: Offset) -> f64 {
        link[self.face.axis] = 0;
        if link == [0; 3] {
            // The difference scheme is too high by an eighth, which the means below take off.
            let centre = self.speeds[&cell];
            return (centre - 0.125).max(centre / 2.0);
        }
        let corners = (0..8).map(|corner| [0, 1, 2].map(|axis| link[axis] * (corner >> axis & 1)));
        let speed = |step| self.speeds.get(&self.domain.original(Domain::neighbour(cell, step)).0);
        corners.map(speed).sum::<Option<f64>>().map_or(0.0, |sum| sum / 8.0)
    }
}
