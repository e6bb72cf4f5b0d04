//! The box of a case, and its cells.

mod hexagonal;

use std::array::from_fn;

use lbm_case::{Dimension, Read, Value};
use lbm_core::{Boundaries, Lattice};
use lbm_geometry::{Shape, Voxels};
use lbm_kernel::{Cell, Closure, Domain, Expr, Vector};

pub const AXES: [&str; 3] = ["x", "y", "z"];

/// How the nodes lie in the box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum GridKind {
    /// Nodes at the centres of squares or cubes.
    Cartesian,
    /// Squares in a half-plane that is turned about the x axis. It holds the radius of the lower y face
    /// in cells: −½ if the axis lies on nodes.
    Revolved(f64),
    /// In rows that are shifted by half a cell. `size` counts rows along y, and x is periodic.
    Hexagonal,
    /// Only at the cubes whose indices have an even sum, as D3Q13 needs.
    HalfLattice,
}

/// The nodes of a case: where each lies, and what area and volume it stands for.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    /// Cells along x, y and z; 1 along z in 2D.
    pub size: [usize; 3],
    pub dimensions: usize,
    /// The width of a cell in metres, if the case is physical.
    pub spacing: Option<f64>,
    pub periodic: [bool; 3],
    pub(crate) kind: GridKind,
    /// If so, the outermost nodes lie on the walls, and the box reaches half a cell beyond those.
    pub(crate) has_wall_nodes: bool,
    /// Whether a diagonal link between solid cells is cut.
    pub(crate) seals_diagonals: bool,
}

impl Grid {
    /// A 3D grid of no size, for keys that are read before the size is known.
    pub(crate) fn of_space(spacing: Option<f64>) -> Self {
        Self { dimensions: 3, spacing, ..Self::of_voxels([1; 3]) }
    }

    /// The grid of an image, with closed faces and in lattice units.
    pub fn of_voxels(size: [usize; 3]) -> Self {
        let (dimensions, kind) = (lbm_geometry::dimensions(size), GridKind::Cartesian);
        Self {
            size,
            dimensions,
            spacing: None,
            periodic: [false; 3],
            kind,
            has_wall_nodes: false,
            seals_diagonals: false,
        }
    }

    /// In an axisymmetric domain, the radius of the lower y face in cells: −½ if the axis lies on nodes.
    pub fn inner_radius(&self) -> Option<f64> {
        if let GridKind::Revolved(radius) = self.kind { Some(radius) } else { None }
    }

    pub fn is_revolved(&self) -> bool {
        self.inner_radius().is_some()
    }

    pub fn is_hexagonal(&self) -> bool {
        self.kind == GridKind::Hexagonal
    }

    pub fn is_half_lattice(&self) -> bool {
        self.kind == GridKind::HalfLattice
    }

    /// Whether every cell is a square or a cube with a node at its centre, in a plane or in space.
    pub fn is_cartesian(&self) -> bool {
        self.kind == GridKind::Cartesian && !self.has_wall_nodes
    }

    /// The nodes in so many fluid cells.
    pub fn node_count(&self, cells: u64) -> u64 {
        cells.div_ceil(1 + u64::from(self.is_half_lattice()))
    }

    /// What a length or an area of the plane at a radius is multiplied by in space: 2πr, or else 1.
    pub fn circumference(&self, radius: f64) -> f64 {
        if self.is_revolved() { std::f64::consts::TAU * radius } else { 1.0 }
    }

    /// The volume of a cell at a radius, in cells.
    pub fn cell_volume(&self, radius: f64) -> f64 {
        self.circumference(radius) * self.row_spacing()
    }

    /// The axes along which a force on a body may act.
    pub fn force_axes(&self) -> usize {
        if self.is_revolved() { 1 } else { self.dimensions }
    }

    /// The conditions that the grid itself sets: periodic faces and the axis.
    pub(crate) fn boundaries(&self) -> Boundaries {
        let mut boundaries = Boundaries::default();
        match self.kind {
            GridKind::Revolved(inner_radius) => boundaries.revolve(inner_radius),
            GridKind::HalfLattice => boundaries.set_half_lattice(),
            GridKind::Cartesian | GridKind::Hexagonal => {}
        }
        (0..3).filter(|&axis| self.periodic[axis]).for_each(|axis| boundaries.set_periodic(axis));
        if self.seals_diagonals {
            boundaries.seal_diagonals();
        }
        boundaries
    }

    /// Its nodes within the given closures and pores, and the links between them.
    pub(crate) fn domain(&self, closures: [[Closure; 2]; 3], pores: Option<&Voxels>) -> Domain {
        let domain =
            pores.map_or_else(|| Domain::new(self.size, closures, None), |it| it.domain(closures));
        let domain = if self.seals_diagonals { domain.with_sealed_diagonals() } else { domain };
        match self.kind {
            GridKind::Hexagonal if self.periodic[1] => {
                domain.with_row_shift(self.size[1] as i64 / 2)
            }
            GridKind::HalfLattice => domain.half_lattice(),
            _ => domain,
        }
    }

    pub fn cell_count(&self) -> u64 {
        self.size.iter().map(|&length| length as u64).product()
    }

    /// Where the lowest corner of the box lies, in cells.
    pub fn origin(&self) -> [f64; 3] {
        [0.0 - self.overhang(), self.inner_radius().unwrap_or(0.0 - self.overhang()), 0.0]
    }

    /// How far the box reaches beyond the domain of the case, in cells.
    fn overhang(&self) -> f64 {
        if self.has_wall_nodes { 0.5 } else { 0.0 }
    }

    /// The 2D grid whose nodes lie at the corners of these cells.
    pub fn with_wall_nodes(self) -> Self {
        let kind = self.inner_radius().map_or(self.kind, |radius| GridKind::Revolved(radius - 0.5));
        Self { size: [self.size[0] + 1, self.size[1] + 1, 1], kind, has_wall_nodes: true, ..self }
    }

    /// Whether the lower y face is an axis of symmetry.
    pub fn has_axis(&self) -> bool {
        self.inner_radius().is_some_and(|inner| inner <= 0.0)
    }

    pub fn is_axis_on_nodes(&self) -> bool {
        self.inner_radius().is_some_and(|inner| inner < 0.0)
    }

    /// The ring that a node stands for in an axisymmetric domain; else 1.
    pub fn node_volume(&self) -> Expr {
        let share = |axis: usize| {
            let at = Expr::position(axis);
            (at.lt(1.0) | at.gt(self.size[axis] as f64 - 1.0)).select(0.5, 1.0)
        };
        let inside = if self.has_wall_nodes {
            share(0) * share(1)
        } else {
            (1.0 + f64::from(self.is_half_lattice())).into()
        };
        match self.inner_radius() {
            Some(_) => self.position()[1].max(0.125) * std::f64::consts::TAU * inside,
            None => inside,
        }
    }

    /// The sum of [`Self::node_volume`] over all cells.
    pub fn box_volume(&self) -> f64 {
        let [length, gap] = [0, 1].map(|axis| self.size[axis] as f64 - 2.0 * self.overhang());
        self.inner_radius().map_or(length * gap * self.size[2] as f64, |inner| {
            let inner = inner + self.overhang();
            std::f64::consts::PI * length * ((inner + gap).powi(2) - inner.max(0.0).powi(2))
        })
    }

    /// Some hundreds of points all over the box, in the units of the case.
    pub fn spread_points(&self) -> Vec<[f64; 3]> {
        let placed = |at: [f64; 3]| [0, 1, 2].map(|axis| at[axis] + self.start(axis));
        self.spread_offsets(509).map(placed).collect()
    }

    /// So many well-spread points, counted from the corner of the box, in the units of the case.
    pub(crate) fn spread_offsets(&self, count: usize) -> impl Iterator<Item = [f64; 3]> + '_ {
        // Steps that are far from any rational ratio, so that the points fall on no lattice of solids.
        const STEPS: [f64; 3] = [0.819_172_513_4, 0.671_043_606_7, 0.549_700_477_9];
        (0..count).map(|point| {
            [0, 1, 2].map(|axis| (point as f64 * STEPS[axis]).fract() * self.length(axis))
        })
    }

    /// The width of a cell in the units of the case.
    pub fn cell_size(&self) -> f64 {
        self.spacing.unwrap_or(1.0)
    }

    /// Where the domain starts along an axis, in the units of the case.
    pub(crate) fn start(&self, axis: usize) -> f64 {
        (self.origin()[axis] + self.overhang()) * self.cell_size()
    }

    /// The length of the domain along an axis, in the units of the case.
    pub fn length(&self, axis: usize) -> f64 {
        (self.extent()[axis] - 2.0 * self.overhang()) * self.cell_size()
    }

    /// The distance between rows, in cell widths. It is also the volume of a node.
    pub fn row_spacing(&self) -> f64 {
        if self.is_hexagonal() { Lattice::HEXAGONAL_ROW_SPACING } else { 1.0 }
    }

    /// The lengths of the box, in cell widths.
    pub fn extent(&self) -> [f64; 3] {
        let [x, y, z] = self.size.map(|count| count as f64);
        [x, y * self.row_spacing(), z]
    }

    /// Where a cell's node lies, in cell widths, if no periodic face brings it back into the box.
    pub fn unwrapped_centre(&self, cell: Cell) -> [f64; 3] {
        let [x, y, z] = cell.map(|index| index as f64 + 0.5);
        [if self.is_hexagonal() { x + (y - 1.0) / 2.0 } else { x }, y * self.row_spacing(), z]
    }

    /// Where the node of a cell of the box lies, in cell widths.
    pub fn centre(&self, cell: Cell) -> [f64; 3] {
        let [x, y, z] = self.unwrapped_centre(cell);
        [if self.is_hexagonal() { x.rem_euclid(self.size[0] as f64) } else { x }, y, z]
    }

    /// [`Self::centre`] in a kernel, but counted from the origin of the case.
    pub fn position(&self) -> Vector {
        if !self.is_hexagonal() {
            return Vector::position() + self.origin().into();
        }
        let ([x, y, z], width) = ([0, 1, 2].map(Expr::position), self.size[0] as f64);
        let x = x + (y - 1.0) * 0.5;
        Vector([x - (x / width).floor() * width, y * self.row_spacing(), z])
    }

    /// The cell of the box that a square cell is, through periodic faces.
    pub fn wrapped(&self, cell: Cell) -> Cell {
        from_fn(
            |a| if self.periodic[a] { cell[a].rem_euclid(self.size[a] as i64) } else { cell[a] },
        )
    }

    /// The square cell that is nearest to a point in the units of the case.
    pub(crate) fn cell_at(&self, point: [f64; 3]) -> Cell {
        let index = |axis: usize| (point[axis] / self.cell_size() - self.origin()[axis]) as i64;
        from_fn(|axis| index(axis).clamp(0, self.size[axis] as i64 - 1))
    }

    /// A point that is given in cells from the corner of the box, as a message names it.
    pub fn describe_point(&self, point: [f64; 3]) -> String {
        let coordinate = |axis: usize| {
            let at = point[axis] + self.origin()[axis];
            self.spacing.map_or(format!("{at:.1}"), |spacing| format!("{:.3e} m", at * spacing))
        };
        format!("({})", (0..self.dimensions).map(coordinate).collect::<Vec<_>>().join(", "))
    }

    /// A shape of the case in cells, counted from the corner of the box.
    pub fn in_cells(&self, shape: &Shape) -> Shape {
        shape.scaled(1.0 / self.cell_size()).moved(self.origin().map(|start| -start))
    }

    /// The two cells of a row that lie either side of a periodic `x`, with their linear weights.
    pub fn beside(&self, x: f64, row: i64) -> [(i64, f64); 2] {
        let at = x - self.unwrapped_centre([0, row, 0])[0];
        let (left, share) = (at.floor() as i64, at - at.floor());
        [(left, 1.0 - share), (left + 1, share)]
            .map(|(column, weight)| (column.rem_euclid(self.size[0] as i64), weight))
    }

    /// A volume, which in the plane is per unit of depth.
    pub fn volume(&self) -> Dimension {
        Dimension::LENGTH.powi(if self.is_revolved() { 3 } else { self.dimensions as i16 })
    }

    /// The number of components that vectors have, if the grid could be read.
    pub fn axes(grid: Read<Self>) -> Option<usize> {
        grid.ok().map(|grid| grid.dimensions)
    }

    pub fn read_axis(value: Value, axes: Option<usize>) -> Read<usize> {
        match value.choice(&[("X", 0), ("Y", 1), ("Z", 2)])? {
            2 if axes == Some(2) => Err(value.error("a 2D case has no z axis", "use `X` or `Y`")),
            axis => Ok(axis),
        }
    }

    /// Reads a point of the box, and gives it in cells.
    pub fn read_point(value: Value, grid: Read<Self>) -> Read<[f64; 3]> {
        let point = value.vector(Self::axes(grid), Dimension::LENGTH)?;
        let grid = grid?;
        for (axis, &position) in point[..grid.dimensions].iter().enumerate() {
            grid.coordinate(value, axis, position)?;
        }
        Ok(from_fn(|axis| {
            if axis < grid.dimensions {
                point[axis] / grid.cell_size() - grid.origin()[axis]
            } else {
                0.5
            }
        }))
    }

    /// A position along an axis, in cells. It must lie in the box.
    pub fn coordinate(&self, value: Value, axis: usize, position: f64) -> Read<f64> {
        let (cells, length) =
            (position / self.cell_size() - self.origin()[axis], self.extent()[axis]);
        let first = self.start(axis);
        if (-1e-9..=length * (1.0 + 1e-9) - self.overhang()).contains(&cells)
            && position >= first.max(0.0) - 1e-9 * self.cell_size()
        {
            return Ok(cells);
        }
        let unit = if self.spacing.is_some() { " m" } else { "" };
        let help = format!(
            "{} runs from {} to {}{unit}",
            AXES[axis],
            first.max(0.0) as f32,
            (first + self.length(axis)) as f32
        );
        Err(value.error("this lies outside the domain", help))
    }
}
