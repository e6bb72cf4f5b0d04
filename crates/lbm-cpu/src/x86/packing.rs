//! Packing and unpacking of whole tiles with vector permutes.
//!
//! An f64 is moved as two 32-bit words, so one routine serves both types. Loads and stores are
//! masked to the tile's own ports, since those next to them belong to other threads.

use std::arch::x86_64::*;

use lbm_kernel::layout::{TILE, TileMask};

use crate::packing::Packed;

/// For each vector of `WORDS` 32-bit words in a tile, which of them belong to cut ports.
#[inline]
#[target_feature(enable = "bmi2")]
fn cut_words<T, const WORDS: usize>(is_cut: &TileMask) -> impl Iterator<Item = u16> {
    let lanes = WORDS * 4 / size_of::<T>();
    // SAFETY: any bytes are valid, and on x86 they hold the bits in order.
    let bytes: &[u8; TILE / 8] = unsafe { &*is_cut.0.as_ptr().cast() };
    (0..TILE / lanes).map(move |vector| {
        let bits = match lanes {
            16 => u16::from_le_bytes([bytes[2 * vector], bytes[2 * vector + 1]]),
            8 => bytes[vector].into(),
            _ => (bytes[vector / 2] >> (vector % 2 * 4) & 0xf).into(),
        };
        if size_of::<T>() == 4 { bits } else { (_pdep_u32(bits.into(), 0x5555) * 3) as u16 }
    })
}

#[target_feature(enable = "avx512f,bmi2,popcnt")]
pub(crate) unsafe fn unpack_avx512<T>(ports: Packed<'_, T>, lanes: *mut T) {
    let (mut open, mut cut) = (ports.open.cast::<f32>(), ports.cut.cast::<f32>());
    for (vector, is_cut) in cut_words::<T, 16>(ports.is_cut).enumerate() {
        let cuts = is_cut.count_ones() as usize;
        // SAFETY: each load takes as many words as its mask has bits, all of them this tile's.
        unsafe {
            let values = _mm512_maskz_expandloadu_ps(!is_cut, open);
            let values = _mm512_mask_expandloadu_ps(values, is_cut, cut);
            _mm512_storeu_ps(lanes.cast::<f32>().add(16 * vector), values);
            (open, cut) = (open.add(16 - cuts), cut.add(cuts));
        }
    }
}

#[target_feature(enable = "avx512f,bmi2,popcnt")]
pub(crate) unsafe fn pack_avx512<T>(ports: Packed<'_, T>, lanes: *const T) {
    let (mut open, mut cut) = (ports.open.cast::<f32>(), ports.cut.cast::<f32>());
    for (vector, is_cut) in cut_words::<T, 16>(ports.is_cut).enumerate() {
        let cuts = is_cut.count_ones() as usize;
        // SAFETY: each store is masked to the words that were compressed, all of them this tile's.
        // The instruction that compresses straight to memory is microcoded on Zen 4.
        unsafe {
            let values = _mm512_loadu_ps(lanes.cast::<f32>().add(16 * vector));
            let open_values = _mm512_mask_compress_ps(values, !is_cut, values);
            let cut_values = _mm512_mask_compress_ps(values, is_cut, values);
            _mm512_mask_storeu_ps(open, (0xffff_u32 >> cuts) as u16, open_values);
            _mm512_mask_storeu_ps(cut, ((1_u32 << cuts) - 1) as u16, cut_values);
            (open, cut) = (open.add(16 - cuts), cut.add(cuts));
        }
    }
}

/// For each 8-bit mask of cut words, a permutation of a vector.
type Permutations = [[u8; 8]; 256];

/// The first table spreads open words followed by cut ones to their lanes. The second brings the
/// words of the mask to the front.
static PERMUTATIONS: [Permutations; 2] = {
    let (mut spread, mut front) = ([[0; 8]; 256], [[0; 8]; 256]);
    let mut entry = 0;
    while entry < 256 * 8 {
        let (mask, word): (usize, usize) = (entry / 8, entry % 8);
        let cuts_before = (mask & ((1 << word) - 1)).count_ones() as u8;
        if mask >> word & 1 == 1 {
            spread[mask][word] = 8 - mask.count_ones() as u8 + cuts_before;
            front[mask][cuts_before as usize] = word as u8;
        } else {
            spread[mask][word] = word as u8 - cuts_before;
        }
        entry += 1;
    }
    [spread, front]
};

#[inline]
#[target_feature(enable = "avx2")]
fn permuted(values: __m256, table: &Permutations, mask: u8) -> __m256 {
    let bytes = _mm_cvtsi64_si128(i64::from_le_bytes(table[usize::from(mask)]));
    _mm256_permutevar8x32_ps(values, _mm256_cvtepu8_epi32(bytes))
}

/// The mask of the first `count` words, or with `8 + count` that of the others.
#[inline]
#[target_feature(enable = "avx2")]
fn first_words(count: usize) -> __m256i {
    static WORDS: [[i32; 8]; 3] = [[0; 8], [-1; 8], [0; 8]];
    let words = &WORDS.as_flattened()[16 - count..][..8];
    // SAFETY: the slice has eight words.
    unsafe { _mm256_loadu_si256(words.as_ptr().cast()) }
}

#[target_feature(enable = "avx2,bmi2,popcnt")]
pub(crate) unsafe fn unpack_avx2<T>(ports: Packed<'_, T>, lanes: *mut T) {
    let (mut open, mut cut) = (ports.open.cast::<f32>(), ports.cut.cast::<f32>());
    for (vector, is_cut) in cut_words::<T, 8>(ports.is_cut).enumerate() {
        let opens = 8 - (is_cut as u8).count_ones() as usize;
        // SAFETY: each load is masked to words of this tile.
        unsafe {
            let open_values = _mm256_maskload_ps(open, first_words(opens));
            let cut_values = _mm256_maskload_ps(cut.wrapping_sub(opens), first_words(8 + opens));
            let values =
                permuted(_mm256_or_ps(open_values, cut_values), &PERMUTATIONS[0], is_cut as u8);
            _mm256_storeu_ps(lanes.cast::<f32>().add(8 * vector), values);
            (open, cut) = (open.add(opens), cut.add(8 - opens));
        }
    }
}

#[target_feature(enable = "avx2,bmi2,popcnt")]
pub(crate) unsafe fn pack_avx2<T>(ports: Packed<'_, T>, lanes: *const T) {
    let words = size_of::<T>() / 4;
    let cut_count = ports.is_cut.count() * words;
    let (mut open, mut cut) =
        ((ports.open.cast(), TILE * words - cut_count), (ports.cut.cast(), cut_count));
    // Masked AVX2 stores are slow on AMD. Until near the end a whole vector can be stored, since the
    // next one overwrites its tail.
    let append = |(to, room): &mut (*mut f32, usize), values: __m256, mask: u8| {
        let (values, count) =
            (permuted(values, &PERMUTATIONS[1], mask), mask.count_ones() as usize);
        // SAFETY: `room` words from `to` are this tile's, and at least `count`.
        unsafe {
            if *room >= 8 {
                _mm256_storeu_ps(*to, values);
            } else if count > 0 {
                _mm256_maskstore_ps(*to, first_words(count), values);
            }
            (*to, *room) = (to.add(count), *room - count);
        }
    };
    for (vector, is_cut) in cut_words::<T, 8>(ports.is_cut).enumerate() {
        // SAFETY: `lanes` holds a tile.
        let values = unsafe { _mm256_loadu_ps(lanes.cast::<f32>().add(8 * vector)) };
        append(&mut open, values, !is_cut as u8);
        append(&mut cut, values, is_cut as u8);
    }
}
