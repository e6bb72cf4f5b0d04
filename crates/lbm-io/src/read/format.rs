//! File formats, by name and by content.

use crate::ImageFault;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Tiff,
    Png,
    Bmp,
    Npy,
    Npz,
    MetaImage,
    Nrrd,
    Vti,
    Avizo,
    Raw,
    Gzip,
    Jpeg,
}

const SIGNATURES: [(&[u8], Format); 13] = [
    (b"II*\0", Format::Tiff),
    (b"MM\0*", Format::Tiff),
    (b"II+\0", Format::Tiff),
    (b"MM\0+", Format::Tiff),
    (b"\x89PNG\r\n\x1a\n", Format::Png),
    (b"\x93NUMPY", Format::Npy),
    (b"PK\x03\x04", Format::Npz),
    (b"PK\x05\x06", Format::Npz),
    (b"NRRD00", Format::Nrrd),
    (b"# AmiraMesh", Format::Avizo),
    (b"# Avizo", Format::Avizo),
    (b"\x1f\x8b\x08", Format::Gzip),
    (b"\xff\xd8\xff", Format::Jpeg),
];

impl Format {
    /// The format that a lower-case file name claims, looking through `.gz`.
    pub(super) fn from_name(name: &str) -> Option<Self> {
        match name.strip_suffix(".gz").unwrap_or(name).rsplit_once('.')?.1 {
            "tif" | "tiff" | "btf" | "tf8" => Some(Self::Tiff),
            "png" => Some(Self::Png),
            "bmp" => Some(Self::Bmp),
            "vti" => Some(Self::Vti),
            "am" => Some(Self::Avizo),
            "npy" => Some(Self::Npy),
            "npz" => Some(Self::Npz),
            "mhd" | "mha" => Some(Self::MetaImage),
            "nrrd" | "nhdr" => Some(Self::Nrrd),
            "raw" => Some(Self::Raw),
            _ => None,
        }
    }

    pub(super) fn from_content(bytes: &[u8]) -> Option<Self> {
        SIGNATURES.into_iter().find(|(start, _)| bytes.starts_with(start)).map(|(_, format)| format)
    }

    /// Checks that the content is of this format. Raw data may begin with anything.
    pub(super) fn confirm(self, bytes: &[u8]) -> Result<(), ImageFault> {
        match Self::from_content(bytes) {
            _ if bytes.is_empty() => Err(ImageFault::Truncated("it is empty".into())),
            found if found == Some(self) || self == Self::Raw => Ok(()),
            // Two letters are too few to tell a file of any other name by.
            None if self == Self::Bmp && (bytes.starts_with(b"BM") || bytes == b"B") => Ok(()),
            _ if SIGNATURES.iter().any(|(start, f)| *f == self && start.starts_with(bytes)) => {
                Err(ImageFault::Truncated("it ends within its signature".into()))
            }
            None if bytes.starts_with(b"version https://git-lfs") => {
                Err(ImageFault::Mislabelled { named: self.name(), found: "a Git LFS pointer" })
            }
            // Text has no one signature, since editors save it in many ways.
            None if self.has_text_header() => Ok(()),
            found => Err(ImageFault::Mislabelled {
                named: self.name(),
                found: found.map_or("of no known format (raw data needs .raw)", Self::name),
            }),
        }
    }

    pub(super) fn has_text_header(self) -> bool {
        matches!(self, Self::MetaImage | Self::Nrrd | Self::Vti | Self::Avizo)
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Tiff => "TIFF",
            Self::Png => "PNG",
            Self::Bmp => "BMP",
            Self::Vti => "VTK .vti",
            Self::Avizo => "Avizo",
            Self::Npy => "NumPy .npy",
            Self::Npz => "NumPy .npz (zip)",
            Self::MetaImage => "MetaImage",
            Self::Nrrd => "NRRD",
            Self::Raw => "raw",
            Self::Gzip => "gzip",
            Self::Jpeg => "JPEG",
        }
    }
}
