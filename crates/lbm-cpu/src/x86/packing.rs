//! Packing and unpacking of whole tiles with AVX-512.
//!
//! An f64 is moved as two 32-bit words, so one routine serves both types. Loads and stores are
//! masked to the tile's own ports, since those next to them belong to other threads.

use std::arch::x86_64::*;

use lbm_kernel::layout::{TILE, TileMask};

use crate::abi::Packed;

/// For each vector of sixteen 32-bit words in a tile, which of them belong to cut ports.
#[inline]
#[target_feature(enable = "bmi2")]
fn cut_words<T>(is_cut: &TileMask) -> impl Iterator<Item = u16> {
    // SAFETY: any bytes are valid, and on x86 they hold the bits in order.
    let bytes: &[u8; TILE / 8] = unsafe { &*is_cut.0.as_ptr().cast() };
    (0..TILE * size_of::<T>() / 64).map(move |vector| match size_of::<T>() {
        4 => u16::from_le_bytes([bytes[2 * vector], bytes[2 * vector + 1]]),
        _ => (_pdep_u32(bytes[vector].into(), 0x5555) * 3) as u16,
    })
}

#[target_feature(enable = "avx512f,bmi2,popcnt")]
pub(crate) unsafe fn unpack_avx512<T>(ports: Packed<'_, T>, lanes: *mut T) {
    let (mut open, mut cut) = (ports.open.cast::<f32>(), ports.cut.cast::<f32>());
    for (vector, is_cut) in cut_words::<T>(ports.is_cut).enumerate() {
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
    for (vector, is_cut) in cut_words::<T>(ports.is_cut).enumerate() {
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
