//! The box as a duct along the axis that the fluid flows along: its sections, and any body in it.

use lbm_core::Solids;
use lbm_kernel::{Cell, Domain, Face, Offset};

use crate::grid::Grid;
use crate::solids::Geometry;

/// All is in the units of the case. In the plane, an area is a width.
pub(crate) struct Duct {
    /// The open area of the section where the fluid enters.
    pub(crate) entry_area: f64,
    pub(crate) narrowest_area: f64,
    /// The hydraulic diameter of the narrowest section, or in the plane its gap. Infinite without walls.
    pub(crate) narrowest_width: f64,
    /// The width of a body that stands in the stream at that section.
    pub(crate) body_width: Option<f64>,
    /// The fall of pressure over the viscosity and the flow rate, if the flow were developed everywhere.
    pub(crate) resistance: f64,
    /// The length over the area, summed along the duct.
    pub(crate) inertance: f64,
}

/// The cells of the box, as layers across an axis.
struct Layers<'a> {
    grid: &'a Grid,
    geometry: &'a Geometry,
    walls: &'a [Face],
    axis: usize,
}

impl Duct {
    /// The fluid enters at `entry`. `None` if a layer is closed, or the box is too large.
    pub(crate) fn along(
        grid: &Grid,
        geometry: &Geometry,
        walls: &[Face],
        entry: Face,
    ) -> Option<Self> {
        /// Larger boxes are only ever planned.
        const MAX_CELLS_ACROSS: u64 = 1 << 24;
        let length = grid.size[entry.axis] as u64;
        if grid.is_hexagonal() || length.max(grid.cell_count() / length) > MAX_CELLS_ACROSS {
            return None;
        }
        let layers = Layers { grid, geometry, walls, axis: entry.axis };
        let (areas, length) = (layers.areas()?, grid.size[entry.axis]);
        let first = if entry.upper { length - 1 } else { 0 };
        // Of equal sections, the entry counts.
        let narrowest =
            (0..length).fold(first, |best, at| if areas[at] < areas[best] { at } else { best });
        // In a periodic box the stream is where it is widest.
        let widest =
            (0..length).fold(first, |best, at| if areas[at] > areas[best] { at } else { best });
        let first = if grid.periodic[entry.axis] { widest } else { first };
        let [area, perimeter] = layers.true_section(narrowest);
        let is_plane = grid.dimensions == 2 && !grid.is_revolved();
        let width = if is_plane { 2.0 } else { 4.0 } * area / perimeter;
        // Other sections are taken to have the same shape.
        let (factor, power) = if is_plane { (12.0, 3) } else { (32.0, 2) };
        let lengths =
            |power: i32| areas.iter().map(|it| (areas[narrowest] / it).powi(power)).sum::<f64>();
        let (cell, unit) = (grid.cell_size(), grid.cell_size().powi(if is_plane { 1 } else { 2 }));
        Some(Self {
            entry_area: layers.true_section(first)[0] * unit,
            narrowest_area: area * unit,
            narrowest_width: width * cell,
            body_width: layers.body_width(narrowest, first).map(|cells| cells * cell),
            resistance: factor * lengths(power) / (area * width * width * unit * cell),
            inertance: lengths(1) * cell / (area * unit),
        })
    }
}

impl Layers<'_> {
    fn across(&self) -> impl Iterator<Item = usize> + use<> {
        let axis = self.axis;
        (0..self.grid.dimensions).filter(move |&it| it != axis)
    }

    fn cells(&self, layer: usize) -> impl Iterator<Item = Cell> + use<> {
        let (axis, size) = (self.axis, self.grid.size);
        let [a, b] = [1, 2].map(|turn| (axis + turn) % 3);
        (0..size[a] * size[b]).map(move |at| {
            let mut cell = [layer as i64; 3];
            (cell[a], cell[b]) = ((at % size[a]) as i64, (at / size[a]) as i64);
            cell
        })
    }

    /// The circumference at a height above the lower face, in cells; 1 unless the box is revolved.
    fn ring(&self, y: f64) -> f64 {
        self.grid.circumference((y + self.grid.origin()[1]).max(0.0))
    }

    /// The area of the fluid cells in each layer, up to a common factor, unless one has none.
    fn areas(&self) -> Option<Vec<f64>> {
        let [nx, ny, _] = self.grid.size;
        let mut areas = vec![0.0; self.grid.size[self.axis]];
        let Some(voxels) = self.geometry.voxels() else {
            let area = |at: usize| if self.axis == 1 { self.ring(at as f64 + 0.5) } else { 1.0 };
            return Some((0..areas.len()).map(area).collect());
        };
        for (at, _) in voxels.flags().enumerate().filter(|&(_, is_pore)| is_pore) {
            let cell = [at % nx, at / nx % ny, at / nx / ny];
            areas[cell[self.axis]] += self.ring(cell[1] as f64 + 0.5);
        }
        areas.iter().all(|&area| area > 0.0).then_some(areas)
    }

    /// The area and the wetted perimeter of a layer in cells, with the walls where they truly lie.
    fn true_section(&self, layer: usize) -> [f64; 2] {
        let (mut area, mut perimeter) = (0.0, 0.0);
        for cell in self.cells(layer).filter(|&cell| self.geometry.is_fluid(cell)) {
            let y = cell[1] as f64 + 0.5;
            area += self.ring(y);
            for face in
                self.across().flat_map(|axis| [false, true].map(|upper| Face { axis, upper }))
            {
                let step: Offset = face.inwards(-1);
                let ring_at = |share: f64| self.ring(y + share * f64::from(step[1]));
                let next = self.grid.wrapped(Domain::neighbour(cell, step));
                if !(0..self.grid.size[face.axis] as i64).contains(&next[face.axis]) {
                    perimeter += ring_at(0.5) * f64::from(self.walls.contains(&face));
                } else if !self.geometry.is_fluid(next) {
                    let Some(cut) = self.geometry.outlines.as_ref().map(|it| it.cut(cell, step))
                    else {
                        perimeter += ring_at(0.5);
                        continue;
                    };
                    let in_plane = (1.0 - cut.normal[self.axis].powi(2)).sqrt().max(1e-6);
                    perimeter += ring_at(cut.fraction) * (cut.facing(step) / in_plane).min(1.0);
                    area += ring_at(f64::midpoint(0.5, cut.fraction))
                        * cut.area_beyond(step, self.axis);
                }
            }
        }
        [area, perimeter]
    }

    /// The width in cells of the solid in a layer that has fluid on both sides of it, and ahead of it in
    /// the layer `stream`. Of its two widths in space, the smaller counts.
    fn body_width(&self, layer: usize, stream: usize) -> Option<f64> {
        let is_body = |mut cell: Cell| {
            let is_solid = !self.geometry.is_fluid(cell);
            cell[self.axis] = stream as i64;
            is_solid && self.geometry.is_fluid(cell)
        };
        let width = |axis: usize| {
            let [back, on] = [false, true].map(|upper| Face { axis, upper });
            // The length from the centre of a run's last cell to the surface. A mirror doubles the body.
            let end = |cell: Cell, face: Face| match Domain::neighbour(cell, face.inwards(-1)) {
                next if self.geometry.is_fluid(next) => {
                    let cut =
                        self.geometry.outlines.as_ref().map(|it| it.cut(next, face.inwards(1)));
                    Some((1.0 - cut.map_or(0.5, |cut| cut.fraction), 1.0))
                }
                next if (0..self.grid.size[axis] as i64).contains(&next[axis]) => None,
                _ => {
                    (!self.walls.contains(&face) && !self.grid.periodic[axis]).then_some((0.5, 2.0))
                }
            };
            let run = |first: Cell| {
                let start = end(first, back)?;
                let next = |&cell: &Cell| {
                    Some(Domain::neighbour(cell, on.inwards(-1))).filter(|&it| is_body(it))
                };
                let last = std::iter::successors(Some(first), next).last()?;
                let finish = end(last, on)?;
                let factor = start.1 * finish.1;
                (factor < 4.0)
                    .then(|| ((last[axis] - first[axis]) as f64 + start.0 + finish.0) * factor)
            };
            self.cells(layer).filter(|&cell| is_body(cell)).filter_map(run).reduce(f64::max)
        };
        self.across().filter_map(width).reduce(f64::min)
    }
}
