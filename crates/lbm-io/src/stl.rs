//! STL surfaces, ASCII or binary.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::{bounded, text};

/// Of a file, and of what it expands to: 171 million binary triangles.
const MAX_BYTES: u64 = 8 << 30;
const HEADER_BYTES: usize = 84;
const TRIANGLE_BYTES: usize = 50;

type Triangle = [[f64; 3]; 3];

/// The content of an STL file. Its stored normals are passed over, as they are often wrong.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stl {
    /// The corners of each triangle.
    pub triangles: Vec<Triangle>,
    /// Whether the file is binary.
    pub is_binary: bool,
}

/// Why a file gives no surface.
#[derive(Debug, thiserror::Error)]
#[error("cannot read the STL file `{}`: {reason}", path.display())]
pub struct StlError {
    path: PathBuf,
    reason: String,
}

/// Whether a path ends in `.stl` or `.stl.gz`, in any case.
pub fn is_stl(path: &Path) -> bool {
    let name = path.to_string_lossy().to_lowercase();
    name.strip_suffix(".gz").unwrap_or(&name).ends_with(".stl")
}

/// Reads a file, gzipped or not, of at most 8 GiB.
pub fn read_stl(path: &Path) -> Result<Stl, StlError> {
    let read = || {
        let mut bytes = bounded::read(path, MAX_BYTES).map_err(|error| error.to_string())?;
        if bytes.starts_with(&[0x1f, 0x8b, 8]) {
            bytes = bounded::gunzip(&bytes, MAX_BYTES).map_err(|error| match error.kind() {
                ErrorKind::FileTooLarge | ErrorKind::OutOfMemory => error.to_string(),
                _ => format!("its gzip data is damaged: {error}"),
            })?;
        }
        let stl = decode(&bytes)?;
        match stl.triangles.iter().position(|it| !it.as_flattened().iter().all(|it| it.is_finite()))
        {
            Some(index) => {
                Err(format!("triangle {} has a corner that is NaN or infinite", index + 1))
            }
            None if stl.triangles.is_empty() => Err("it holds no triangles".to_string()),
            None => Ok(stl),
        }
    };
    read().map_err(|reason| StlError { path: path.into(), reason })
}

/// Many binary files start with "solid" too, so the size and the content decide.
fn decode(bytes: &[u8]) -> Result<Stl, String> {
    let count = bytes
        .get(HEADER_BYTES - 4..HEADER_BYTES)
        .map(|it| u32::from_le_bytes([it[0], it[1], it[2], it[3]]) as usize);
    let (room, rest) =
        (bytes.len().saturating_sub(HEADER_BYTES) / TRIANGLE_BYTES, bytes.get(HEADER_BYTES..));
    if count != Some(room)
        && let Some(text) = text_of(bytes)
    {
        return Ok(Stl { triangles: parse(&text)?, is_binary: false });
    }
    match count.zip(rest) {
        None => Err(format!("its {} bytes are too few for a header", bytes.len())),
        Some((count, _)) if count > room => Err(format!(
            "its header announces {count} triangles, but its {} bytes hold only {room}; it is cut short, or is no STL",
            bytes.len()
        )),
        // Some programs pad the file with zeros.
        Some((count, rest))
            if count < room && rest[count * TRIANGLE_BYTES..].iter().any(|&it| it != 0) =>
        {
            Err(format!(
                "its header announces {count} triangles, but its {} bytes hold {room}",
                bytes.len()
            ))
        }
        Some((count, rest)) => {
            let triangle = |record: &[u8]| {
                let number = |index: usize| {
                    f32::from_le_bytes([0, 1, 2, 3].map(|it| record[4 * index + it]))
                };
                [1, 2, 3].map(|corner| [0, 1, 2].map(|axis| f64::from(number(3 * corner + axis))))
            };
            Ok(Stl {
                triangles: rest.chunks(TRIANGLE_BYTES).take(count).map(triangle).collect(),
                is_binary: true,
            })
        }
    }
}

/// The file as text, unless it holds what no text does.
fn text_of(bytes: &[u8]) -> Option<std::borrow::Cow<'_, str>> {
    let text = lbm_text::decode(bytes).text;
    (!text.is_empty() && !text.trim_end_matches('\0').contains('\0')).then_some(text)
}

fn parse(text: &str) -> Result<Vec<Triangle>, String> {
    let (mut triangles, mut corners, mut is_open) = (Vec::new(), Vec::new(), false);
    let lines = text.split_terminator(if text.contains('\n') { '\n' } else { '\r' });
    for (number, line) in (1..).zip(lines) {
        let mut words = line
            .split(|it: char| it.is_whitespace() || "\0\x1a".contains(it))
            .filter(|it| !it.is_empty());
        while let Some(word) = words.next() {
            let is = |keyword: &str| word.eq_ignore_ascii_case(keyword);
            if is("solid") || is("endsolid") {
                is_open = is("solid");
                // The rest is its name, unless the whole file is one line.
                words.by_ref().take_while(|it| !it.eq_ignore_ascii_case("facet")).count();
            } else if is("vertex") {
                let mut corner = [0.0; 3];
                for coordinate in &mut corner {
                    let word = words.next().ok_or_else(|| {
                        format!("line {number}: a vertex lacks a number; the file may be cut short")
                    })?;
                    // Some programs write the decimal comma of their locale, or Fortran's exponent.
                    let value =
                        word.parse().ok().or_else(|| text::number(&word.replace(['d', 'D'], "e")));
                    *coordinate =
                        value.ok_or_else(|| format!("line {number}: `{word:.30}` is no number"))?;
                }
                corners.push(corner);
            } else if is("endloop") {
                let found = std::mem::take(&mut corners).try_into();
                triangles.push(found.map_err(|it: Vec<_>| {
                    format!("line {number}: a facet has {} corners, not 3", it.len())
                })?);
            }
        }
    }
    if is_open || !corners.is_empty() {
        Err(format!(
            "it ends after {} triangles without `endsolid`; it is cut short",
            triangles.len()
        ))
    } else {
        Ok(triangles)
    }
}
