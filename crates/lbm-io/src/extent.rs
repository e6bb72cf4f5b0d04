//! Sizes and crops as users type them.

use std::ops::Range;
use std::str::FromStr;

use crate::{ImageFault, SyntaxError};

/// Parses `128x64x32` (x, y, z), or `128x64` for one slice.
pub fn parse_size(text: &str) -> Result<[usize; 3], SyntaxError> {
    let sides: Option<Vec<usize>> = text
        .split(['x', 'X', '×', ','])
        .map(|side| side.trim().parse().ok().filter(|&n| n > 0))
        .collect();
    match sides.as_deref() {
        Some(&[x, y]) => Ok([x, y, 1]),
        Some(&[x, y, z]) => Ok([x, y, z]),
        _ => Err(SyntaxError::new(text, "a size such as 128x128x64 (x, y, z) or 640x480")),
    }
}

/// A part of an image, parsed from `0:128,256:384,0:128` (x, y, z; ends excluded).
///
/// A missing start or end means that side of the image. A single slice needs no z range.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Crop(Vec<(usize, Option<usize>)>);

impl FromStr for Crop {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        let bound = |text: &str| match text.trim() {
            "" => Some(None),
            number => number.parse::<usize>().ok().map(Some),
        };
        let range = |text: &str| {
            let (start, end) = text.split_once(':')?;
            let (start, end) = (bound(start)?.unwrap_or(0), bound(end)?);
            end.is_none_or(|end| start < end).then_some((start, end))
        };
        let expected = "a crop such as 0:128,256:384,0:128 (x, y, z; each start below its end)";
        let ranges: Option<Vec<_>> = text.split(',').map(range).collect();
        ranges
            .filter(|ranges| matches!(ranges.len(), 2 | 3))
            .map(Self)
            .ok_or_else(|| SyntaxError::new(text, expected))
    }
}

impl From<[Range<usize>; 3]> for Crop {
    fn from(ranges: [Range<usize>; 3]) -> Self {
        Self(ranges.into_iter().map(|range| (range.start, Some(range.end))).collect())
    }
}

impl std::fmt::Display for Crop {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let range = |(start, end): &(usize, Option<usize>)| {
            format!("{start}:{}", end.map_or(String::new(), |end| end.to_string()))
        };
        formatter.write_str(&self.0.iter().map(range).collect::<Vec<_>>().join(","))
    }
}

impl Crop {
    /// Whether it keeps a single slice, whatever the image.
    pub fn is_one_slice(&self) -> bool {
        self.0.get(2).is_some_and(|&(start, end)| end.is_some_and(|end| end.abs_diff(start) == 1))
    }

    /// The ranges of x, y and z in an image of the given size.
    pub fn ranges(&self, size: [usize; 3]) -> Result<[Range<usize>; 3], ImageFault> {
        if self.0.len() == 2 && size[2] > 1 {
            return Err(ImageFault::Setting(format!(
                "the crop needs a third range, for z, because the image has {} slices",
                size[2]
            )));
        }
        let mut ranges = size.map(|length| 0..length);
        for ((range, &(start, end)), axis) in ranges.iter_mut().zip(&self.0).zip(['x', 'y', 'z']) {
            let length = range.end;
            let end = end.unwrap_or(length);
            if start >= end || end > length {
                return Err(ImageFault::Setting(format!(
                    "the crop {start}:{end} along {axis} is not within the image's 0:{length}"
                )));
            }
            *range = start..end;
        }
        Ok(ranges)
    }
}
