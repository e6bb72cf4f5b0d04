//! The chain of a TIFF file's page directories.
//!
//! The `tiff` crate inverts WhiteIsZero pages and refuses palettes. To get stored values from
//! both, such pages are relabelled in memory as BlackIsZero before the crate sees them.

use std::collections::HashSet;
use std::ops::Range;

use tiff::tags::{PhotometricInterpretation, Tag, Type};

use crate::{ByteOrder, ImageFault};

/// Relabels the pages, and returns what each was before.
pub(super) fn relabel_as_grey(
    bytes: &mut [u8],
) -> Result<Vec<PhotometricInterpretation>, ImageFault> {
    let order = ByteOrder::of_tiff(bytes);
    let mut file = File { bytes, order, longest_tag: 0, tag_items: 0 };
    let is_bigtiff = file.number(2, 2) == Some(43);
    let (count_width, offset_width) = if is_bigtiff { (8, 8) } else { (2, 4) };
    let (mut pages, mut seen) = (Vec::new(), HashSet::new());
    let mut link = offset_width;
    while file.number(link, offset_width) != Some(0) {
        if !seen.insert(link) {
            return Err(ImageFault::Damaged("its pages form a loop".into()));
        }
        let (page, next_link) = file.relabel(link, count_width, offset_width).ok_or_else(|| {
            ImageFault::Truncated(format!("page {} lies beyond its end", pages.len() + 1))
        })?;
        file.check_tags(pages.len() + 1)?;
        pages.push(page);
        link = next_link;
    }
    Ok(pages)
}

struct File<'a> {
    bytes: &'a mut [u8],
    order: ByteOrder,
    /// The most items that one tag claims, and the sum over all tags so far.
    longest_tag: usize,
    tag_items: usize,
}

impl File<'_> {
    /// The `tiff` crate sets memory aside for the items of a tag before it looks for them.
    fn check_tags(&self, page: usize) -> Result<(), ImageFault> {
        // Pages may share a tag's items, such as a palette, but not without bound.
        const MOST_SHARING: usize = 64;
        let length = self.bytes.len();
        match self.longest_tag > length || self.tag_items / MOST_SHARING > length {
            true => Err(ImageFault::Truncated(format!(
                "the tags of page {page} claim more than its {length} bytes can hold"
            ))),
            false => Ok(()),
        }
    }

    /// Relabels the page that `link` points to. Returns its old label and the place of its link.
    fn relabel(
        &mut self,
        link: usize,
        count_width: usize,
        offset_width: usize,
    ) -> Option<(PhotometricInterpretation, usize)> {
        use PhotometricInterpretation::{BlackIsZero, RGBPalette, WhiteIsZero};
        let directory = self.number(link, offset_width)?;
        let entry_width = 4 + 2 * offset_width;
        let length = self.number(directory, count_width)?.checked_mul(entry_width)?;
        let entries = self.span(directory + count_width, length)?;
        self.span(entries.end, offset_width)?;
        let mut label = BlackIsZero;
        for entry in entries.clone().step_by(entry_width) {
            let items = self.number(entry + 4, offset_width)?;
            self.longest_tag = self.longest_tag.max(items);
            self.tag_items = self.tag_items.saturating_add(items.max(1));
            if self.number(entry, 2)? == usize::from(Tag::PhotometricInterpretation.to_u16()) {
                let is_long = self.number(entry + 2, 2)? == usize::from(Type::LONG.to_u16());
                let (value, width) = (entry + 4 + offset_width, if is_long { 4 } else { 2 });
                let stored = PhotometricInterpretation::from_u16(self.number(value, width)? as u16);
                label = stored.unwrap_or(label);
                if matches!(label, WhiteIsZero | RGBPalette) {
                    let low_byte =
                        if self.order == ByteOrder::Big { value + width - 1 } else { value };
                    self.bytes[low_byte] = BlackIsZero.to_u16() as u8;
                }
            }
        }
        Some((label, entries.end))
    }

    fn span(&self, start: usize, length: usize) -> Option<Range<usize>> {
        start.checked_add(length).filter(|&end| end <= self.bytes.len()).map(|end| start..end)
    }

    fn number(&self, start: usize, width: usize) -> Option<usize> {
        self.order.number(&self.bytes[self.span(start, width)?]).try_into().ok()
    }
}
