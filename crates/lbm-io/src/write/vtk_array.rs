//! One array of a VTK file, compressed and encoded block by block, so that none is held whole.

use std::io::{self, Seek, SeekFrom, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use lbm_render::escape_markup;

/// The tuples in each block of an array but the last.
pub(super) const TUPLES_PER_BLOCK: usize = 1 << 15;

/// The opening tags of a file whose arrays are written here.
pub(super) fn open_file(out: &mut impl Write, kind: &str) -> io::Result<()> {
    writeln!(out, r#"<?xml version="1.0"?>"#)?;
    write!(out, r#"<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" "#)?;
    writeln!(out, r#"header_type="UInt64" compressor="vtkLZ4DataCompressor">"#)
}

/// Writes `count` blocks of bytes. All but the last must be as long as the first.
pub(super) fn write_blocks(
    out: &mut (impl Write + Seek),
    (name, kind, width): (&str, &str, usize),
    count: usize,
    blocks: impl Iterator<Item = Vec<u8>>,
) -> io::Result<()> {
    write!(out, r#"<DataArray type="{kind}" Name="{}" "#, escape_markup(name))?;
    write!(out, r#"NumberOfComponents="{width}" format="binary">"#)?;
    // The number of blocks, the lengths of the first and the last, and each compressed length. Those
    // are known only afterwards, so the header is written twice.
    let mut header = vec![0; 3 + count];
    let encoded = |header: &[usize]| {
        STANDARD.encode(header.iter().flat_map(|&it| (it as u64).to_le_bytes()).collect::<Vec<_>>())
    };
    let start = out.stream_position()?;
    out.write_all(encoded(&header).as_bytes())?;
    let mut encoder = EncoderWriter::new(out, &STANDARD);
    for (index, block) in blocks.take(count).enumerate() {
        let compressed = lz4_flex::compress(&block);
        encoder.write_all(&compressed)?;
        (header[0], header[1], header[2]) = (count, header[1].max(block.len()), block.len());
        header[3 + index] = compressed.len();
    }
    let out = encoder.finish()?;
    out.seek(SeekFrom::Start(start))?;
    out.write_all(encoded(&header).as_bytes())?;
    out.seek(SeekFrom::End(0))?;
    writeln!(out, "</DataArray>")
}
