//! The `domain` of a case: the box and its cells.

use std::array::from_fn;

use lbm_case::{Dimension, Literal, Read, Record, Reported, Value};
use lbm_core::Lattice;
use lbm_kernel::{Cell, Expr, Vector};

use super::solids::Solid;

pub(crate) const AXES: [&str; 3] = ["x", "y", "z"];

/// More cells than any machine holds, and few enough for byte counts to fit in 64 bits.
const MOST_CELLS: f64 = 1e15;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    /// Cells along x, y and z; 1 along z in 2D.
    pub(crate) size: [usize; 3],
    pub(crate) dimensions: usize,
    /// The width of a cell in metres, if the case is physical.
    pub(crate) spacing: Option<f64>,
    pub(crate) periodic: [bool; 3],
    /// If so, `size` counts rows along y, and x and y are periodic.
    pub(crate) is_hexagonal: bool,
}

impl Grid {
    pub(crate) fn cell_count(&self) -> u64 {
        self.size.iter().map(|&length| length as u64).product()
    }

    /// The width of a cell in the units of the case.
    pub(crate) fn cell_size(&self) -> f64 {
        self.spacing.unwrap_or(1.0)
    }

    /// The length of the box along an axis, in the units of the case.
    pub(crate) fn length(&self, axis: usize) -> f64 {
        self.extent()[axis] * self.cell_size()
    }

    /// The distance between rows, in cell widths. It is also the volume of a node.
    pub(crate) fn row_spacing(&self) -> f64 {
        if self.is_hexagonal { Lattice::HEXAGONAL_ROW_SPACING } else { 1.0 }
    }

    /// The lengths of the box, in cell widths.
    pub(crate) fn extent(&self) -> [f64; 3] {
        let [x, y, z] = self.size.map(|count| count as f64);
        [x, y * self.row_spacing(), z]
    }

    /// Where a cell's node lies, in cell widths, if no periodic face brings it back into the box.
    pub(crate) fn unwrapped_centre(&self, cell: Cell) -> [f64; 3] {
        let [x, y, z] = cell.map(|index| index as f64 + 0.5);
        [if self.is_hexagonal { x + (y - 1.0) / 2.0 } else { x }, y * self.row_spacing(), z]
    }

    /// Where the node of a cell of the box lies, in cell widths.
    pub(crate) fn centre(&self, cell: Cell) -> [f64; 3] {
        let [x, y, z] = self.unwrapped_centre(cell);
        [if self.is_hexagonal { x.rem_euclid(self.size[0] as f64) } else { x }, y, z]
    }

    /// [`Self::centre`] in a kernel.
    pub(crate) fn position(&self) -> Vector {
        if !self.is_hexagonal {
            return Vector::position();
        }
        let ([x, y, z], width) = ([0, 1, 2].map(Expr::position), self.size[0] as f64);
        let x = x + (y - 1.0) * 0.5;
        Vector([x - (x / width).floor() * width, y * self.row_spacing(), z])
    }

    /// The two cells of a row that lie either side of a periodic `x`, with their linear weights.
    pub(crate) fn beside(&self, x: f64, row: i64) -> [(i64, f64); 2] {
        let at = x - self.unwrapped_centre([0, row, 0])[0];
        let (left, share) = (at.floor() as i64, at - at.floor());
        [(left, 1.0 - share), (left + 1, share)]
            .map(|(column, weight)| (column.rem_euclid(self.size[0] as i64), weight))
    }

    /// A volume, which in 2D is per unit of depth.
    pub(crate) fn volume(&self) -> Dimension {
        Dimension::LENGTH.powi(self.dimensions as i16)
    }

    /// The number of components that vectors have, if the grid could be read.
    pub(crate) fn axes(grid: Read<Self>) -> Option<usize> {
        grid.ok().map(|grid| grid.dimensions)
    }

    pub(crate) fn read_axis(value: Value, axes: Option<usize>) -> Read<usize> {
        match value.choice(&[("X", 0), ("Y", 1), ("Z", 2)])? {
            2 if axes == Some(2) => Err(value.error("a 2D case has no z axis", "use `X` or `Y`")),
            axis => Ok(axis),
        }
    }

    /// Reads a point of the box, and gives it in cells.
    pub(crate) fn read_point(value: Value, grid: Read<Self>) -> Read<[f64; 3]> {
        let point = value.vector(Self::axes(grid), Dimension::LENGTH)?;
        let grid = grid?;
        for (axis, &position) in point[..grid.dimensions].iter().enumerate() {
            grid.coordinate(value, axis, position)?;
        }
        Ok(from_fn(
            |axis| if axis < grid.dimensions { point[axis] / grid.cell_size() } else { 0.5 },
        ))
    }

    /// A position along an axis, in cells. It must lie in the box.
    pub(crate) fn coordinate(&self, value: Value, axis: usize, position: f64) -> Read<f64> {
        let (cells, length) = (position / self.cell_size(), self.extent()[axis]);
        if (-1e-9..=length * (1.0 + 1e-9)).contains(&cells) {
            return Ok(cells);
        }
        let unit = if self.spacing.is_some() { " m" } else { "" };
        let help = format!("{} runs from 0 to {}{unit}", AXES[axis], self.length(axis) as f32);
        Err(value.error("this lies outside the domain", help))
    }
}

/// The keys of `domain`. The size may be left to an image among the solids.
pub(super) struct Extent<'r> {
    size: Read<Option<Vec<f64>>>,
    spacing: Read<Option<f64>>,
    periodic: Read<Vec<Value<'r>>>,
}

impl<'r> Extent<'r> {
    pub(super) fn read(keys: Record<'r>) -> Self {
        let length = |value: Value| value.positive().quantity(Dimension::LENGTH);
        Self {
            size: keys.optional("size", |value| value.components(None, length)),
            spacing: keys.optional("spacing", length),
            periodic: keys
                .or("periodic", "[]")
                .list(|value| Grid::read_axis(value, None).map(|_| value)),
        }
    }

    pub(super) fn axes(&self) -> Option<usize> {
        self.size.as_ref().ok()?.as_ref().map(Vec::len)
    }

    /// The cells along each axis that the size asks for, if it is given and makes sense.
    pub(super) fn cells(&self) -> Option<Vec<f64>> {
        let spacing = self.spacing.ok()?.unwrap_or(1.0);
        Some(self.size.as_ref().ok()?.as_ref()?.iter().map(|length| length / spacing).collect())
    }

    pub(super) fn into_grid(self, keys: Record, solids: Result<&[Solid], &Reported>) -> Read<Grid> {
        let (spacing, given) = (self.spacing?, self.size.clone()?);
        let cells = match (given, self.cells()) {
            (Some(_), Some(cells)) => cells,
            _ => {
                let Some(size) =
                    solids.map_err(|&reported| reported)?.iter().find_map(Solid::image_size)
                else {
                    return Err(keys.error(
                        "the domain has no `size`",
                        "add `size: (x, y)` or `size: (x, y, z)`",
                    ));
                };
                let cells: Vec<f64> = size[..if size[2] == 1 { 2 } else { 3 }]
                    .iter()
                    .map(|&cells| cells as f64)
                    .collect();
                let lengths: Vec<f64> =
                    cells.iter().map(|cells| cells * spacing.unwrap_or(1.0)).collect();
                keys.fill("size", Literal::vector(&lengths, Dimension::LENGTH));
                cells
            }
        };
        let error =
            |message: String, help: &str| keys.reader().error(keys.span_of("size"), message, help);
        if cells.iter().product::<f64>() > MOST_CELLS {
            let message = format!("the domain has {:.1e} cells", cells.iter().product::<f64>());
            return Err(error(
                message,
                "no machine holds that many; check the size and the spacing",
            ));
        }
        for (axis, &count) in cells.iter().enumerate() {
            if (count - count.round()).abs() > 1e-6 * count.max(1.0) || count < 0.5 {
                let message = format!("the size along {} is {} cells", AXES[axis], count as f32);
                let help = match spacing {
                    Some(_) => "make it a whole multiple of the spacing",
                    None => {
                        "give whole numbers of cells, or add `spacing` for a case in physical units"
                    }
                };
                return Err(error(message, help));
            }
        }
        let mut periodic = [false; 3];
        for value in self.periodic? {
            periodic[Grid::read_axis(value, Some(cells.len()))?] = true;
        }
        let size = from_fn(|axis| cells.get(axis).map_or(1, |count| count.round() as usize));
        Ok(Grid { size, dimensions: cells.len(), spacing, periodic, is_hexagonal: false })
    }
}
