//! Images that a text header describes, with their values after it or in a file of their own.

mod data;
mod fields;
mod metaimage;
mod nrrd;

pub(super) use self::fields::read_lines;
use super::ByteOrder;
use super::format::Format;
use crate::{ImageFault, SampleType, StatedVoxel};

/// What a header says, in either format. Values run x fastest.
pub(super) struct Header {
    size: [usize; 3],
    sample_type: SampleType,
    order: ByteOrder,
    encoding: Encoding,
    /// `None` if the values follow the header.
    data_file: Option<String>,
    /// The bytes, and then the lines, that come before the encoded values in their file.
    offset: usize,
    skipped_lines: usize,
    skip: Skip,
    /// The direction in space of each axis in turn, or none.
    directions: Vec<f64>,
    /// A mistake in it does not keep the values from being read.
    pub(super) voxel: Result<Option<StatedVoxel>, ImageFault>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Encoding {
    Raw,
    /// zlib or gzip.
    Deflated,
    Text,
}

/// What comes before the values, once they are unpacked.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Skip {
    Bytes(usize),
    /// The values are the end of the file.
    AllElse,
}

impl Header {
    /// Reads the start of a MetaImage or NRRD file with the given lower-case name.
    pub(super) fn parse(format: Format, name: &str, bytes: &[u8]) -> Result<Self, ImageFault> {
        match format {
            Format::Nrrd => nrrd::parse(bytes, name.trim_end_matches(".gz").ends_with(".nhdr")),
            _ => metaimage::parse(bytes),
        }
    }
}
