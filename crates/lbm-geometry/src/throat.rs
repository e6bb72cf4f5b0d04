//! The narrowest place that a flow must pass.

use lbm_kernel::threads::install;
use rayon::prelude::*;

use crate::balls::Balls;
use crate::{Beyond, Clusters, Voxels};

impl Voxels {
    /// The diameter, in cells, of the largest ball (or disc) that can roll through the pores along an
    /// axis: from end to end, or round the box if that is periodic. It is 0 if there is no path, and
    /// at most 255.
    pub fn throat(&self, axis: usize, beyond: [Beyond; 3]) -> f64 {
        self.throats(&[axis], beyond)[0]
    }

    /// The [throat](Self::throat) along each of several axes, which share most of the work.
    pub fn throats(&self, axes: &[usize], beyond: [Beyond; 3]) -> Vec<f64> {
        let mut widest = vec![0; axes.len()];
        if !axes.is_empty() {
            let (pores, periodic) = (self.clusters(), beyond.map(|it| it == Beyond::Periodic));
            for find in [Balls::at_centres, Balls::at_corners] {
                let balls = find(self, beyond);
                let search = Search { pores: &pores, periodic, squares: balls.distinct(), balls };
                let searches = widest.par_iter_mut().zip(axes);
                install(|| searches.for_each(|(widest, &axis)| search.widen(widest, axis)));
            }
        }
        widest.into_iter().map(|square| f64::from(square).sqrt()).collect()
    }
}

struct Search<'a> {
    pores: &'a Clusters,
    periodic: [bool; 3],
    balls: Balls,
    /// The squared diameters that occur.
    squares: Vec<u16>,
}

impl Search<'_> {
    /// Which clusters are paths along the axis, if any is.
    fn paths(&self, clusters: &Clusters, axis: usize) -> Option<Vec<bool>> {
        let is_path = if self.periodic[axis] {
            clusters.winds(axis, self.periodic)
        } else {
            clusters.spans(axis)
        };
        is_path.contains(&true).then_some(is_path)
    }

    /// Raises a squared diameter to the largest that passes, by bisection. A wider ball can roll
    /// only where a narrower one could.
    fn widen(&self, widest: &mut u16, axis: usize) {
        let Some(mut is_path) = self.paths(self.pores, axis) else { return };
        // A corner lies within a cell of a centre.
        let reach = if *widest == 0 { f64::MAX } else { (f64::from(*widest).sqrt() + 2.0).powi(2) };
        let first = self.squares.partition_point(|it| it <= widest);
        let end = self.squares.partition_point(|&it| f64::from(it) <= reach);
        let (mut left, mut passed) = (&self.squares[first..end], None);
        while let Some(&square) = left.get(left.len() / 2) {
            let wider = passed.as_ref().unwrap_or(self.pores);
            let clusters = wider.narrowed(&is_path, &self.balls.squares, square);
            left = match self.paths(&clusters, axis) {
                Some(paths) => {
                    (*widest, passed, is_path) = (square, Some(clusters), paths);
                    &left[left.len() / 2 + 1..]
                }
                None => &left[..left.len() / 2],
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wider_of_two_gaps_in_a_wall_counts() {
        for width in 3..=6 {
            let is_gap = |row| (1..=2).contains(&row) || (8..8 + width).contains(&row);
            let is_pore = |cell: usize| cell % 30 != 15 || is_gap(cell / 30);
            let voxels = Voxels::from_pores([30, 20, 1], (0..600).map(is_pore).collect()).unwrap();
            for ends in [Beyond::Open, Beyond::Periodic] {
                assert_eq!(voxels.throat(0, [ends, Beyond::Solid, Beyond::Solid]), width as f64);
            }
        }
    }

    #[test]
    fn the_bisection_finds_what_trying_every_ball_does() {
        for seed in 0..12 {
            let cell = |index: i64| [index % 14, index / 14 % 12, index / 168];
            let is_pore = |index| crate::scatter(cell(index), seed) > 0.01 * seed as f64;
            let voxels =
                Voxels::from_pores([14, 12, 10], (0..1680).map(is_pore).collect()).unwrap();
            let beyond = [Beyond::Open, Beyond::Solid, Beyond::Solid];
            let widest = |balls: Balls| {
                let passes = |&it: &u16| balls.at_least(it).clusters().spanning(0).pore_count() > 0;
                balls.distinct().into_iter().filter(passes).max().unwrap_or(0)
            };
            let [a, b] =
                [Balls::at_centres, Balls::at_corners].map(|find| widest(find(&voxels, beyond)));
            assert_eq!(voxels.throat(0, beyond), f64::from(a.max(b)).sqrt(), "{seed}");
        }
    }
}
