//! Packing and unpacking of whole tiles with shuffles of 16 bytes: for NEON, and for f16 with AVX2.
//!
//! Neither can mask a load or a store, and the ports next to a tile's belong to other threads. So
//! the ports pass through a buffer that has room for a vector to overhang.

use std::mem::MaybeUninit;

use lbm_kernel::layout::{TILE, TileMask};

use super::Packed;

const BYTES: usize = 16;

/// For each mask of lanes, the byte that each byte comes from.
struct Shuffles {
    /// Spreads values to the lanes of the mask, and clears the others.
    spread: [[u8; BYTES]; 256],
    /// Brings the lanes of the mask to the front.
    to_front: [[u8; BYTES]; 256],
    /// The lanes of the mask.
    counts: [u8; 256],
}

impl Shuffles {
    const fn new(value_bytes: usize) -> Self {
        const CLEAR: [[u8; BYTES]; 256] = [[0x80; BYTES]; 256];
        let mut tables = Self { spread: CLEAR, to_front: CLEAR, counts: [0; 256] };
        let mut mask = 0;
        while mask < 256 {
            let (mut byte, mut packed) = (0, 0);
            while byte < BYTES {
                if mask >> (byte / value_bytes) & 1 == 1 {
                    (tables.spread[mask][byte], tables.to_front[mask][packed]) =
                        (packed as u8, byte as u8);
                    packed += 1;
                }
                byte += 1;
            }
            tables.counts[mask] = (packed / value_bytes) as u8;
            mask += 1;
        }
        tables
    }

    fn of<T>() -> &'static Self {
        static TABLES: [Shuffles; 3] = [Shuffles::new(2), Shuffles::new(4), Shuffles::new(8)];
        &TABLES[size_of::<T>() / 4]
    }
}

#[cfg(target_arch = "aarch64")]
use std::arch::aarch64::{uint8x16_t as Vector, vorrq_u8 as or, vqtbl1q_u8 as shuffle};
#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::{__m128i as Vector, _mm_or_si128 as or, _mm_shuffle_epi8 as shuffle};

#[inline(always)]
unsafe fn load<T>(from: *const T) -> Vector {
    // SAFETY: the caller's promise of 16 bytes.
    unsafe { from.cast::<Vector>().read_unaligned() }
}

/// For each vector a byte whose lowest bits tell its cut lanes.
#[inline(always)]
fn cut_lanes<T>(is_cut: &TileMask) -> impl Iterator<Item = u8> {
    (0..TILE).step_by(BYTES / size_of::<T>()).map(|lane| (is_cut.0[lane / 64] >> (lane % 64)) as u8)
}

#[cfg_attr(target_arch = "x86_64", target_feature(enable = "avx2,popcnt"))]
pub(super) unsafe fn unpack<T: Copy>(ports: Packed<'_, T>, lanes: *mut T) {
    let (tables, width) = (Shuffles::of::<T>(), BYTES / size_of::<T>());
    let (mut buffer, cuts) = ([MaybeUninit::<T>::uninit(); TILE + BYTES], ports.is_cut.count());
    // SAFETY: the tile has that many open and cut ports, and the buffer a vector of zeros more.
    unsafe {
        let mut open = buffer.as_mut_ptr().cast::<T>();
        let mut cut = open.add(TILE - cuts);
        open.copy_from_nonoverlapping(ports.open, TILE - cuts);
        cut.copy_from_nonoverlapping(ports.cut, cuts);
        open.add(TILE).write_bytes(0, width);
        for (vector, is_cut) in cut_lanes::<T>(ports.is_cut).enumerate() {
            let spread =
                |from, mask: u8| shuffle(load(from), load(&tables.spread[usize::from(mask)]));
            let values = or(spread(open, !is_cut), spread(cut, is_cut));
            lanes.add(width * vector).cast::<Vector>().write_unaligned(values);
            let cuts = usize::from(tables.counts[usize::from(is_cut)]);
            (open, cut) = (open.add(width - cuts), cut.add(cuts));
        }
    }
}

#[cfg_attr(target_arch = "x86_64", target_feature(enable = "avx2,popcnt"))]
pub(super) unsafe fn pack<T: Copy>(ports: Packed<'_, T>, lanes: *const T) {
    let (tables, width) = (Shuffles::of::<T>(), BYTES / size_of::<T>());
    let mut buffers = [[MaybeUninit::<T>::uninit(); TILE + BYTES]; 2];
    let ([open, cut], mut cuts) = (buffers.each_mut().map(|it| it.as_mut_ptr().cast::<T>()), 0);
    // SAFETY: `lanes` holds a tile, and each buffer a vector more. What is copied out was written.
    unsafe {
        for (vector, is_cut) in cut_lanes::<T>(ports.is_cut).enumerate() {
            let values = load(lanes.add(width * vector));
            for (to, mask) in [(open.add(width * vector - cuts), !is_cut), (cut.add(cuts), is_cut)]
            {
                let packed = shuffle(values, load(&tables.to_front[usize::from(mask)]));
                to.cast::<Vector>().write_unaligned(packed);
            }
            cuts += usize::from(tables.counts[usize::from(is_cut)]);
        }
        open.copy_to_nonoverlapping(ports.open, TILE - cuts);
        cut.copy_to_nonoverlapping(ports.cut, cuts);
    }
}
