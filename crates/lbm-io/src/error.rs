//! What can go wrong with files and with the text of options.

use std::io;
use std::path::PathBuf;

use lbm_notice::Setting;

/// An image that cannot be used as asked. Always bad input.
#[derive(Debug, thiserror::Error)]
#[error("{}: {fault}", path.display())]
#[non_exhaustive]
pub struct ImageError {
    /// The file or folder at fault.
    pub path: PathBuf,
    /// What is wrong with it.
    #[source]
    pub fault: ImageFault,
}

/// What is wrong with an image or with what was asked of it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ImageFault {
    /// The system cannot open or read it.
    #[error("cannot be read: {0}")]
    Unreadable(#[source] io::Error),
    /// It ends early.
    #[error("the file is truncated: {0}")]
    Truncated(String),
    /// The content breaks the rules of its format.
    #[error("the file is damaged: {0}")]
    Damaged(String),
    /// The content is not what the extension says.
    #[error("the name says {named} but the content is {found}")]
    Mislabelled {
        /// The format of the extension.
        named: &'static str,
        /// The format of the content.
        found: &'static str,
    },
    /// It is valid, but not a kind of image that can be read.
    #[error("{0}")]
    Unsupported(String),
    /// It does not fit in memory.
    #[error("the image is too large for memory")]
    TooLarge,
    /// It is, claims to be, or expands to more than the stated limit.
    #[error("{0}")]
    BeyondLimit(String),
    /// A raw file's size is neither in its name nor given.
    #[error(
        "a raw file needs its size: give {} XxYxZ or put it in the name{}",
        Setting::Size,
        suggest(fits)
    )]
    SizeMissing {
        /// Sizes that would fit its length.
        fits: Vec<String>,
    },
    /// A raw file's size is not known, but a header beside it may state it.
    #[error("a raw file needs its size; name its header {} instead, or give {}", header.display(), Setting::Size)]
    #[non_exhaustive]
    SizeInHeader {
        /// The `.mhd` or `.nhdr` file.
        header: PathBuf,
    },
    /// Neither the name nor the content shows a format. With a size, it would be read as raw data.
    #[error(
        "not a TIFF, PNG, BMP, NumPy, MetaImage, NRRD, VTK .vti or Avizo file; if it is raw \
         data, give {}",
        Setting::Size
    )]
    UnknownFormat,
    /// A header names a data file for each slice. With a size, their folder can be read.
    #[error(
        "its `{key}` is `{value}`, but the values must be in one file; for one file per slice, \
         name their folder and give {}",
        Setting::Size
    )]
    #[non_exhaustive]
    FilePerSlice {
        /// The header's key for the data file.
        key: String,
        /// What the header gives for that key.
        value: String,
    },
    /// The planes of a TIFF file are described as something else than slices, such as time points.
    #[error(
        "{description}; save one of them as a plain stack or, if its {} planes are in truth \
         slices, give {} {}",
        size[2], Setting::Size, dimensions(*size)
    )]
    #[non_exhaustive]
    PlanesNotSlices {
        /// What the file says of its planes.
        description: String,
        /// The size with which they would be read as slices.
        size: [usize; 3],
    },
    /// A file holds several arrays, and no key chooses among them.
    #[error("{subject} holds several arrays ({names}); choose one with {}", Setting::Key)]
    #[non_exhaustive]
    KeyMissing {
        /// What the message calls the file.
        subject: &'static str,
        /// The names of the arrays, with commas between them.
        names: String,
    },
    /// A raw file's length does not match its size.
    #[error(
        "{} at {bits} bits needs {expected} bytes but the file holds {found}, \
         so it is truncated or the size is wrong{}",
        dimensions(*size), suggest(fits)
    )]
    RawLength {
        /// The size given.
        size: [usize; 3],
        /// The bits per voxel.
        bits: usize,
        /// The bytes that the size needs.
        expected: u128,
        /// The bytes in the file.
        found: usize,
        /// Sizes that would fit its length.
        fits: Vec<String>,
    },
    /// The slices of a folder or the pages of a file do not form one stack.
    #[error("{0}")]
    Slices(String),
    /// An option or a crop does not suit this image.
    #[error("{0}")]
    Setting(String),
    /// Nothing says which values are pores.
    #[error("say which values are pore space with {}; the choices give\n{choices}", Setting::Pore)]
    PoreMissing {
        /// One line per choice, with its porosity.
        choices: String,
    },
    /// No voxel has a selected value.
    #[error("no voxel matches {} {selection}; the choices give\n{choices}", Setting::Pore)]
    NoPores {
        /// The selection as text.
        selection: String,
        /// One line per choice, with its porosity.
        choices: String,
    },
}

impl ImageFault {
    pub(crate) fn at(self, path: impl Into<PathBuf>) -> ImageError {
        ImageError { path: path.into(), fault: self }
    }

    /// The fault behind a failure to decode `what` from bytes that are already in memory.
    pub(crate) fn decoding(what: &str, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::Truncated(format!("the {what} ends early")),
            io::ErrorKind::OutOfMemory => Self::TooLarge,
            io::ErrorKind::FileTooLarge => Self::BeyondLimit(error.to_string()),
            _ => Self::Damaged(format!("{what}: {error}")),
        }
    }

    /// The fault behind a failure to expand `what` to the length that its header gives.
    pub(crate) fn expanding(what: &str, error: &io::Error) -> Self {
        match Self::decoding(what, error) {
            Self::BeyondLimit(cause) => {
                Self::Damaged(format!("{cause}, which its header describes"))
            }
            other => other,
        }
    }
}

pub(crate) fn suggest(fits: &[String]) -> String {
    if fits.is_empty() { String::new() } else { format!("; its length fits {}", fits.join(" or ")) }
}

/// Text from a file that is safe to print, and of a length that can be read.
pub(crate) fn shown(value: &str) -> String {
    value.chars().take(120).map(|c| if c.is_control() { '�' } else { c }).collect()
}

/// A size as users type it.
pub(crate) fn dimensions([x, y, z]: [usize; 3]) -> String {
    if z == 1 { format!("{x}x{y}") } else { format!("{x}x{y}x{z}") }
}

/// Text that is not a size, a crop or a pore selection.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{text}` is not {expected}")]
pub struct SyntaxError {
    text: String,
    expected: &'static str,
}

impl SyntaxError {
    pub(crate) fn new(text: &str, expected: &'static str) -> Self {
        Self { text: text.to_owned(), expected }
    }
}
