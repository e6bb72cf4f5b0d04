//! The narrowest place that a flow must pass.

use crate::balls::Balls;
use crate::{Beyond, Clusters, Voxels};

impl Voxels {
    /// The diameter, in cells, of the largest ball (or disc) that can roll through the pores along an
    /// axis: from end to end, or round the box if that is periodic. It is 0 if there is no path, and
    /// at most 255.
    pub fn throat(&self, axis: usize, beyond: [Beyond; 3]) -> f64 {
        let periodic = beyond.map(|it| it == Beyond::Periodic);
        let with_paths = |clusters: Clusters| {
            let is_path =
                if periodic[axis] { clusters.winds(axis, periodic) } else { clusters.spans(axis) };
            is_path.contains(&true).then_some((clusters, is_path))
        };
        let Some(pores) = with_paths(self.clusters()) else { return 0.0 };
        let mut widest = 0;
        for find in [Balls::at_centres, Balls::at_corners] {
            let balls = find(self, beyond);
            let mut squares = balls.distinct();
            // A corner lies within a cell of a centre.
            let reach =
                if widest == 0 { f64::MAX } else { (f64::from(widest).sqrt() + 2.0).powi(2) };
            squares.retain(|&it| it > widest && f64::from(it) <= reach);
            // A bisection. A wider ball can roll only where a narrower one could.
            let (mut left, mut last_paths) = (&squares[..], None);
            while let Some(&square) = left.get(left.len() / 2) {
                let (clusters, is_path) = last_paths.as_ref().unwrap_or(&pores);
                left = match with_paths(clusters.narrowed(is_path, &balls.squares, square)) {
                    Some(paths) => {
                        (widest, last_paths) = (square, Some(paths));
                        &left[left.len() / 2 + 1..]
                    }
                    None => &left[..left.len() / 2],
                };
            }
        }
        f64::from(widest).sqrt()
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
