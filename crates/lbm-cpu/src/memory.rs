//! Arrays that threads and generated code share through raw pointers.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use lbm_kernel::BackendError;
use memmap2::{MmapMut, MmapRaw};

use crate::thread_pool::ThreadPool;

/// The bytes after a [zeroed](SharedArray::zeroed) array, so that a vector can be read from any element.
const OVERHANG: usize = 64;

/// Zeroed numbers, aligned to a cache line, that never move. No reference to its content outlives a
/// call, so threads may write to distinct elements at once.
pub(crate) struct SharedArray<T> {
    first: *mut T,
    length: usize,
    _owner: Owner,
}

// SAFETY: it owns its elements, and whoever uses one promises that no other thread writes it.
unsafe impl<T: Send> Send for SharedArray<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for SharedArray<T> {}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct CacheLine(#[expect(dead_code, reason = "it is used through pointers")] [u8; 64]);

#[expect(dead_code, reason = "it is only dropped")]
enum Owner {
    Map(MmapRaw),
    Heap(Vec<CacheLine>),
}

impl<T: Copy + Sync> SharedArray<T> {
    pub(crate) fn zeroed(length: usize) -> Result<Self, BackendError> {
        // Arrays that are walked side by side must start at different places in a page, or they all
        // compete for one set of the cache.
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let lead = MADE.fetch_add(1, Ordering::Relaxed).wrapping_mul(37 * 64) % (1 << 15);
        let bytes = length.max(1).saturating_mul(size_of::<T>()).saturating_add(lead + OVERHANG);
        let map = MmapMut::map_anon(bytes)
            .map_err(|_| BackendError::OutOfMemory { bytes: bytes as u64 })?;
        // A step walks dozens of arrays at once, which overwhelms the TLB with small pages.
        // The advice may be declined, and then only speed suffers.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        let map = MmapRaw::from(map);
        Ok(Self {
            first: map.as_mut_ptr().wrapping_add(lead).cast(),
            length,
            _owner: Owner::Map(map),
        })
    }

    /// Zeros without a page and a mapping of their own, if they are few. A case may have thousands
    /// of small lists, each with dozens of columns.
    fn compact(length: usize) -> Result<Self, BackendError> {
        const MAX_BYTES: usize = 1 << 14;
        if length > MAX_BYTES / size_of::<T>() {
            return Self::zeroed(length);
        }
        let mut lines = vec![CacheLine([0; 64]); length * size_of::<T>() / 64 + 1];
        Ok(Self { first: lines.as_mut_ptr().cast(), length, _owner: Owner::Heap(lines) })
    }

    /// Zeros whose pages have all been [touched](Self::touch).
    pub(crate) fn touched(length: usize, pool: &ThreadPool) -> Result<Self, BackendError> {
        let array = Self::zeroed(length)?;
        array.touch(length, pool);
        Ok(array)
    }

    /// Writes to the pages of the first elements of a new array. Linux may break up a huge page that
    /// is read first.
    pub(crate) fn touch(&self, count: usize, pool: &ThreadPool) {
        const PAGE: usize = 4096;
        const COST_OF_PAGE: usize = 20_000;
        let step = PAGE / size_of::<T>();
        pool.share_out(count.div_ceil(step), COST_OF_PAGE, |_, pages| {
            // SAFETY: the byte is in the array, which is new and all zeros, and in this task alone.
            pages.for_each(|page| unsafe { self.at(page * step).cast::<u8>().write_volatile(0) });
        });
    }

    pub(crate) fn filled(length: usize, fill: impl FnOnce(&mut [T])) -> Result<Self, BackendError> {
        let array = Self::compact(length)?;
        // SAFETY: the array is new, so nothing else uses it meanwhile.
        fill(unsafe { std::slice::from_raw_parts_mut(array.at(0), length) });
        Ok(array)
    }

    /// The address of an element. Pages are first touched by the thread that works on them.
    #[inline]
    pub(crate) fn at(&self, index: usize) -> *mut T {
        assert!(index <= self.length, "index {index} is outside an array of {}", self.length);
        self.first.wrapping_add(index)
    }

    /// # Safety
    /// No other thread may be writing this element.
    #[inline]
    pub(crate) unsafe fn get(&self, index: usize) -> T {
        assert!(index < self.length);
        // SAFETY: in bounds, initialised, and not written meanwhile.
        unsafe { self.at(index).read() }
    }

    /// # Safety
    /// No other thread may be using this element.
    #[inline]
    pub(crate) unsafe fn set(&self, index: usize, value: T) {
        assert!(index < self.length);
        // SAFETY: in bounds, and this thread's alone.
        unsafe { self.at(index).write(value) }
    }

    pub(crate) fn len(&self) -> usize {
        self.length
    }

    pub(crate) fn bytes(&self) -> usize {
        self.length * size_of::<T>()
    }
}

/// Values that threads write at once, and that a caller then gets without a copy.
pub(crate) struct SampleBuffer {
    values: Vec<f64>,
    first: *mut f64,
}

// SAFETY: the pointer leads into the vector's own buffer, to which no reference is made meanwhile.
unsafe impl Send for SampleBuffer {}
// SAFETY: as above. Whoever writes through it promises that the elements are that thread's alone.
unsafe impl Sync for SampleBuffer {}

impl SampleBuffer {
    pub(crate) fn zeroed(length: usize) -> Result<Self, BackendError> {
        let bytes = (length * size_of::<f64>()) as u64;
        Vec::<f64>::new()
            .try_reserve_exact(length)
            .map_err(|_| BackendError::OutOfMemory { bytes })?;
        // Unlike filling it, this leaves the pages to the threads that write them.
        let mut values = vec![0.0; length];
        Ok(Self { first: values.as_mut_ptr(), values })
    }

    /// The address of the first of some elements.
    #[inline]
    pub(crate) fn start_of(&self, elements: Range<usize>) -> *mut f64 {
        assert!(elements.end <= self.values.len());
        self.first.wrapping_add(elements.start)
    }

    pub(crate) fn into_values(self) -> Vec<f64> {
        self.values
    }
}

/// Asks for values to be fetched into the cache.
#[inline]
pub(crate) fn prefetch<T>(first: *const T, count: usize) {
    let offsets = (0..count * size_of::<T>()).step_by(64);
    offsets.for_each(|offset| prefetch_line(first.wrapping_byte_add(offset)));
}

/// Asks for the line at any address to be fetched into the second-level cache.
#[inline(always)]
#[cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(unused_variables))]
pub(crate) fn prefetch_line<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch has no effect but on the cache, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above.
    unsafe {
        std::arch::asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly));
    }
}
