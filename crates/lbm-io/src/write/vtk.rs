//! VTK image data, whole or in pieces, and its `.pvd` index.
//!
//! vtkio would lose part of these files. In `.vti` and `.pvti` it rounds the origin and the spacing
//! to f32 and has no field data for the units, and it holds a whole `.vti` in memory. It has no
//! type for the collection in a `.pvd`.

use std::io::{self, Seek, Write};
use std::path::Path;

use lbm_render::writing::stream_atomically;
use lbm_render::{WriteError, escape_markup};

use super::fields::{Field, Fields, Values, parts, solid_bytes};
use super::vtk_array::{TUPLES_PER_BLOCK, open_file, write_blocks};

/// About how many cells a reader has to decode at a time. Larger grids become several pieces along z.
const CELLS_PER_PIECE: usize = 1 << 21;

impl Fields<'_> {
    /// Writes a compressed `.vti` file with the fields as cell data and the units as field data.
    ///
    /// Vectors of two components get a third of zero, which ParaView needs for streamlines.
    pub fn write_vti(&self, path: &Path) -> Result<(), WriteError> {
        self.write_vti_piece(path, [0; 3], self.size)
    }

    /// Writes the `.vti` file of fields that cover a box, from cell `start` on, of a grid of size `whole`.
    pub fn write_vti_piece(
        &self,
        path: &Path,
        start: [usize; 3],
        whole: [usize; 3],
    ) -> Result<(), WriteError> {
        stream_atomically(path, |out| {
            self.check()?;
            let [nx, ny, nz] = self.size;
            self.write_head(out, "ImageData", &extent(start, self.size, whole))?;
            let slices = (CELLS_PER_PIECE / (nx * ny)).max(1);
            for ((fluid, first_node), z) in
                parts(self.fluid, slices * nx * ny).zip((0..).step_by(slices))
            {
                let (start, size) =
                    ([start[0], start[1], start[2] + z], [nx, ny, slices.min(nz - z)]);
                writeln!(out, r#"<Piece Extent="{}">"#, extent(start, size, whole))?;
                self.write_cell_data(out, fluid, first_node)?;
                writeln!(out, "</Piece>")?;
            }
            writeln!(out, "</ImageData>\n</VTKFile>")
        })
    }

    /// Writes the `.pvti` file that joins pieces with these quantities into a grid of size `whole`.
    /// Each piece has its first cell, its size and the name of its file.
    pub fn write_pvti(
        &self,
        path: &Path,
        whole: [usize; 3],
        pieces: &[([usize; 3], [usize; 3], String)],
    ) -> Result<(), WriteError> {
        stream_atomically(path, |out| {
            self.write_head(out, "PImageData", &extent([0; 3], whole, whole))?;
            self.open_cell_data(out, "PCellData")?;
            let arrays = self.fields.iter().map(|it| (it.name, kind(it), padded_width(it)));
            for (name, kind, width) in arrays.chain([("solid", "UInt8", 1)]) {
                write!(out, r#"<PDataArray type="{kind}" Name="{}" "#, escape_markup(name))?;
                writeln!(out, r#"NumberOfComponents="{width}"/>"#)?;
            }
            writeln!(out, "</PCellData>")?;
            for (start, size, file) in pieces {
                let extent = extent(*start, *size, whole);
                writeln!(out, r#"<Piece Extent="{extent}" Source="{}"/>"#, escape_markup(file))?;
            }
            writeln!(out, "</PImageData>\n</VTKFile>")
        })
    }

    fn write_head(&self, out: &mut impl Write, kind: &str, extent: &str) -> io::Result<()> {
        open_file(out, kind)?;
        let origin = self.origin.map(|part| part.to_string()).join(" ");
        write!(out, r#"<{kind} WholeExtent="{extent}" Origin="{origin}" "#)?;
        let rows = self.row_spacing.unwrap_or(self.spacing);
        writeln!(out, r#"Spacing="{0:e} {rows:e} {0:e}">"#, self.spacing)?;
        self.write_units(out)
    }

    fn open_cell_data(&self, out: &mut impl Write, tag: &str) -> io::Result<()> {
        write!(out, "<{tag}")?;
        for (role, width) in [("Scalars", 1), ("Vectors", 3)] {
            if let Some(field) = self.fields.iter().find(|field| padded_width(field) == width) {
                write!(out, r#" {role}="{}""#, escape_markup(field.name))?;
            }
        }
        writeln!(out, ">")
    }

    fn write_units(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "<FieldData>")?;
        for (name, unit) in self.units() {
            write!(out, r#"<Array type="String" Name="{}" "#, escape_markup(&name))?;
            write!(out, r#"NumberOfTuples="1" format="ascii">"#)?;
            // VTK spells a string as its character codes, ended by a zero.
            unit.bytes().try_for_each(|code| write!(out, "{code} "))?;
            writeln!(out, "0</Array>")?;
        }
        writeln!(out, "</FieldData>")
    }

    fn write_cell_data(
        &self,
        out: &mut (impl Write + Seek),
        fluid: &[bool],
        first_node: usize,
    ) -> io::Result<()> {
        self.open_cell_data(out, "CellData")?;
        let count = fluid.len().div_ceil(TUPLES_PER_BLOCK);
        for field in self.fields {
            let width = padded_width(field);
            let blocks = parts(fluid, TUPLES_PER_BLOCK)
                .map(|(fluid, before)| field.dense_bytes(fluid, first_node + before, width));
            write_blocks(out, (field.name, kind(field), width), count, blocks)?;
        }
        let blocks = fluid.chunks(TUPLES_PER_BLOCK).map(solid_bytes);
        write_blocks(out, ("solid", "UInt8", 1), count, blocks)?;
        writeln!(out, "</CellData>")
    }
}

/// The first and last point of a box along each axis. A grid of one slice is flat.
fn extent([x, y, z]: [usize; 3], size: [usize; 3], whole: [usize; 3]) -> String {
    let top = if whole[2] == 1 { 0 } else { z + size[2] };
    format!("{x} {} {y} {} {z} {top}", x + size[0], y + size[1])
}

fn kind(field: &Field) -> &'static str {
    if matches!(field.values, Values::F32(_)) { "Float32" } else { "Float64" }
}

fn padded_width(field: &Field) -> usize {
    if field.components == 2 { 3 } else { field.components }
}

/// Writes the index that makes ParaView play files as a series.
///
/// Each entry is a time and a file name relative to the index.
pub fn write_pvd(path: &Path, entries: &[(f64, String)]) -> Result<(), WriteError> {
    stream_atomically(path, |out| {
        writeln!(out, r#"<?xml version="1.0"?>"#)?;
        writeln!(out, r#"<VTKFile type="Collection" version="1.0">"#)?;
        writeln!(out, "<Collection>")?;
        for (time, file) in entries {
            writeln!(
                out,
                r#"<DataSet timestep="{time:?}" part="0" file="{}"/>"#,
                escape_markup(file)
            )?;
        }
        writeln!(out, "</Collection>\n</VTKFile>")
    })
}
