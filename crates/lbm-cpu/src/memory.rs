//! Arrays that threads and generated code share through raw pointers.

use std::marker::PhantomData;
use std::sync::atomic::{AtomicUsize, Ordering};

use lbm_kernel::BackendError;
use memmap2::{MmapMut, MmapRaw};

/// Zeroed numbers, aligned to a cache line, that never move. No reference to its content is ever made, so
/// threads may write to distinct elements at once.
pub(crate) struct Array<T> {
    map: MmapRaw,
    /// The bytes before the first element.
    lead: usize,
    length: usize,
    element: PhantomData<T>,
}

impl<T: Copy> Array<T> {
    pub(crate) fn zeroed(length: usize) -> Result<Self, BackendError> {
        // Arrays that are walked side by side must start at different places in a page, or they all
        // compete for one set of the cache.
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let lead = MADE.fetch_add(1, Ordering::Relaxed).wrapping_mul(37 * 64) % (1 << 15);
        let bytes = length.max(1).saturating_mul(size_of::<T>()).saturating_add(lead);
        let map = MmapMut::map_anon(bytes)
            .map_err(|_| BackendError::OutOfMemory { bytes: bytes as u64 })?;
        // A step walks dozens of arrays at once, which overwhelms the TLB with small pages.
        // The advice may be declined, and then only speed suffers.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Self { map: map.into(), lead, length, element: PhantomData })
    }

    pub(crate) fn copy_of(values: &[T]) -> Result<Self, BackendError> {
        let array = Self::zeroed(values.len())?;
        // SAFETY: the array is new, and has room for them.
        unsafe { array.at(0).copy_from_nonoverlapping(values.as_ptr(), values.len()) };
        Ok(array)
    }

    /// The address of an element. Pages are first touched by the thread that works on them.
    #[inline]
    pub(crate) fn at(&self, index: usize) -> *mut T {
        assert!(index <= self.length, "index {index} is outside an array of {}", self.length);
        self.map.as_mut_ptr().wrapping_add(self.lead).cast::<T>().wrapping_add(index)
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

/// Asks for values to be fetched into the cache.
#[inline]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub(crate) fn prefetch<T>(first: *const T, count: usize) {
    #[cfg(target_arch = "x86_64")]
    for offset in (0..count * size_of::<T>()).step_by(64) {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: a prefetch has no effect but on the cache, and every x86-64 processor has it.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(first.wrapping_byte_add(offset).cast()) };
    }
}
