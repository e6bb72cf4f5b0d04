//! Random packs of spheres or discs: porous samples that need no data file.

use crate::random::SplitMix64;
use crate::raster::Raster;
use crate::voxels::dimensions;
use crate::{GeometryError, Shape, Voxels};

/// Grains that fail to fit, one after another, before a pack counts as jammed.
const MAX_REJECTIONS: usize = 100_000;

/// A recipe for a periodic pack of spheres, or of discs if the size has one slice.
///
/// The same recipe gives the same voxels on every platform: it uses only integer arithmetic and
/// floating-point operations that IEEE 754 defines exactly.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GrainPack {
    /// The number of cells along x, y and z.
    pub size: [usize; 3],
    /// The smallest and largest radius in cells. Radii are drawn uniformly between them.
    pub radii: [f64; 2],
    /// Grains are added until the porosity is at most this.
    pub porosity: f64,
    /// The least distance between grains in cells, or `None` to let them overlap. Separate
    /// grains of one size jam near a porosity of 0.64 (spheres) or 0.47 (discs).
    pub gap: Option<f64>,
    /// Selects one of the many packs that fit the recipe.
    pub seed: u64,
}

impl GrainPack {
    /// Overlapping grains, with seed 0.
    pub fn new(size: [usize; 3], radii: [f64; 2], porosity: f64) -> Self {
        Self { size, radii, porosity, gap: None, seed: 0 }
    }

    /// Places the grains.
    pub fn build(&self) -> Result<Voxels, GeometryError> {
        let mut voxels = Voxels::open(self.size)?;
        self.check()?;
        let raster = Raster { size: self.size, periodic: [true; 3] };
        let cells = voxels.pores.len();
        let mut random = SplitMix64(self.seed);
        let (mut grains, mut pores, mut rejections) = (Vec::new(), cells, 0);
        while pores as f64 > self.porosity * cells as f64 {
            let grain = self.draw(&mut random);
            if self.gap.is_some_and(|gap| grains.iter().any(|g| self.clearance(g, &grain) < gap)) {
                rejections += 1;
                if rejections == MAX_REJECTIONS {
                    let (reached, target) = (voxels.porosity(), self.porosity);
                    return Err(GeometryError::Jammed { reached, target });
                }
                continue;
            }
            rejections = 0;
            let sphere = Shape::Sphere { centre: grain.centre, radius: grain.radius };
            raster.visit(&sphere, false, &mut |cell| {
                pores -= usize::from(std::mem::take(&mut voxels.pores[cell]));
            });
            grains.push(grain);
        }
        Ok(voxels)
    }

    fn check(&self) -> Result<(), GeometryError> {
        let [smallest, largest] = self.radii;
        let fits = self.size[..dimensions(self.size)].iter().all(|&n| 2.0 * largest <= n as f64);
        let rules = [
            (self.porosity > 0.0 && self.porosity < 1.0, "a porosity between 0 and 1"),
            (smallest >= 1.0, "radii of at least one cell"),
            (smallest <= largest, "the smaller radius first"),
            (fits, "grains no wider than the box"),
            (self.gap.is_none_or(|gap| gap >= 0.0), "a gap that is not negative"),
        ];
        match rules.into_iter().find(|(holds, _)| !holds) {
            Some((_, need)) => Err(GeometryError::PackSetting(need)),
            None => Ok(()),
        }
    }

    fn draw(&self, random: &mut SplitMix64) -> Grain {
        let mut centre = self.size.map(|cells| random.fraction() * cells as f64);
        centre[dimensions(self.size)..].fill(0.0);
        let [smallest, largest] = self.radii;
        Grain { centre, radius: smallest + random.fraction() * (largest - smallest) }
    }

    /// The distance between the surfaces of the nearest images of two grains.
    fn clearance(&self, a: &Grain, b: &Grain) -> f64 {
        let squares = (0..3).map(|axis| {
            let direct = (a.centre[axis] - b.centre[axis]).abs();
            let nearest = direct.min(self.size[axis] as f64 - direct);
            nearest * nearest
        });
        squares.sum::<f64>().sqrt() - a.radius - b.radius
    }
}

struct Grain {
    centre: [f64; 3],
    radius: f64,
}
