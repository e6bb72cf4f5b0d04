//! Packing and unpacking of whole tiles of 16-bit values with byte shuffles.
//!
//! AVX2 cannot mask loads and stores to 16 bits, and the ports next to a tile's belong to other
//! threads. So the ports pass through a buffer that has room for a vector to overhang.

use std::arch::x86_64::*;
use std::mem::MaybeUninit;

use lbm_kernel::layout::{TILE, TileMask};

use crate::abi::Packed;

const LANES: usize = 8;

/// For each 8-bit mask of lanes, a shuffle of bytes.
type Shuffles = [[u16; LANES]; 256];

/// The first table spreads values to the lanes of the mask and clears the others. The second brings
/// the lanes of the mask to the front.
static SHUFFLES: [Shuffles; 2] = {
    const CLEAR: u16 = 0x8080;
    const fn bytes_of(lane: usize) -> u16 {
        0x0100 + 0x0202 * lane as u16
    }
    let (mut spread, mut front) = ([[CLEAR; LANES]; 256], [[CLEAR; LANES]; 256]);
    let mut entry = 0;
    while entry < 256 * LANES {
        let (mask, lane): (usize, usize) = (entry / LANES, entry % LANES);
        if mask >> lane & 1 == 1 {
            let rank = (mask & ((1 << lane) - 1)).count_ones() as usize;
            (spread[mask][lane], front[mask][rank]) = (bytes_of(rank), bytes_of(lane));
        }
        entry += 1;
    }
    [spread, front]
};

#[inline]
#[target_feature(enable = "avx2")]
fn shuffled(values: __m128i, table: &Shuffles, mask: u8) -> __m128i {
    // SAFETY: an entry is one vector long.
    _mm_shuffle_epi8(values, unsafe { _mm_loadu_si128(table[usize::from(mask)].as_ptr().cast()) })
}

fn cut_lanes(is_cut: &TileMask) -> impl Iterator<Item = u8> {
    is_cut.0.iter().flat_map(|word| word.to_le_bytes())
}

#[target_feature(enable = "avx2,popcnt")]
pub(crate) unsafe fn unpack_halves<T>(ports: Packed<'_, T>, lanes: *mut T) {
    let (mut buffer, cuts) = ([0_u16; TILE + LANES], ports.is_cut.count());
    // SAFETY: the tile has that many open and cut ports, and the buffer a vector more.
    unsafe {
        let mut open = buffer.as_mut_ptr();
        let mut cut = open.add(TILE - cuts);
        open.copy_from_nonoverlapping(ports.open.cast(), TILE - cuts);
        cut.copy_from_nonoverlapping(ports.cut.cast(), cuts);
        for (vector, is_cut) in cut_lanes(ports.is_cut).enumerate() {
            let open_values = shuffled(_mm_loadu_si128(open.cast()), &SHUFFLES[0], !is_cut);
            let cut_values = shuffled(_mm_loadu_si128(cut.cast()), &SHUFFLES[0], is_cut);
            let values = _mm_or_si128(open_values, cut_values);
            _mm_storeu_si128(lanes.add(LANES * vector).cast(), values);
            let cuts = is_cut.count_ones() as usize;
            (open, cut) = (open.add(LANES - cuts), cut.add(cuts));
        }
    }
}

#[target_feature(enable = "avx2,popcnt")]
pub(crate) unsafe fn pack_halves<T>(ports: Packed<'_, T>, lanes: *const T) {
    let mut buffers = [[MaybeUninit::<u16>::uninit(); TILE + LANES]; 2];
    let ([open, cut], mut cuts) = (buffers.each_mut().map(|it| it.as_mut_ptr()), 0);
    // SAFETY: `lanes` holds a tile, and each buffer a vector more. What is copied out was written.
    unsafe {
        for (vector, is_cut) in cut_lanes(ports.is_cut).enumerate() {
            let values = _mm_loadu_si128(lanes.add(LANES * vector).cast());
            let opens = LANES * vector - cuts;
            _mm_storeu_si128(open.add(opens).cast(), shuffled(values, &SHUFFLES[1], !is_cut));
            _mm_storeu_si128(cut.add(cuts).cast(), shuffled(values, &SHUFFLES[1], is_cut));
            cuts += is_cut.count_ones() as usize;
        }
        open.copy_to_nonoverlapping(ports.open.cast(), TILE - cuts);
        cut.copy_to_nonoverlapping(ports.cut.cast(), cuts);
    }
}
