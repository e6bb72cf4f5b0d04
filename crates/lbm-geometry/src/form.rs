//! A body of any shape, as the share of each cell that it covers.

use std::array::from_fn;

use crate::{Bounds, Mesh, Shape};

/// The indices of a cell. They may lie beyond the faces of the box.
type Cell = [i64; 3];

/// The shares of the cells in a box round a body. Lengths are in cells.
#[derive(Clone, Debug)]
pub struct Form {
    first: Cell,
    size: [usize; 3],
    shares: Vec<f32>,
}

impl Form {
    /// The most cells that the box round a form may have.
    pub const MAX_CELLS: f64 = 1e7;

    /// `None` if it has no end, or is too large.
    pub fn of_shape(shape: &Shape) -> Option<Self> {
        Self::sampled(shape.bounds(), |factor, shift, size| {
            let (fine, mut inside) =
                (shape.scaled(factor).moved(shift), vec![false; size.iter().product()]);
            fine.visit_cells(size, [false; 3], |index| inside[index] = true);
            inside
        })
    }

    /// `None` if it is too large.
    pub fn of_mesh(mut mesh: Mesh) -> Option<Self> {
        Self::sampled(mesh.bounds(), |factor, shift, size| {
            mesh.transform(factor, shift);
            mesh.solidify(size).inside
        })
    }

    /// `solidify` gives the cells of a finer box within the body, once that is scaled and shifted.
    fn sampled(
        Bounds { min, max }: Bounds,
        solidify: impl FnOnce(f64, [f64; 3], [usize; 3]) -> Vec<bool>,
    ) -> Option<Self> {
        const SAMPLES: f64 = 3e7;
        let sides: [f64; 3] = from_fn(|a| (max[a].ceil() - min[a].floor()).max(1.0));
        let cells = Some(sides.iter().product::<f64>()).filter(|&it| it <= Self::MAX_CELLS)?;
        let (fine, size) =
            (((SAMPLES / cells).cbrt() as usize).clamp(1, 5), sides.map(|it| it as usize));
        let [nx, ny, nz] = size.map(|it| it * fine);
        let inside = solidify(fine as f64, min.map(|it| -it.floor() * fine as f64), [nx, ny, nz]);
        let mut shares = vec![0.0; cells as usize];
        for index in (0..inside.len()).filter(|&it| inside[it]) {
            let [x, y, z] = [index % nx, index / nx % ny, index / (nx * ny)].map(|it| it / fine);
            shares[x + size[0] * (y + size[1] * z)] += (fine as f32).powi(-3);
        }
        Some(Self { first: min.map(|it| it.floor() as i64), size, shares })
    }

    /// The share of a cell.
    pub fn share(&self, cell: Cell) -> f64 {
        let within = |a: usize| {
            usize::try_from(cell[a] - self.first[a]).ok().filter(|&it| it < self.size[a])
        };
        let [Some(x), Some(y), Some(z)] = from_fn(within) else { return 0.0 };
        self.shares[x + self.size[0] * (y + self.size[1] * z)].into()
    }

    /// The first cell of its box, and the one beyond the last.
    pub fn corners(&self) -> [Cell; 2] {
        [self.first, from_fn(|a| self.first[a] + self.size[a] as i64)]
    }

    /// The cells of its box, with their shares.
    pub fn cells(&self) -> impl Iterator<Item = (Cell, f64)> {
        let [nx, ny, _] = self.size;
        self.shares.iter().enumerate().map(move |(index, &share)| {
            let at = [index % nx, index / nx % ny, index / (nx * ny)];
            (from_fn(|a| self.first[a] + at[a] as i64), share.into())
        })
    }

    /// The cells that it fills.
    pub fn inner_cells(&self) -> impl Iterator<Item = Cell> {
        self.cells().filter(|it| it.1 > 0.75).map(|it| it.0)
    }

    /// The sum of its shares.
    pub fn volume(&self) -> f64 {
        self.cells().map(|it| it.1).sum()
    }

    /// Its centre of volume.
    pub fn centre(&self) -> [f64; 3] {
        from_fn(|a| {
            self.cells().map(|(cell, it)| (cell[a] as f64 + 0.5) * it).sum::<f64>() / self.volume()
        })
    }

    /// Whether it is its own image in the plane between two layers of cells.
    pub fn is_symmetric(&self, axis: usize, plane: i64) -> bool {
        self.cells().all(|(mut cell, share)| {
            cell[axis] = 2 * plane - 1 - cell[axis];
            (self.share(cell) - share).abs() < 0.25
        })
    }

    /// The same volume with a soft edge, whose slope is a normal distribution of this variance.
    #[must_use]
    pub fn blurred(&self, variance: f64) -> Self {
        // A cell's own width adds a twelfth.
        let variance = variance - 1.0 / 12.0;
        let reach = (5.0 * variance.sqrt()).ceil() as i64;
        let weights: Vec<f64> =
            (-reach..=reach).map(|it| (-0.5 * (it * it) as f64 / variance).exp()).collect();
        let total: f64 = weights.iter().sum();
        (0..3).fold(self.clone(), |sharp, axis| {
            let mut soft = Self { shares: Vec::new(), ..sharp };
            soft.first[axis] -= reach;
            soft.size[axis] += 2 * reach as usize;
            soft.shares.resize(soft.size.iter().product(), 0.0);
            let mean = |(cell, _): (Cell, f64)| {
                let moved = |by: i64| from_fn(|a| cell[a] + if a == axis { by } else { 0 });
                let terms = (-reach..).zip(&weights).map(|(by, it)| it * sharp.share(moved(by)));
                (terms.sum::<f64>() / total) as f32
            };
            Self { shares: soft.cells().map(mean).collect(), ..soft }
        })
    }

    /// The area of a [blurred](Self::blurred) form: the sum of the sizes of its gradient.
    pub fn area(&self) -> f64 {
        let slope = |cell: Cell| {
            let part = |axis: usize| {
                let at =
                    |by: i64| self.share(from_fn(|a| cell[a] + if a == axis { by } else { 0 }));
                (8.0 * (at(1) - at(-1)) - (at(2) - at(-2))) / 12.0
            };
            part(0).hypot(part(1)).hypot(part(2))
        };
        self.cells().map(|it| slope(it.0)).sum()
    }

    /// Its pieces and cavities, less its holes: 1 for a ball, and 0 for a ring.
    pub fn euler_number(&self) -> i64 {
        let of_cell = |cell: Cell| {
            let is_in = |corner: i64| self.share(from_fn(|a| cell[a] + (corner >> a & 1))) > 0.5;
            // The point, the edges, the faces and the cube that start here, by the axes that they span.
            let is_filled = |&axes: &i64| (0..8).filter(|it| it & !axes == 0).all(is_in);
            (0..8)
                .filter(is_filled)
                .map(|it| if it.count_ones() % 2 == 0 { 1 } else { -1 })
                .sum::<i64>()
        };
        self.cells().filter(|it| it.1 > 0.5).map(|it| of_cell(it.0)).sum()
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn a_ball_and_a_ring_keep_their_measures() {
        let ball = Shape::Sphere { centre: [0.0, 3.3, -7.1], radius: 15.0 };
        let form = Form::of_shape(&ball).unwrap().blurred(2.0);
        assert!((form.volume() / (4500.0 * PI) - 1.0).abs() < 1e-3);
        // The soft edge moves inwards by its variance over the radius, and gains as much as it spreads.
        assert!((form.area() / (4.0 * PI * (225.0 - 2.0)) - 1.0).abs() < 3e-3, "{}", form.area());
        assert!(form.is_symmetric(0, 0) && !form.is_symmetric(1, 0));
        let hole = Shape::Cylinder {
            centre: [0.0, 3.3, 0.0],
            axis: [0.0, 0.0, 1.0],
            radius: 5.0,
            length: 99.0,
        };
        let ring = Form::of_shape(&Shape::Difference(ball.into(), hole.into())).unwrap();
        assert_eq!([form.euler_number(), ring.euler_number()], [1, 0]);
    }
}
