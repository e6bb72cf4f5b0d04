//! Grows the pores by a ball, 64 cells at a time.
//!
//! A ball is a stack of rows. Those of one length are laid over each other, and the result is grown by a
//! cell at both ends before the next shorter ones are added.

use std::array::from_fn;

use lbm_kernel::threads::install;
use rayon::prelude::*;

use crate::Voxels;
use crate::balls::MAX_SQUARED_DIAMETER;

/// The words that a task works on. They stay in the first-level cache.
const WORDS_PER_TASK: usize = 2048;

/// Grows a row of so many cells by one at both ends of each run.
fn grow(row: &mut [u64], width: usize, is_periodic: bool) {
    let (last, top) = (row.len() - 1, (width - 1) % 64);
    let [first_cell, last_cell] = [row[0], row[last] >> top].map(|it| it & u64::from(is_periodic));
    let mut below = last_cell;
    for at in 0..=last {
        let (word, above) = (row[at], row.get(at + 1).map_or(0, |next| next << 63));
        row[at] |= word << 1 | below | word >> 1 | above;
        below = word >> 63;
    }
    row[last] = (row[last] | first_cell << top) & (u64::MAX >> (63 - top));
}

impl Voxels {
    /// The cells whose centres lie within a radius, of at most 127, of the centre of a pore.
    pub fn dilated(&self, radius: f64, periodic: [bool; 3]) -> Self {
        let (size @ [width, depth, _], row_words) = (self.size(), self.row_words());
        let squared = i64::from(((2.0 * radius).powi(2) as u16).min(MAX_SQUARED_DIAMETER) / 4);
        // The steps along y and z to the rows of the ball, by how far they reach along x.
        let mut rows = vec![Vec::new(); squared.isqrt() as usize + 1];
        let [along_y, along_z]: [i64; 2] =
            from_fn(|it| squared.isqrt().min(size[it + 1] as i64 - 1));
        for (y, z) in (-along_z..=along_z).flat_map(|z| (-along_y..=along_y).map(move |y| (y, z))) {
            if let Some(reach) = (squared - y * y - z * z).checked_isqrt() {
                rows[reach as usize].push([y, z]);
            }
        }
        let place = |axis: usize, index: i64| {
            let wrapped = index.rem_euclid(size[axis] as i64);
            (periodic[axis] || wrapped == index).then_some(wrapped as usize)
        };
        let rows_per_task = WORDS_PER_TASK.div_ceil(row_words);
        let fill = |[first, z]: [usize; 2], words: &mut [u64]| {
            let count = words.len() / row_words;
            for steps in rows.iter().rev() {
                words.chunks_mut(row_words).for_each(|row| grow(row, width, periodic[0]));
                for &[dy, dz] in steps {
                    let Some(layer) = place(2, z as i64 + dz) else { continue };
                    let mut done = 0;
                    while done < count {
                        let y = (first + done) as i64 + dy;
                        let length =
                            (depth - y.rem_euclid(depth as i64) as usize).min(count - done);
                        if let Some(y) = place(1, y) {
                            let from = &self.words[(layer * depth + y) * row_words..];
                            let onto = &mut words[done * row_words..][..length * row_words];
                            onto.iter_mut().zip(from).for_each(|(word, other)| *word |= other);
                        }
                        done += length;
                    }
                }
            }
        };
        let mut grown = Self::solid(size);
        let layers = grown.words.par_chunks_mut(row_words * depth).enumerate();
        install(|| {
            layers.for_each(|(z, layer)| {
                let tasks = layer.par_chunks_mut(rows_per_task * row_words).enumerate();
                tasks.for_each(|(task, words)| fill([task * rows_per_task, z], words));
            });
        });
        grown
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_is_covered_if_a_pore_is_near_enough() {
        for (size, radius) in
            [([70, 9, 6], 3.3), ([64, 5, 1], 7.0), ([3, 4, 11], 2.0), ([130, 700, 2], 1.5)]
        {
            let is_pore = |cell: [usize; 3]| {
                crate::scatter(cell.map(|it| it as i64), 1) < 5.0 / (size[0] * size[1]) as f64
            };
            let pores = Voxels::from_fn(size, is_pore).unwrap();
            let cell = |it: usize| [it % size[0], it / size[0] % size[1], it / size[0] / size[1]];
            let centres: Vec<_> =
                (0..pores.cell_count()).map(cell).filter(|&it| is_pore(it)).collect();
            assert!(!centres.is_empty());
            for periodic in [[false; 3], [true; 3], [true, false, true]] {
                let is_near = |cell: [usize; 3], centre: &[usize; 3]| {
                    let gap = |axis: usize| {
                        let direct = cell[axis].abs_diff(centre[axis]);
                        if periodic[axis] { direct.min(size[axis] - direct) } else { direct }
                    };
                    (0..3).map(|axis| gap(axis).pow(2)).sum::<usize>() as f64 <= radius * radius
                };
                let covered =
                    Voxels::from_fn(size, |cell| centres.iter().any(|it| is_near(cell, it)));
                assert!(
                    pores.dilated(radius, periodic) == covered.unwrap(),
                    "{size:?} {periodic:?}"
                );
            }
        }
    }
}
