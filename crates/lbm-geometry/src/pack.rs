//! Random packs of spheres or discs: porous samples that need no data file.

use crate::error::{MAX_ATTEMPTS, MAX_REJECTIONS};
use crate::random::SplitMix64;
use crate::voxels::dimensions;
use crate::{Bounds, BoundsIndex, GeometryError, Shape, Voxels};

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
        self.build_counting(&mut 0)
    }

    /// Also counts the pairs of grains that it compares.
    fn build_counting(&self, comparisons: &mut usize) -> Result<Voxels, GeometryError> {
        let mut flags = Voxels::open(self.size)?.painted(true);
        self.check()?;
        let (cells, mut random) = (flags.len(), SplitMix64(self.seed));
        let (goal, mut pores) = (self.porosity * cells as f64, cells);
        let mut separate = self.gap.map(|gap| Separate::new(self, gap));
        while pores as f64 > goal {
            let grain = self.draw(&mut random);
            if let Some(separate) = &mut separate {
                if separate.is_hopeless(pores, goal) {
                    let (reached, target) = (pores as f64 / cells as f64, self.porosity);
                    return Err(GeometryError::Jammed { reached, target });
                }
                if !separate.try_to_add(grain, comparisons) {
                    continue;
                }
            }
            let sphere = Shape::Sphere { centre: grain.centre, radius: grain.radius };
            sphere.visit_cells(self.size, [true; 3], |cell| {
                pores -= usize::from(std::mem::take(&mut flags[cell]));
            });
        }
        Voxels::from_pores(self.size, flags)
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

#[derive(Clone, Copy)]
struct Grain {
    centre: [f64; 3],
    radius: f64,
}

/// Grains that keep their distance, and how the attempts to add more have fared.
struct Separate<'a> {
    pack: &'a GrainPack,
    gap: f64,
    grains: Vec<Grain>,
    index: BoundsIndex,
    attempts: usize,
    /// The attempts since the last that succeeded.
    rejections: usize,
    /// The grains and the pores when the attempts were last a power of two.
    earlier: [usize; 2],
    /// The pores that were filled in the doubling before that.
    earlier_gain: usize,
}

impl<'a> Separate<'a> {
    fn new(pack: &'a GrainPack, gap: f64) -> Self {
        let (size, axes) = (pack.size.map(|cells| cells as f64), dimensions(pack.size));
        let room: f64 = size[..axes].iter().map(|it| it / (2.0 * pack.radii[1] + gap)).product();
        let index = BoundsIndex::new(size, [true; 3], room as usize);
        Self {
            pack,
            gap,
            grains: Vec::new(),
            index,
            attempts: 0,
            rejections: 0,
            earlier: [0; 2],
            earlier_gain: 0,
        }
    }

    fn try_to_add(&mut self, grain: Grain, comparisons: &mut usize) -> bool {
        /// Covers the rounding of distances.
        const SLACK: f64 = 0.01;
        self.attempts += 1;
        let is_too_near =
            |other: usize| self.pack.clearance(&self.grains[other], &grain) < self.gap;
        if self.index.near(grain.centre).inspect(|_| *comparisons += 1).any(is_too_near) {
            self.rejections += 1;
            return false;
        }
        let reach = grain.radius + self.gap + self.pack.radii[1] + SLACK;
        self.index.insert(
            self.grains.len(),
            Bounds { min: grain.centre, max: grain.centre },
            reach,
        );
        self.grains.push(grain);
        self.rejections = 0;
        true
    }

    /// Whether a limit has been met, or will be before the pores are as few as `goal`. Once nearly
    /// all attempts fail, each doubling of their number fills less than the one before (Feder's law).
    fn is_hopeless(&mut self, pores: usize, goal: f64) -> bool {
        /// With fewer, chance decides too much.
        const MIN_ATTEMPTS: usize = 1 << 20;
        const MIN_GRAINS: usize = 400;
        const SAFETY_FACTOR: f64 = 1.1;
        if self.rejections == MAX_REJECTIONS || self.attempts == MAX_ATTEMPTS {
            return true;
        }
        if !self.attempts.is_power_of_two() {
            return false;
        }
        let [grains, before] = std::mem::replace(&mut self.earlier, [self.grains.len(), pores]);
        let (added, gain) = (self.grains.len() - grains, before.saturating_sub(pores));
        let decline = gain as f64 / std::mem::replace(&mut self.earlier_gain, gain).max(1) as f64;
        let doublings = (MAX_ATTEMPTS as f64 / self.attempts as f64).log2().ceil() as i32;
        let to_come: f64 = (1..=doublings).map(|it| (SAFETY_FACTOR * decline).powi(it)).sum();
        self.attempts >= MIN_ATTEMPTS
            && (MIN_GRAINS..self.attempts / 20).contains(&added)
            && to_come * (gain as f64) < pores as f64 - goal
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn comparisons(side: usize, porosity: f64) -> (Result<Voxels, GeometryError>, usize) {
        let pack =
            GrainPack { gap: Some(0.0), ..GrainPack::new([side, side, 1], [2.0; 2], porosity) };
        let mut count = 0;
        (pack.build_counting(&mut count), count)
    }

    #[test]
    fn sixteen_times_the_grains_take_about_sixteen_times_the_comparisons() {
        let [few, many] = [150, 600].map(|side| comparisons(side, 0.6).1);
        assert!(many < 24 * few, "{few} {many}");
    }

    #[test]
    fn a_porosity_out_of_reach_is_refused_long_before_the_limit_that_it_names() {
        let (outcome, count) = comparisons(1000, 0.2);
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains("100000000 attempts"), "{message}");
        assert!(count < MAX_ATTEMPTS / 10, "{count}");
    }
}
