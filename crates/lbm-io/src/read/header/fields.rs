//! The lines of a header, and its keys with their values.

use std::collections::BTreeMap;
use std::str::FromStr;

use super::Skip;
use crate::error::shown;
use crate::limits::MAX_HEADER_BYTES;
use crate::text::{self, INVISIBLE, QUOTES};
use crate::{ImageFault, bounded};

/// Hands each line, trimmed, to `is_last` until that says so. Returns where the next line starts.
pub(in crate::read) fn read_lines(
    bytes: &[u8],
    mut is_last: impl FnMut(&str) -> Result<bool, ImageFault>,
) -> Result<usize, ImageFault> {
    let start = &bytes[..bytes.len().min(MAX_HEADER_BYTES)];
    // Values never follow a header in UTF-16, so its places need not be those in the file.
    let whole = lbm_text::decode(start);
    // Any other is decoded line by line, so that the values after it have no say in its encoding.
    let lines = if whole.is_ascii_compatible { start } else { whole.text.as_bytes() };
    let ending = if lines.contains(&b'\n') { b'\n' } else { b'\r' };
    let mut end = 0;
    for line in lines.split_inclusive(|&byte| byte == ending) {
        let is_first = end == 0;
        end += line.len();
        let line = lbm_text::decode(line).text;
        if is_first && line.contains('\0') {
            return Err(ImageFault::Unsupported(lbm_text::NOT_TEXT.into()));
        }
        if is_last(line.replace(INVISIBLE, "").trim())? {
            return Ok(end);
        }
    }
    if start.len() < bytes.len() {
        let limit = bounded::amount(MAX_HEADER_BYTES as u64);
        return Err(ImageFault::BeyondLimit(format!("its header does not end within {limit}")));
    }
    Ok(bytes.len())
}

/// The case of a key and the spaces in it do not matter.
#[derive(Default)]
pub(super) struct Fields(BTreeMap<String, Vec<String>>);

pub(super) fn plain(key: &str) -> String {
    key.split_whitespace().collect::<String>().to_lowercase()
}

impl Fields {
    pub(super) fn add(&mut self, key: &str, value: &str) {
        self.0.entry(plain(key)).or_default().push(value.trim().into());
    }

    /// Adds those of `others` whose keys are not yet there.
    pub(super) fn complete(&mut self, others: Self) {
        others.0.into_iter().for_each(|(key, values)| _ = self.0.entry(key).or_insert(values));
    }

    pub(super) fn get<'f>(&'f self, key: &'f str) -> Result<Option<Field<'f>>, ImageFault> {
        match self.0.get(&plain(key)).map(Vec::as_slice) {
            Some([value, others @ ..]) if others.iter().all(|other| other == value) => {
                Ok(Some(Field { key, value }))
            }
            Some(_) => Err(ImageFault::Damaged(format!("its header has two values for `{key}`"))),
            None => Ok(None),
        }
    }

    pub(super) fn required<'f>(&'f self, key: &'f str) -> Result<Field<'f>, ImageFault> {
        self.get(key)?.ok_or_else(|| ImageFault::Damaged(format!("its header lacks `{key}`")))
    }

    /// The size of an image, from the keys for its number of axes and for their lengths.
    pub(super) fn size(&self, axes: &str, lengths: &str) -> Result<[usize; 3], ImageFault> {
        let (axes, lengths) = (self.required(axes)?, self.required(lengths)?);
        let count: usize = axes.whole()?;
        if !(2..=3).contains(&count) {
            return Err(axes.unsupported("an image has 2 or 3 axes, and one value in each voxel"));
        }
        let side = |word: &str| word.parse().ok().filter(|&side| side > 0);
        match lengths.words().map(side).collect::<Option<Vec<usize>>>() {
            Some(sides) if sides.len() == count => {
                Ok([sides[0], sides[1], sides.get(2).copied().unwrap_or(1)])
            }
            _ => Err(lengths.wrong(&format!("{count} positive whole numbers"))),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Field<'f> {
    key: &'f str,
    pub(super) value: &'f str,
}

impl<'f> Field<'f> {
    pub(super) fn wrong(self, expected: &str) -> ImageFault {
        let Self { key, value } = self;
        ImageFault::Damaged(format!("`{key}` must be {expected}, but is `{}`", shown(value)))
    }

    pub(super) fn unsupported(self, advice: &str) -> ImageFault {
        let Self { key, value } = self;
        ImageFault::Unsupported(format!("its `{key}` is `{}`, but {advice}", shown(value)))
    }

    pub(super) fn words(self) -> impl Iterator<Item = &'f str> {
        self.value.split_whitespace()
    }

    pub(super) fn whole<T: FromStr>(self) -> Result<T, ImageFault> {
        self.value.parse().map_err(|_| self.wrong("a whole number"))
    }

    pub(super) fn skip(self) -> Result<Skip, ImageFault> {
        match text::number(self.value) {
            Some(-1.0) => Ok(Skip::AllElse),
            _ => self.whole().map(Skip::Bytes),
        }
    }

    /// A length for each of the first `axes` axes; `None` if one is NaN, which means unknown.
    pub(super) fn lengths(self, axes: usize) -> Result<Option<Vec<f64>>, ImageFault> {
        let words = || self.words().take(axes);
        if words().any(|word| word.eq_ignore_ascii_case("nan")) {
            return Ok(None);
        }
        let lengths: Option<Vec<f64>> = words().map(|it| Some(text::number(it)?.abs())).collect();
        let lengths = lengths.filter(|lengths| lengths.len() == axes);
        lengths.map(Some).ok_or_else(|| self.wrong("a number for each axis"))
    }

    /// The name of one data file.
    pub(super) fn file_name(self) -> Result<String, ImageFault> {
        let numbers = self.words().filter(|word| word.parse::<i64>().is_ok()).count();
        if self.words().next() == Some("LIST") || (self.value.contains('%') && numbers >= 3) {
            return Err(ImageFault::FilePerSlice {
                key: self.key.into(),
                value: shown(self.value),
            });
        }
        match self.value.trim_matches(QUOTES) {
            "" => Err(self.wrong("the name of a file")),
            name => Ok(name.into()),
        }
    }
}

/// The axes along which the size of a voxel matters.
pub(super) fn spanned_axes(size: [usize; 3]) -> usize {
    if size[2] == 1 { 2 } else { 3 }
}
