//! How solids lie in a box, which decides how a shaded picture shows them.

use lbm_render::{Body, Paint};

use crate::output::Region;

/// The cells of a box that are solid, by a flag for those that are not.
pub(super) struct Solids {
    pub(super) size: [usize; 3],
    pub(super) fluid: Vec<bool>,
}

impl Solids {
    pub(super) fn share(&self) -> f64 {
        self.fluid.iter().filter(|&&fluid| !fluid).count() as f64 / self.fluid.len() as f64
    }

    fn indices(&self, region: Region) -> impl Iterator<Item = usize> + use<> {
        let [nx, ny, _] = self.size.map(|side| side as i64);
        region.cells().map(move |[x, y, z]| (x + nx * (y + ny * z)) as usize)
    }

    pub(super) fn face(&self, axis: usize, is_upper: bool) -> impl Iterator<Item = usize> + use<> {
        self.indices(Region::layer(
            self.size,
            (axis, if is_upper { self.size[axis] - 1 } else { 0 }),
        ))
    }

    /// Whether they fill most of a face that is turned to the eye, or make a ring, as the
    /// wall of a pipe or of a constriction does.
    pub(super) fn hide_the_inside(&self, [azimuth, elevation]: [f64; 2]) -> bool {
        let eye = [azimuth.cos(), azimuth.sin(), elevation];
        (0..3).any(|axis| {
            let face: Vec<bool> =
                self.face(axis, eye[axis] > 0.0).map(|at| !self.fluid[at]).collect();
            2 * face.iter().filter(|&&is_solid| is_solid).count() > face.len()
        }) || (0..3).any(|axis| self.form_a_ring(axis))
    }

    /// Whether some layer along the axis has fluid, but hardly any at its rim.
    fn form_a_ring(&self, axis: usize) -> bool {
        let stride: usize = self.size[..axis].iter().product();
        let (mut open, mut rim) = (vec![0; self.size[axis]], 0);
        for side in (0..6).filter(|side| side / 2 != axis) {
            for at in self.face(side / 2, side % 2 == 1) {
                open[at / stride % self.size[axis]] += usize::from(self.fluid[at]);
                rim += 1;
            }
        }
        let has_fluid =
            |layer| self.indices(Region::layer(self.size, (axis, layer))).any(|at| self.fluid[at]);
        (0..self.size[axis])
            .any(|layer| 4 * open[layer] * self.size[axis] < rim && has_fluid(layer))
    }

    /// Whether they are bulky and often lie between one piece of fluid and the next along a line.
    pub(super) fn are_porous(&self) -> bool {
        let [nx, ny, _] = self.size;
        let (mut lines, mut partitions) = (0, 0);
        for (axis, stride) in [1, nx, nx * ny].into_iter().enumerate() {
            // A sample of the lines is enough.
            for start in self.face(axis, false).step_by(7) {
                let is_fluid = |index: usize| self.fluid[start + index * stride];
                let begins =
                    |&index: &usize| is_fluid(index) && (index == 0 || !is_fluid(index - 1));
                let pieces = (0..self.size[axis]).filter(begins).count();
                (lines, partitions) =
                    (lines + pieces.min(1), partitions + pieces.saturating_sub(1));
            }
        }
        self.share() > 0.3 && 4 * partitions > lines
    }

    /// Whether a fluid lies at nearly all the open part of the faces, and so around whatever else is there.
    pub(super) fn are_lined_by(&self, shares: &[u8]) -> bool {
        let faces = (0..6).flat_map(|face| self.face(face / 2, face % 2 == 1));
        let open: Vec<usize> = faces.filter(|&at| self.fluid[at]).collect();
        open.iter().filter(|&&at| shares[at] > 127).count() as f64 > 0.9 * open.len() as f64
    }

    pub(super) fn body(&self, name: &str, is_fluid: bool, paint: Paint) -> Body {
        let shares = self.fluid.iter().map(|&fluid| if fluid == is_fluid { u8::MAX } else { 0 });
        Body::new(name, shares.collect(), paint)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the solids are porous, and whether they hide the inside.
    fn kind(is_solid: impl Fn([f64; 3]) -> bool) -> (bool, bool) {
        let cells = Region::whole([30; 3]).cells();
        let fluid: Vec<bool> = cells.map(|it| !is_solid(it.map(|it| it as f64 - 14.5))).collect();
        let solids = Solids { size: [30; 3], fluid };
        (solids.are_porous(), solids.hide_the_inside([-1.0, 0.5]))
    }

    #[test]
    fn a_body_a_floor_a_pipe_and_grains_are_told_apart() {
        assert_eq!(kind(|[x, y, _]| x.hypot(y) < 6.0), (false, false));
        assert_eq!(kind(|[_, _, z]| z < -3.0), (false, false));
        assert_eq!(kind(|[x, y, z]| x.abs() < 4.0 && y.hypot(z) > 6.0), (false, true));
        assert_eq!(kind(|[_, y, z]| y.hypot(z) > 10.0), (false, true));
        assert!(
            kind(|at| at.iter().map(|it| (it.rem_euclid(10.0) - 5.0).powi(2)).sum::<f64>() < 25.0)
                .0
        );
    }
}
