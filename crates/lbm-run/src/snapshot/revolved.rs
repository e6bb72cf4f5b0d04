//! Values of the half-plane, turned about the axis for pictures and for ParaView.

use std::path::Path;

use lbm_io::{Field, Fields, WriteError};
use lbm_kernel::Domain;
use lbm_setup::Grid;

/// The size, fluid cells and values of a picture with both halves of the meridian plane. A thin
/// annulus would be lost in it, and keeps its one half.
pub(crate) fn both_halves(
    grid: &Grid,
    fluid: &[bool],
    values: &[f64],
) -> Option<([usize; 2], Vec<bool>, Vec<f64>)> {
    const WIDEST_CORE: f64 = 3.0;
    let [nx, ny, _] = grid.size;
    let inner = grid.inner_radius().filter(|&inner| inner <= WIDEST_CORE * ny as f64)?;
    let mut rest = values;
    let mut rows: Vec<(&[bool], &[f64])> = Vec::new();
    for row in fluid.chunks(nx) {
        let own;
        (own, rest) = rest.split_at(row.iter().filter(|&&cell| cell).count());
        rows.push((row, own));
    }
    let solid = vec![false; nx];
    let core = std::iter::repeat_n((&solid[..], &[][..]), (2.0 * inner).round().max(0.0) as usize);
    let below = rows[usize::from(grid.is_axis_on_nodes())..].iter().rev().copied();
    let (fluid, values): (Vec<_>, Vec<_>) = below.chain(core).chain(rows.iter().copied()).unzip();
    Some(([nx, fluid.len()], fluid.concat(), values.concat()))
}

/// A field at every node, in the units of the case.
pub(crate) struct Meridian {
    pub(crate) name: String,
    pub(crate) unit: String,
    /// One for a scalar. For a vector: along x, along the radius, and round the axis.
    pub(crate) components: Vec<Vec<f64>>,
}

/// Writes the whole body on a cubic grid, which is coarsened until it has at most 2²³ cells.
pub(crate) fn write(
    path: &Path,
    grid: &Grid,
    domain: &Domain,
    unit: &str,
    fields: &[Meridian],
) -> Result<(), WriteError> {
    const MAX_CELLS: f64 = 8_388_608.0;
    let (inner, [nx, ny, _]) = (grid.origin()[1], grid.size);
    let outer = inner + ny as f64;
    let stride = (4.0 * outer * outer * nx as f64 / MAX_CELLS).cbrt().ceil().max(1.0);
    let stride = stride.max((4.0 * outer * outer / MAX_CELLS).sqrt().ceil());
    let (length, side) =
        ((nx as f64 / stride).ceil() as usize, 2 * (outer / stride).ceil() as usize);

    // For each fluid cell: two nodes, the share of the second, and the direction of the radius.
    let (mut fluid, mut sources) = (Vec::new(), Vec::new());
    for across in 0..side * side {
        let [y, z] =
            [across % side, across / side].map(|it| (it as f64 + 0.5 - side as f64 / 2.0) * stride);
        let (radius, row) = (y.hypot(z), y.hypot(z) - inner);
        for x in 0..length {
            let x = (((x as f64 + 0.5) * stride) as i64).min(nx as i64 - 1);
            let node = |row: f64| domain.node([x, row.floor() as i64, 0]);
            fluid.push(node(row).is_some());
            if let Some(own) = node(row) {
                let pair = [row - 0.5, row + 0.5].map(|row| node(row).unwrap_or(own));
                sources.push((pair, (row + 0.5).fract(), [y / radius, z / radius]));
            }
        }
    }
    let turned = |field: &Meridian| {
        let mut values = Vec::new();
        for &([first, second], share, [cos, sin]) in &sources {
            let part = |index: usize| {
                field
                    .components
                    .get(index)
                    .map_or(0.0, |it| it[first] + share * (it[second] - it[first]))
            };
            values.push(part(0) as f32);
            if field.components.len() > 1 {
                values.extend(
                    [part(1) * cos - part(2) * sin, part(1) * sin + part(2) * cos]
                        .map(|it| it as f32),
                );
            }
        }
        values
    };
    let arrays: Vec<Vec<f32>> = fields.iter().map(turned).collect();
    let fields: Vec<Field> = (fields.iter().zip(&arrays))
        .map(|(it, values)| {
            Field::vector(
                &it.name,
                &it.unit,
                if it.components.len() > 1 { 3 } else { 1 },
                &values[..],
            )
        })
        .collect();
    let spacing = stride * grid.cell_size();
    let corner = -spacing * side as f64 / 2.0;
    let fields = Fields {
        size: [length, side, side],
        spacing,
        row_spacing: None,
        origin: [grid.origin()[0] * grid.cell_size(), corner, corner],
        length_unit: unit,
        fluid: &fluid,
        fields: &fields,
    };
    fields.write_vti(path)
}
