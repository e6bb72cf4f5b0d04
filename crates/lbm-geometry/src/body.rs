//! Bodies of revolution: the starting shapes of drops and cells.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::vector::{dot, norm};

/// The outline of a [`Body`], which is the same either side of its equator.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Outline {
    /// A disc in the x-y plane.
    Disc,
    /// A spheroid with this ratio of its axis to its diameter.
    Spheroid(f64),
    /// A biconcave disc near the least bending energy at a reduced volume of 2/3.
    Biconcave,
}

/// A body with a place and a direction.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Body {
    /// Its shape.
    pub outline: Outline,
    /// The radius of the ball, or disc, of its volume.
    pub radius: f64,
    /// Its centre.
    pub centre: [f64; 3],
    /// The unit vector along its axis.
    pub axis: [f64; 3],
}

impl Outline {
    /// The distance from the axis and the height, from the pole at angle 0 to the equator at π/2,
    /// for the volume of the unit ball.
    fn point(self, angle: f64) -> [f64; 2] {
        /// The form of Evans and Fung's profile, with coefficients for the smaller excess of area.
        const THICKNESS: [f64; 3] = [0.173, 0.56, -0.18];
        let (sine, cosine) = angle.sin_cos();
        let [c0, c2, c4] = match self {
            Self::Disc => [1.0, 0.0, 0.0],
            Self::Spheroid(ratio) => [ratio, 0.0, 0.0],
            Self::Biconcave => THICKNESS,
        };
        let radius = (c0 + c2 * 0.4 + c4 * 8.0 / 35.0).cbrt().recip();
        [radius * sine, radius * cosine * (c0 + sine * sine * (c2 + c4 * sine * sine))]
    }

    fn points(self) -> Vec<[f64; 2]> {
        const SEGMENTS: usize = 48;
        (0..=SEGMENTS).map(|at| self.point(FRAC_PI_2 * at as f64 / SEGMENTS as f64)).collect()
    }

    /// Whether it has no axis to speak of.
    pub fn is_round(self) -> bool {
        matches!(self, Self::Disc | Self::Spheroid(1.0))
    }
}

impl Body {
    /// At the origin, with its axis along z.
    pub fn new(outline: Outline, radius: f64) -> Self {
        Self { outline, radius, centre: [0.0; 3], axis: [0.0, 0.0, 1.0] }
    }

    /// Its volume, or the area of a disc.
    pub fn volume(&self) -> f64 {
        match self.outline {
            Outline::Disc => PI * self.radius.powi(2),
            _ => 4.0 / 3.0 * PI * self.radius.powi(3),
        }
    }

    /// Its largest distance from the axis, and from the plane of its equator.
    pub fn half_widths(&self) -> [f64; 2] {
        let points = self.outline.points();
        [0, 1].map(|part| self.radius * points.iter().map(|it| it[part]).fold(0.0, f64::max))
    }

    /// How far it may reach from its centre along each axis.
    pub fn reach(&self) -> [f64; 3] {
        let [across, along] = self.half_widths();
        self.axis.map(|cosine| {
            let parts = [across * (1.0 - cosine * cosine).max(0.0).sqrt(), along * cosine.abs()];
            match self.outline {
                Outline::Biconcave => (parts[0] + parts[1]).min(across),
                _ => parts[0].hypot(parts[1]),
            }
        })
    }

    /// Gives the distance to the surface, negative inside, from an offset from the centre.
    pub fn distance(&self) -> impl Fn([f64; 3]) -> f64 + use<> {
        let (Self { outline, radius, axis, .. }, points) = (*self, self.outline.points());
        move |offset| {
            if outline.is_round() {
                return norm(offset) - radius;
            }
            let height = dot(offset, axis).abs();
            let [r, z] = [(dot(offset, offset) - height * height).max(0.0).sqrt(), height];
            let (r, z, mut nearest, mut is_inside) = (r / radius, z / radius, f64::INFINITY, false);
            for pair in points.windows(2) {
                let ([r0, z0], [r1, z1]) = (pair[0], pair[1]);
                let (dr, dz) = (r1 - r0, z1 - z0);
                let share = (((r - r0) * dr + (z - z0) * dz) / (dr * dr + dz * dz)).clamp(0.0, 1.0);
                let (off_r, off_z) = (r - r0 - share * dr, z - z0 - share * dz);
                nearest = nearest.min(off_r * off_r + off_z * off_z);
                is_inside |= (r0..r1).contains(&r) && z < z0 + dz * (r - r0) / dr;
            }
            nearest.sqrt() * if is_inside { -radius } else { radius }
        }
    }

    /// Balls that between them fill the body or a little more: centres, with the axis along z, and
    /// radii.
    pub(crate) fn beads(&self) -> Vec<([f64; 3], f64)> {
        const SWELLING: f64 = 1.06;
        let [across, along] = self.half_widths();
        let distance = Self::new(self.outline, self.radius).distance();
        let bead = |at: [f64; 3]| (at, -distance(at) * SWELLING);
        if self.outline.is_round() {
            return vec![([0.0; 3], self.radius)];
        }
        if along > across {
            let (end, count) =
                (along - across * across / along, (2.0 * along / across).ceil() as i32);
            let at = |index: i32| [0.0, 0.0, end * f64::from(index) / f64::from(count)];
            return (-count..=count).map(|index| bead(at(index))).collect();
        }
        let rim = match self.outline {
            Outline::Biconcave => across - 0.85 * along,
            _ => across - along * along / across,
        };
        let ring = |radius: f64| {
            let count = (1.6 * PI * radius / bead([radius, 0.0, 0.0]).1).ceil().clamp(1.0, 40.0);
            (0..count as usize).map(move |index| {
                let (sine, cosine) = (2.0 * PI * index as f64 / count).sin_cos();
                bead([radius * cosine, radius * sine, 0.0])
            })
        };
        [0.0, 0.6 * rim, rim].into_iter().flat_map(ring).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_outline_encloses_its_volume_within_its_reach() {
        for outline in [Outline::Spheroid(0.45), Outline::Spheroid(2.0), Outline::Biconcave] {
            let body = Body { axis: [0.6, 0.0, 0.8], ..Body::new(outline, 10.0) };
            let (distance, reach) = (body.distance(), body.reach());
            let cells = (0..64_000)
                .map(|it| [it % 40, it / 40 % 40, it / 1600].map(|it| f64::from(it) - 19.4));
            let inside: Vec<_> = cells.filter(|&at| distance(at) < 0.0).collect();
            assert!((inside.len() as f64 / body.volume() - 1.0).abs() < 0.01, "{outline:?}");
            assert!(inside.iter().all(|at| (0..3).all(|axis| at[axis].abs() <= reach[axis])));
        }
    }
}
