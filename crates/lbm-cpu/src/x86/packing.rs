//! Packing and unpacking of whole tiles with vector permutes.
//!
//! An f64 is moved as two 32-bit words, so one routine serves both types. Loads and stores are
//! masked to the tile's own ports, since those next to them belong to other threads.

use std::arch::x86_64::*;
use std::mem::MaybeUninit;

use lbm_kernel::layout::TILE;

use crate::packing::Packed;

/// Which of the `WORDS` 32-bit words of a vector belong to cut ports.
#[inline]
#[target_feature(enable = "bmi2")]
fn cut_words<T, const WORDS: usize>(ports: &Packed<'_, T>, vector: usize) -> u32 {
    let lanes = WORDS * 4 / size_of::<T>();
    let first = vector * lanes;
    let bits = (ports.is_cut.0[first / 64] >> (first % 64)) as u32 & ((1 << lanes) - 1);
    if size_of::<T>() == 4 { bits } else { _pdep_u32(bits, 0x5555) * 3 }
}

#[target_feature(enable = "avx512f,bmi2,popcnt")]
pub(crate) unsafe fn unpack_avx512<T>(ports: Packed<'_, T>, lanes: *mut T) {
    let (mut open, mut cut) = (ports.open.cast::<f32>(), ports.cut.cast::<f32>());
    for vector in 0..TILE * size_of::<T>() / 64 {
        let is_cut = cut_words::<T, 16>(&ports, vector) as u16;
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
    for vector in 0..TILE * size_of::<T>() / 64 {
        let is_cut = cut_words::<T, 16>(&ports, vector) as u16;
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

/// For each 8-bit mask, the permutations that spread packed words to its bits and gather them back.
/// A spreading index is negative where the bit is set, so it also serves as the blend mask.
static PERMUTATIONS: [[[i8; 8]; 2]; 256] = {
    let mut table = [[[0; 8]; 2]; 256];
    let mut entry = 0;
    while entry < 256 * 8 {
        let (mask, word) = (entry / 8, entry % 8);
        if mask >> word & 1 == 1 {
            let rank = (mask & ((1 << word) - 1) as usize).count_ones() as usize;
            table[mask][SPREAD][word] = rank as i8 | i8::MIN;
            table[mask][GATHER][rank] = word as i8;
        }
        entry += 1;
    }
    table
};
const SPREAD: usize = 0;
const GATHER: usize = 1;

#[inline]
#[target_feature(enable = "avx2")]
fn permutation(mask: u8, kind: usize) -> __m256i {
    let bytes = PERMUTATIONS[usize::from(mask)][kind].map(i8::cast_unsigned);
    _mm256_cvtepi8_epi32(_mm_cvtsi64_si128(i64::from_le_bytes(bytes)))
}

#[target_feature(enable = "avx2,bmi2,popcnt")]
pub(crate) unsafe fn unpack_avx2<T>(ports: Packed<'_, T>, lanes: *mut T) {
    static FIRST_WORDS: [i32; 16] = [-1, -1, -1, -1, -1, -1, -1, -1, 0, 0, 0, 0, 0, 0, 0, 0];
    let (mut open, mut cut) = (ports.open.cast::<f32>(), ports.cut.cast::<f32>());
    for vector in 0..TILE * size_of::<T>() / 32 {
        let is_cut = cut_words::<T, 8>(&ports, vector) as u8;
        let cuts = is_cut.count_ones() as usize;
        // SAFETY: each load is masked to words of this tile; `FIRST_WORDS` is read within bounds.
        unsafe {
            let first =
                |count: usize| _mm256_loadu_si256(FIRST_WORDS.as_ptr().add(8 - count).cast());
            let to_cut = permutation(is_cut, SPREAD);
            let open_values = _mm256_maskload_ps(open, first(8 - cuts));
            let open_values = _mm256_permutevar8x32_ps(open_values, permutation(!is_cut, SPREAD));
            let cut_values = _mm256_permutevar8x32_ps(_mm256_maskload_ps(cut, first(cuts)), to_cut);
            let values = _mm256_blendv_ps(open_values, cut_values, _mm256_castsi256_ps(to_cut));
            _mm256_storeu_ps(lanes.cast::<f32>().add(8 * vector), values);
            (open, cut) = (open.add(8 - cuts), cut.add(cuts));
        }
    }
}

#[target_feature(enable = "avx2,bmi2,popcnt")]
pub(crate) unsafe fn pack_avx2<T>(ports: Packed<'_, T>, lanes: *const T) {
    // Masked AVX2 stores are slow on AMD, so whole vectors go to a buffer that is copied exactly.
    let mut buffers = [[MaybeUninit::<f32>::uninit(); 2 * TILE + 8]; 2];
    let [open, cut] = buffers.each_mut().map(|buffer| buffer.as_mut_ptr().cast::<f32>());
    let (mut opens, mut cuts) = (0, 0);
    // SAFETY: the buffers hold a tile of f64 and one vector more; only written words are copied,
    // and there are as many as the tile has ports of each kind.
    unsafe {
        for vector in 0..TILE * size_of::<T>() / 32 {
            let is_cut = cut_words::<T, 8>(&ports, vector) as u8;
            let values = _mm256_loadu_ps(lanes.cast::<f32>().add(8 * vector));
            let gathered = |mask| _mm256_permutevar8x32_ps(values, permutation(mask, GATHER));
            _mm256_storeu_ps(open.add(opens), gathered(!is_cut));
            _mm256_storeu_ps(cut.add(cuts), gathered(is_cut));
            cuts += is_cut.count_ones() as usize;
            opens += is_cut.count_zeros() as usize;
        }
        ports.open.cast::<f32>().copy_from_nonoverlapping(open, opens);
        ports.cut.cast::<f32>().copy_from_nonoverlapping(cut, cuts);
    }
}
