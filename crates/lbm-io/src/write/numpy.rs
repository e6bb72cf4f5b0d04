//! NumPy archives.

use std::io::{self, Seek, Write};
use std::path::Path;

use lbm_render::WriteError;
use lbm_render::writing::stream_atomically;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::fields::{Fields, Values, parts, solid_bytes};

/// How many cells are expanded at a time.
const CELLS_PER_PART: usize = 1 << 16;

impl Fields<'_> {
    /// Writes a compressed `.npz` archive, indexed `[z, y, x]` or `[z, y, x, component]`.
    ///
    /// One slice has no z index. The archive also holds `solid`, `spacing`, the `origin` as x, y
    /// and z unless that is zero, and the units as strings such as `velocity_unit`.
    pub fn write_npz(&self, path: &Path) -> Result<(), WriteError> {
        stream_atomically(path, |out| {
            self.check()?;
            let mut archive = ZipWriter::new(out);
            for field in self.fields {
                let dtype = if matches!(field.values, Values::F32(_)) { "<f4" } else { "<f8" };
                start_array(&mut archive, field.name, dtype, &self.shape(field.components))?;
                for (fluid, first_node) in parts(self.fluid, CELLS_PER_PART) {
                    archive.write_all(&field.dense_bytes(fluid, first_node, field.components))?;
                }
            }
            start_array(&mut archive, "solid", "|b1", &self.shape(1))?;
            for fluid in self.fluid.chunks(CELLS_PER_PART) {
                archive.write_all(&solid_bytes(fluid))?;
            }
            start_array(&mut archive, "spacing", "<f8", &[])?;
            archive.write_all(&self.spacing.to_le_bytes())?;
            if self.origin != [0.0; 3] && self.fields.iter().all(|field| field.name != "origin") {
                start_array(&mut archive, "origin", "<f8", &[3])?;
                archive.write_all(self.origin.map(f64::to_le_bytes).as_flattened())?;
            }
            if let Some(rows) = self.row_spacing {
                start_array(&mut archive, "row_spacing", "<f8", &[])?;
                archive.write_all(&rows.to_le_bytes())?;
            }
            for (name, unit) in self.units() {
                start_array(&mut archive, &name, &format!("<U{}", unit.chars().count()), &[])?;
                unit.chars().try_for_each(|c| archive.write_all(&u32::from(c).to_le_bytes()))?;
            }
            archive.finish()?;
            Ok(())
        })
    }

    fn shape(&self, components: usize) -> Vec<usize> {
        let [nx, ny, nz] = self.size;
        let if_several = |length| (length > 1).then_some(length);
        if_several(nz).into_iter().chain([ny, nx]).chain(if_several(components)).collect()
    }
}

fn start_array(
    archive: &mut ZipWriter<impl Write + Seek>,
    name: &str,
    dtype: &str,
    shape: &[usize],
) -> io::Result<()> {
    const SIGNATURE: &[u8] = b"\x93NUMPY\x01\x00";
    let options = SimpleFileOptions::default()
        .compression_method(CompressionMethod::Deflated)
        .compression_level(Some(1))
        .large_file(true);
    archive.start_file(format!("{name}.npy"), options)?;
    let sides: String = shape.iter().map(|side| format!("{side}, ")).collect();
    let header = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({sides})}}");
    // The values must begin at a multiple of 64 bytes.
    let prefix = SIGNATURE.len() + 2;
    let length = (prefix + header.len() + 1).next_multiple_of(64) - prefix;
    archive.write_all(SIGNATURE)?;
    archive.write_all(&(length as u16).to_le_bytes())?;
    writeln!(archive, "{header:<0$}", length - 1)
}
