//! The site that each lane reads, in the form that an instruction set reads fastest.
//!
//! The neighbours of consecutive pores are nearly consecutive, and so are the solid cells among
//! them. In a rock, three *windows* of one vector each hold all that 99 % of the vectors need. Three
//! loads and their permutations take a fraction of the time of a gather.

use lbm_kernel::BackendError;
use lbm_kernel::layout::TILE;
use rayon::prelude::*;

use crate::memory::SharedArray;
use crate::tables::check_gather;

pub(crate) const WINDOWS: usize = 3;
/// In a byte of a record, the marks of the three windows. The lowest bits are the word in it.
const MARKS: [u8; WINDOWS] = [0, 0x10, 0x80];
/// Stands for the first window of a vector whose sites are listed, at the address that follows it.
const SCATTERED: u32 = u32::MAX;
/// The lists of a task lie together, so that one can be fetched while the one before it is used.
const TILES_PER_TASK: usize = 128;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum SiteFormat {
    /// A `u32` for each lane.
    #[default]
    Listed,
    /// A record for each vector of so many lanes and 32-bit words: the first site of each window as
    /// a `u32`, and then a byte for each word.
    Windows { lanes: usize, words: usize },
}

impl SiteFormat {
    /// The `u32`s that so many lanes take.
    pub(crate) fn length(self, count: usize) -> usize {
        match self {
            Self::Listed => count,
            Self::Windows { lanes, words } => {
                (count >> lanes.trailing_zeros()) * (WINDOWS + words / 4)
            }
        }
    }

    /// # Safety
    /// `table` is the start of a live [`SiteTable`] in this format that has the lane.
    #[inline]
    pub(crate) unsafe fn site(self, table: *const u32, lane: usize) -> usize {
        // SAFETY: the caller's promise. The table keeps the lists that its records point to.
        unsafe {
            let Self::Windows { lanes, words } = self else { return *table.add(lane) as usize };
            let (record, place) = (table.add(self.length(lane)), lane % lanes);
            if *record == SCATTERED {
                let address = record.add(1).cast::<u64>().read_unaligned() as usize;
                return *std::ptr::with_exposed_provenance::<u32>(address).add(place) as usize;
            }
            let byte = *record.add(WINDOWS).cast::<u8>().add(place * words / lanes);
            let window = MARKS.iter().rposition(|&mark| byte & mark == mark).unwrap_or(0);
            *record.add(window) as usize + usize::from(byte & 15) * lanes / words
        }
    }
}

pub(crate) struct SiteTable {
    entries: SharedArray<u32>,
    scattered: Vec<Vec<u32>>,
}

impl SiteTable {
    /// `find` gives the sites of a tile. Each must be one of `site_count`.
    pub(crate) fn new(
        format: SiteFormat,
        tiles: usize,
        site_count: usize,
        find: impl Fn(usize, &mut [u32; TILE]) + Sync,
    ) -> Result<Self, BackendError> {
        let (per_tile, mut scattered) = (format.length(TILE), Ok(Vec::new()));
        let fill = |(task, entries): (usize, &mut [u32])| {
            let sites = &mut vec![[0; TILE]; entries.len() / per_tile][..];
            (task * TILES_PER_TASK..).zip(&mut *sites).for_each(|(tile, sites)| find(tile, sites));
            let last = sites.as_flattened().iter().fold(0, |last, &site| site.max(last));
            check_gather("sites", [last as usize].into_iter(), site_count)?;
            Ok(encode(format, sites.as_flattened(), entries))
        };
        let entries = SharedArray::filled(tiles * per_tile, |entries| {
            let tasks = entries.par_chunks_mut(TILES_PER_TASK * per_tile);
            scattered = tasks.enumerate().map(fill).collect::<Result<_, BackendError>>();
        })?;
        Ok(Self { entries, scattered: scattered? })
    }

    pub(crate) fn start(&self) -> *const u32 {
        self.entries.at(0)
    }

    /// Sites near the lowest and the highest that are read from this lane on, to tell what to fetch.
    #[inline]
    pub(crate) fn extremes(&self, format: SiteFormat, lane: usize) -> [usize; 2] {
        let (first, last) = (format.length(lane), WINDOWS - 1);
        // SAFETY: tables are never written once they are made.
        [first, first + last].map(|at| unsafe { self.entries.get(at) } as usize)
    }

    pub(crate) fn bytes(&self) -> usize {
        self.entries.bytes() + self.scattered.iter().map(|it| size_of_val(&it[..])).sum::<usize>()
    }
}

/// Writes the entries for some sites, and gives the lists that they point to.
fn encode(format: SiteFormat, sites: &[u32], entries: &mut [u32]) -> Vec<u32> {
    let cover = match format {
        SiteFormat::Listed => {
            entries.copy_from_slice(sites);
            return Vec::new();
        }
        SiteFormat::Windows { lanes: 16, .. } => cover::<16>,
        SiteFormat::Windows { lanes: 8, .. } => cover::<8>,
        SiteFormat::Windows { .. } => cover::<4>,
    };
    let SiteFormat::Windows { lanes, .. } = format else { unreachable!("it has returned") };
    let (record_length, mut scattered) = (format.length(lanes), Vec::<u32>::new());
    for (record, sites) in entries.chunks_mut(record_length).zip(sites.chunks(lanes)) {
        if !cover(sites, record) {
            record[0] = SCATTERED;
            scattered.extend(sites);
        }
    }
    scattered.shrink_to_fit();
    let records = entries.chunks_mut(record_length).filter(|record| record[0] == SCATTERED);
    for (record, sites) in records.zip(scattered.chunks(lanes)) {
        let address = sites.as_ptr().expose_provenance() as u64;
        record[1..WINDOWS].copy_from_slice(&[address as u32, (address >> 32) as u32]);
    }
    scattered
}

/// Writes the record of a vector, with the windows in rising order, unless they are too few.
fn cover<const LANES: usize>(sites: &[u32], record: &mut [u32]) -> bool {
    let sites: &[u32; LANES] = sites.try_into().expect("a whole vector");
    let (starts, order) = record.split_at_mut(WINDOWS);
    let first_from = |least: u32| {
        let distance = sites.iter().fold(u32::MAX, |it, site| it.min(site.wrapping_sub(least)));
        least.checked_add(distance)
    };
    let (mut start, mut covered) = (0, 0);
    for window in starts.iter_mut() {
        start = first_from(covered).unwrap_or(start);
        (*window, covered) = (start, start + LANES as u32);
    }
    let (words_per_lane, mut bytes) = (4 * order.len() / LANES, [0; 16]);
    for (bytes, &site) in bytes.chunks_mut(words_per_lane).zip(sites) {
        let window = usize::from(site >= starts[1]) + usize::from(site >= starts[2]);
        let first = ((site - starts[window]) as usize * words_per_lane) as u8 & 15;
        (first..).zip(bytes).for_each(|(word, byte)| *byte = word | MARKS[window]);
    }
    order
        .iter_mut()
        .zip(bytes.as_chunks().0)
        .for_each(|(it, &four)| *it = u32::from_ne_bytes(four));
    first_from(covered).is_none()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_format_gives_back_sites_that_are_near_or_scattered() {
        // The later the tile, the more places a vector reads from.
        let site = |lane: usize| (lane % (1 + lane / TILE) * 10_000 + lane + lane / 5) as u32;
        let windows = [[16, 16], [8, 16], [8, 8], [4, 8]];
        let formats = windows.map(|[lanes, words]| SiteFormat::Windows { lanes, words });
        for format in formats.into_iter().chain([SiteFormat::Listed]) {
            let find = |tile: usize, sites: &mut [u32; TILE]| {
                *sites = std::array::from_fn(|lane| site(tile * TILE + lane));
            };
            let table = SiteTable::new(format, 20, 1 << 20, find).unwrap();
            for lane in 0..20 * TILE {
                // SAFETY: the table has the lane.
                assert_eq!(unsafe { format.site(table.start(), lane) }, site(lane) as usize);
            }
            assert!(SiteTable::new(format, 20, 1000, find).is_err());
        }
    }
}
