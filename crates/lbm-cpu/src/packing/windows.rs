//! Lets x86 code use the ports of a sparse tile where they are stored.
//!
//! A vector of lanes has some open ports, which follow each other, and some cut ones, which do too.
//! AVX-512 code expands each kind to its lanes, and compresses it again.
//!
//! AVX2 code loads one *window* that begins with the first and one that ends with the others, blends
//! them and permutes the words to their lanes. Storing is the reverse, and rewrites the rest of each
//! window as it was: masked stores are slow on AMD. An f64 is moved as two 32-bit words.

use std::arch::x86_64::*;

use lbm_kernel::layout::{TILE, TileMask};

use super::Packed;

/// The bytes of a window. It may reach this far beyond a tile's open ports, or before its cut ones.
pub(crate) const WINDOW_BYTES: usize = 32;
/// For AVX-512, the lanes that an entry of [`Windows`] stands for.
pub(crate) const EXPANDED_LANES: usize = 8;
const WORDS: usize = 8;
const MAX_VECTORS: usize = TILE / 4;

/// Where the windows of each vector of a tile lie, counted in lanes.
#[repr(C)]
pub(crate) struct Windows {
    pub(crate) is_cut: [u8; MAX_VECTORS],
    pub(crate) opens_before: [u8; MAX_VECTORS],
    pub(crate) cuts_until_end: [u8; MAX_VECTORS],
}

/// For each mask of cut lanes, the word that each word comes from. The sign bits mark where cut
/// ports are when they follow the open ones.
#[repr(C)]
pub(crate) struct Permutations {
    pub(crate) to_lanes: [[u8; WORDS]; 256],
    pub(crate) from_lanes: [[u8; WORDS]; 256],
}

impl Permutations {
    const fn new(words_per_lane: usize) -> Self {
        let mut tables = Self { to_lanes: [[0; WORDS]; 256], from_lanes: [[0; WORDS]; 256] };
        let mut mask: usize = 0;
        while mask < 1 << (WORDS / words_per_lane) {
            let mut next = [0, WORDS - mask.count_ones() as usize * words_per_lane];
            let mut word = 0;
            while word < WORDS {
                let is_cut = mask >> (word / words_per_lane) & 1;
                let (stored, sign) = (next[is_cut], (is_cut as u8) << 7);
                tables.to_lanes[mask][word] |= stored as u8;
                tables.to_lanes[mask][stored] |= sign;
                tables.from_lanes[mask][stored] = word as u8 | sign;
                next[is_cut] += 1;
                word += 1;
            }
            mask += 1;
        }
        tables
    }

    pub(crate) fn of(value_bytes: usize) -> &'static Self {
        static TABLES: [Permutations; 2] = [Permutations::new(1), Permutations::new(2)];
        &TABLES[value_bytes / 8]
    }
}

/// For each number of cut lanes in a vector of AVX-512, the masks that store its ports.
#[repr(C)]
pub(crate) struct StoreMasks {
    pub(crate) open: [u16; 17],
    pub(crate) cut: [u16; 17],
}

impl StoreMasks {
    const fn new(lanes: usize) -> Self {
        let (mut masks, mut cuts) = (Self { open: [0; 17], cut: [0; 17] }, 0);
        while cuts <= lanes {
            masks.cut[cuts] = ((1_u32 << cuts) - 1) as u16;
            masks.open[lanes - cuts] = masks.cut[cuts];
            cuts += 1;
        }
        masks
    }

    pub(crate) fn of(value_bytes: usize) -> &'static Self {
        static TABLES: [StoreMasks; 2] = [StoreMasks::new(16), StoreMasks::new(8)];
        &TABLES[value_bytes / 8]
    }
}

impl Windows {
    /// Counts the ports before each vector of 4 or 8 lanes. If no lane is open, the last count of cut
    /// ones overflows.
    #[inline]
    #[target_feature(enable = "avx2")]
    pub(super) fn count<const LANES: usize>(&mut self, is_cut: &TileMask) {
        let bit_counts = _mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4);
        let (mut cuts_so_far, mut opens_so_far) = (_mm_setzero_si128(), _mm_setzero_si128());
        for part in 0..TILE / LANES / 16 {
            let masks = if LANES == 8 {
                _mm_set_epi64x(is_cut.0[2 * part + 1] as i64, is_cut.0[2 * part] as i64)
            } else {
                // `pdep` would take hundreds of cycles on Zen 1 and 2.
                let bits = _mm_cvtsi64_si128(is_cut.0[part] as i64);
                _mm_and_si128(_mm_unpacklo_epi8(bits, _mm_srli_epi16::<4>(bits)), _mm_set1_epi8(15))
            };
            let count = |bits| _mm_shuffle_epi8(bit_counts, _mm_and_si128(bits, _mm_set1_epi8(15)));
            let cuts = _mm_add_epi8(count(masks), count(_mm_srli_epi16::<4>(masks)));
            let opens = _mm_sub_epi8(_mm_set1_epi8(LANES as i8), cuts);
            let add_up = |mut sums, so_far: &mut __m128i| {
                sums = _mm_add_epi8(sums, _mm_slli_si128::<1>(sums));
                sums = _mm_add_epi8(sums, _mm_slli_si128::<2>(sums));
                sums = _mm_add_epi8(sums, _mm_slli_si128::<4>(sums));
                sums = _mm_add_epi8(_mm_add_epi8(sums, _mm_slli_si128::<8>(sums)), *so_far);
                *so_far = _mm_shuffle_epi8(sums, _mm_set1_epi8(15));
                sums
            };
            let columns = [
                (&mut self.is_cut, masks),
                (&mut self.opens_before, _mm_sub_epi8(add_up(opens, &mut opens_so_far), opens)),
                (&mut self.cuts_until_end, add_up(cuts, &mut cuts_so_far)),
            ];
            for (column, values) in columns {
                // SAFETY: the slice has room for the vector.
                unsafe { _mm_storeu_si128(column[16 * part..][..16].as_mut_ptr().cast(), values) };
            }
        }
    }

    /// Prepares for a tile's ports, and gives the addresses of its open and of its cut ones.
    ///
    /// `room` is how many values after the open ports, and before the cut ones, no other thread
    /// uses. Where that is too little they are copied to `buffer`, and [`Self::close`] takes them back.
    ///
    /// # Safety
    /// As for [`Packed::unpack`], with AVX2.
    #[inline]
    #[target_feature(enable = "avx2,popcnt")]
    pub(crate) unsafe fn open<T>(
        &mut self,
        ports: Packed<'_, T>,
        room: [usize; 2],
        is_read: bool,
        buffer: *mut T,
    ) -> [*mut T; 2] {
        let (cuts, window) = (ports.is_cut.count(), WINDOW_BYTES / size_of::<T>());
        let is_all_cut = cuts == TILE;
        let is_cut = if is_all_cut { &TileMask([0; TILE / 64]) } else { ports.is_cut };
        if window == 8 {
            self.count::<8>(is_cut)
        } else {
            self.count::<4>(is_cut)
        }
        // Reading a page before it was ever written would cost it its place in a huge page.
        let [open_stays, cut_stays] = room.map(|room| is_read && !is_all_cut && room >= window);
        // With few cut ports the windows of neighbouring links overlap, and wait for each other.
        let cut_stays = cut_stays && cuts >= window;
        // SAFETY: the tile has that many ports of each kind, and the buffer room for all.
        unsafe {
            let place = |stays: bool, ports: *mut T, count, in_buffer: *mut T| {
                if !stays && is_read {
                    in_buffer.copy_from_nonoverlapping(ports, count);
                }
                if stays { ports } else { in_buffer }
            };
            let open = place(open_stays, ports.open, ports.count - cuts, buffer);
            let cut = place(cut_stays, ports.cut, cuts, buffer.add(TILE - cuts));
            [open, if is_all_cut { buffer.add(TILE) } else { cut }]
        }
    }

    /// Takes back those ports that [`Self::open`] has put in the buffer, given what it returned.
    ///
    /// # Safety
    /// As for [`Self::open`].
    #[inline]
    #[target_feature(enable = "popcnt")]
    pub(crate) unsafe fn close<T>(
        ports: Packed<'_, T>,
        [open, cut]: [*const T; 2],
        buffer: *const T,
    ) {
        let cuts = ports.is_cut.count();
        // SAFETY: as in `open`.
        unsafe {
            if open != ports.open {
                buffer.copy_to_nonoverlapping(ports.open, ports.count - cuts);
            }
            if cut != ports.cut {
                buffer.add(TILE - cuts).copy_to_nonoverlapping(ports.cut, cuts);
            }
        }
    }
}
