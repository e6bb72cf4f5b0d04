//! The memory that the files and pictures of one moment take while they are written.

use lbm_kernel::{Cell, Precision};

use super::shaded::MAX_CELLS;
use crate::case::Case;
use crate::output::{Format, Region};

const VALUE: f64 = size_of::<f64>() as f64;
/// A picture's pixels and the tables of its compressor.
const CANVAS: f64 = 3e6;

/// The sizes that it depends on.
struct Sizes<'a> {
    case: &'a Case,
    cells: f64,
    /// The fluid cells, with a node or without.
    nodes: f64,
    ranks: f64,
    /// The bytes of all fields at a node, as files hold them.
    stored: f64,
    /// The fields, a vector counting once.
    fields: f64,
}

/// The peak on the rank that writes, in bytes.
pub(crate) fn output_memory(case: &Case, precision: Precision, ranks: usize) -> f64 {
    let (model, grid) = (&case.model, &case.setup.grid);
    let width =
        |offset: f64| if offset == 0.0 { precision.arithmetic_bytes() as f64 } else { VALUE };
    let pressure = (!model.extras.lacks_pressure).then(|| case.setup.reference_pressure());
    let offsets: Vec<f64> = (pressure.into_iter())
        .chain(model.scalars.iter().map(|_| 0.0))
        .chain(model.extras.fields.iter().map(|field| field.offset))
        .collect();
    let sizes = Sizes {
        case,
        cells: grid.cell_count() as f64,
        nodes: case.geometry.nodes as f64,
        ranks: ranks as f64,
        stored: grid.dimensions as f64 * width(0.0)
            + offsets.iter().copied().map(width).sum::<f64>(),
        fields: 1.0 + offsets.len() as f64,
    };
    let (contents, gathering) = sizes.files();
    let (revolved, pictures) = (sizes.revolved(), sizes.pictures());
    if case.output.every.is_some() {
        // Another thread still writes the files while the pictures are drawn.
        contents + sizes.cells + revolved + gathering.max(pictures)
    } else {
        let mask = if contents > 0.0 { sizes.cells / sizes.ranks } else { 0.0 };
        (contents + gathering.max(mask)).max(revolved).max(pictures)
    }
}

impl Sizes<'_> {
    /// One field at all nodes. Ranks also hold the shares that they have received.
    fn whole_field(&self) -> f64 {
        let grid = &self.case.setup.grid;
        let is_copied = self.ranks > 1.0 || grid.is_half_lattice() || grid.is_hexagonal();
        self.nodes * VALUE * if is_copied { 2.0 } else { 1.0 }
    }

    fn nodes_in(&self, region: Region) -> f64 {
        region.size.iter().map(|&it| it as f64).product::<f64>() * self.nodes / self.cells
    }

    /// The arrays of the field files, and what it takes besides to gather them.
    fn files(&self) -> (f64, f64) {
        let (output, own) = (&self.case.output, self.nodes / self.ranks);
        let has = |format| output.formats.contains(&format);
        if !has(Format::Vtk) && !has(Format::Npz) {
            return (0.0, 0.0);
        }
        match output.region {
            Some(region) => {
                (self.nodes_in(region) * self.stored, (own + self.nodes_in(region)) * VALUE)
            }
            None if self.ranks > 1.0 && !has(Format::Npz) => (own * self.stored, own * VALUE),
            None => (self.nodes * self.stored, self.whole_field()),
        }
    }

    /// The fields on a meridian, and the whole body with the source of each cell.
    fn revolved(&self) -> f64 {
        const SOURCE: f64 = 40.0;
        const MAX_CELLS: f64 = 8_388_608.0;
        if !self.case.output.formats.contains(&Format::Revolved) {
            return 0.0;
        }
        let grid = &self.case.setup.grid;
        let (inner, outer) = (grid.origin()[1], grid.origin()[1] + grid.size[1] as f64);
        let cells = 4.0 * outer * outer * grid.size[0] as f64;
        let cells = cells / (cells / MAX_CELLS).cbrt().ceil().max(1.0).powi(3);
        let fluid =
            std::f64::consts::FRAC_PI_4 * (1.0 - (inner / outer).powi(2)) * self.nodes / self.cells;
        let components = self.fields + 2.0;
        self.nodes * components * VALUE
            + cells * (1.0 + fluid * (SOURCE + components * size_of::<f32>() as f64))
    }

    fn pictures(&self) -> f64 {
        let (output, grid) = (&self.case.output, &self.case.setup.grid);
        if !output.pictures {
            return 0.0;
        }
        let nodes = self.nodes_in(Region::layer(grid.size, output.slice));
        let halves = if grid.is_revolved() { 2.0 } else { 1.0 };
        // Each picture has its values and a mask until it is written.
        let picture = halves * nodes * (VALUE + self.cells / self.nodes);
        let drawings = &self.case.model.extras.drawings;
        let drawn_from = drawings.iter().map(|it| it.fields([0, 1]).len()).max().unwrap_or(0);
        // A copy in which to find outliers, or the list of a slice's cells; and a drawing's fields.
        let copy = if grid.dimensions == 2 { VALUE } else { size_of::<Cell>() as f64 };
        let working = nodes * (copy + 2.0 * drawn_from as f64 * VALUE);
        let slices = (self.fields + drawings.len() as f64) * picture + working;
        CANVAS + slices.max(self.scene())
    }

    fn scene(&self) -> f64 {
        let (case, grid) = (self.case, &self.case.setup.grid);
        let fluids = case.model.scalars.iter().filter(|scalar| scalar.0 != "object").count() as f64;
        let has_solids = self.nodes < self.cells;
        if !case.output.shaded || grid.dimensions == 2 || !(has_solids || fluids > 0.0) {
            return 0.0;
        }
        let cells = |region: &Region| region.size.iter().map(|&it| it as f64).product::<f64>();
        let mut regions = (1..).map(|stride| Region::whole(grid.size).strided(stride));
        let region = regions
            .find(|it| cells(it) <= MAX_CELLS as f64)
            .expect("a long stride leaves one cell");
        // A mask and each fluid's shares, beside the values at all nodes, at the region's, and on its cells.
        let gathering = cells(&region) * (1.0 + fluids)
            + self.nodes_in(region) * VALUE
            + f64::max(self.nodes / self.ranks * VALUE, cells(&region) * size_of::<f32>() as f64);
        // Each body has its shares, those smoothed, and its clearances.
        let field = if fluids == 0.0 { size_of::<f32>() as f64 } else { 0.0 };
        gathering.max(cells(&region) * (field + 1.0 + 3.0 * (fluids + f64::from(has_solids))))
    }
}
