//! Surfaces as VTK polygon data.

use std::io::{self, Write};
use std::path::Path;

use lbm_render::writing::stream_atomically;
use lbm_render::{WriteError, write_atomically};
use vtkio::model::{Attribute, ByteOrder, DataSet, PolyDataPiece, Version, VertexNumbers, Vtk};
use vtkio::xml::Compressor;

/// vtkio leaves out a count of 0, which VTK requires.
const EMPTY: &str = r#"<VTKFile type="PolyData"><PolyData><Piece NumberOfPoints="0">
<Points><DataArray type="Float64" NumberOfComponents="3" format="ascii"/></Points>
</Piece></PolyData></VTKFile>
"#;

/// Numbered surfaces of triangles, or curves of line segments.
#[derive(Clone, Debug, Default)]
pub struct Mesh {
    points: Vec<[f64; 3]>,
    /// The number of each point's surface.
    owners: Vec<i64>,
    corners: Vec<u64>,
    /// Where each piece ends among the corners.
    ends: Vec<u64>,
}

impl Mesh {
    /// Adds a surface. Each piece lists two or three of its `points`, as many as all others do.
    pub fn add(&mut self, number: usize, points: &[[f64; 3]], pieces: &[Vec<usize>]) {
        for piece in pieces {
            self.corners.extend(piece.iter().map(|corner| (self.points.len() + corner) as u64));
            self.ends.push(self.corners.len() as u64);
        }
        self.points.extend(points);
        self.owners.resize(self.points.len(), number as i64);
    }

    /// Writes a `.vtp` file, with coordinates multiplied by `scale` and the numbers as `object`.
    pub fn write_vtp(&self, path: &Path, scale: f64) -> Result<(), WriteError> {
        let Some(&corners) = self.ends.first() else {
            return write_atomically(path, EMPTY.as_bytes());
        };
        let points: Vec<f64> = self.points.iter().flatten().map(|it| it * scale).collect();
        let mut piece = PolyDataPiece { points: points.into(), ..PolyDataPiece::default() };
        let cells = if corners == 2 { &mut piece.lines } else { &mut piece.polys };
        let (connectivity, offsets) = (self.corners.clone(), self.ends.clone());
        *cells = Some(VertexNumbers::XML { connectivity, offsets });
        piece.data.point.push(Attribute::scalars("object", 1).with_data(self.owners.clone()));
        let file = Vtk {
            version: Version::XML { major: 1, minor: 0 },
            title: String::new(),
            byte_order: ByteOrder::LittleEndian,
            data: DataSet::inline(piece),
            file_path: None,
        };
        // Not zlib: vtkio feeds that one value at a time, which is slow.
        let text = file.try_into_xml_format(Compressor::LZ4, 1).map(|xml| xml.to_string());
        stream_atomically(path, |out| {
            out.write_all(text.map_err(|error| io::Error::other(error.to_string()))?.as_bytes())
        })
    }
}
