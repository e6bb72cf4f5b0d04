//! The narrowest place that a flow must pass.

use crate::Voxels;

impl Voxels {
    /// The side, in cells, of the largest cube (or square) that can slide through the pores from one
    /// end of an axis to the other: 0 if there is no path, and at most 32.
    pub fn bottleneck(&self, axis: usize) -> usize {
        const WIDEST: usize = 32;
        let (size, mut corners) = (self.size(), self.clone());
        let strides = [1, size[0], size[0] * size[1]];
        for side in 1..=WIDEST {
            if corners.clusters().spanning(axis).pore_count() == 0 {
                return side - 1;
            }
            // Keeps the cells at which a cube one larger has its lowest corner. It may stick out of
            // the far end, but not through a side.
            for along in (0..3).filter(|&along| size[along] > 1) {
                for block in corners.pores.chunks_mut(strides[along] * size[along]) {
                    let inner = block.len() - strides[along];
                    (0..inner).for_each(|cell| block[cell] &= block[cell + strides[along]]);
                    block[inner..].iter_mut().for_each(|cell| *cell &= along == axis);
                }
            }
        }
        WIDEST
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wider_of_two_gaps_in_a_wall_counts() {
        let is_pore = |cell: usize| cell % 30 != 15 || matches!(cell / 30, 1..=2 | 8..=12);
        let voxels = Voxels::from_pores([30, 20, 1], (0..600).map(is_pore).collect()).unwrap();
        assert_eq!(voxels.bottleneck(0), 5);
    }
}
