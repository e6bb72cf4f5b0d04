//! Pictures that show more than the values of one field.

use lbm_case::Dimension;
use lbm_kernel::{Expr, Vector};
use lbm_render::ColourMap;

/// The ends of a line, in cells.
type Line = [[f64; 2]; 2];

#[derive(Clone, Copy)]
pub enum Drawing {
    /// The contours of a stream function of the given dimension.
    Streamlines(Expr, Dimension),
    /// Strokes along the director, over its order. It takes Q_xx and Q_xy.
    Director([Expr; 2]),
    /// The light that passes polarisers along x and y: sin² 2θ, where the order is whole.
    Polarisers(Expr),
    /// The curl of a velocity, at right angles to the picture.
    Vorticity(Vector),
}

impl Drawing {
    /// The name of its file, and the dimension and colours of its first field.
    pub fn style(self) -> (&'static str, Dimension, ColourMap) {
        match self {
            Self::Streamlines(_, dimension) => ("streamlines", dimension, ColourMap::Pale),
            Self::Director(_) => ("director", Dimension::NONE, ColourMap::Pale),
            Self::Polarisers(_) => ("polarisers", Dimension::NONE, ColourMap::Grey),
            Self::Vorticity(_) => ("vorticity", Dimension::FREQUENCY, ColourMap::Diverging),
        }
    }

    /// `axes` are those of the picture.
    pub fn fields(self, axes: [usize; 2]) -> Vec<Expr> {
        match self {
            Self::Vorticity(velocity) => axes.map(|axis| velocity[axis]).into(),
            Self::Streamlines(value, _) | Self::Polarisers(value) => vec![value],
            Self::Director([xx, xy]) => vec![(xx.squared() + xy.squared()).sqrt(), xx, xy],
        }
    }

    /// The lines over it, from its fields at every cell. Solid cells hold NaN.
    pub fn lines(self, size: [usize; 2], fields: &[Vec<f64>]) -> Vec<Line> {
        match self {
            Self::Streamlines(..) => streamlines(size, &fields[0]),
            Self::Director(_) => strokes(size, fields),
            Self::Polarisers(_) | Self::Vorticity(_) => Vec::new(),
        }
    }

    /// The value that gives a cell its colour, from the same.
    pub fn shade(self, size: [usize; 2], fields: &[Vec<f64>], cell: usize) -> f64 {
        let slope = |field: usize, axis: usize| {
            let (stride, at) = ([1, size[0]][axis], [cell % size[0], cell / size[0]][axis]);
            let beside =
                [(at > 0).then(|| cell - stride), (at + 1 < size[axis]).then_some(cell + stride)];
            let [before, after] =
                beside.map(|it| it.map(|it| fields[field][it]).filter(|it| !it.is_nan()));
            let (here, span) =
                (fields[field][cell], if before.and(after).is_some() { 2.0 } else { 1.0 });
            (after.unwrap_or(here) - before.unwrap_or(here)) / span
        };
        if matches!(self, Self::Vorticity(_)) { slope(1, 0) - slope(0, 1) } else { fields[0][cell] }
    }
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, f64::max)
}

/// Evenly spaced contours for each sense of turning, and a few more for the weak eddies.
fn streamlines([nx, ny]: [usize; 2], psi: &[f64]) -> Vec<Line> {
    const CORNERS: [[usize; 2]; 4] = [[0, 0], [1, 0], [1, 1], [0, 1]];
    const SHARES: [f64; 13] = [1e-3, 0.01, 0.04, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97];
    let strongest = largest(psi.iter().map(|it| it.abs()));
    let mut levels = Vec::new();
    for sign in [-1.0, 1.0] {
        let peak = largest(psi.iter().map(|it| it * sign));
        let shares = SHARES.iter().step_by(if peak > 0.2 * strongest { 1 } else { 3 });
        levels.extend(shares.map(|it| it * peak * sign).filter(|it| it.abs() > 1e-6 * strongest));
    }
    let mut lines = Vec::new();
    for (x, y) in (1..ny).flat_map(|y| (1..nx).map(move |x| (x - 1, y - 1))) {
        let values = CORNERS.map(|[dx, dy]| psi[x + dx + nx * (y + dy)]);
        for &level in &levels {
            let crossing = |from: usize| {
                let to = (from + 1) % 4;
                let share = (level - values[from]) / (values[to] - values[from]);
                let along = |axis: usize| {
                    let [from, to] = [from, to].map(|it| CORNERS[it][axis] as f64);
                    [x, y][axis] as f64 + 0.5 + from + share * (to - from)
                };
                ((values[from] < level) != (values[to] < level)).then(|| [along(0), along(1)])
            };
            let points: Vec<[f64; 2]> = (0..4).filter_map(crossing).collect();
            lines.extend(points.chunks_exact(2).map(|pair| [pair[0], pair[1]]));
        }
    }
    lines
}

fn strokes([nx, ny]: [usize; 2], fields: &[Vec<f64>]) -> Vec<Line> {
    const MAX_PER_SIDE: usize = 48;
    let (stride, fullest) = (nx.max(ny).div_ceil(MAX_PER_SIDE), largest(fields[0].iter().copied()));
    let places = |count: usize| ((stride.min(count) - 1) / 2..count).step_by(stride);
    let stroke = |(x, y): (usize, usize)| {
        let [order, xx, xy] = [0, 1, 2].map(|field| fields[field][x + nx * y]);
        let (sin, cos) = (xy.atan2(xx) / 2.0).sin_cos();
        let half = 0.42 * stride as f64 * order / fullest;
        (order > 0.2 * fullest)
            .then(|| [-half, half].map(|it| [x as f64 + 0.5 + it * cos, y as f64 + 0.5 + it * sin]))
    };
    places(ny).flat_map(|y| places(nx).map(move |x| (x, y))).filter_map(stroke).collect()
}
