//! The surface on which values at cell centres cross ½, by surface nets (Gibson 1998).

use std::array::from_fn;
use std::collections::{BTreeMap, HashMap};

/// A surface: triangles that face outwards, or line segments in two dimensions.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Contour {
    /// The vertices, in cells.
    pub points: Vec<[f64; 3]>,
    /// The indices of each piece's vertices.
    pub pieces: Vec<Vec<usize>>,
}

type CellIndex = [i64; 3];

fn moved(cell: CellIndex, axis: usize, step: i64) -> CellIndex {
    from_fn(|a| cell[a] + if a == axis { step } else { 0 })
}

impl Contour {
    /// Encloses the cells whose value is above ½. Those not given have 0.
    pub fn enclosing(values: &BTreeMap<CellIndex, f64>, dimensions: usize) -> Self {
        let value = |cell: CellIndex| values.get(&cell).copied().unwrap_or(0.0);
        // A box of cell centres has its vertex amid the crossings on its edges.
        let vertex = |corner: CellIndex| {
            let (mut sum, mut count) = ([0.0; 3], 0.0);
            for (bits, axis) in
                (0..1 << dimensions).flat_map(|it| (0..dimensions).map(move |a| (it, a)))
            {
                let from: CellIndex = from_fn(|a| corner[a] + (bits >> a & 1));
                let (here, there) = (value(from), value(moved(from, axis, 1)));
                if bits >> axis & 1 == 0 && (here > 0.5) != (there > 0.5) {
                    (0..dimensions).for_each(|a| sum[a] += from[a] as f64 + 0.5);
                    sum[axis] += (0.5 - here) / (there - here);
                    count += 1.0;
                }
            }
            sum.map(|part| part / count)
        };
        let (mut contour, mut known) = (Self::default(), HashMap::new());
        for (&cell, _) in values.iter().filter(|(_, value)| **value > 0.5) {
            let steps = (0..dimensions).flat_map(|axis| [(axis, -1), (axis, 1)]);
            for (axis, step) in steps.filter(|&(axis, step)| value(moved(cell, axis, step)) <= 0.5)
            {
                let (low, [u, v]) =
                    (moved(cell, axis, step.min(0)), [1, 2].map(|it| (axis + it) % dimensions));
                let corners =
                    [low, moved(low, u, -1), moved(moved(low, u, -1), v, -1), moved(low, v, -1)];
                let mut index = |corner: &CellIndex| {
                    *known.entry(*corner).or_insert_with(|| {
                        contour.points.push(vertex(*corner));
                        contour.points.len() - 1
                    })
                };
                let mut ring: Vec<usize> =
                    corners[..2 * dimensions - 2].iter().map(&mut index).collect();
                if step < 0 {
                    ring.reverse();
                }
                match ring[..] {
                    [a, b, c, d] => contour.pieces.extend([vec![a, b, c], vec![a, c, d]]),
                    _ => contour.pieces.push(ring),
                }
            }
        }
        contour
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ball_is_closed_and_faces_outwards() {
        let cells = (0..27_000).map(|it| [it % 30, it / 30 % 30, it / 900].map(|it| it - 15));
        let share = |cell: CellIndex| {
            10.5 - cell.iter().map(|&it| (it as f64 + 0.3).powi(2)).sum::<f64>().sqrt()
        };
        let Contour { points, pieces } =
            Contour::enclosing(&cells.map(|it| (it, share(it))).collect(), 3);
        assert_eq!(2 * points.len(), pieces.len() + 4, "Euler's formula");
        let cone = |piece: &Vec<usize>| {
            let [a, b, c] = [0, 1, 2].map(|corner| points[piece[corner]]);
            (0..3)
                .map(|i| a[i] * (b[(i + 1) % 3] * c[(i + 2) % 3] - b[(i + 2) % 3] * c[(i + 1) % 3]))
                .sum::<f64>()
        };
        assert!((pieces.iter().map(cone).sum::<f64>() / 6.0 / 4188.8 - 1.0).abs() < 0.015);
    }
}
