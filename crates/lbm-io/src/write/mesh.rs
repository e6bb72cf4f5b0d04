//! Surfaces as VTK polygon data.

use std::io::{self, Seek, Write};
use std::path::Path;

use super::atomic::stream_atomically;
use super::vtk_array::{TUPLES_PER_BLOCK, open_file, write_blocks};
use crate::WriteError;

/// Numbered surfaces of triangles, or curves of line segments.
#[derive(Clone, Debug, Default)]
pub struct Mesh {
    points: Vec<[f64; 3]>,
    /// The number of each point's surface.
    owners: Vec<i64>,
    corners: Vec<i64>,
    /// Where each piece ends among the corners.
    ends: Vec<i64>,
}

impl Mesh {
    /// Adds a surface. Each piece lists two or three of its `points`, as many as all others do.
    pub fn add(&mut self, number: usize, points: &[[f64; 3]], pieces: &[Vec<usize>]) {
        for piece in pieces {
            self.corners.extend(piece.iter().map(|corner| (self.points.len() + corner) as i64));
            self.ends.push(self.corners.len() as i64);
        }
        self.points.extend(points);
        self.owners.resize(self.points.len(), number as i64);
    }

    /// Writes a `.vtp` file, with coordinates multiplied by `scale` and the numbers as `object`.
    pub fn write_vtp(&self, path: &Path, scale: f64) -> Result<(), WriteError> {
        let kind = if self.ends.first() == Some(&2) { "Lines" } else { "Polys" };
        let coordinates = self.points.chunks(TUPLES_PER_BLOCK).map(|points| {
            points.as_flattened().iter().flat_map(|it| (it * scale).to_le_bytes()).collect()
        });
        stream_atomically(path, |out| {
            open_file(out, "PolyData")?;
            let (points, pieces) = (self.points.len(), self.ends.len());
            writeln!(
                out,
                r#"<PolyData><Piece NumberOfPoints="{points}" NumberOf{kind}="{pieces}">"#
            )?;
            if points > 0 {
                writeln!(out, r#"<PointData Scalars="object">"#)?;
                write_integers(out, "object", &self.owners)?;
                writeln!(out, "</PointData>\n<Points>")?;
                write_blocks(out, ("position", "Float64", 3), coordinates.len(), coordinates)?;
                writeln!(out, "</Points>\n<{kind}>")?;
                write_integers(out, "connectivity", &self.corners)?;
                write_integers(out, "offsets", &self.ends)?;
                writeln!(out, "</{kind}>")?;
            }
            writeln!(out, "</Piece></PolyData>\n</VTKFile>")
        })
    }
}

fn write_integers(out: &mut (impl Write + Seek), name: &str, values: &[i64]) -> io::Result<()> {
    let bytes = |values: &[i64]| values.iter().flat_map(|it| it.to_le_bytes()).collect();
    let blocks = values.chunks(TUPLES_PER_BLOCK).map(bytes);
    write_blocks(out, (name, "Int64", 1), blocks.len(), blocks)
}
