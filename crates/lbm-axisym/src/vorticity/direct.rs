//! The direct solution of ∇²ψ − q ∂ψ/∂y = −ρ² S in its five-point form, with ψ = 0 on the walls: a
//! sine transform along x, and a tridiagonal solve along y for each mode.

use std::f64::consts::PI;
use std::sync::{Arc, OnceLock};

use lbm_kernel::threads::install;
use rayon::prelude::*;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

/// Fewer values than this are done sooner by one thread than shared out.
const VALUES_PER_TASK: usize = 1 << 15;

/// For a box whose outermost nodes lie on its walls.
pub(super) struct DirectSolver {
    /// The cells along x and y: one less than the nodes.
    cells: [usize; 2],
    /// The radius of the first row, in an annulus.
    inner_radius: Option<f64>,
    /// Made on first use, since a plan allocates nothing large.
    tables: OnceLock<Tables>,
}

struct Tables {
    transform: SineTransform,
    /// The reciprocal pivots of the elimination, laid out like the nodes.
    pivots: Vec<f64>,
}

/// F_k = Σ f_j sin(π j k/N), of two rows at once, by one complex FFT of length N (Cooley, Lewis and
/// Welch's reduction). The odd modes are running sums of its even part.
struct SineTransform {
    fft: Arc<dyn Fft<f64>>,
    sines: Vec<f64>,
}

impl SineTransform {
    fn new(length: usize) -> Self {
        let fft = FftPlanner::new().plan_fft_forward(length);
        Self {
            sines: (0..=length).map(|index| (PI * index as f64 / length as f64).sin()).collect(),
            fft,
        }
    }

    /// Transforms whole pairs of rows of N + 1 values in place. The ends of each count as 0.
    fn apply(&self, rows: &mut [f64]) {
        let task = VALUES_PER_TASK.next_multiple_of(2 * (self.fft.len() + 1));
        rows.par_chunks_mut(task).for_each(|rows| self.apply_in_turn(rows));
    }

    fn apply_in_turn(&self, rows: &mut [f64]) {
        let length = self.fft.len();
        let [values, scratch] = &mut [length + 1, self.fft.get_inplace_scratch_len()]
            .map(|count| vec![Complex64::default(); count]);
        for pair in rows.chunks_exact_mut(2 * (length + 1)) {
            let (first, second) = pair.split_at_mut(length + 1);
            let mirrored = first.iter().rev().zip(second.iter().rev());
            let inputs = first.iter().zip(&*second).zip(mirrored).zip(&self.sines);
            for (value, (((&a, &b), (&c, &d)), &sine)) in values.iter_mut().zip(inputs) {
                *value = Complex64::new(a, b) * (sine + 0.5) + Complex64::new(c, d) * (sine - 0.5);
            }
            values[0] = Complex64::default();
            self.fft.process_with_scratch(&mut values[..length], scratch);
            values[length] = values[0];
            let mut odd = -0.5 * values[0];
            let modes = first.chunks_exact_mut(2).zip(second.chunks_exact_mut(2));
            for ((a, b), (ahead, behind)) in modes.zip(values.iter().zip(values.iter().rev())) {
                let even = (ahead - behind) * 0.5;
                odd += (ahead + behind) * 0.5;
                (a[0], b[0], a[1], b[1]) = (-even.im, even.re, odd.re, odd.im);
            }
            (first[length], second[length]) = (0.0, 0.0);
        }
    }
}

impl DirectSolver {
    pub(super) fn new(cells: [usize; 2], inner_radius: Option<f64>) -> Self {
        Self { cells, inner_radius, tables: OnceLock::new() }
    }

    /// ρ², and the weights of the rows below and above.
    fn row(&self, row: usize) -> [f64; 3] {
        self.inner_radius.map_or([1.0; 3], |inner| {
            let radius = inner + row as f64;
            [radius * radius, 1.0 + 0.5 / radius, 1.0 - 0.5 / radius]
        })
    }

    fn tables(&self) -> Tables {
        let ([columns, rows], width) = (self.cells, self.cells[0] + 1);
        let mut pivots = vec![0.0; width * rows];
        for mode in 1..columns {
            let diagonal = 2.0 * (PI * mode as f64 / columns as f64).cos() - 4.0;
            for row in 1..rows {
                let above = if row == 1 { 0.0 } else { self.row(row - 1)[2] };
                let fill = self.row(row)[1] * above * pivots[(row - 1) * width + mode];
                pivots[row * width + mode] = 1.0 / (diagonal - fill);
            }
        }
        Tables { transform: SineTransform::new(columns), pivots }
    }

    /// Turns S at all nodes into ψ.
    pub(super) fn solve(&self, values: &mut [f64]) {
        let Tables { transform, pivots } = self.tables.get_or_init(|| self.tables());
        let (rows, width) = (self.cells[1], self.cells[0] + 1);
        values[..width].fill(0.0);
        values[rows * width..].fill(0.0);
        install(|| {
            transform.apply(&mut values[width..]);
            // Each thread takes some modes through all rows.
            let tasks = rayon::current_num_threads().min(values.len().div_ceil(VALUES_PER_TASK));
            let modes = width.div_ceil(tasks);
            let mut strips: Vec<Vec<&mut [f64]>> =
                (0..tasks).map(|_| Vec::with_capacity(rows)).collect();
            for row in values.chunks_mut(width).take(rows) {
                strips
                    .iter_mut()
                    .zip(row.chunks_mut(modes))
                    .for_each(|(strip, part)| strip.push(part));
            }
            let strips = strips.into_par_iter().enumerate().filter(|(_, strip)| !strip.is_empty());
            strips
                .for_each(|(task, mut strip)| self.eliminate(&mut strip, &pivots[task * modes..]));
            transform.apply(&mut values[width..]);
        });
        values[rows * width..].fill(0.0);
    }

    /// The tridiagonal solves of some modes. `pivots` starts at the first of those.
    fn eliminate(&self, strip: &mut [&mut [f64]], pivots: &[f64]) {
        let ([columns, rows], width) = (self.cells, self.cells[0] + 1);
        for row in 1..rows {
            let [squared_radius, below, _] = self.row(row);
            // The transform is its own inverse, but for a factor of N/2.
            let scale = -squared_radius * 2.0 / columns as f64;
            let [done, own] = &mut strip[row - 1..=row] else { unreachable!("two rows") };
            for ((value, done), pivot) in own.iter_mut().zip(&**done).zip(&pivots[row * width..]) {
                *value = (*value * scale - below * done) * pivot;
            }
        }
        for row in (1..rows - 1).rev() {
            let above = self.row(row)[2];
            let [own, done] = &mut strip[row..=row + 1] else { unreachable!("two rows") };
            for ((value, done), pivot) in own.iter_mut().zip(&**done).zip(&pivots[row * width..]) {
                *value -= above * pivot * done;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::DirectSolver;

    #[test]
    fn the_solution_meets_the_five_point_equation_on_odd_and_even_grids() {
        for (cells, radius) in
            [([8, 7], None), ([7, 8], Some(3.0)), ([9, 5], Some(1.5)), ([300, 251], None)]
        {
            let (solver, width) = (DirectSolver::new(cells, radius), cells[0] + 1);
            let source: Vec<f64> =
                (0..width * (cells[1] + 1)).map(|node| (node as f64).powi(2).sin()).collect();
            let mut psi = source.clone();
            solver.solve(&mut psi);
            for (node, (x, y)) in (0..psi.len()).map(|it| (it, (it % width, it / width))) {
                if x % cells[0] == 0 || y % cells[1] == 0 {
                    assert_eq!(psi[node], 0.0);
                    continue;
                }
                let [squared_radius, below, above] = solver.row(y);
                let across = below * psi[node - width] + above * psi[node + width];
                let left = psi[node - 1] + psi[node + 1] + across - 4.0 * psi[node];
                assert!((left + squared_radius * source[node]).abs() < 1e-11, "{x}, {y}");
            }
        }
    }
}
