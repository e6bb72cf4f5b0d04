//! The narrowest place that a flow must pass.

use crate::balls::Balls;
use crate::{Beyond, Voxels};

impl Voxels {
    /// The diameter, in cells, of the largest ball (or disc) that can roll through the pores along an
    /// axis: from end to end, or round the box if that is periodic. It is 0 if there is no path, and
    /// at most 255.
    pub fn throat(&self, axis: usize, beyond: [Beyond; 3]) -> f64 {
        let periodic = beyond.map(|it| it == Beyond::Periodic);
        let mut widest = 0;
        for find in [Balls::at_centres, Balls::at_corners] {
            let balls = find(self, beyond);
            let passes = |&square: &u16| {
                let clusters = balls.at_least(square).clusters();
                let path = if periodic[axis] {
                    clusters.winding(axis, periodic)
                } else {
                    clusters.spanning(axis)
                };
                path.pores().contains(&true)
            };
            let mut squares = balls.distinct();
            // A corner lies within a cell of a centre.
            let reach =
                if widest == 0 { f64::MAX } else { (f64::from(widest).sqrt() + 2.0).powi(2) };
            squares.retain(|&it| it > widest && f64::from(it) <= reach);
            widest = squares[..squares.partition_point(passes)].last().copied().unwrap_or(widest);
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
}
